"""What the Makefile does, for any system: python tools/make.py TARGET."""

import argparse
import os
import subprocess
import sys
import venv
from importlib import util
from pathlib import Path

from project import ROOT, digest, write

TARGETS = {
    "setup": [],
    "book": ["tools/build_book.py"],
    "test": [
        "-m ruff check",
        "-m ruff format --check",
        "-m mypy",
        "tools/build_book.py",
        "-m pytest -q -n auto --maxprocesses 8 --dist worksteal",
    ],
    "lab": ["-m jupyterlab notebooks"],
    "worksheets": ["tools/worksheets.py"],
    "pdf": ["tools/pdf.py"],
    "train": ["tools/train.py"],
    "benchmark": ["tools/benchmark.py"],
}


def _ready() -> bool:
    """Tell whether this interpreter has the tools and this checkout's library."""
    library = util.find_spec("keybudget")
    return bool(
        library
        and library.origin
        and Path(library.origin).resolve().is_relative_to(ROOT / "lib")
        and util.find_spec("jupyter_book")
    )


def _run(python: Path, *arguments: str) -> None:
    path = os.pathsep.join([str(python.parent), os.environ.get("PATH", "")])
    environment = {**os.environ, "PATH": path, "PYTHONUTF8": "1"}
    if code := subprocess.call([python, *arguments], cwd=ROOT, env=environment):
        sys.exit(code)


def interpreter() -> Path:
    """Return the Python to work with, creating or updating .venv if need be."""
    folder = ROOT / ".venv"
    if Path(sys.prefix).resolve() != folder.resolve() and _ready():
        return Path(sys.executable)  # as in the conda environment
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp = folder / "installed"
    wanted = digest([ROOT / "requirements.txt", ROOT / "pyproject.toml", str(ROOT)])
    if python.exists() and stamp.exists() and stamp.read_text("utf-8") == wanted:
        return python
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Python 3.11 or later is needed: make book PYTHON=python3.11")
    print("Installing the pinned packages into .venv; this takes a few minutes.")
    sys.stdout.flush()
    if not (python.exists() and any(python.parent.glob("pip*"))):
        venv.create(folder, with_pip=True, symlinks=os.name != "nt", clear=True)
    install = ("-m", "pip", "install", "-q", "--disable-pip-version-check")
    _run(python, *install, "-r", "requirements.txt")
    _run(python, *install, "--no-deps", "--no-build-isolation", "-e", ".")
    write(stamp, wanted)
    return python


def main() -> None:
    """Run the steps of one target, stopping at the first that fails."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("extra", nargs=argparse.REMAINDER, help="for the last step")
    options = parser.parse_args()
    python, steps = interpreter(), TARGETS[options.target]
    for step in steps:
        print(f"python {step}", flush=True)
        _run(python, *step.split(), *(options.extra if step == steps[-1] else []))


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
