"""`abm transient`: the test for transient coexistence on field data."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import typer

import abm
from abm._cli.commands import Width, figure_width
from abm._cli.names import unclaimed
from abm._cli.printing import tell
from abm._errors import DataError, InputError

_FORMATS = (".png", ".svg", ".pdf")


def _column(holds: str) -> typer.models.OptionInfo:
    return typer.Option(metavar="COLUMN", help=f"The column that holds {holds}.")


def transient(
    data: Annotated[Path, typer.Argument(metavar="DATA", help="A text table, a workbook, or 'trout' for the example.")],
    f_min: Annotated[
        float | None, typer.Option(help="The smallest share that could be seen. Default: the harmonic mean of 1/n.")
    ] = None,
    group: Annotated[str | None, _column("the population's name")] = None,
    status: Annotated[str | None, _column("each animal's strategy")] = None,
    status_map: Annotated[
        list[str] | None,
        typer.Option(
            "--map", metavar="STATUS=MEANING", help="Read a status as migrant, resident or missing. Repeatable."
        ),
    ] = None,
    migrants: Annotated[str | None, _column("the number of migrants")] = None,
    residents: Annotated[str | None, _column("the number of residents")] = None,
    total: Annotated[str | None, _column("the number of animals")] = None,
    share: Annotated[str | None, _column("a proportion or percentage of either strategy")] = None,
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="The workbook's sheet, if more than one fits.")
    ] = None,
    animal: Annotated[str | None, _column("each animal's name or tag")] = None,
    repeats: Annotated[
        str | None,
        typer.Option(
            metavar="RULE",
            help="How to count an animal whose status changes: first, last, majority, migrant, resident or missing. "
            "With 'rows', every row counts as an animal.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="The figure: a .png, .svg or .pdf file, or a folder. Default: under outputs/.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    width: Width = None,
) -> None:
    """Test field data for a replacement under way.

    The test is that of Singh and Leonardsson (2014).
    DATA has one row a population (migrants with residents or a total, or a share), or one row an animal.
    Common headers are recognised without the COLUMN options.
    """
    figure, millimetres = _figure_path(out or Path("outputs"), data), figure_width(width)
    columns = {"group": group, "status": status, "migrants": migrants, "residents": residents, "total": total}
    options: dict[str, Any] = columns | {"share": share, "sheet": sheet, "animal": animal, "repeats": repeats}
    test = abm.transient_test(data, f_min=f_min, status_map=_parse_map(status_map or []), **options)
    tell("\n".join([*test.reading, *(test.notes if as_json else [""])]))
    print(json.dumps(test.to_dict(), indent=2) if as_json else test, flush=True)
    try:
        figure = _draw(test, figure, millimetres, is_named=figure == out)
    except InputError as error:
        if out is not None:
            raise
        tell(f"{error} --out does that.")
    else:
        tell(f"Figure: {figure}")


def _parse_map(pairs: list[str]) -> dict[str, str]:
    meanings: dict[str, str] = {}
    for pair in pairs:
        value, equals, meaning = pair.rpartition("=")
        if not equals:
            raise DataError(f"--map {pair!r} needs a meaning, as in --map Intermediate=resident.")
        if meanings.setdefault(value, meaning) != meaning:
            raise DataError(f"--map gives {value!r} two meanings. Keep one.")
    return meanings


def _figure_path(out: Path, data: Path) -> Path:
    if out.is_dir() or not out.suffix:
        return out / f"transient-{data.stem}.png"
    if out.suffix.lower() not in _FORMATS:
        raise DataError(f"--out {out} is for the figure. End it in one of {', '.join(_FORMATS)}.")
    return out


def _draw(test: "abm.TransientTest", path: Path, width: float | None, is_named: bool) -> Path:
    from abm._views import style
    from abm._views.field import field_data
    from abm._views.saving import save

    with style.styled():
        ax = field_data(test, ax=style.new_figure(6.4, 4.2).subplots())
        if not is_named:
            with TemporaryDirectory() as scratch:
                path = unclaimed(path, save(ax, Path(scratch, path.name), width=width).read_bytes())
        return save(ax, path, width=width)
