"""Links from "Figure 7.2", "Lemma 1" and "(3.4)" in the text to what they name."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from bs4 import NavigableString, Tag

from .page import Page, classes, element, link_words, prose

STATEMENTS = "Theorem|Lemma|Proposition|Definition|Exercise"
TITLE = rf"({STATEMENTS})\s+(\d+(?:\.\d+)?)"  # how a block's bold title starts
TAG = r"\\tag\{(\d+\.\d+)\}"

_COMMENT = r'(?<=<span class="(?:c1|sd)">)[^<]*'  # or a docstring, as highlighted
_OURS = r"\d+\.\d+(?!\.?\d)"
_ANY = r"\d+(?:\.\d+)?(?!\.?\d)"  # the paper's statements keep their one-part numbers


def _one_or_more(number: str) -> str:
    return rf"(?:s\s+{number}(?:(?:,\s+|,?\s+(?:and|or|to)\s+|–){number})*|\s+{number})"


_REFERENCE = re.compile(
    rf"(?:\b(?P<exhibit>Figure|Diagram|Table){_one_or_more(_OURS)}"
    rf"|\b(?P<statement>{STATEMENTS}){_one_or_more(_ANY)}"
    # A value in brackets follows another, as in "0.04 (1.5)", or a function's name.
    r"|(?<![\w)\]])(?<![\d%]\s)\([1-9]\d?\.[1-9]\d?\))"
    # In "[Feller 1971, Figure 3.1]" and "Lemma 2 of [Maurer 1993]" it is not ours.
    r"(?![^\[\]\n]*\](?!\())(?!\s+(?:of|in)\s+\[(?:$|[A-Z][^\]]*\d{4}))"
)


class Mention(NamedTuple):
    """Where in a text something numbered is named, and the id of that thing."""

    start: int
    end: int
    anchor: str


def anchor(kind: str, number: str) -> str:
    """Return the id of something numbered, such as "figure-7-2"."""
    return f"{kind.lower()}-{number.replace('.', '-')}"


def mentions(text: str) -> Iterator[Mention]:
    """Yield each reference in a text; "Figures 7.2 and 8.1" holds two."""
    for found in _REFERENCE.finditer(text):
        kind = found["exhibit"] or found["statement"]
        if not kind:
            yield Mention(*found.span(), anchor("equation", found[0][1:-1]))
            continue
        for part in re.finditer(r"(?:[A-Za-z]+s?\s+)?(\d+(?:\.\d+)?)", found[0]):
            start = found.start() + (part.start(1) if part.start() else 0)
            yield Mention(start, found.start() + part.end(), anchor(kind, part[1]))


def referred_to(text: str) -> set[str]:
    """Return the id of everything that a text refers to."""
    return {mention.anchor for mention in mentions(text)}


def _number_equation(formula: Tag, number: str) -> None:
    """Set the number beside the formula, so that only the formula ever scrolls."""
    formula.string = re.sub(TAG, "", formula.text)
    row = element(f'<div class="book-equation" id="{anchor("equation", number)}">')
    formula.wrap(row)
    row.append(element(f'<span class="kb-number">({number})</span>'))


def label(page: Page) -> list[str]:
    """Give each numbered equation and statement its id; return all numbered ids."""
    found = []
    for node in page.article.find_all(["div", "figure"]):
        if node.name == "figure" and node.has_attr("id"):
            found.append(str(node["id"]))
        elif "math" in classes(node) and (tag := re.search(TAG, node.text)):
            _number_equation(node, tag[1])
            found.append(anchor("equation", tag[1]))
        elif "kb-block" in classes(node):
            title = node.find("strong")
            if title and (named := re.match(TITLE, title.text)):
                title["class"] = "book-title"
                node["id"] = anchor(named[1], named[2])
                found.append(str(node["id"]))
    return found


def _exercise_columns(page: Page) -> Iterator[NavigableString]:
    """Yield the cells below a heading "Exercises", which give bare numbers."""
    for table in page.article.find_all("table"):
        headings = [cell.text.strip() for cell in table.find_all("th")]
        if "Exercises" in headings:
            for row in table.select("tbody tr"):
                yield from prose(row.find_all("td")[headings.index("Exercises")])


def link(page: Page, homes: Mapping[str, str]) -> list[str]:
    """Link every reference, given each id's page. Return the ids that none has."""
    unknown = []

    def spans(found: Iterable[Mention]) -> Iterator[tuple[int, int, str]]:
        for start, end, target in found:
            if target in homes:
                yield start, end, page.href(homes[target], target)
            else:
                unknown.append(target)

    def in_comment(comment: re.Match[str]) -> str:
        html = comment[0]
        for start, end, href in reversed(list(spans(mentions(html)))):
            link = f'<a class="kb-reference" href="{href}">{html[start:end]}</a>'
            html = html[:start] + link + html[end:]
        return html

    for text in prose(page.article):
        link_words(text, list(spans(mentions(text))), "kb-reference")
    for text in _exercise_columns(page):
        numbers = re.finditer(_OURS, text)
        found = [Mention(*n.span(), anchor("exercise", n[0])) for n in numbers]
        link_words(text, list(spans(found)), "kb-reference")
    if page.chapter:
        page.code = [re.sub(_COMMENT, in_comment, block) for block in page.code]
    return unknown
