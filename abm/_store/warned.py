"""Keeping the warnings about a run, so that its report can show them."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def noting_warnings(noted: list[str]) -> Iterator[None]:
    """Add those that are given inside to the list, whatever the user's filters. Each new one is given at the end."""
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as raised:
        yield
    for each in raised:
        if each.category is UserWarning:
            if str(each.message) in noted:
                continue
            noted.append(str(each.message))
        warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
