"""The passages that ``search.js`` looks through, each with an anchor of its own.

Sphinx's search knows only pages, quotes their source, and has no excerpts offline.
"""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path

from bs4 import NavigableString, Tag

from .page import Page, classes

_PASSAGES = {"p", "summary", "figcaption", "tr", "dt", "h1", "h2", "h3"}
# A search gives away no solution, and shows no code.
_LEFT_OUT_TAGS = {"details", "pre", "script", "style"}
_LEFT_OUT_CLASSES = {"headerlink", "toctree-wrapper", "book-rerun", "kb-still"}
_LEFT_OUT_CLASSES |= {"kb-data", "rubric", "sig-paren", "sig-param", "book-printed"}


def _is_left_out(node: Tag) -> bool:
    if "kb-aside" in classes(node):  # folded, but meant to be found
        return False
    return node.name in _LEFT_OUT_TAGS or bool(_LEFT_OUT_CLASSES & set(classes(node)))


def _words(node: Tag) -> str:
    """Return an element's text, with its formulas in TeX between their delimiters."""
    pieces = []
    for child in node.children:
        if type(child) is NavigableString:
            pieces.append(str(child))
        elif isinstance(child, Tag) and not _is_left_out(child):
            pieces.append(_words(child) + " · " * (child.name in ("td", "th")))
    return "".join(pieces)


def _text(node: Tag) -> str:
    if "sig" in classes(node):
        return str(node["id"])
    return " ".join(_words(node).split()).strip(" ·")


def _passages(node: Tag) -> Iterator[Tag]:
    for child in node.find_all(recursive=False):
        if child.name in _PASSAGES and not _is_left_out(child):
            if child.name != "dt" or child.has_attr("id"):
                yield child
        elif not _is_left_out(child):
            yield from _passages(child)


def _anchor(node: Tag, number: int) -> str:
    """Return the id to go to, after giving the passage one if it needs it."""
    whole = node.find_parent("figure", id=True)
    if node.name in ("h1", "h2", "h3"):
        whole = node.find_parent("section", id=True)
    target = whole or node
    target["id"] = target.get("id") or f"passage-{number}"
    return str(target["id"])


def _sections(page: Page) -> list[dict]:
    """Return a page's passages, under their heading, term or name."""
    sections: list[dict] = []
    title = ""
    for number, node in enumerate(_passages(page.article)):
        text, anchor = _text(node), _anchor(node, number)
        title = title or text
        if node.name in ("dt", "h1", "h2", "h3") or not sections:
            about = {"page": page.name, "title": title, "heading": text}
            sections.append(about | {"anchor": anchor, "passages": []})
        elif text:
            sections[-1]["passages"].append([anchor, text])
    return sections


def write_index(pages: Iterable[Page], site: Path) -> None:
    """Write the script that only the search page loads."""
    sections = [section for page in pages for section in _sections(page)]
    data = json.dumps(sections, ensure_ascii=False, separators=(",", ":"))
    (site / "passages.js").write_text(f"bookSearch({data});\n", encoding="utf-8")
