"""The ``keybudget`` command."""

import argparse
import io
import os
import sys
from importlib.metadata import version
from pathlib import Path

from .. import _interrupt
from .._files import replacing, write_new
from . import chapters


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="keybudget", description="Write out or rerun the chapters of the book."
    )
    parser.add_argument("--version", action="version", version=version("keybudget"))
    commands = parser.add_subparsers(dest="command", required=True)
    notebooks = commands.add_parser(
        "notebooks", help="write the chapters into a folder, overwriting nothing"
    )
    notebooks.add_argument("folder", metavar="DIR", type=Path)
    run = commands.add_parser(
        "run",
        help="run one chapter with your own values",
        epilog="example: keybudget run constant_power -p power_db 7 -o report.html",
    )
    run.add_argument(
        "name", metavar="NAME", help="a chapter's name or number, or a notebook's path"
    )
    run.add_argument(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("KEY", "VALUE"),
        help="set a parameter; may be repeated",
    )
    run.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        type=Path,
        help="a report (.html) or a notebook (.ipynb); by default a new NAME.html",
    )
    run.add_argument(
        "--without-solutions",
        action="store_true",
        help="leave out the solutions of the exercises, as for homework",
    )
    run.add_argument(
        "--list", action="store_true", help="show the parameters and do not run"
    )
    return parser


def _split(words: list[str]) -> tuple[list[str], list[list[str]]]:
    """Take out the -p pairs, as argparse would read a value like -1e3 as an option."""
    rest: list[str] = []
    pairs = []
    while words:
        if words[0] in ("-p", "--parameter") and len(words) > 2 and "run" in rest:
            pairs.append(words[1:3])
            words = words[3:]
        else:
            rest.append(words[0])
            words = words[1:]
    return rest, pairs


def _check_output(source: Path, output: Path | None) -> None:
    """Refuse before the run a place for the result that would fail after it."""
    folder = output.parent if output else Path()
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise ValueError(f"-o: {str(folder)!r} is not a folder to write to")
    if output and (output.suffix.lower() not in (".html", ".ipynb") or output.is_dir()):
        raise ValueError(f"-o must name an .html or .ipynb file, not {str(output)!r}")
    if output and output.exists() and output.samefile(source):
        raise ValueError("-o must not be the notebook that is being run")


def _run(options: argparse.Namespace, pairs: list[list[str]]) -> None:
    source = chapters.find(options.name)
    notebook = chapters.standalone(chapters.read(source))
    values = {key: chapters.parse(notebook, key, text) for key, text in pairs}
    notebook = chapters.with_parameters(notebook, values)
    if options.list:
        notes = chapters.comments(notebook)
        for name, value in chapters.parameters(notebook).items():
            print(f"{name} = {value!r}".ljust(35), notes[name])
        return
    target = options.output or Path(f"{source.stem}.html")
    _check_output(source, options.output)
    try:
        from .report import for_report, report
        from .runner import execute
    except ImportError as error:
        missing = error.name or getattr(error.__cause__, "name", "a package")
        raise RuntimeError(
            f"running a chapter needs the extra 'notebooks' ({missing} is missing); "
            'in a clone of keybudget: pip install ".[notebooks]"'
        ) from None
    _interrupt.raise_from_now_on()
    is_report = target.suffix.lower() == ".html"
    notebook = for_report(notebook) if is_report else notebook
    if options.without_solutions:
        notebook = chapters.without_solutions(notebook)
    done = execute(notebook, source.name, progress=sys.stderr.isatty())
    text = report(done, given=values) if is_report else chapters.dumps(done)
    if options.output is None:
        target = write_new(target, text)
    else:
        with replacing(target) as partial:
            partial.write_text(text, encoding="utf-8")
    print(f"Wrote {target}")


def main(arguments: list[str] | None = None) -> None:
    """Run the command; a failure exits with a one-paragraph message."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a narrow code page
    words, pairs = _split(sys.argv[1:] if arguments is None else arguments)
    options = _parser().parse_args(words)
    try:
        if options.command == "run":
            _run(options, pairs + options.parameter)
        else:
            _interrupt.raise_from_now_on()
            for path, new in chapters.write_out(options.folder).items():
                print(f"Wrote {path}" if new else f"Kept {path}, which exists")
    except (ValueError, RuntimeError, OSError, SyntaxError) as error:
        sys.exit(f"keybudget: {error}")
    except KeyboardInterrupt:
        print(_interrupt.MESSAGE, file=sys.stderr)
        sys.exit(_interrupt.STATUS)
