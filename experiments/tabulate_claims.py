"""Rewrite the tables of docs/papers.md from the records that a full run of every experiment has left."""

import json
import re
import sys
from collections import Counter
from pathlib import Path
from typing import Any

from experiments.common import GRISWOLD, LIU, OUTPUTS, SINGH_LEONARDSSON, TAYLOR_NORRIS
from experiments.run_all import HERE, folders, names

PAGE = HERE.parent / "docs" / "papers.md"
PAPERS = (TAYLOR_NORRIS, GRISWOLD, LIU, SINGH_LEONARDSSON)
# Whatever stands between <!-- computed: NAME --> and <!-- end --> is replaced. The rest of the page is written by hand.
BLOCK = re.compile(r"(<!-- computed: (.+?) -->\n).*?(<!-- end -->)", re.DOTALL)

Record = dict[str, Any]


def read_records(folder: Path) -> list[Record]:
    records = []
    for name in names():
        path = folder / f"{name}.json"
        record = json.loads(path.read_text(encoding="utf-8")) if path.exists() else None
        if record is None or record["tiny"]:
            sys.exit(f"{folder} has no full run of {name}. Run: python -m experiments.run_all {name}")
        records.append(record)
    return records


def blocks(records: list[Record]) -> dict[str, str]:
    """The text for each name: a table for each paper, their tally, and each experiment's other findings."""
    texts = {record["name"]: "".join(f"- {text}\n" for text in record["findings"]) for record in records}
    tally, by_script = [], {f"{folders()[record['name']]}/{record['name']}": record["claims"] for record in records}
    for paper in PAPERS:
        claims = [(each, script) for script, made in by_script.items() for each in made if each["paper"] == paper]
        rows = [
            [f"{each['where']} ([script](../experiments/{script}.py))", each["claim"], each["obtained"], verdict(each)]
            for each, script in sorted(claims, key=lambda pair: pair[0]["where"])
        ]
        texts[paper] = table(["Where", "Claim", "What we obtain", "Verdict"], rows)
        counts = Counter(each["verdict"] for each, _ in claims)
        tally.append([paper, str(counts["reproduces"]), str(counts["does not reproduce"])])
    return texts | {"tally": table(["Paper", "Claims that reproduce", "Claims that do not"], tally)}


def verdict(claim: Record) -> str:
    return claim["verdict"] if claim["verdict"] == "reproduces" else f"**{claim['verdict']}**"


def table(heads: list[str], rows: list[list[str]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    return "".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |\n" for line in lines)


def fill(page: str, records: list[Record]) -> str:
    texts = blocks(records)
    return BLOCK.sub(lambda found: found[1] + texts[found[2]] + found[3], page)


if __name__ == "__main__":
    PAGE.write_text(fill(PAGE.read_text(encoding="utf-8"), read_records(OUTPUTS)), encoding="utf-8")
    print(f"Wrote {PAGE}")
