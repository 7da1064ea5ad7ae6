"""The chapters as notebooks: finding them, their parameters and their blocks."""

import ast
import html
import json
import math
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

Notebook = dict[str, Any]
Cell = dict[str, Any]

# papermill leaves the values of its own runs in a second cell, below the first.
_PARAMETER_TAGS = {"parameters", "injected-parameters"}

KINDS = (
    "solution",
    "theorem",
    "lemma",
    "proposition",
    "definition",
    "proof",
    "note",
    "aside",
    "beyond",
    "exercise",
)
FOLD = "fold"  # the tag of a heading that only serves to fold a live notebook


def chapters() -> list[Path]:
    """Return the chapters in order: those in the wheel, or those of the checkout."""
    package = Path(__file__).parents[1]
    folder = package / "chapters"
    if not folder.is_dir():
        folder = package.parents[1] / "notebooks"
    return sorted(folder.glob("[0-9][0-9]_*.ipynb"))


def find(name: str) -> Path:
    """Return the notebook meant by a path, or by a chapter's name or number."""
    if name.endswith(".ipynb") and Path(name).is_file():
        return Path(name)
    for path in chapters():
        number, _, title = path.stem.partition("_")
        if name in (path.name, path.stem, title, number, number.lstrip("0")):
            return path
    known = ", ".join(path.stem for path in chapters())
    raise ValueError(f"there is no notebook {name!r}; the chapters are {known}")


def read(path: Path) -> Notebook:
    """Return a notebook, with the source of each cell as one string."""
    try:
        notebook = json.loads(path.read_text(encoding="utf-8"))
        for cell in notebook["cells"]:
            cell["source"] = "".join(cell["source"])
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{path.name} is not a notebook ({error})") from None
    return notebook


def dumps(notebook: Notebook) -> str:
    """Return the text of a notebook file."""
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"


def tags(cell: Cell) -> list[str]:
    """Return the tags of a cell."""
    return cell["metadata"].get("tags", [])


def title(notebook: Notebook) -> str:
    """Return a chapter's title."""
    return notebook["cells"][0]["source"].partition("\n")[0].lstrip("# ")


def standalone(notebook: Notebook, absent: Collection[str] = ()) -> Notebook:
    """Return a copy in which links to the book's other pages are plain text.

    So are links to the chapters whose file names are in ``absent``.
    """
    targets = "|".join([r"\.\./book/", *map(re.escape, absent)])
    link = re.compile(rf"\[([^\[\]]*)\]\((?:{targets})[^)]*\)")
    cells = [c | {"source": link.sub(r"\1", c["source"])} for c in notebook["cells"]]
    return notebook | {"cells": cells}


def without_solutions(notebook: Notebook) -> Notebook:
    """Return a copy without the solutions, their checks and the folding headings."""
    left_out = {"solution", "check", FOLD}
    cells = [cell for cell in notebook["cells"] if left_out.isdisjoint(tags(cell))]
    return notebook | {"cells": cells}


def write_out(folder: Path) -> dict[Path, bool]:
    """Write the chapters into a folder; return for each file whether it is new."""
    folder.mkdir(parents=True, exist_ok=True)
    written = {}
    for source in chapters():
        target, text = folder / source.name, dumps(standalone(read(source)))
        try:
            with target.open("x", encoding="utf-8") as file:
                file.write(text)
            written[target] = True
        except FileExistsError:
            written[target] = False
    return written


def _assignments(cell: Cell) -> dict[str, ast.expr]:
    """Return the right-hand side of every ``name = value`` in a parameters cell."""
    found = {}
    if cell["cell_type"] == "code" and _PARAMETER_TAGS & set(tags(cell)):
        for node in ast.parse(cell["source"]).body:
            match node:
                case ast.Assign([ast.Name(name)], value):
                    found[name] = value
                case ast.AnnAssign(ast.Name(name), _, ast.expr() as value):
                    found[name] = value
    return found


def parameters(notebook: Notebook) -> dict[str, Any]:
    """Return the parameters: the names whose last setting is a literal."""
    values = {}
    for cell in notebook["cells"]:
        for name, node in _assignments(cell).items():
            try:
                values[name] = ast.literal_eval(node)
            except ValueError:
                values.pop(name, None)
    return values


def comments(notebook: Notebook) -> dict[str, str]:
    """Return the comment that ends the first line to set each parameter."""
    found: dict[str, str] = {}
    for cell in notebook["cells"]:
        lines = cell["source"].encode().splitlines()
        for name, node in _assignments(cell).items():
            rest = lines[(node.end_lineno or node.lineno) - 1][node.end_col_offset :]
            found.setdefault(name, rest.decode().partition("#")[2].strip())
    return found


def _default(notebook: Notebook, name: str) -> Any:
    """Return the first value that the notebook gives a parameter."""
    known: dict[str, Any] = {}
    for cell in notebook["cells"]:
        for key, value in parameters({"cells": [cell]}).items():
            known.setdefault(key, value)
    if name not in known:
        valid = ", ".join(known) or "none"
        raise ValueError(f"unknown parameter {name!r}; the valid ones are: {valid}")
    return known[name]


def _quotient(text: str) -> float:
    """Return the value of a fraction such as 1/20."""
    numerator, denominator = text.split("/")
    return float(numerator) / float(denominator)


def parse(notebook: Notebook, name: str, text: str) -> Any:
    """Return the value that a command-line word means, judged by the default."""
    default = _default(notebook, name)
    if isinstance(default, str):
        return text
    if isinstance(default, bool):
        if text.lower() not in ("true", "false"):
            raise ValueError(f"{name} must be true or false, not {text!r}")
        return text.lower() == "true"
    value: Any = text
    for convert in (int, float, _quotient, ast.literal_eval):
        try:
            value = convert(text)
            break
        except (ValueError, SyntaxError, TypeError, ZeroDivisionError):
            continue
    if isinstance(default, list | tuple):
        if isinstance(value, str):
            raise ValueError(f"{name} must be a list like {default!r}, not {text!r}")
        return type(default)(value if isinstance(value, list | tuple) else [value])
    if isinstance(default, int | float) and value is not None:
        if type(value) not in (int, float) or not abs(value) < math.inf:
            raise ValueError(f"{name} must be a finite number, not {text!r}")
        if isinstance(default, int) and value % 1 == 0:
            return int(value)
    return value


def with_parameters(notebook: Notebook, values: Mapping[str, Any]) -> Notebook:
    """Return a copy whose parameters cells hold these values, written as literals."""
    for name, value in values.items():
        _default(notebook, name)
        try:
            ast.literal_eval(repr(value))
        except (ValueError, SyntaxError):
            raise ValueError(
                f"{name} must be text, a finite number or a list of them, not {value!r}"
            ) from None
    cells = []
    for cell in notebook["cells"]:
        lines = cell["source"].encode().splitlines(keepends=True)  # ast counts bytes
        for name, node in reversed(_assignments(cell).items()):
            if name in values:
                first, last = node.lineno - 1, (node.end_lineno or node.lineno) - 1
                before = lines[first][: node.col_offset]
                after = lines[last][node.end_col_offset :]
                lines[first : last + 1] = [before + repr(values[name]).encode() + after]
        cells.append(cell | {"source": b"".join(lines).decode()})
    return notebook | {"cells": cells}


def kind(cell: Cell) -> str | None:
    """Return the kind of block that a cell belongs to, if any."""
    return next((name for name in KINDS if name in tags(cell)), None)


def split_title(cell: Cell) -> tuple[str, str]:
    """Return the bold title that opens a block, or "" if it has none, and the rest."""
    found = re.match(r"\*\*(.+?)\.?\*\*\s*", cell["source"])
    if cell["cell_type"] != "markdown" or not found:
        return "", cell["source"]
    return found[1], cell["source"][found.end() :]


def _html(text: str) -> Cell:
    return {"cell_type": "markdown", "metadata": {}, "source": text}


def with_blocks(cells: list[Cell]) -> list[Cell]:
    """Return the cells that a page shows, with HTML cells around every block.

    A bold title opens a block, and later cells with the same tag continue it.
    Consecutive solution cells are one block. Solutions and asides are folded.
    """
    page: list[Cell] = []
    current, closing = None, ""
    for cell in [*cells, _html("")]:
        if {"check", FOLD} & set(tags(cell)):
            continue
        new = kind(cell)
        titled = cell["cell_type"] == "markdown" and cell["source"].startswith("**")
        if new != current or (titled and new != "solution"):
            if current:
                page.append(_html(closing))
            if new == "solution":
                page.append(
                    _html('<details class="kb-solution"><summary>Solution</summary>')
                )
                closing = "</details>"
                text = re.sub(r"^\*\*Solution[^*]*\*\*\s*", "", cell["source"])
                cell = cell | {"source": text}
            elif new == "aside":
                name, text = split_title(cell)
                summary = f"<summary>{html.escape(name or 'Note')}</summary>"
                page.append(_html(f'<details class="kb-aside">{summary}'))
                closing = "</details>"
                cell = cell | {"source": text}
            elif new:
                page.append(_html(f'<div class="kb-block kb-{new}">'))
                closing = "</div>"
            current = new
        if cell["source"].strip():
            page.append(cell)
    return page
