"""Regions are traced from nothing but their names, so shapes of known area can test it."""

import numpy as np
import pytest

from abm._views.borders import outlines

GRID = np.linspace(0, 1, 11)


def area(outline):
    return sum(x[:-1] @ y[1:] - x[1:] @ y[:-1] for x, y in map(np.transpose, outline.to_polygons())) / 2


def ring(x, y):
    return "ring" if 0.2 < np.hypot(x - 0.5, y - 0.5) < 0.4 else "rest"


def wedge(x, y):
    """Far narrower than a cell, and it ends in a point where three regions meet."""
    return "wedge" if 0 < y - 0.43 < 0.02 * (x - 0.25) else "above" if y > 0.43 else "below"


def saddle(x, y):
    return "same" if (x - 0.33) * (y - 0.66) > 0 else "other"


@pytest.mark.parametrize(
    ("shape", "name", "expected", "border"),
    [(ring, "ring", 0.12 * np.pi, 1.2 * np.pi), (wedge, "wedge", 0.01 * 0.75**2, 1.75), (saddle, "same", 0.4456, 2)],
)
def test_regions_have_their_areas_and_fill_the_plane(shape, name, expected, border):
    regions, borders = outlines(shape, GRID, GRID, 7)
    assert area(regions[name]) == pytest.approx(expected, abs=border / 1280)
    assert sum(map(area, regions.values())) == pytest.approx(1)
    # A staircase would be longer, and so would a border that was drawn twice.
    length = sum(np.hypot(*np.diff(each.vertices, axis=0).T).sum() for each in borders)
    assert length == pytest.approx(border, rel=0.04)


def test_the_search_ends_where_there_is_no_border_to_find():
    asked, draws = [], np.random.default_rng(1)
    regions, _ = outlines(lambda *place: asked.append(place) or "abc"[draws.integers(3)], GRID[::5], GRID[::5], 9)
    assert len(asked) < 5000
    assert sum(map(area, regions.values())) == pytest.approx(1)
