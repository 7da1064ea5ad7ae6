"""Links between the chapters and the glossary.

A term's first use in each chapter leads to its entry, and the entry leads to the
passage that explains it. Three comments in an entry steer this:
``<!-- words: tilting; tilted -->`` gives further words that count as a use,
``<!-- except: credit assignment -->`` names longer phrases that do not, and
``<!-- chapters: 8 18 -->`` confines a term that has an everyday meaning too.
"""

import functools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from bs4 import Comment, NavigableString, Tag

from .page import GLOSSARY, Page, link_words, prose

# Names, which in lower case are other words.
_CAPITALISED = ("Adaptive", "REINFORCE")

# A chapter introduces a term in italics; failing that, in a title or a heading.
_EMPHASIS = {"em": 0, "strong": 1, "h2": 2, "h3": 2}
_PASSAGES = ["p", "li", "td", "figcaption"]


@dataclass(frozen=True)
class Term:
    """An entry of the glossary."""

    anchor: str
    pattern: re.Pattern[str]
    exceptions: re.Pattern[str] | None  # longer phrases that mean something else
    chapters: set[int]  # empty if the term means the same everywhere
    definition: Tag

    def uses(self, text: str) -> Iterator[re.Match[str]]:
        """Yield the places where a text has the term in its own meaning."""
        if self.exceptions:
            text = self.exceptions.sub(lambda phrase: "_" * len(phrase[0]), text)
        return self.pattern.finditer(text)


def _pattern(phrase: str) -> str:
    """Return what matches a phrase, in the plural too and however it is hyphenated."""
    words = [re.escape(word) for word in re.split(r"[\s–-]+", phrase.strip())]
    singular = re.sub("['’]", "['’]", r"[\s–-]+".join(words)).removesuffix("s")
    pattern = re.sub("y$", "(?:y|ies)", singular) + "(?:e?s)?"
    return pattern if phrase in _CAPITALISED else f"(?i:{pattern})"


def _any_of(phrases: list[str]) -> re.Pattern[str]:
    pattern = "|".join(_pattern(phrase) for phrase in phrases if phrase)
    return re.compile(rf"(?<![\w-])(?:{pattern})(?![\w-])")


def glossary(page: Page) -> list[Term]:
    """Return the entries of the glossary's page."""
    terms = []
    for title in page.article.find_all("dt", id=True):
        definition = title.find_next_sibling("dd")
        assert definition is not None
        notes = {}
        for note in definition.find_all(string=lambda text: isinstance(text, Comment)):
            key, _, value = note.extract().partition(":")
            notes[key.strip()] = value
        phrases = [title.text.removesuffix("#"), *notes.get("words", "").split(";")]
        longer = notes.get("except")
        terms.append(
            Term(
                anchor=str(title["id"]),
                pattern=_any_of(phrases),
                exceptions=_any_of(longer.split(";")) if longer else None,
                chapters={int(n) for n in notes.get("chapters", "").split()},
                definition=definition,
            )
        )
    return terms


@functools.lru_cache(maxsize=32)
def _places(chapter: Page) -> list[tuple[str, Tag]]:
    """Return a chapter's texts and passages, the likeliest to define a term first."""

    def rank(node: Tag) -> tuple[bool, int, bool]:
        parents = [parent.name for parent in node.parents]
        in_opening = parents.count("section") < 2  # which only announces
        return "details" in parents, _EMPHASIS.get(node.name, 3), in_opening

    nodes = sorted(chapter.article.find_all([*_EMPHASIS, *_PASSAGES]), key=rank)
    inline = ("em", "strong")
    passages = [n.find_parent(_PASSAGES) if n.name in inline else n for n in nodes]
    return [(n.text, p or n) for n, p in zip(nodes, passages, strict=True)]


def point_at_passages(terms: list[Term], pages: Mapping[str, Page]) -> None:
    """Let each entry's links to chapters end at the passage on its term."""
    for term in terms:
        for link in term.definition.find_all("a", href=True):
            name, anchor = pages[GLOSSARY].destination(str(link["href"])) or ("", "")
            if anchor or name not in pages or not pages[name].chapter:
                continue
            for text, passage in _places(pages[name]):
                if any(term.uses(text)):
                    passage["id"] = passage.get("id") or term.anchor.lower()
                    link["href"] = pages[GLOSSARY].href(name, str(passage["id"]))
                    break


def link(page: Page, terms: list[Term]) -> None:
    """Link the first use of each term in a chapter's main text."""
    texts = list(prose(page.article, solutions=False))
    whole = "\0".join(texts)
    uses = [
        (found.start(), -len(found[0]), term.anchor)
        for term in terms
        if not term.chapters or page.chapter in term.chapters
        for found in term.uses(whole)
    ]
    first: dict[str, tuple[int, int]] = {}
    taken = 0  # "block fading" is no use of "block"
    for start, negative_length, anchor in sorted(uses):
        if start >= taken:
            taken = start - negative_length
            first.setdefault(anchor, (start, taken))
    offset = 0
    for text in texts:
        _link_within(text, offset, first, page)
        offset += len(text) + 1


def _link_within(
    text: NavigableString, offset: int, first: dict[str, tuple[int, int]], page: Page
) -> None:
    spans = [
        (start - offset, end - offset, page.href(GLOSSARY, anchor))
        for anchor, (start, end) in first.items()
        if offset <= start < offset + len(text)
    ]
    link_words(text, spans, "book-term")
