"""Write the chapters without their solutions, for students."""

import json
import re
import sys
from collections.abc import Collection
from pathlib import Path

from fold import with_asides_folded, without_sections
from keybudget.cli.chapters import Cell, Notebook, dumps, kind, read, standalone, tags
from project import BUILD, ROOT, digest, repository, write
from publishing.execute import executed
from publishing.extras import lacking
from publishing.stage import with_install_cell

NOTICE = (
    "*This is the worksheet of the chapter. Run it from the top, then work on the "
    "exercises. The checks hold for the parameters as they are given.*"
)


def _cell(kind: str, source: str, name: str, tag: str) -> Cell:
    cell = {
        "cell_type": kind,
        "id": name,
        "metadata": {"tags": [tag]},
        "source": source,
    }
    return cell | ({"outputs": [], "execution_count": None} if kind == "code" else {})


def _check(cell: Cell) -> str:
    """Return the student's form of an executed check cell."""
    seal = "".join(text for output in cell["outputs"] for text in output["text"])
    hint = re.search(r"#.*", cell["source"])
    return (
        "from keybudget.display.worksheet import check\n\n"
        f"answer = None  {hint[0] if hint else '# your result'}\n"
        f'check(answer, "{seal.strip()}")'
    )


def worksheet(chapter: Notebook, absent: Collection[str] = ()) -> Notebook:
    """Return an executed chapter's worksheet, with no link to an ``absent`` file."""
    chapter = without_sections(chapter)
    cells: list[Cell] = []
    offered: set[str] = set()
    for number, cell in enumerate(standalone(chapter, absent)["cells"]):
        form, name = cell["cell_type"], f"student-{number}"
        if "check" in tags(cell):
            cells.append(_cell("code", _check(cell), name, "check"))
        elif kind(cell) != "solution":
            offered.clear()
            cells.append(cell | ({"outputs": []} if form == "code" else {}))
        elif form not in offered:
            offered.add(form)
            prompt = "# Your code" if form == "code" else "*Your answer*"
            cells.append(_cell(form, prompt, name, "answer"))
    cells.insert(1, _cell("markdown", NOTICE, "student-notice", "notice"))
    metadata = {k: v for k, v in chapter["metadata"].items() if k != "seconds"}
    return with_asides_folded(chapter | {"cells": cells, "metadata": metadata})


def _fingerprint(sheet: Notebook) -> str:
    return digest([json.dumps(sheet["cells"], sort_keys=True)])


def _may_replace(path: Path, sheet: Notebook) -> bool:
    """Return whether writing the sheet there would lose nobody's work.

    A worksheet carries the fingerprint of its cells as they were written. Those of
    earlier releases carry none, so any of them may hold answers.
    """
    try:
        old = read(path)
    except FileNotFoundError:
        return True
    except ValueError:
        return False
    as_written = old.get("metadata", {}).get("keybudget", {}).get("worksheet")
    return _fingerprint(old) in (as_written, _fingerprint(sheet))


def write_worksheets(
    root: Path = ROOT, out: Path = BUILD, folder: Path | None = None
) -> list[Path]:
    """Write a worksheet for each chapter that has exercises, and return the paths.

    They go into ``folder``, by default "worksheets" in the build folder ``out``.
    """
    paths = sorted((root / "notebooks").glob("*.ipynb"))
    wanted = [p for p in paths if "exercise" in map(kind, read(p)["cells"])]
    for path in [path for path in wanted if lacking(read(path))]:
        print(f"{path.stem} gets no worksheet, as one of its extras is not installed")
        wanted.remove(path)
    absent = [path.name for path in paths if path not in wanted]
    written = []
    for path, chapter in executed(wanted, out / "executed").items():
        sheet = with_install_cell(worksheet(chapter, absent), repository(root))
        sheet["metadata"].setdefault("keybudget", {})["worksheet"] = _fingerprint(sheet)
        target = (folder or out / "worksheets") / path.name
        if _may_replace(target, sheet):
            write(target, dumps(sheet))
            written.append(target)
        else:
            print(f"Kept {target}, which may hold answers; move it to get a new one")
    return written


if __name__ == "__main__":
    try:
        print(f"Wrote {len(write_worksheets())} worksheets to {BUILD / 'worksheets'}")
    except (RuntimeError, ValueError, OSError) as error:
        sys.exit(f"The worksheets are incomplete. {error}")
