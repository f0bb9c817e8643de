"""Measures speed and memory, and rewrites the tables of docs/performance.md."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from bayescrab.formatting import cell, number

from bayescrab import catalog
from benchmarks.measure import SNOW_2025
from validation.gmacs import REFERENCE, ROOT
from validation.markdown import replace_block, table

HEADINGS = {
    "import_s": "import, s",
    "compile_s": "compile, s",
    "gradient_us": "gradient, µs",
    "whitened_gradient_us": "with whitening, µs",
    "gradient_ratio": "times ours",
    "steps": "leapfrog steps",
    "sampling_s": "sampling, s",
    "ess": "least ESS",
    "divergences": "divergences",
    "ess_400_s": "to ESS 400, s",
    "ess_400_ratio": "times ours",
    "advice_s": "advice, s",
    "report_s": "save and report, s",
    "total_s": "in all, s",
    "peak_mb": "peak, MB",
    "draws_mb": "100 draws, MB",
    "help_s": "--help, s",
    "check_s": "check, s",
    "point_s": "point, s",
}
NAMES = [*catalog.bundled(), *[SNOW_2025] * REFERENCE.is_dir()]
PARTS = {
    "start_up": ["tanner"],
    "cold": NAMES,
    "cold_run": NAMES[-1:],
    "run": NAMES,
    "baseline": [name for name in ("tanner", "st-matthew", SNOW_2025) if name in NAMES],
    "scaling": [
        f"{name}:{times}"
        for name in ("snow-crab-simulated:year", "southeast-tanner-simulated:area")
        for times in (1, 10)
    ],
    "projection": ["snow-crab"],
}


def measure(part: str, name: str, folder: Path) -> dict:
    with tempfile.TemporaryDirectory() as empty:
        caches = {"PYTENSOR_FLAGS": f"cxx=,base_compiledir={Path(empty).as_posix()}", "NUMBA_CACHE_DIR": empty}
        environment = os.environ | {"MPLBACKEND": "Agg"} | (caches if part.startswith("cold") else {})
        command = [sys.executable, "-m", "benchmarks.measure", part, name, str(folder)]
        output = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True).stdout
    return json.loads(output.splitlines()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all if none")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="measure these assessments, and keep the other rows")
    parser.add_argument("--runs", type=Path, default=ROOT / "runs", help="where the runs are written")
    arguments = parser.parse_args()
    for part in arguments.parts or PARTS:
        for name in (name for name in PARTS[part] if name in (arguments.only or [name])):
            result = measure(part, name, arguments.runs)
            if (
                part == "run" and result["compile_s"] > 10
            ):  # that was a first compilation, and this table is of warm runs
                result = measure(part, name, arguments.runs)
            keys = sorted(set(result) - {"sample_s", "drawing_s"}, key=lambda key: [*HEADINGS, key].index(key))
            row = [
                name,
                *(number(result[key]) if isinstance(result[key], float) else cell(result[key]) for key in keys),
            ]
            print(part, dict(zip(["name", *keys], row)), flush=True)
            replace_block(
                ROOT / "docs" / "performance.md",
                part,
                table(["", *(HEADINGS.get(k, k) for k in keys)], [row]),
                merge=True,
            )


main()
