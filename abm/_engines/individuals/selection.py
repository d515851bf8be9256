"""`model.animals`: the living as named columns, and selections from them."""

from collections.abc import Iterator
from typing import Any, Protocol, Self, overload

import numpy as np

from abm._engines.individuals.population import Population
from abm._engines.individuals.values import Names, Numbers, as_numbers, codes_of, one_or_each
from abm._errors import InputError, check_among, counted, wrong
from abm._settings.schema import WEATHERED

OLDEST = 10**6
_AGES = f"give whole numbers from 0 to {OLDEST:,}."


class Owner(Protocol):
    """What a selection needs of its model."""

    year: int

    def _remove_rows(self, rows: np.ndarray) -> None: ...


class Animals:
    """Some living animals, as named columns. `model.animals` gives them all.

    `animals["age"]` reads a column, as an array with one value for each animal. `animals["age"] = 3` writes one value,
    or one for each animal. `len(animals)` counts them.

    `animals[chosen]` selects some of them, by True or False for each, by positions, or by a slice. Writing to a
    selection changes the animals themselves, so select first and name the column last, as in `animals[chosen]["age"] =
    3`. A selection lasts until a season passes, or until one of its animals is removed.

    The columns are `unique_id`, `strategy`, `genotype`, `sex`, `stage`, `patch` and `age`, and each `abm.Trait` of the
    model. There is a `birthplace` if the scenario has a label `born_PATCH`, and a `breeding_value` with many loci. Each
    means what it does for an `abm.Animal`. All but `unique_id` and `breeding_value` can be set.
    """

    _model: Owner
    _population: Population
    _rows: np.ndarray
    _repeats: bool  # whether an animal may be here more than once
    _season: int
    _all_alive_at: int

    def __init__(self, model: Owner, population: Population, rows: np.ndarray, repeats: bool = False) -> None:
        vars(self).update(_model=model, _population=population, _rows=rows, _repeats=repeats)
        vars(self).update(_season=population.seasons, _all_alive_at=population.removals)

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in vars(self):
            raise InputError(
                f'Setting .{name} on a selection would change no animal. Name the column, as in animals["{name}"] = ...'
            )
        vars(self)[name] = value

    def __len__(self) -> int:
        return len(self._rows)

    def keys(self) -> list[str]:
        """List the columns, so that `pandas.DataFrame(dict(animals))` makes a table.

        Returns:
            The names of the columns.
        """
        population = self._population
        return [
            "unique_id",
            *population.by_class,
            "age",
            *["breeding_value"] * (population.genes is not None),
            *population.traits,
        ]

    def __contains__(self, name: object) -> bool:
        return name in self.keys()

    def __iter__(self) -> Iterator[Any]:
        raise InputError('These are columns, such as animals["age"]. To visit animals one by one, use model.agents.')

    @overload
    def __getitem__(self, key: str) -> Any: ...

    @overload
    def __getitem__(self, key: np.ndarray | slice | int | list[int] | list[bool]) -> Self: ...

    def __getitem__(self, key: Any) -> Any:
        return self._read(key) if isinstance(key, str) else self._select(key)

    def __setitem__(self, name: str, value: Any) -> None:
        self._check_name(name)
        population, rows, value = self._population, self._living_rows(), one_or_each(name, value, len(self))
        if name in population.traits:
            population.traits[name].values[rows] = self._agreed(name, population.traits[name].encode(value))
        elif name in population.by_class:
            codes = self._agreed(name, codes_of(name, value, population.cycle.names_of(name)))
            population.change_class(rows, population.becomes(name)[population.herd.animal_class.take(rows), codes])
        elif name == "age":
            ages = as_numbers(name, value, np.int64, _AGES)
            for impossible in ages[(ages < 0) | (ages > OLDEST)][:1].tolist():
                raise wrong(name, impossible, _AGES)
            population.herd.birth_year[rows] = self._model.year - self._agreed(name, ages)
        else:
            raise InputError(f"{name} cannot be set. For a value of your own, declare an abm.Trait.")

    def remove(self) -> None:
        """Kill these animals."""
        rows = self._living_rows()
        self._model._remove_rows(np.unique(rows) if self._repeats else rows)  # noqa: SLF001 - see `Owner`

    def shift(self, rate: str, by: Any) -> None:
        """Move a rate for each of these animals, for the next season in which it applies.

        The shift starts from the rate as density and weather have left it, and is used up in that season. Shifts that
        are made before then add up. It is an error to shift a rate that the life cycle lacks, or to move a chance
        that the scenario sets to exactly 0 or 1.

        Args:
            rate: `"brood"`, `"summer_survival"`, `"dispersal"`, `"dispersal_survival"`, `"autumn_survival"`,
                `"winter_survival"`, `"spring_survival"`, `"advance"`, `"to_migrant"` or `"to_resident"`.
            by: One number, or one for each animal. It is added to the logit of a chance, or to the logarithm of a
                mother's mean brood. So 0.7 about doubles the odds, or the brood. Minus infinity makes either 0.
        """
        check_among("shift: rate", [rate], WEATHERED)
        rows, key = self._living_rows(), f"the shift of {rate}"
        amounts = as_numbers(key, one_or_each(key, by, len(self)), float)
        if len(rows) and np.isnan(amounts).any():
            raise wrong(key, np.nan, "give a number for every animal.")
        if rate == "brood" and (amounts == np.inf).any():
            raise wrong(key, np.inf, "no brood can be infinite. Give a smaller number.")
        if len(rows) and amounts.any():
            self._population.shifts.add(rate, rows, amounts, self._population.rows)

    def __repr__(self) -> str:
        return f"<{counted(len(self), 'animal')}, with the columns {', '.join(self.keys())}>"

    def _read(self, name: str) -> Any:
        self._check_name(name)
        population, rows = self._population, self._living_rows()
        if self._repeats and name not in population.by_class:
            population.read_with_repeats.add(name)
        if name in population.traits:
            return population.traits[name].read(rows)
        if name in population.by_class:
            by_class = population.tables.classes[name].astype(np.int16)
            return Names(name, by_class.take(population.herd.animal_class.take(rows)), population.cycle.names_of(name))
        if name == "age":
            return Numbers.of(population.ages(rows, self._model.year))
        values = population.herd.unique_id.take(rows) if name == "unique_id" else population.breeding_values(rows)
        return Numbers.of(values)

    def _select(self, chosen: Any) -> Self:
        self._check_season()
        part = object.__new__(type(self))
        vars(part).update(vars(self))
        if isinstance(chosen, slice):
            part._rows = self._rows[chosen]
            return part
        given = np.asarray(chosen)
        if given.dtype == bool and given.shape == self._rows.shape:
            positions = np.flatnonzero(given)
        elif given.dtype == bool:
            raise InputError(
                f"This chooses among {given.size:,} animals, and there are {len(self):,} here. Work it out from the "
                "columns of this same selection."
            )
        elif given.ndim > 1 or (given.size and given.dtype.kind not in "iu"):
            raise wrong("animals[...]", chosen, "give a column's name, True or False for each animal, or positions.")
        else:
            positions, part._repeats = given.astype(np.int64).ravel(), True
            for outside in positions[(positions >= len(self)) | (positions < -len(self))][:1].tolist():
                raise wrong("animals[...]", outside, f"give positions below {len(self):,}.")
        part._rows = self._rows.take(positions)
        return part

    def _check_name(self, name: Any) -> None:
        if not isinstance(name, str):
            raise InputError('Name the column to write, as in animals[chosen]["condition"] = 1.')
        if name in self._population.traits or name in self._population.by_class or name == "age":
            return
        if name == "breeding_value" and self._population.genes is None:
            raise InputError('breeding_value: only animals with inheritance.kind = "polygenic" have one.')
        check_among("column", [name], self.keys())

    def _check_season(self) -> None:
        if self._season != self._population.seasons:
            raise InputError(
                "This selection is stale: a season has passed since it was made. Select again from model.animals. "
                "To follow the same animals, mark them with an abm.Trait."
            )

    def _living_rows(self) -> np.ndarray:
        self._check_season()
        population = self._population
        if self._all_alive_at != population.removals:
            if gone := int((population.herd.animal_class.take(self._rows) == population.dead).sum()):
                raise InputError(
                    f"This selection is stale: {gone:,} of its {len(self):,} animals have been removed. Select again "
                    "from model.animals, or keep the others, as in young = young[~removed]."
                )
            self._all_alive_at = population.removals
        return self._rows

    def _agreed(self, name: str, values: np.ndarray) -> np.ndarray:
        """Or an animal that is here twice would silently take the later value, and `+= 1` would count it once."""
        if self._repeats and values.ndim:
            _, first, again = np.unique(self._rows, return_index=True, return_inverse=True)
            may_be_a_sum = name in self._population.read_with_repeats and values.dtype != bool
            if len(first) < len(self) and (may_be_a_sum or not np.array_equal(values[first][again], values, True)):
                raise InputError(
                    f"{name}: an animal is in this selection more than once, as a mother is for each of her young, "
                    "so it is not clear what value it should get. Select each once: _, first, times = "
                    'np.unique(mothers["unique_id"], return_index=True, return_counts=True), and then write, for '
                    f'example, mothers[first]["{name}"] += times.'
                )
        return values


class Young(Animals):
    """The newborns that `on_birth` is given, or some of them. They can do all that `model.animals` can."""

    _mother: np.ndarray
    _father: np.ndarray
    _born_at: int

    def __init__(self, model: Owner, population: Population, first_row: int) -> None:
        super().__init__(model, population, np.arange(first_row, population.rows))
        parents: Any = population.parents() or population.genes
        vars(self).update(_mother=parents.mother, _father=parents.father, _born_at=population.removals)

    @property
    def mothers(self) -> Animals:
        """The mother of each newborn, as columns in the same order. A mother is here once for each of her young."""
        return self._parents(self._mother)

    @property
    def fathers(self) -> Animals:
        """The father of each newborn, as columns in the same order. With one sex, he may be the mother herself."""
        return self._parents(self._father)

    def _parents(self, by_row: np.ndarray) -> Animals:
        self._check_season()
        parents = Animals(self._model, self._population, by_row.take(self._rows).astype(np.int64), repeats=True)
        parents._all_alive_at = self._born_at  # noqa: SLF001 - another selection
        return parents
