"""Plots of results and of theory, and `save`, which writes any figure for a journal.

Every plot but `overview` draws on the axes that it is given, or on new ones, and returns them.

Attributes:
    COLOURS: The colours of the plots by name, for what you draw beside them: `"resident"`, `"migrant"`, `"partial"`,
        `"allele"`, `"total"`, `"theory"` and `"second_theory"`.
"""

from abm._views.against_theory import against_theory
from abm._views.coexistence import coexistence_times, f_distribution
from abm._views.decision.pictures import alternatives, risk, variance_split
from abm._views.field import field_data
from abm._views.invasibility import invasibility
from abm._views.makeup import makeup
from abm._views.outcome_map import outcome_map
from abm._views.patches import patches
from abm._views.persistence import persistence
from abm._views.run_figure import overview
from abm._views.saving import save
from abm._views.sensitivity import sensitivity
from abm._views.style import COLOURS, styled
from abm._views.trajectories import trajectories

__all__ = [
    "COLOURS",
    "against_theory",
    "alternatives",
    "coexistence_times",
    "f_distribution",
    "field_data",
    "invasibility",
    "makeup",
    "outcome_map",
    "overview",
    "patches",
    "persistence",
    "risk",
    "save",
    "sensitivity",
    "styled",
    "trajectories",
    "variance_split",
]
