"""The last pass over the rendered pages: links, previews and the search index.

It reads HTML, because much of a chapter's prose is computed, and Sphinx sees that only
as raw output.
"""

from collections.abc import Collection
from itertools import cycle
from pathlib import Path

from . import moved, names, previews, printed, references, search, terms, weight
from .page import API, GLOSSARY, Page, classes

_PHONE_COLUMNS = 3  # of words, side by side at 360 px
_SHORT_CELL = 20  # letters; a table of such cells is left to tables.js


def _link_references(pages: dict[str, Page], absent: Collection[int]) -> None:
    homes: dict[str, str] = {}
    faults = []
    for page in pages.values():
        for anchor in references.label(page):
            if anchor in homes:
                faults.append(f"{page.name} numbers {_words(anchor)} a second time")
            homes[anchor] = page.name
    for page in pages.values():
        for anchor in dict.fromkeys(references.link(page, homes)):
            _, chapter, *rest = anchor.split("-")
            # The number of one of the paper's statements does not tell its chapter.
            if not (int(chapter) in absent if rest else absent):
                faults.append(f"{page.name} refers to {_words(anchor)}: there is none")
    if faults:
        raise RuntimeError("\n".join(["The references have faults:", *faults]))


def _words(anchor: str) -> str:
    kind, _, number = anchor.partition("-")
    number = number.replace("-", ".")
    return f"({number})" if kind == "equation" else f"{kind.capitalize()} {number}"


def _label_cells(page: Page) -> None:
    """Let a phone show a wide written table as a list, whose cells need headings."""
    for table in page.article.find_all("table", class_="table"):
        headings = [cell.text for cell in table.find_all("th")]
        wordy = any(len(cell.text) > _SHORT_CELL for cell in table.find_all("td"))
        if len(headings) > _PHONE_COLUMNS and wordy and not table.select("th .math"):
            table["class"] = " ".join([*classes(table), "book-stacked"])
            for cell, heading in zip(table.find_all("td"), cycle(headings)):
                cell["data-heading"] = heading
                if not cell.text.strip():
                    cell["class"] = "book-blank"


def finish(
    site: Path, page_names: list[str], ran: Collection[str], moves: moved.Moves
) -> None:
    """Rewrite the pages in place, and fail on a reference to nothing.

    ``ran`` names the chapters that ran. The others were left out or lack their
    figures, so references to them may stay without a target.
    """
    pages = {name: Page.read(site, name) for name in page_names}
    absent = [
        page.chapter
        for page in pages.values()
        if page.chapter and Path(page.name).name not in ran
    ]
    _link_references(pages, absent)
    glossary = terms.glossary(pages[GLOSSARY]) if GLOSSARY in pages else []
    terms.point_at_passages(glossary, pages)
    reference = names.Reference(pages[API]) if API in pages else None
    for page in pages.values():
        weight.move_data(page, site)
        _label_cells(page)
        if page.chapter:
            terms.link(page, glossary)
        if reference:
            names.link(page, reference)
    previews.add(pages, site)
    search.write_index(pages.values(), site)
    moved.keep_anchors(pages, moves, whole=() if absent else pages)
    moved.keep_data(site, moves)
    for page in pages.values():
        page.before = weight.light_theme(printed.with_pdf_link(page), site)
        page.after = weight.light_theme(page.after, site)
        (site / f"{page.name}.html").write_text(str(page), encoding="utf-8")
    for path in site.glob("*.html"):  # the search page and the index
        html = weight.light_theme(path.read_text(encoding="utf-8"), site)
        path.write_text(html, encoding="utf-8")
    weight.drop_unused(site)
