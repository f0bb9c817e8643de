"""Recomputes the validation table and the other generated parts of docs/. Exits 1 if any criterion is not met."""

import argparse
import sys
from pathlib import Path

from validation import calibration, posteriors, rebuilding, schema
from validation.gmacs import REFERENCE, ROOT
from validation.markdown import replace_block, table
from validation.points import PEERS, PRINTED

DOCS = ROOT / "docs"
PARTS = ["reference", "points", "posteriors", "gmacs", "calibration", "rebuilding"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all if none")
    parser.add_argument("--runs", type=Path, default=ROOT / "runs", help="where fits are written")
    parser.add_argument(
        "--reuse", action="store_true", help="take fits that are already there, such as the benchmark's"
    )
    arguments = parser.parse_args()
    fitter = posteriors.Fitter(arguments.runs, arguments.reuse)
    points = PRINTED + PEERS * REFERENCE.is_dir()
    comparisons = {
        "points": lambda: [row for rows in points for row in rows()],
        "posteriors": lambda: posteriors.bundled(fitter),
        "gmacs": lambda: posteriors.gmacs_models(fitter),
        "calibration": lambda: calibration.calibrate(arguments.runs),
    }
    missed = False
    for part in arguments.parts or PARTS:
        if part == "reference":
            replace_block(DOCS / "specification.md", "keys", schema.keys())
            replace_block(DOCS / "tables.md", "columns", schema.columns())
        elif part == "rebuilding":
            replace_block(DOCS / "projections.md", "disease", rebuilding.disease_table(fitter("tanner-rebuilding")))
        elif part == "gmacs" and not REFERENCE.is_dir():
            print("Skipping gmacs: there is no reference folder. Set BAYESCRAB_REFERENCE.")
        else:
            rows = comparisons[part]()
            content = table(["Figure", "Expected", "Computed", "Allowed", "Met"], [row.cells() for row in rows])
            print(content, flush=True)
            replace_block(DOCS / "validation.md", "table", content, merge=True)
            missed |= any(row.met is False for row in rows)
    return int(missed)


sys.exit(main())
