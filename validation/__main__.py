"""Recomputes the validation table and the other generated parts of docs/. Each part has a table of its own."""

import argparse
from pathlib import Path

from validation import calibration, gmacs, posteriors, power, reasons, rebuilding, schema, seeds, structures
from validation.comparison import HEADINGS
from validation.markdown import replace_block, table
from validation.points import PEERS, PRINTED
from validation.reference import REFERENCE, ROOT

DOCS = ROOT / "docs"
PARTS = [
    "reference",
    "points",
    "posteriors",
    "reasons",
    "imports",
    "replays",
    "gmacs",
    "calibration",
    "checks",
    "rebuilding",
    "structures",
    "seeds",
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all if none")
    parser.add_argument("--runs", type=Path, default=ROOT / "runs", help="where fits are written")
    parser.add_argument(
        "--reuse", action="store_true", help="take fits that are already there, such as the benchmark's"
    )
    parser.add_argument(
        "--only", nargs="+", metavar="NAME", help="in calibration or seeds, run these and keep the rest"
    )
    arguments = parser.parse_args()
    fitter = posteriors.Fitter(arguments.runs, arguments.reuse)
    points = PRINTED + PEERS * REFERENCE.is_dir()
    comparisons = {
        "points": lambda: [row for rows in points for row in rows()],
        "posteriors": lambda: posteriors.bundled(fitter),
        "reasons": lambda: reasons.tested(fitter),
        "imports": lambda: posteriors.single_files(fitter),
        "calibration": lambda: calibration.calibrate(arguments.runs, arguments.only),
    }
    for part in arguments.parts or PARTS:
        if part == "reference":
            replace_block(DOCS / "specification.md", "keys", schema.keys())
            replace_block(DOCS / "tables.md", "columns", schema.columns())
            replace_block(DOCS / "python.md", "functions", schema.functions())
        elif part == "rebuilding":
            replace_block(DOCS / "projections.md", "disease", rebuilding.disease_table(fitter("tanner-rebuilding")))
        elif part == "structures":
            replace_block(DOCS / "csa.md", "rivals", structures.rivals(fitter))
        elif part == "seeds":
            for row in seeds.sweep(arguments.runs / "seeds", arguments.only):
                replace_block(DOCS / "performance.md", "seeds", row, merge=True)
        elif part == "checks":
            replace_block(DOCS / "diagnostics.md", "rates", power.rates(power.measure(arguments.runs / "checks")))
        elif part in ("imports", "replays", "gmacs") and not REFERENCE.is_dir():
            print(f"Skipping {part}: there is no reference folder. Set BAYESCRAB_REFERENCE.")
        elif part in ("replays", "gmacs"):
            print(content := gmacs.replays() if part == "replays" else gmacs.posteriors(fitter), flush=True)
            replace_block(DOCS / "validation.md", part, content)
        else:
            content = table(HEADINGS, [row.cells() for row in comparisons[part]()])
            print(content, flush=True)
            replace_block(DOCS / "validation.md", part, content, merge=part == "calibration" and bool(arguments.only))


if __name__ == "__main__":
    main()
