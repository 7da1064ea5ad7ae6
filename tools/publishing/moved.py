"""Keeping the addresses of earlier releases, as listed in ``book/moved.toml``."""

import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path

from bs4 import Tag

from project import write

from .page import Page

Moves = dict[str, dict[str, str]]  # for each page, and for "data": old to new


def read(root: Path) -> Moves:
    """Return the book's moves, if it has any."""
    path = root / "book" / "moved.toml"
    return tomllib.loads(path.read_text(encoding="utf-8")) if path.is_file() else {}


def keep_anchors(
    pages: Mapping[str, Page], moves: Moves, whole: Collection[str]
) -> None:
    """Put each old anchor at its new place. On a ``whole`` page, that must exist."""
    for name in moves.keys() & pages.keys():
        article = pages[name].article
        for old, new in moves[name].items():
            if article.find(id=old):
                continue
            if target := article.find(id=new):
                target.insert(0, Tag(name="span", attrs={"id": old}))
            elif name in whole:
                raise RuntimeError(f"moved.toml: {name} has no anchor {new!r}")


def keep_slides(site: Path, moves: Moves) -> None:
    """Put each old anchor into the slide that replaces it, where reveal.js finds it."""
    for name in (name for name in moves if name.startswith("slides/")):
        html = (site / f"{name}.html").read_text(encoding="utf-8")
        for old, new in moves[name].items():
            opening = rf'<section[^>]* id="{new}"[^>]*>'
            html, found = re.subn(
                opening, rf'\g<0><span hidden id="{old}"></span>', html
            )
            if not found:
                raise RuntimeError(f"moved.toml: {name} has no slide {new!r}")
        write(site / f"{name}.html", html)


def keep_data(site: Path, moves: Moves) -> None:
    """Copy each figure's data to the address that it once had."""
    for old, new in moves.get("data", {}).items():
        if (site / "_data" / new).is_file():  # a preview has only some
            write(site / "_data" / old, (site / "_data" / new).read_bytes())
