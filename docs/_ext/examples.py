"""Run the examples of a plain Markdown page, so that the site shows what they give.

A block marked `python` is run, and so is one marked `sh run`. The page stays readable without Sphinx.
"""

import re

from sphinx.application import Sphinx

EXAMPLE = re.compile(r"^```(python|sh run)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
NOTEBOOK = """---
file_format: mystnb
kernelspec: {name: python3}
language_info: {name: python, pygments_lexer: ipython3}
---
"""

# `abm` is the command of the Python that builds the site. Its progress and notes go to standard error.
COMMANDS = """```sh
{commands}```

```{{code-cell}} ipython3
:tags: [remove-input]
import os, shlex, subprocess, sys
for line in {commands!r}.splitlines():
    words = [sys.executable, "-m", *shlex.split(line, comments=True)]
    done = subprocess.run(words, capture_output=True, encoding="utf-8", env=os.environ | {{"COLUMNS": "88"}})
    assert done.returncode == 0, done.stderr
    print(done.stdout, end="")
```"""


def as_cell(example: re.Match[str]) -> str:
    language, code = example.groups()
    if language != "python":
        return COMMANDS.format(commands=code)
    code = re.sub(r"(?m)^(abm\.plots\..*)\n\Z", r"\1;\n", code)  # shows the picture without the name of its axes
    return f"```{{code-cell}} ipython3\n{code}```"


def run_examples(app: Sphinx, page: str, source: list[str]) -> None:
    if EXAMPLE.search(source[0]):
        source[0] = NOTEBOOK + EXAMPLE.sub(as_cell, source[0])


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", run_examples)
    return {"parallel_read_safe": True}
