"""Run every experiment, or those named."""

import sys
import time
import traceback
from importlib import import_module
from pathlib import Path

from experiments.common import command_line, folder, options, perform, show

HERE = Path(__file__).resolve().parent


def folders() -> dict[str, str]:
    """Of each experiment, which is a scenario file with a script of the same name beside it."""
    return {path.stem: path.parent.name for path in HERE.glob("*/*.toml") if path.with_suffix(".py").exists()}


def names() -> list[str]:
    return sorted(folders())


def main(words: list[str] | None = None) -> int:
    parser = command_line(__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(names()))
    arguments = parser.parse_args(words)
    if unknown := sorted(set(arguments.names) - set(names())):
        parser.error(f"there is no experiment {unknown[0]!r}. Choose from {', '.join(names())}.")
    out, failed = folder(arguments), []
    for name in arguments.names or names():
        started = time.monotonic()
        try:
            script = import_module(f"experiments.{folders()[name]}.{name}")
            show(perform(script.run, out, **options(arguments)), out)
        except Exception:  # one broken experiment should not cost the others their run
            traceback.print_exc()
            failed.append(name)
        print(f"  {name} took {time.monotonic() - started:.0f} s.\n", flush=True)
    if failed:
        print(f"Failed: {', '.join(failed)}.", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
