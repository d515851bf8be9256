"""Finding the regions of a plane, given only a function that names the region at any place.

The function is asked on a coarse grid. Where two neighbours differ, halving the gap finds the border between them.
A cell is quartered where regions meet in it, or where its border bends. So the cost goes with the length of the
borders, and they need not be the contours of any number.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from matplotlib.path import Path

Place = tuple[float, float]  # on a lattice that has 2 ** halvings steps to a cell of the grid
_PLACES_A_LINE = 150  # of the grid: the search stops quartering then, since a border may be ragged at every scale
_STRAY = 1.5  # steps of the lattice by which a straight piece may miss the border


class _Crossing(NamedTuple):
    place: Place
    before: str
    after: str


class _Piece(NamedTuple):
    """Of the outline of a region, which lies to its left."""

    region: str
    start: Place
    end: Place


def outlines(
    region_at: Callable[[float, float], str], xs: np.ndarray, ys: np.ndarray, halvings: int
) -> tuple[dict[str, Path], list[Path]]:
    """The outline of each region, and the borders between regions, each just once.

    `xs` and `ys` are the lines of the grid, and each halving doubles the precision of the borders.
    """
    side = 2**halvings
    lattice = [side * np.arange(len(lines)) for lines in (xs, ys)]

    def on_the_plane(x: np.ndarray | float, y: np.ndarray | float) -> tuple:
        return np.interp(x, lattice[0], xs), np.interp(y, lattice[1], ys)

    def path(places: list[Place], closed: bool) -> Path:
        return Path(np.column_stack(on_the_plane(*np.transpose(places))), closed=closed)

    most = len(xs) * len(ys) + _PLACES_A_LINE * (len(xs) + len(ys))
    tracer = _Tracer(lambda place: region_at(*map(float, on_the_plane(*place))), most)
    pieces, loops = tracer.trace(len(xs) - 1, len(ys) - 1, side), defaultdict(list)
    for region, loop in _chains(pieces):
        loops[region].append(path(loop, closed=True))
    on_the_right = {(piece.end, piece.start): piece.region for piece in pieces}
    borders = _chains([piece for piece in pieces if piece.region < on_the_right.get(piece[1:], "")])
    regions = {region: Path.make_compound_path(*paths) for region, paths in loops.items()}
    return regions, [path(border, closed=False) for _, border in borders]


class _Tracer:
    def __init__(self, region_at: Callable[[Place], str], most: int) -> None:
        self.ask, self.known, self.most = cache(region_at), dict[Place, str](), most

    def at(self, place: Place) -> str:
        return self.known.setdefault(place, self.ask(place))

    def trace(self, columns: int, rows: int, side: int) -> list[_Piece]:
        asked = -1
        while asked < len(self.known):  # what one cell finds on its edge may lead into a neighbour that seemed plain
            asked, cells = len(self.known), product(range(columns), range(rows))
            pieces = [piece for x, y in cells for piece in self._in_cell(x * side, y * side, side)]
        frame = [
            *((x * side, 0) for x in range(columns)),
            *((columns * side, y * side) for y in range(rows)),
            *((x * side, rows * side) for x in range(columns, 0, -1)),
            *((0, y * side) for y in range(rows, -1, -1)),
        ]
        for start, end in pairwise(frame):
            stops = [_Crossing(start, "", self.at(start)), *self._crossings(start, end), _Crossing(end, "", "")]
            pieces += [_Piece(first.after, first.place, second.place) for first, second in pairwise(stops)]
        return pieces

    def _crossings(self, start: Place, end: Place) -> list[_Crossing]:
        before, after, middle = self.at(start), self.at(end), ((start[0] + end[0]) / 2, (start[1] + end[1]) / 2)
        if abs(end[0] - start[0]) + abs(end[1] - start[1]) == 1:
            return [_Crossing(middle, before, after)] * (before != after)
        if before == after and middle not in self.known:
            return []
        return self._crossings(start, middle) + self._crossings(middle, end)

    def _in_cell(self, x: int, y: int, side: int) -> list[_Piece]:
        corners = [(x, y), (x + side, y), (x + side, y + side), (x, y + side), (x, y)]
        around = [crossing for edge in pairwise(corners) for crossing in self._crossings(*edge)]
        chords = _chords(around)
        if chords is not None and (side <= 4 or all(map(self._is_true, chords))):
            return chords
        half = side // 2
        if half and (len(self.known) < self.most or (x + half, y + half) in self.known):
            return [piece for dx, dy in product((0, half), repeat=2) for piece in self._in_cell(x + dx, y + dy, half)]
        centre = (x + side / 2, y + side / 2)
        return chords or [
            piece
            for each in around
            for piece in (_Piece(each.before, each.place, centre), _Piece(each.after, centre, each.place))
        ]

    def _is_true(self, chord: _Piece) -> bool:
        """Whether its region lies just to the left of its middle. The same chord reversed tries the other side."""
        (x, y), (dx, dy) = np.add(chord.start, chord.end) / 2, np.subtract(chord.end, chord.start)
        length = np.hypot(dx, dy)
        return length < 4 or self.ask((x - _STRAY * dy / length, y + _STRAY * dx / length)) == chord.region


def _chords(around: list[_Crossing]) -> list[_Piece] | None:
    """Straight borders across a cell, each both ways, if there is only one way to pair the crossings."""
    chords = []
    for at, crossing in enumerate(around):
        back = [each for each in around[at:] + around[:at] if (each.after, each.before) == crossing[1:]]
        if len(back) != 1:
            return None
        chords.append(_Piece(crossing.before, crossing.place, back[0].place))
    return chords


def _chains(pieces: list[_Piece]) -> Iterator[tuple[str, list[Place]]]:
    """Each region's pieces, joined end to end."""
    onward, ends = defaultdict(list), {(piece.region, piece.end) for piece in pieces}
    for piece in pieces:
        onward[piece.region, piece.start].append(piece.end)
    for region, start in sorted(onward, key=ends.__contains__):  # open chains first, each from its beginning
        chain = [start]
        while onward[region, chain[-1]]:
            chain.append(onward[region, chain[-1]].pop())
        if len(chain) > 1:
            yield region, chain
