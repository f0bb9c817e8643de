"""Measures speed and memory, and rewrites the tables of docs/performance.md."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import bayescrab
from bayescrab.assessments import catalog
from bayescrab.report.formatting import cell, number
from validation.gmacs import NAMES as GMACS_MODELS
from validation.markdown import replace_block, table
from validation.reference import MODELS, ROOT

HEADINGS = {
    "import_s": "import, s",
    "compile_s": "preparing, s",
    "gradient_us": "gradient, µs",
    "whitened_gradient_us": "with whitening, µs",
    "steps": "leapfrog steps",
    "sampling_s": "sampling, s",
    "ess": "least ESS",
    "divergences": "divergences",
    "ess_400_s": "to ESS 400, s",
    "ess_400_ratio": "times ours",
    "prepared_ratio": "with preparing",
    "advice_s": "advice, s",
    "report_s": "save and report, s",
    "total_s": "in all, s",
    "peak_mb": "peak, MB",
    "draws_mb": "100 draws, MB",
    "cold_s": "empty cache, s",
    "warm_s": "warm, s",
    "extra_s": "difference, s",
    "recompiled": "compiled when warm",
    "help_s": "--help, s",
    "check_s": "check, s",
    "point_s": "point, s",
}
NAMES = list(catalog.bundled())
IMPORTS = [name for name in GMACS_MODELS if MODELS.is_dir() and name != "tanner-2024"]  # that one takes too long
PARTS = {
    "start_up": ["tanner"],
    "cold": ["tanner", "st-matthew", "snow-crab"],
    "run": NAMES,
    "gmacs": IMPORTS,
    "reading": ["many-bins-slow", "xlsx-stray-cell"],
    "ladder": ["bristol-bay-red-king", *["bristol-bay-2025"] * MODELS.is_dir()],
    "baseline": ["tanner", *IMPORTS],
    "scaling": [
        f"{name}:{times}"
        for name in ("snow-crab-simulated:year", "southeast-tanner-simulated:area")
        for times in (1, 10)
    ]
    + ["small:size:20", "small:size:200"],
    "projection": ["snow-crab"],
}


def in_a_process(what: str, name: str, folder: Path, caches: str | None = None) -> dict:
    environment = os.environ | {"MPLBACKEND": "Agg"}
    if caches:
        flags = f"cxx=,base_compiledir={Path(caches).as_posix()}/pytensor"
        environment |= {"BAYESCRAB_CACHE": caches, "PYTENSOR_FLAGS": flags, "NUMBA_CACHE_DIR": f"{caches}/numba"}
    command = [sys.executable, "-m", "benchmarks.measure", what, name, str(folder)]
    output = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True).stdout
    return json.loads(output.splitlines()[-1])


def measure(part: str, name: str, folder: Path) -> dict:
    if part == "gmacs":
        shutil.rmtree(folder / "imported" / name, ignore_errors=True)
        bayescrab.import_model(MODELS / name, folder / "imported" / name)
    with tempfile.TemporaryDirectory() as empty:
        if part != "cold":
            return in_a_process(part, name, folder, empty if part == "baseline" else None)
        cold, warm = (in_a_process("short_run", name, folder, empty) for _ in range(2))
    times = {"cold_s": cold["total_s"], "warm_s": warm["total_s"], "extra_s": cold["total_s"] - warm["total_s"]}
    return times | {"recompiled": warm["compiled"]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all if none")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="measure these assessments, and keep the other rows")
    parser.add_argument("--runs", type=Path, default=ROOT / "runs", help="where the runs are written")
    arguments = parser.parse_args()
    for part in arguments.parts or PARTS:
        for name in (name for name in PARTS[part] if name in (arguments.only or [name])):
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
