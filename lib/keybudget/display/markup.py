"""Markdown with maths, made ready for a page or for a live notebook.

A page gets HTML, whose formulas its own MathJax typesets. A live notebook gets
Markdown, because Colab and VS Code typeset no formula inside HTML.
"""

import html
import re
import string
import textwrap
from typing import Any

from . import extra

with extra():
    from markdown_it import MarkdownIt
    from mdit_py_plugins.dollarmath import dollarmath_plugin

# Two invisible characters fence a user's text. Inside the fence only "$" is escaped,
# which is all that matplotlib needs, and the Markdown parser never gets to see it.
OPEN, CLOSE = "\u2063", "\u2064"
_FENCED = re.compile(f"{OPEN}([^{CLOSE}]*){CLOSE}?")
_LITERAL = "<span class='kb-literal tex2jax_ignore mathjax_ignore'>{}</span>"
_CHAPTER_LINK = re.compile(r'(<a href="[^":]*)\.(?:ipynb|md)(?=["#?])')
# A report travels without the other chapters, so it keeps only such a link's words.
_LOCAL_LINK = re.compile(r'<a href="[^":#][^":]*"[^>]*>(.*?)</a>', re.S)
_NUMBER = re.compile(
    _FENCED.pattern
    + r"|(?<![\w.])(?P<sign>[-−])?(?P<digits>\d+(\.\d+)?)(e(?P<power>[-+−]\d+))?"
)
RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

# What a notebook's Markdown would read differently from ours, and what shields it.
_PIECES = re.compile(
    "|".join(
        [
            f"(?P<fenced>{_FENCED.pattern})",
            r"(?P<dollar>\\\$)",
            r"(?P<escape>\\.)",
            r"(?P<code>(?P<ticks>`+).+?(?P=ticks))",
            r"(?P<maths>\$\$[^$]+\$\$|\$[^$]+\$)",
            r"(?P<link>\]\([^\s)]*\)|<https?://[^\s<>]*>)",
            r"(?P<sign>[<|~$]|!(?=\[))",  # HTML, table, strikethrough, maths, image
        ]
    ),
    re.S,
)


def _maths(tex: str, options: dict[str, Any]) -> str:
    tex = html.escape(tex)
    return rf"\[{tex}\]" if options["display_mode"] else rf"\({tex}\)"


def _parser(**options: bool) -> MarkdownIt:
    parser = MarkdownIt("commonmark", options)
    dollars = {"double_inline": True, "allow_labels": False}
    return parser.use(dollarmath_plugin, renderer=_maths, **dollars)


# Computed text may hold a user's words, so it gets no HTML and no pictures.
_COMPUTED = _parser(html=False, typographer=True).disable("image").enable("smartquotes")
_WRITTEN = _parser().enable("table")


def plain(text: str) -> str:
    """Return the text with every fenced part as its author wrote it."""
    return _FENCED.sub(lambda part: part[1].replace(r"\$", "$"), text)


def tidy_numbers(text: str) -> str:
    """Write 4.4e-09 as 4.4 × 10⁻⁹, -3 as −3 and -0.0 as 0.0, except in fenced text."""

    def tidy(found: re.Match[str]) -> str:
        if not found["digits"]:
            return found[0]
        sign = "−" if found["sign"] and float(found["digits"]) else ""
        if not found["power"]:
            return sign + found["digits"]
        power = str(int(found["power"].replace("−", "-")))
        factor = "" if found["digits"] == "1" else f"{found['digits']}\xa0×\xa0"
        return f"{sign}{factor}10{power.translate(RAISED)}"

    return _NUMBER.sub(tidy, text)


def to_html(markdown: str, destination: str, inline: bool = False) -> str:
    """Return HTML for Markdown with dollar maths, in which fenced text stays text."""
    fenced: list[str] = []

    def hide(part: re.Match[str]) -> str:
        fenced.append(plain(part[0]))
        return f"{OPEN}{len(fenced) - 1}{CLOSE}"

    def restore(part: re.Match[str]) -> str:
        return _LITERAL.format(html.escape(fenced[int(part[1])]))

    source = _FENCED.sub(hide, textwrap.dedent(markdown).strip())
    body = _COMPUTED.renderInline(source) if inline else _COMPUTED.render(source)
    if destination == "site":
        body = _CHAPTER_LINK.sub(r"\1.html", body)
    elif destination == "report":
        body = _LOCAL_LINK.sub(r"\1", body)
    return re.sub(f"{OPEN}([0-9]+){CLOSE}", restore, body)


def cell_to_html(markdown: str) -> str:
    """Return a notebook's Markdown cell as HTML for a report."""
    body = _LOCAL_LINK.sub(r"\1", _WRITTEN.render(markdown))
    body = body.replace("<table>", '<div class="scroll" tabindex="0"><table>')
    return body.replace("</table>", "</table></div>")


def to_markdown(markdown: str, inline: bool = False) -> str:
    """Return Markdown that a notebook shows as `to_html` would.

    With ``inline``, it is one line that is safe inside a cell of a table.
    """

    def shield(piece: re.Match[str]) -> str:
        if piece["fenced"]:
            return _inert(plain(piece[0]))
        if piece["dollar"] or piece["sign"] == "$":
            return _inert("$")
        if piece["sign"]:
            return f"&#{ord(piece[0])};"
        if inline and piece["maths"]:
            return piece[0].replace(r"\|", r"\Vert{}").replace("|", r"\vert{}")
        if inline and piece["code"]:
            return plain(piece[0]).replace("|", r"\|")
        return plain(piece[0])

    text = textwrap.dedent(markdown).strip()
    if inline:
        text = re.sub(r"\s*\n\s*", " ", text)
    return _PIECES.sub(shield, text)


def _inert(text: str) -> str:
    """Return text in which neither Markdown nor MathJax finds anything to read."""
    coded = "".join(f"&#{ord(c)};" if c in string.punctuation else c for c in text)
    return _LITERAL.format(coded)
