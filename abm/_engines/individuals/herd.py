"""The arrays that hold one population of individuals.

Animals stand in order of id. One that dies keeps its row, with the class "dead" (one past the last class),
until the end of spring. Rows beyond the last animal are never touched, so they take no memory.
"""

from typing import NamedTuple

import numpy as np

from abm._engines.individuals.lottery import Lottery, new_lottery
from abm._lifecycle.description import Heredity
from abm._lifecycle.inheritance import allele_effect, migration_by_score, starting_scores, strategy_and_sex
from abm._lifecycle.tables import Tables, empty_state

BLOCK = 4096  # animals per batch of random bytes, which then stay in the processor's nearest cache
SPARE = 4  # a brood is written four young at a time, so the columns run a little past the last animal
MOST_BROOD_SIZES = 128

# The entries of `Herd.tally`.
ROWS, NEXT_ID = range(2)


class Herd(NamedTuple):
    animal_class: np.ndarray
    unique_id: np.ndarray
    birth_year: np.ndarray
    tally: np.ndarray
    state: np.ndarray  # as of the last census
    possible: np.ndarray  # [class]: whether any animal can be in it, so that only those rows are worked out
    stream: np.ndarray


class Workshop(NamedTuple):
    """Room for the kernels to work in. Nothing in it outlasts a season."""

    words: np.ndarray
    bytes: np.ndarray  # the same memory as `words`
    rows: np.ndarray
    counts: np.ndarray  # [class, lane]
    were_possible: np.ndarray
    fates: Lottery  # [class]
    mates: Lottery  # [class]
    broods: Lottery  # [class * 2 + mate's strategy]
    large_broods: np.ndarray  # their means, by the same rows
    young: Lottery  # [couples[class] + mate's kind]
    couples: np.ndarray


class Genes(NamedTuple):
    """The further columns of a polygenic population."""

    alleles: np.ndarray  # [word, animal]: the maternal words, then the paternal ones, one locus a bit
    score: np.ndarray  # [animal]: its number of migratory alleles
    mother: np.ndarray  # [newborn]: its parents' rows, until it has its genes
    father: np.ndarray
    sires: np.ndarray  # rows, sorted by patch
    sires_end: np.ndarray  # [patch]
    type_chances: np.ndarray  # [score, strategy * sexes + sex]
    starter_scores: np.ndarray  # [strategy * sexes + sex, score], cumulative
    loci: int
    effect: float
    mutation: float


def new_herd(tables: Tables, room: int) -> Herd:
    columns = (np.empty(room + SPARE, kind) for kind in (np.uint16, np.int64, np.int32))
    rest = (
        np.zeros(2, np.int64),
        empty_state(tables),
        np.zeros(len(tables.classes) + 1, bool),
        np.zeros(4, np.uint64),
    )
    return Herd(*columns, *rest)  # type: ignore[call-arg]


def new_workshop(tables: Tables) -> Workshop:
    classes, (kinds, _, types) = len(tables.classes) + 1, tables.offspring.shape
    words = np.zeros(BLOCK, np.uint64)
    couples = (tables.classes["patch"] * kinds + tables.classes["kind"]) * kinds
    return Workshop(
        words=words,
        bytes=words.view(np.uint8),
        rows=np.zeros(BLOCK + 1, np.uint32),
        counts=np.zeros((classes, 4), np.int64),
        were_possible=np.zeros(classes, bool),
        fates=new_lottery(classes, tables.fates.shape[2] + 1),
        mates=new_lottery(classes, kinds + 1),
        broods=new_lottery(2 * classes, MOST_BROOD_SIZES + 1),
        large_broods=np.zeros(2 * classes),
        young=new_lottery(len(tables.newborns) * kinds * kinds, types + 1),
        couples=np.append(couples, 0).astype(np.uint16),
    )


def new_genes(tables: Tables, heredity: Heredity, room: int) -> Genes | None:
    if heredity.kind != "polygenic":
        return None
    chances = strategy_and_sex(heredity, migration_by_score(heredity)).reshape(2 * heredity.loci + 1, -1)
    # A type that cannot be born can still be added by hand. It then gets any starter's genes.
    starters = starting_scores(heredity) * np.where(chances.any(axis=0), chances, 1.0).T
    rows = room + SPARE
    return Genes(
        alleles=np.empty((2 * -(-heredity.loci // 64), rows), np.uint64),
        score=np.empty(rows, np.uint16),
        mother=np.empty(rows, np.uint32),
        father=np.empty(rows, np.uint32),
        sires=np.empty(rows, np.uint32),
        sires_end=np.zeros(len(tables.newborns), np.int64),
        type_chances=np.ascontiguousarray(chances),
        starter_scores=np.ascontiguousarray(
            np.cumsum(starters, axis=1) / starters.sum(axis=1, keepdims=True)
        ),
        loci=heredity.loci,
        effect=allele_effect(heredity),
        mutation=heredity.mutation,
    )


def resized(herd: Herd, genes: Genes | None, room: int) -> tuple[Herd, Genes | None]:
    def moved(column: np.ndarray, keep: int = herd.tally[ROWS]) -> np.ndarray:
        larger = np.empty((*column.shape[:-1], room + SPARE), column.dtype)
        larger[..., :keep] = column[..., :keep]
        return larger

    herd = herd._replace(
        animal_class=moved(herd.animal_class),
        unique_id=moved(herd.unique_id),
        birth_year=moved(herd.birth_year),
    )
    if genes is not None:
        scratch = {name: moved(genes.sires, 0) for name in ("mother", "father", "sires")}
        genes = genes._replace(alleles=moved(genes.alleles), score=moved(genes.score), **scratch)  # type: ignore[arg-type]
    return herd, genes
