"""Public plot functions. Each draws on the axes it is given, or on new ones, and returns them."""

from abm._views.field import field_data
from abm._views.style import COLOURS, styled

__all__ = ["COLOURS", "field_data", "styled"]
