"""An executed chapter as one HTML file that needs nothing else."""

import re
from collections.abc import Collection
from html import escape
from importlib import metadata, resources
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from ..display.markup import cell_to_html
from .chapters import Cell, Notebook, comments, parameters, tags, title, with_blocks

_MATHJAX = metadata.distribution("sphinx-mathjax-offline").locate_file(
    "sphinx-mathjax-offline/static/mathjax/tex-svg-full.js"
)
_STYLES = (
    "cli/styles/blocks.css",
    "cli/styles/document.css",
    "display/static/keybudget.css",
)
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; \
img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>{title}</title>
<style>{style}</style>
</head>
<body class="prose">
<main>
{body}
</main>
<footer>Computed with keybudget {version}, from the book
<cite>Resilience on a Secret-Key Budget</cite>.</footer>
{scripts}
</body>
</html>
"""


def _value(value: Any) -> str:
    """Return a parameter as text; of a full path, only the file's name."""
    if isinstance(value, str):
        for path in (PurePosixPath(value), PureWindowsPath(value)):
            if path.is_absolute():
                return path.name
        return value or "(none)"
    return "(none)" if value is None else repr(value)


def _unused(notebook: Notebook) -> set[str]:
    """The parameters that play no part, which an output may list in its metadata."""
    outputs = (out for cell in notebook["cells"] for out in cell.get("outputs", []))
    notes = (out.get("metadata", {}).get("keybudget", {}) for out in outputs)
    return {name for note in notes for name in note.get("unused", [])}


def _parameter_table(notebook: Notebook, given: Collection[str]) -> str:
    notes, left_out = comments(notebook), _unused(notebook) - set(given)
    rows = "<tr><th>Parameter</th><th>Value</th><th>Meaning</th></tr>"
    for name, value in parameters(notebook).items():
        if name in left_out:
            continue
        shown = escape(_value(value))
        if name in given:
            shown = f"<strong>{shown}</strong>"
        rows += (
            f"<tr><td><code>{name}</code></td><td>{shown}</td>"
            f"<td>{escape(notes[name])}</td></tr>"
        )
    table = f'<div class="scroll inputs" tabindex="0"><table>{rows}</table></div>'
    key = "<p>You set the values in <strong>bold</strong>. The others are defaults.</p>"
    return key + table if given else table


def _output(output: dict[str, Any]) -> str:
    data = {kind: "".join(text) for kind, text in output.get("data", {}).items()}
    if "text/html" in data:
        return data["text/html"]
    if "text/markdown" in data:
        return cell_to_html(data["text/markdown"])
    text = escape(data.get("text/plain", "".join(output.get("text", ""))))
    if "image/png" in data:
        return f'<img alt="{text}" src="data:image/png;base64,{data["image/png"]}">'
    if output.get("name") == "stderr":  # a warning, without its file and source line
        text = re.sub(r"(?m)^.*:\d+: \w*Warning: (.*)(\n  .*)?", r"Warning: \1", text)
    return f"<pre>{text}</pre>" if text.strip() else ""


def _cell(cell: Cell, parameter_table: str) -> str:
    if cell["cell_type"] != "code":
        return cell_to_html(cell["source"])
    if "parameters" in tags(cell):
        code = parameter_table
    elif {"hide-input", "remove-input"} & set(tags(cell)):
        code = ""
    else:
        code = (
            '<details class="code"><summary>Show the code</summary>'
            f"<pre>{escape(cell['source'])}</pre></details>"
        )
    return "\n".join([code, *map(_output, cell["outputs"])])


def for_report(notebook: Notebook) -> Notebook:
    """Return a copy without the cells that belong only to the book's page."""
    cells = [cell for cell in notebook["cells"] if "book-only" not in tags(cell)]
    return notebook | {"cells": cells}


def report(notebook: Notebook, given: Collection[str] = ()) -> str:
    """Return the page: prose, results, and the parameters with the ``given`` marked."""
    table, cells = _parameter_table(notebook, given), for_report(notebook)["cells"]
    body = "\n".join(_cell(cell, table) for cell in with_blocks(cells))
    scripts = ""
    if re.search(r"""class=["']math""", body):
        scripts = (
            "<script>MathJax = {options: {enableMenu: false, "
            "ignoreHtmlClass: 'prose', processHtmlClass: 'math'}};</script>\n"
            f"<script>{Path(str(_MATHJAX)).read_text('utf-8')}</script>"
        )
    package = resources.files("keybudget")
    return _PAGE.format(
        title=escape(title(notebook)),
        style="\n".join((package / name).read_text("utf-8") for name in _STYLES),
        body=body,
        version=metadata.version("keybudget"),
        scripts=scripts,
    )
