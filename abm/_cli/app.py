"""The `abm` command."""

import sys

import typer

from abm._cli.transient import transient
from abm._errors import InputError

app = typer.Typer(
    help="Simulate partial migration, and hold the result against theory.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.callback()
def _group() -> None:
    pass


app.command()(transient)


def main() -> None:
    try:
        app()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
