"""Print the built site as one PDF, and each deck as a handout; the site links them."""

import io
import posixpath
import re
import sys
import tempfile
from html import escape
from pathlib import Path
from urllib.parse import urlsplit

import yaml
from bs4 import BeautifulSoup, Tag
from playwright.sync_api import Browser
from pypdf import PdfReader, PdfWriter

from build_book import build
from project import BUILD, PACKAGE, ROOT, write
from publishing import printed
from publishing.chromium import chromium, settle
from publishing.fonts import with_truetype
from publishing.slides import HEIGHT, WIDTH, decks
from publishing.stage import contents

SCREEN_ONLY = (
    "a.headerlink, details.hide, script, .toctree-wrapper, .backrefs, .kb-live, "
    ".book-rerun, .book-printed, .kb-data"
)
DOCUMENT = """<!DOCTYPE html>
<html lang="en" data-theme="light">
<meta charset="utf-8">
<title>{title}</title>
{styles}
<script>MathJax = {{chtml: {{fontURL: "{fonts}"}},
    options: {{enableMenu: false, enableAssistiveMml: false,
    ignoreHtmlClass: "prose", processHtmlClass: "math"}}}};</script>
<script defer src="{mathjax}"></script>
<body class="prose">
<header class="cover">
<h1>{title}</h1>
<p class="subtitle">An executable textbook on the paper <i>Building Resilience in
Wireless Communication Systems With a Secret-Key Budget</i> by K.-L.&nbsp;Besser,
R.&nbsp;F.&nbsp;Schaefer and H.&nbsp;V.&nbsp;Poor</p>
<p>This book is independent of the paper's authors. In print, each explorer is a still
picture and the folded code is left out. The site and the notebooks have both.</p>
</header>
<nav class="contents"><h1>Contents</h1>{contents}</nav>
{articles}
"""

# Paper cannot scroll, so whatever is too wide is made smaller.
SHRINK = """() => {
    for (const box of document.querySelectorAll("div.math, .kb-table > div, .scroll")) {
        const ratio = box.clientWidth / box.scrollWidth;
        if (ratio < 0.999) box.style.zoom = 0.97 * ratio;
    }
}"""
# In a handout, a link to the book would lead to the folder in which it was printed.
UNLINK = """() => document.querySelectorAll('a[href^="../"]').forEach(
    link => link.removeAttribute("href"))"""


def _anchor(page: str, fragment: str = "") -> str:
    return re.sub(r"[^A-Za-z0-9]", "-", f"{page}--{fragment}".rstrip("-"))


def _article(site: Path, page: str) -> Tag:
    """Return the text of a page, with its links pointing into the one document."""
    text = (site / f"{page}.html").read_text(encoding="utf-8")
    article = BeautifulSoup(text, "html.parser").select("article.bd-article")[0]
    for node in article.select(SCREEN_ONLY):
        node.extract()
    # Slides and worksheets are not in the PDF, and code reads better without links.
    for node in article.select("a.book-deck, a.book-worksheet, pre a"):
        node.unwrap()
    for node in article.select("details"):
        node["open"] = ""
    for node in article.select("[id]"):
        if not node.find_parent("svg"):
            node["id"] = _anchor(page, str(node["id"]))
    for node in article.select("img[src]"):
        if not urlsplit(str(node["src"])).scheme:
            node["src"] = ((site / page).parent / str(node["src"])).resolve().as_uri()
    for node in article.select("a[href]"):
        url = urlsplit(str(node["href"]))
        if not url.scheme:
            target = posixpath.join(posixpath.dirname(page), url.path)
            target = posixpath.normpath(target).removesuffix(".html")
            node["href"] = "#" + _anchor(target if url.path else page, url.fragment)
    for node in article.select(".pst-scrollable-table-container"):
        node["class"] = "scroll"
    article["id"] = _anchor(page)
    article["style"] = f"page: {_anchor(page)}"
    return article


def _heading(node: Tag) -> str:
    """Return the words of a heading, for a bookmark or a running head."""
    return " ".join(re.sub(r"\\[()]|\\", "", node.get_text()).split())


def _document(root: Path, site: Path, articles: dict[str, Tag], fonts: str) -> str:
    rows, heads = [], []
    for caption, pages in contents(root):
        rows.append(f"<h2>{escape(caption)}</h2>" if caption else "")
        for page in pages:
            name = _heading(articles[page].select("h1")[0])
            label = escape(name) if caption else "Introduction"
            rows.append(f'<a href="#{_anchor(page)}"><span>{label}</span><b>0</b></a>')
            quoted = "".join(
                f"\\{ord(letter):06x}" for letter in name.replace(" ", "\xa0")
            )
            heads.append(
                f'@page {_anchor(page)} {{ @bottom-left {{ content: "{quoted}" }} }}'
            )
    sheets = [
        site / "_static" / "pygments.css",
        PACKAGE / "cli" / "styles" / "blocks.css",
        PACKAGE / "cli" / "styles" / "document.css",
        PACKAGE / "display" / "static" / "keybudget.css",
        Path(__file__).parent / "publishing" / "print.css",
    ]
    links = [f'<link rel="stylesheet" href="{sheet.as_uri()}">' for sheet in sheets]
    config = yaml.safe_load((root / "_config.yml").read_text(encoding="utf-8"))
    return DOCUMENT.format(
        title=escape(config["title"]),
        styles="\n".join([*links, "<style>", *heads, "</style>"]),
        mathjax=(site / "_static" / "mathjax" / "tex-chtml.js").as_uri(),
        fonts=fonts,
        contents="\n".join(rows),
        articles="\n".join(map(str, articles.values())),
    )


def _first_pages(pdf: PdfReader) -> dict[str, int]:
    """Return the page index of every link target."""
    return {
        str(name).lstrip("/"): pdf.get_destination_page_number(place) or 0
        for name, place in pdf.named_destinations.items()
    }


def print_book(browser: Browser, root: Path, site: Path, target: Path) -> int:
    """Write the PDF and return its number of pages."""
    articles = {
        page: _article(site, page) for _, pages in contents(root) for page in pages
    }
    with tempfile.TemporaryDirectory() as folder:
        fonts = with_truetype(site, Path(folder))
        write(Path(folder) / "book.html", _document(root, site, articles, fonts))
        tab = browser.new_page(viewport={"width": 627, "height": 900})  # the text block
        tab.emulate_media(media="print", color_scheme="light")
        tab.goto((Path(folder) / "book.html").as_uri(), timeout=300_000)
        settle(tab)
        tab.evaluate(SHRINK)

        def render(tagged: bool = False) -> PdfReader:
            data = tab.pdf(
                prefer_css_page_size=True, print_background=True, tagged=tagged
            )
            return PdfReader(io.BytesIO(data))

        first = _first_pages(render())  # the first pass finds the page numbers
        tab.evaluate(
            """first => document.querySelectorAll(".contents a").forEach(
                a => a.lastChild.textContent = first[a.hash.slice(1)] + 1)""",
            first,
        )
        pdf = PdfWriter(clone_from=render(tagged=True))
        tab.close()
    for page, article in articles.items():
        name = _heading(article.select("h1")[0])
        pdf.add_outline_item(title=name, page_number=first[_anchor(page)])
    data = io.BytesIO()
    pdf.write(data)
    write(target, data.getvalue())
    return len(pdf.pages)


def print_deck(browser: Browser, deck: Path, target: Path) -> int:
    """Write a deck's handout, as slides.css lays it out; return its number of pages."""
    tab = browser.new_page(viewport={"width": WIDTH, "height": HEIGHT})
    tab.goto(deck.as_uri())
    tab.wait_for_function("Reveal.isReady()")
    settle(tab)
    tab.evaluate(UNLINK)
    data = tab.pdf(prefer_css_page_size=True, print_background=True)
    tab.close()
    write(target, data)
    return len(PdfReader(io.BytesIO(data)).pages)


def print_all(browser: Browser, root: Path, site: Path, out: Path) -> None:
    """Write the book and the handouts into ``out``, and add them to the site."""
    pages = {printed.BOOK: print_book(browser, root, site, out / printed.BOOK)}
    for deck in decks(root):
        name = printed.handout(deck.stem)
        built = site / "slides" / f"{deck.stem}.html"
        pages[name] = print_deck(browser, built, out / name)
    for name, count in pages.items():
        write(site / name, (out / name).read_bytes())
        print(f"Wrote {out / name} ({count} pages)")
    printed.show_links(site)


def main() -> None:
    """Build the site if need be, and print it."""
    try:
        site = build()
        with chromium() as browser:
            print_all(browser, ROOT, site, BUILD)
    except (RuntimeError, ValueError) as error:
        sys.exit(f"The printing failed. {error}")


if __name__ == "__main__":
    main()
