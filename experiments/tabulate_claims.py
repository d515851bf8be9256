"""Rewrite the computed parts of docs/papers.md, and its pictures, from a full run of every experiment."""

import json
import re
import sys
import textwrap
from collections import Counter
from pathlib import Path
from typing import Any

from PIL import Image

from experiments.claims import Verdict
from experiments.common import GRISWOLD, LIU, OUTPUTS, SINGH_LEONARDSSON, TAYLOR_NORRIS
from experiments.run_all import HERE, names

PAGE = HERE.parent / "docs" / "papers.md"
PICTURES = ("deer_fence.png", "griswold_counter_invasion.png")
PIXELS = 1200  # across a picture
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
    """The text for each name: the parts of the page's lead, and each experiment's claims and other findings."""
    claims = [each for paper in PAPERS for record in records for each in record["claims"] if each["paper"] == paper]
    texts = {record["name"]: bullets([*map(in_full, record["claims"]), *record["findings"]]) for record in records}
    for verdict in (Verdict.REPRODUCES, Verdict.DOES_NOT, Verdict.CANNOT_TELL):
        texts[verdict] = by_paper([each for each in claims if each["verdict"] == verdict and is_in_lead(each)])
    leading = bullets([text for record in records for text in record["leading_findings"]])
    return texts | {"tally": tally(claims), "leading findings": leading}


def is_in_lead(claim: Record) -> bool:
    return claim["leads"] or claim["verdict"] != Verdict.REPRODUCES


def tally(claims: list[Record]) -> str:
    counts = Counter(each["verdict"] for each in claims)
    return (
        f"Of the {len(claims)} claims that we checked, {counts[Verdict.REPRODUCES]} reproduce and "
        f"{counts[Verdict.DOES_NOT]} do not. Of the other {counts[Verdict.CANNOT_TELL]} we cannot tell.\n"
    )


def by_paper(claims: list[Record]) -> str:
    """For the lead: each claim in a sentence, with the reason if it does not reproduce."""
    groups = {paper: [each for each in claims if each["paper"] == paper] for paper in PAPERS}
    parts = [f"{paper}:\n\n{bullets([*map(in_brief, group)])}" for paper, group in groups.items() if group]
    return "\n".join(parts) or "There are none.\n"


def in_brief(claim: Record) -> str:
    if claim["verdict"] == Verdict.REPRODUCES:
        return claim["claim"]
    return f"*{claim['claim']}* {claim['why'] or claim['obtained']}"


def in_full(claim: Record) -> str:
    """A lesser claim that reproduces leaves its numbers to the record."""
    said = f"{claim['claim'].removesuffix('.')} ({claim['where']}). **{claim['verdict'].capitalize()}.**"
    return f"{said} {claim['obtained']} {claim['choices']}" if is_in_lead(claim) else said


def bullets(texts: list[str]) -> str:
    # A line that began with "1." would start a list of its own, so that stays with the word before it.
    tied = (re.sub(r" (?=1[.)] )", "\0", text.strip()) for text in texts)
    lines = (
        textwrap.fill(text, 120, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False) for text in tied
    )
    return "".join(f"{line}\n" for line in lines).replace("\0", " ")


def fill(page: str, records: list[Record]) -> str:
    texts = blocks(sorted(records, key=lambda record: page.find(f"<!-- computed: {record['name']} -->")))
    return BLOCK.sub(lambda found: found[1] + texts[found[2]] + found[3], page)


def copy_small(picture: Path, folder: Path) -> None:
    """From the resolution of print to that of a screen, with few colours."""
    with Image.open(picture) as image:
        small = image.convert("RGB").resize((PIXELS, PIXELS * image.height // image.width), Image.Resampling.LANCZOS)
    small.quantize(64, Image.Quantize.FASTOCTREE).save(folder / picture.name, optimize=True)


if __name__ == "__main__":
    PAGE.write_text(fill(PAGE.read_text(encoding="utf-8"), read_records(OUTPUTS)), encoding="utf-8")
    for name in PICTURES:
        copy_small(OUTPUTS / name, PAGE.parent)
    print(f"Wrote {PAGE} and its pictures")
