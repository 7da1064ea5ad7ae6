"""Build the site: run the chapters, render pages and slides, and publish them."""

import argparse
import gc
import io
import re
import shutil
import subprocess
import sys
from collections.abc import Collection
from contextlib import redirect_stdout
from pathlib import Path

from filelock import FileLock

from keybudget.cli.chapters import Notebook, dumps, read, standalone
from keybudget.cli.runner import CellError
from project import BUILD, ROOT, digest, files, repository, write
from publishing import moved
from publishing.execute import executed
from publishing.extras import lacking, with_notice
from publishing.finish import finish
from publishing.slides import build_slides
from publishing.stage import contents, stage, with_install_cell
from worksheets import write_worksheets

# Sphinx keeps nearly all that it allocates, so collecting garbage often is wasted. And
# jsonschema would take two seconds to build a parser for addresses that nobody checks.
JUPYTER_BOOK = """
import gc, sys
gc.set_threshold(200_000)
sys.modules["rfc3987_syntax"] = None
from jupyter_book.cli.main import main
main()
"""


def _jupyter_book(source: Path, work: Path) -> Path:
    """Render from scratch, as Sphinx forgets the warnings of pages that it skips."""
    shutil.rmtree(work, ignore_errors=True)
    command = [sys.executable, "-X", "utf8", "-c", JUPYTER_BOOK, "build", str(source)]
    command += ["--path-output", str(work), "-W", "-n", "--keep-going", "-q"]
    done = subprocess.run(command, capture_output=True, encoding="utf-8")
    if done.returncode:
        report = re.sub(r"\x1b\[[0-9;]*m", "", done.stderr).replace(str(source), "")
        report = report.partition("Traceback (most recent call last)")[0] or report
        raise RuntimeError(f"Jupyter Book reported:\n{report}")
    return work / "_build" / "html"


def _replace(site: Path, new: Path) -> None:
    old = site.with_name("html-old")
    shutil.rmtree(old, ignore_errors=True)
    if site.exists():
        site.rename(old)
    new.rename(site)
    shutil.rmtree(old, ignore_errors=True)


def _chapters(paths: list[Path], cache: Path) -> dict[Path, Notebook]:
    """Run the chapters that can run here, and put a notice on the others."""
    notices = {}
    for path in paths:
        notebook = read(path)
        for extra, packages in lacking(notebook).items():
            missing = ", ".join(packages)
            print(f"{path.stem} is not run: the extra {extra!r} lacks {missing}")
            notices[path] = with_notice(notebook)
    done = executed([path for path in paths if path not in notices], cache)
    return {path: notices.get(path) or done[path] for path in paths}


def build(root: Path = ROOT, out: Path = BUILD, only: Collection[str] = ()) -> Path:
    """Return the folder of the finished site. A failure leaves the last one alone."""
    paths = sorted((root / "notebooks").glob("*.ipynb"))
    if only:
        pages = [path.stem for path in (*paths, *(root / "book").glob("*.md"))]
        if unknown := set(only) - set(pages):
            raise ValueError(f"no page {min(unknown)!r}; there are {', '.join(pages)}")
        paths = [path for path in paths if path.stem in only]
    address = repository(root)
    site, source, stamp = out / "html", out / "source", out / "html.stamp"
    out.mkdir(parents=True, exist_ok=True)
    with FileLock(out / "lock"):
        notebooks = _chapters(paths, out / "executed")
        stage(root, source, notebooks, address, only)
        tools, slides = files(Path(__file__).parent), files(root / "book" / "slides")
        state = digest([*files(source), *paths, *slides, *tools, *files(ROOT / "lib")])
        current = stamp.is_file() and stamp.read_text(encoding="utf-8") == state
        if not (current and (site / "index.html").is_file()):
            print("Rendering the pages", flush=True)
            new = _jupyter_book(source, out / "sphinx")
            names = [page for _, part in contents(root) for page in part]
            ran = [path.stem for path in paths if not lacking(notebooks[path])]
            finish(new, names, ran, moved.read(root))
            for path in paths:
                target = new / "_sources" / "notebooks" / path.name
                download = with_install_cell(standalone(read(path)), address)
                write(target, dumps(download))
            if not only:
                with redirect_stdout(io.StringIO()):  # it lists the chapters again
                    write_worksheets(root, out, new / "worksheets")
                build_slides(root, notebooks, new / "slides", out / "sphinx" / "slides")
                moved.keep_slides(new, moved.read(root))
            write(new / ".nojekyll", "")
            _replace(site, new)
            write(stamp, state)
    return site


def main() -> None:
    """Build the book, or some of its pages."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "only", nargs="*", help="preview only these pages, as in 03_ruin_theory"
    )
    parser.add_argument("--out", type=Path, help="the build folder")
    options = parser.parse_args()
    gc.set_threshold(200_000)  # as for Sphinx: the parsed pages are kept to the end
    only = [Path(name).stem for name in options.only]
    out = options.out or (BUILD / "preview" if only else BUILD)
    try:
        site = build(out=out.resolve(), only=only)
    except (RuntimeError, ValueError) as error:
        details = error.details if isinstance(error, CellError) else ""
        sys.exit(f"{details}\n\nThe build failed. {error}".strip())
    pages = [page for name in only for page in site.glob(f"[bn]*/{name}.html")]
    for page in pages or [site / "index.html"]:
        print(f"Open {page}")


if __name__ == "__main__":
    main()
