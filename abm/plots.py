"""Public plot functions. Each draws on the axes it is given, or on new ones, and returns them."""

from abm._views.field import field_data

__all__ = ["field_data"]
