"""Running a script with the package as it was at another commit, and the same libraries."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def has_commit(commit):
    line = ["git", "cat-file", "-e", f"{commit}^{{commit}}"]
    return bool(shutil.which("git")) and not subprocess.run(line, cwd=ROOT, capture_output=True).returncode


@contextmanager
def side_by_side(commit, script, *arguments):
    """Two processes of the script, with text pipes: one has the commit's package, and one the working tree's."""
    with tempfile.TemporaryDirectory() as folder:
        if not has_commit(commit):
            sys.exit(f"{commit!r} is not a commit of this project.")
        subprocess.run(["git", "archive", "-o", f"{folder}/abm.zip", commit, "abm"], cwd=ROOT, check=True)
        shutil.unpack_archive(f"{folder}/abm.zip", folder)

        def start(tree):
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            return subprocess.Popen(
                [sys.executable, script, *arguments], env=os.environ | {"PYTHONPATH": tree}, **pipes
            )

        with start(folder) as before, start(str(ROOT)) as now:
            yield before, now


def ask(process, question):
    print(question, file=process.stdin, flush=True)


def answer(process):
    return process.stdout.readline().strip() or sys.exit("A process ended without an answer. Its error is above.")
