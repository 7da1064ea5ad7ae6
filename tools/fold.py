"""Fold the chapters for readers in JupyterLab and Colab, as their tags say.

Code that only draws or formats is folded by its cell's metadata. That will not do for
a solution or an aside, because JupyterLab opens folded Markdown and folded outputs when
it runs them. A collapsed section stays shut, so each of these gets a heading, and so
does whatever follows it. These cells are tagged "fold" and appear in live notebooks
only.
"""

import argparse
import json
from pathlib import Path

from keybudget.cli.chapters import FOLD, Cell, Notebook, dumps, split_title, tags
from project import ROOT, write

FOLDED_CODE = {"hide-input", "remove-input", "check"}
FOLDING = ("jupyter", "cellView", "collapsed")
COLLAPSED = "jp-MarkdownHeadingCollapsed"

# "Run All" ends on the last cell and opens its section, so that must be no solution.
CLOSING = (
    "## Your own values\n\n"
    "Change the parameters near the top of this notebook, and run all cells again. "
    "If a value is refused, the run stops with a message just below the parameters. "
    "Look there first, since any results further down are then those of your "
    "earlier values."
)


def _folded_cell(cell: Cell) -> Cell:
    metadata = {k: v for k, v in cell["metadata"].items() if k not in FOLDING}
    if cell["cell_type"] == "code" and FOLDED_CODE & set(tags(cell)):
        metadata |= {"cellView": "form", "jupyter": {"source_hidden": True}}
    return cell | {"metadata": dict(sorted(metadata.items()))}


def _heading(name: str, text: str, collapsed: bool = False) -> Cell:
    # Colab knows a section by the id in its heading's metadata.
    metadata = {"id": name, COLLAPSED: True} if collapsed else {}
    return {
        "cell_type": "markdown",
        "id": name,
        "metadata": metadata | {"tags": [FOLD]},
        "source": text.splitlines(keepends=True),
    }


def in_solution(cell: Cell) -> bool:
    """Return whether a cell gives a solution away."""
    return bool({"solution", "check"} & set(tags(cell)))


def without_sections(notebook: Notebook) -> Notebook:
    """Return a copy without the headings that `folded` adds."""
    cells = [cell for cell in notebook["cells"] if FOLD not in tags(cell)]
    metadata = {k: v for k, v in notebook["metadata"].items() if k != "colab"}
    return notebook | {"cells": cells, "metadata": metadata}


def _with_folded_asides(cells: list[Cell]) -> list[Cell]:
    """Return the cells with a collapsed section around each aside."""
    result: list[Cell] = []
    for cell in cells:
        text = "".join(cell["source"])
        title, _ = split_title(cell | {"source": text})
        is_aside = "aside" in tags(cell)
        after_aside = bool(result) and "aside" in tags(result[-1])
        is_heading = cell["cell_type"] == "markdown" and text.startswith("#")
        if is_aside and title:
            heading = f"#### Aside. {title}"
            result.append(_heading(f"open-{cell['id']}", heading, collapsed=True))
        elif after_aside and not (is_aside or is_heading):
            result.append(_heading(f"back-{cell['id']}", "#### Back to the lesson"))
        result.append(cell)
    return result


def with_asides_folded(notebook: Notebook) -> Notebook:
    """Return a copy whose asides are shut, and which tells Colab of all that is."""
    cells, metadata = _with_folded_asides(notebook["cells"]), notebook["metadata"]
    if shut := [cell["id"] for cell in cells if COLLAPSED in cell["metadata"]]:
        metadata = {"colab": {"collapsed_sections": shut}} | metadata
    return notebook | {"cells": cells, "metadata": metadata}


def folded(notebook: Notebook) -> Notebook:
    """Return a copy whose folding agrees with its tags."""
    notebook = without_sections(notebook)
    cells: list[Cell] = []
    for cell in notebook["cells"]:
        count = sum(FOLD in tags(other) for other in cells)
        # The cells begin with their own titles, which these headings must not repeat.
        if "exercise" in tags(cell) and cells and in_solution(cells[-1]):
            cells.append(_heading(f"fold-{count}", "### Next exercise"))
        elif in_solution(cell) and cells and not in_solution(cells[-1]):
            cells.append(_heading(f"fold-{count}", "### Show answer", collapsed=True))
        cells.append(_folded_cell(cell))
    if cells and in_solution(cells[-1]):
        cells.append(_heading("fold-end", CLOSING))
    return with_asides_folded(notebook | {"cells": cells})


def main() -> None:
    """Fold the notebooks named on the command line, or all chapters."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="by default, all")
    paths = parser.parse_args().notebooks or (ROOT / "notebooks").glob("*.ipynb")
    for path in paths:
        try:
            notebook = folded(json.loads(path.read_text(encoding="utf-8")))
        except (OSError, ValueError, KeyError, TypeError) as error:
            parser.error(f"cannot read {path} as a notebook ({error})")
        write(path, dumps(notebook))


if __name__ == "__main__":
    main()
