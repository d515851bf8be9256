"""What one visitor has set, and the population that follows from it."""

import copy
import warnings
from dataclasses import replace

from abm._engines.individuals.model import MigrationModel
from abm._errors import InputError
from abm._own.model import OwnModel
from abm._views.explorer.command import Command
from abm._views.explorer.sliders import Value, moved, sliders_for
from abm._views.explorer.walk import Theory, Walk


class Visit:
    def __init__(self, opening: Command, own: OwnModel | None = None) -> None:
        self._opening, self._own, self.refusal = opening, own, ""
        self._start({}, 0, None)

    def another(self) -> "Visit":
        visit = copy.copy(self)
        visit.restart({})
        return visit

    def restart(self, moves: dict[str, Value], skip: int = 0) -> None:
        """With these sliders moved, and `skip` replicates further on. A refusal leaves all as it was."""
        try:
            self._start(self.values | moves, self.command.replicate + skip, self.theory)
        except InputError as error:
            self.refusal = f"That {'value was not taken' if moves else 'replicate cannot be started'}. {error}"
        else:
            self.refusal = ""

    def _start(self, values: dict[str, Value], replicate: int, theory: Theory | None) -> None:
        """The scenario's file is read afresh, as the command would read it."""
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always", UserWarning)
            opening = self._opening.scenario()
            sliders = sliders_for(opening, self._own.kind if self._own else MigrationModel)
            choices = {each.key: set(each.values) - {each.own} for each in sliders}
            values = {key: value for key, value in values.items() if value in choices.get(key, ())}
            command = self._opening.setting(moved(opening, values))
            walk = Walk(replace(command, replicate=replicate).scenario(), self._own)
            if (scenario := command.scenario()) != (theory and theory.scenario):
                theory = Theory(scenario, self._own)
        assert theory
        self.command, self.walk, self.theory = replace(command, replicate=replicate), walk, theory
        self.values, self.sliders = values, sliders
        self.notes = list(dict.fromkeys(str(each.message) for each in raised if issubclass(each.category, UserWarning)))
