"""The arrays that hold one population of individuals.

Animals stand in order of id. One that dies keeps its row, with the class "dead" (one past the last class),
until the end of winter. Rows beyond the last animal are never touched, so they take no memory.
"""

from typing import NamedTuple

import numpy as np

from abm._compile import by_reference
from abm._engines.individuals.sampler import RandomBits, Sampler, new_sampler
from abm._lifecycle.inheritance import Heredity, allele_effect, migration_by_score, starting_scores, strategy_and_sex
from abm._lifecycle.tables import Tables, empty_state

BLOCK = 4096  # animals per batch of random bytes, which then stay in the processor's nearest cache
SPARE = 8  # a brood is written eight young at a time, so the columns run a little past the last animal
MOST_BROOD_SIZES = 128
LANES = 4  # tallies for each class, so that one animal need not wait for the last one's addition

# The entries of `Herd.tally`.
ROWS, NEXT_ID = range(2)


@by_reference
class Herd(NamedTuple):
    animal_class: np.ndarray
    unique_id: np.ndarray
    birth_year: np.ndarray
    tally: np.ndarray
    state: np.ndarray  # as of the last census
    possible: np.ndarray  # [class]: whether any animal can be in it, so that only those rows are worked out
    stream: np.ndarray


@by_reference
class Scratch(NamedTuple):
    """Room for the kernels to work in. Nothing in it outlasts a season."""

    bits: RandomBits
    couples: np.ndarray  # [BLOCK], as are the next two
    brood_rows: np.ndarray
    brood_sizes: np.ndarray
    rows: np.ndarray
    counts: np.ndarray  # [class, lane]
    possible_classes: np.ndarray
    class_ends: np.ndarray  # [class + 1]: where its rows end, when all are sorted by class
    fates: tuple[Sampler, ...]  # [season][class]
    fate_chances: np.ndarray  # [season, class, k]: those that the samplers hold
    mates: Sampler  # [class], giving a couple
    broods: Sampler  # [class * 2 + mate's strategy]
    brood_means: np.ndarray  # by the same rows
    tabled_broods: np.ndarray  # the first of those rows with each mean
    young: Sampler  # [couple]: (patch * kinds + mother's kind) * kinds + mate's kind


@by_reference
class Genes(NamedTuple):
    """The further columns of a polygenic population."""

    alleles: np.ndarray  # [word, 2 * animal + side]: one locus a bit. Side 0 is from the mother.
    score: np.ndarray  # [animal]: its number of migratory alleles
    mother: np.ndarray  # [newborn]: its parents' rows, until it has its genes
    father: np.ndarray
    sires: np.ndarray  # rows, sorted by patch
    first_sire: np.ndarray  # [patch]
    patch: np.ndarray  # [class], with the dead, as are the next two
    strategy: np.ndarray
    sires_on: np.ndarray  # a sire's patch
    uncounted: np.ndarray  # the classes that the census leaves out: strays, and the dead
    tallies: np.ndarray  # room for four sums in each lane of each class
    types: Sampler  # [score], giving strategy * sexes + sex
    migrates: np.ndarray  # [score]: the inherited chance
    starter_scores: np.ndarray  # [strategy * sexes + sex, score], cumulative
    loci: int
    effect: float
    mutation: np.ndarray  # [year]
    by_sex: np.ndarray  # [year, sex], as is the next
    sex_shares: np.ndarray


def new_herd(tables: Tables, room: int) -> Herd:
    columns = (np.empty(room + SPARE, kind) for kind in (np.uint16, np.int64, np.int32))
    rest = (np.zeros(2, np.int64), empty_state(tables), np.zeros(len(tables.classes) + 1, bool), np.zeros(4, np.uint64))
    return Herd(*columns, *rest)  # type: ignore[call-arg]


def new_scratch(tables: Tables, stream: np.ndarray) -> Scratch:
    classes, (kinds, types) = len(tables.classes) + 1, tables.offspring.shape[2:]
    words = np.zeros(BLOCK, np.uint64)
    return Scratch(
        bits=RandomBits(stream, words, words.view(np.uint8), np.zeros(BLOCK, np.uint32)),
        couples=np.zeros(BLOCK, np.uint16),
        brood_rows=np.zeros(BLOCK, np.uint16),
        brood_sizes=np.zeros(BLOCK, np.uint16),
        rows=np.zeros(BLOCK + 1, np.uint32),
        counts=np.zeros((classes, LANES), np.int64),
        possible_classes=np.zeros(classes, np.uint32),
        class_ends=np.zeros(classes + 1, np.int64),
        fates=tuple(new_sampler(classes, tables.fates.shape[2] + 1, classes - 1) for _ in range(4)),
        fate_chances=np.full(tables.fates[:4].shape, np.nan),
        mates=new_sampler(classes, kinds + 1),
        broods=new_sampler(2 * classes, MOST_BROOD_SIZES + 1),
        brood_means=np.zeros(2 * classes),
        tabled_broods=np.zeros(2 * classes, np.uint32),
        young=new_sampler(len(tables.newborns) * kinds**2, types),
    )


def new_genes(tables: Tables, heredities: tuple[Heredity, ...], room: int) -> Genes | None:
    heredity = heredities[0]
    if heredity.kind != "polygenic":
        return None
    chances = strategy_and_sex(heredity, migration_by_score(heredity)[:, None]).reshape(2 * heredity.loci + 1, -1)
    # A type that cannot be born can still be added by hand. It then gets any starter's genes.
    starters = starting_scores(heredity) * np.where(chances.any(axis=0), chances, 1.0).T
    rows, classes, words = room + SPARE, tables.classes, -(-heredity.loci // 64)
    return Genes(
        alleles=np.empty((words, 2 * rows), np.uint64),
        score=np.empty(rows, np.uint16),
        mother=np.empty(rows, np.uint32),
        father=np.empty(rows, np.uint32),
        sires=np.empty(rows, np.uint32),
        first_sire=np.zeros(len(tables.newborns), np.uint64),
        patch=np.append(classes["patch"], 0).astype(np.uint8),
        strategy=np.append(classes["strategy"], 0).astype(np.uint8),
        sires_on=np.append(np.where(classes["sire"], classes["patch"], -1), -1).astype(np.int8),
        uncounted=np.flatnonzero(np.append(classes["stray"], True)).astype(np.uint16),
        tallies=np.zeros(4 * LANES * (len(classes) + 1), np.int64),
        types=new_sampler(*chances.shape),
        migrates=migration_by_score(heredity),
        starter_scores=np.ascontiguousarray(np.cumsum(starters, axis=1) / starters.sum(axis=1, keepdims=True)),
        loci=heredity.loci,
        effect=allele_effect(heredity),
        mutation=np.array([each.mutation for each in heredities]),
        by_sex=np.array([each.by_sex for each in heredities]),
        sex_shares=np.array([each.sex_shares for each in heredities]),
    )


def resized(herd: Herd, genes: Genes | None, room: int) -> tuple[Herd, Genes | None]:
    def moved(column: np.ndarray, keep: int = herd.tally[ROWS]) -> np.ndarray:
        larger = np.empty(room + SPARE, column.dtype)
        larger[:keep] = column[:keep]
        return larger

    herd = herd._replace(
        animal_class=moved(herd.animal_class), unique_id=moved(herd.unique_id), birth_year=moved(herd.birth_year)
    )
    if genes is not None:
        scratch = {name: moved(genes.sires, 0) for name in ("mother", "father", "sires")}
        alleles = np.empty((len(genes.alleles), 2 * (room + SPARE)), np.uint64)
        alleles[:, : 2 * herd.tally[ROWS]] = genes.alleles[:, : 2 * herd.tally[ROWS]]
        genes = genes._replace(alleles=alleles, score=moved(genes.score), **scratch)  # type: ignore[arg-type]
    return herd, genes
