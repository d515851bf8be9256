"""Which version of this package made which replicates of a run."""

from collections.abc import Sequence
from typing import Any

from abm._store.chunks import Chunk, StoredChunk

_BEFORE_RECEIPTS_SAID = ("0.1.", "0.2.")


def makers_of(manifest: dict[str, Any], chunks: Sequence[Chunk | StoredChunk]) -> list[dict[str, Any]]:
    """Each has `abm`, `code` and its `spans`. The chunks must be in order."""
    spans_of, otherwise = dict[tuple[str, str], list[list[int]]](), _without_a_receipt(manifest)
    for chunk in chunks:
        said = dict[str, str]()
        spans = spans_of.setdefault((said["abm"], said["code"]) if said else otherwise, [])
        for point, first, count in chunk.spans:
            if spans and spans[-1][0] == point and spans[-1][1] + spans[-1][2] == first:
                spans[-1][2] += count
            else:
                spans.append([point, first, count])
    return [{"abm": abm, "code": code, "spans": spans} for (abm, code), spans in spans_of.items()]


def _without_a_receipt(manifest: dict[str, Any]) -> tuple[str, str]:
    """The version that began the run, or any other that resumed it and left no word."""
    silent = [each for each in manifest.get("resumed_with", ()) if each["abm"].startswith(_BEFORE_RECEIPTS_SAID)]
    possible = [manifest["versions"], *silent]
    abm, code = (" or ".join(dict.fromkeys(each.get(name, "unknown") for each in possible)) for name in ("abm", "code"))
    return abm, code
