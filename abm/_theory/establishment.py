"""The chance that the line of one mutant escapes early loss: a multi-type branching process."""

from typing import NamedTuple

import numpy as np

from abm._dynamics.attractor import Attractor
from abm._lifecycle.census import carried
from abm._lifecycle.cycle import LifeCycle
from abm._lifecycle.environment import CALM
from abm._lifecycle.matrices import broods, conditions_at, passage
from abm._lifecycle.tables import brood_shape
from abm._terms import BREEDING, WINTER
from abm._theory.missing import Missing

_FEW_MATES = 10


class _Year(NamedTuple):
    """What one carrier leaves to the next breeding census. The last axis is always the carriers' classes."""

    survives: np.ndarray  # [carrier, carrier]
    mates: np.ndarray  # [carrier, kind]: the chance of each kind of mate
    mothers_young: np.ndarray  # [carrier, kind, carrier]
    matings: np.ndarray  # [carrier, mother]: how many mothers of each class pick it
    sires_young: np.ndarray  # [carrier, mother, carrier]
    lonely: np.ndarray  # [carrier]: breeds where the common type is absent or scarce
    brood_shape: float


def line_survival(cycle: LifeCycle, established: Attractor, invader: int, mutants: list[int]) -> np.ndarray | Missing:
    """[year of the cycle, mutant]: the chance that the line of one animal of each class never dies out."""
    carriers = np.flatnonzero(carried(cycle.tables, invader) == (0.5 if cycle.genotypes == 3 else 1))
    years = [_year(cycle, *pair, carriers) for pair in zip(established.path[::2], established.path[1::2], strict=True)]
    # A male that carries no line founds none.
    is_carrier = np.isin(mutants, carriers)
    at = np.searchsorted(carriers, np.where(is_carrier, mutants, carriers[0]))
    # Mates of the same type make no difference to a hermaphrodite whose young take after her alone.
    needs_common_mates = cycle.genotypes == 3 or cycle.sexes == 2
    if needs_common_mates and any((year.lonely & _descendants(years, at[is_carrier])).any() for year in years):
        return Missing("rare carriers breed on a patch with few or no other mates, so their lines are not independent")

    def back_to_year(survival: np.ndarray, first: int) -> np.ndarray:
        for year in reversed(years[first:]):
            survival = _a_year_earlier(year, survival)
        return survival

    # Newton's method from certain survival falls steadily to the right root. An imaginary nudge gives the slopes.
    survival, nudges = np.ones(len(carriers)), 1e-30j * np.eye(len(carriers))
    for _ in range(200):
        image = back_to_year(survival + nudges, 0)
        slopes = image.imag.T / 1e-30 - np.eye(len(carriers))
        step = np.linalg.lstsq(slopes, survival - image[0].real, rcond=1e-15)[0]
        survival = np.clip(survival + step, 0, 1)
        if np.abs(step).max() < 1e-15:
            break
    by_year = np.array([back_to_year(survival[None], first)[0, at] for first in range(len(years))])
    return np.where((by_year > 1e-11) & is_carrier, by_year, 0.0)


def _year(cycle: LifeCycle, summer: np.ndarray, winter: np.ndarray, carriers: np.ndarray) -> _Year:
    tables, classes = cycle.tables, cycle.tables.classes
    now = conditions_at(tables, BREEDING, 0, CALM, summer)
    reaches = passage(tables, BREEDING, now) @ passage(tables, WINTER, conditions_at(tables, WINTER, 0, CALM, winter))
    reaches = reaches[:, carriers]
    young = broods(tables, now)[:, :, None] * (
        now.offspring[classes["kind"]] @ reaches[tables.newborns[classes["patch"]]]
    )

    own, mothers = classes[carriers], np.flatnonzero(classes["mother"] & (summer[: len(classes)] > 0))
    sires = now.all_sires[own["patch"], None]
    per_sire = np.divide(1.0, sires, out=np.zeros_like(sires), where=sires > 0)
    mates = np.where(sires > 0, now.sires[own["patch"]] * per_sire, np.eye(len(now.offspring))[own["kind"]])
    same_patch = own["sire"][:, None] & (own["patch"][:, None] == classes["patch"][mothers])
    success = np.where(classes["sire"], now.values[classes["success"]], 0.0)
    rivals = np.bincount(classes["patch"], summer[: len(classes)] * (success > 0), len(now.all_sires))[own["patch"]]
    return _Year(
        survives=reaches[carriers],
        mates=mates,
        mothers_young=young[carriers],
        matings=same_patch * summer[mothers] * per_sire * success[carriers, None],
        sires_young=young[mothers][:, own["kind"]].transpose(1, 0, 2),
        lonely=(own["mother"] | own["sire"]) & ((rivals < _FEW_MATES) | (sires[:, 0] < _FEW_MATES * success[carriers])),
        brood_shape=brood_shape(tables, now),
    )


def _a_year_earlier(year: _Year, survival: np.ndarray) -> np.ndarray:
    """A line lasts through the animal itself, through its brood, or through the broods that it sires."""

    def broods_that_last(young: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return (_any_of_a_brood(np.tensordot(survival, young, (1, 2)), year.brood_shape) * weights).sum(axis=2)

    itself = survival @ year.survives.T
    as_mother = broods_that_last(year.mothers_young, year.mates)
    as_sire = -np.expm1(-broods_that_last(year.sires_young, year.matings))
    return itself + (1 - itself) * (as_mother + (1 - as_mother) * as_sire)


def _any_of_a_brood(expected: np.ndarray, shape: float) -> np.ndarray:
    """The chance that a brood has any young of some sort, of which it has so many on average."""
    if shape:
        # NumPy's log1p of a complex number is not exact near 0, and the imaginary part is only a nudge.
        real = np.maximum(shape * expected.real, 1e-16 - 1)
        expected = np.log1p(real) / shape + (1j * expected.imag / (1 + real) if np.iscomplexobj(expected) else 0)
    return -np.expm1(-expected)


def _descendants(years: list[_Year], mutants: np.ndarray) -> np.ndarray:
    leads_to = sum(
        year.survives
        + np.einsum("ck,ckd->cd", year.mates, year.mothers_young)
        + np.einsum("cm,cmd->cd", year.matings, year.sires_young)
        for year in years
    )
    reached = np.zeros(len(years[0].lonely), bool)
    reached[mutants] = True
    while ((more := reached | (reached @ leads_to > 0)) != reached).any():
        reached = more
    return reached
