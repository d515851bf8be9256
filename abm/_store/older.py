"""The columns that chunks of the first release lack."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from abm._lifecycle.census import both_visible
from abm._settings.schema import F_MIN
from abm._store.chunks import Chunk, StoredChunk
from abm._store.facts import PointFacts

VISIBLE = "years_visible"
_WHO = ["point", "replicate"]


def with_years_visible(chunk: Chunk | StoredChunk, facts: PointFacts) -> pa.Table:
    """The chunk's outcomes, with the years counted from its census. They are missing unless every year was kept."""
    outcomes = pa.concat_tables(chunk.batches("outcomes", None))
    years = np.full(len(outcomes), np.nan)
    yearly = np.array(facts.every)[outcomes["point"].to_numpy()] == 1
    if yearly.any() and chunk.rows.get("census"):
        census = pa.concat_tables(chunk.batches("census", [*_WHO, "year", "season", "residents", "migrants"]))
        census = census.filter(pc.equal(census["season"], "breeding")).to_pandas()
        stands_for = 0.5 * (census["year"] > 0) + 0.5 * (census["year"] < np.array(facts.years)[census["point"]])
        census[VISIBLE] = stands_for * both_visible(census["residents"], census["migrants"], F_MIN)
        counted = (
            census.groupby(_WHO)[VISIBLE].sum().reindex(pd.MultiIndex.from_frame(outcomes.select(_WHO).to_pandas()))
        )
        years[yearly] = counted.to_numpy()[yearly]
    return outcomes.append_column(VISIBLE, pa.array(years, mask=np.isnan(years)))
