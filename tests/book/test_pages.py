"""Every page of the built site, in Chromium."""

import doctest
import functools
import gzip
import http.server
import json
import re
import threading
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import pytest
from axe_playwright_python.sync_playwright import Axe
from browsing import BROKEN_IMAGES, attributes, parsed, source, unrendered, visit

import keybudget
from project import ROOT
from publishing.api import free_names
from publishing.chromium import settle
from publishing.stage import contents

pytestmark = pytest.mark.slow

PAGES = [page for _, part in contents(ROOT) for page in part]
PHONE = (360, 740)
MOST_BYTES = 800_000  # that a chapter transfers with gzip, when nothing is cached

# Axe's time grows with the elements, so the page loses those that tell it nothing.
# Words of code of one kind in one kind of box look alike: the first keeps its colour
# and the rest become plain. Formulas keep only their size.
SIMPLIFY = """() => {
    const formulas = [...document.querySelectorAll("mjx-container")];
    const boxes = formulas.map(node => node.firstChild.getBoundingClientRect());
    formulas.forEach((node, i) => node.outerHTML = `<span role="img" aria-label="x"
        style="display: inline-block; width: ${boxes[i].width}px;
        height: ${boxes[i].height}px"></span>`);
    const seen = new Set();
    for (const code of document.querySelectorAll("article pre")) {
        let box = "";
        for (let node = code; node; node = node.parentElement)
            box += ` ${node.tagName}.${node.className}`;
        for (const word of code.querySelectorAll("span")) {
            const long = /\\w\\w/.test(word.textContent);  // axe may skip a short one
            const kind = long + word.className + word.parentElement?.className + box;
            if (seen.has(kind)) word.replaceWith(word.textContent);
            else seen.add(kind);
        }
        code.normalize();
    }
}"""
SERIOUS_FINDINGS = """async only => {
    const serious = impact => ["serious", "critical"].includes(impact);
    const rules = axe._audit.rules.filter(rule => rule.enabled && serious(rule.impact)
        && !rule.tags.some(tag => axe._audit.tagExclude.includes(tag)));
    const { violations } = await axe.run(
        "article.bd-article",
        {runOnly: only ?? rules.map(rule => rule.id), resultTypes: ["violations"],
         preload: false});
    return violations.flatMap(({ id, nodes }) => nodes.slice(0, 3).map(
        node => [id, node.html.slice(0, 120), node.failureSummary]));
}"""
# The other rules read the markup, which is the same at any width and in either theme.
RULES_OF_LOOKS = ["color-contrast", "link-in-text-block", "scrollable-region-focusable"]
# After a change of width, pictures and explorers are chosen and drawn again.
NEXT_FRAMES = """() => new Promise(
    done => requestAnimationFrame(() => requestAnimationFrame(done)))"""
# Equation numbers that are cut off, and the labels of a table that needs a swipe.
OUT_OF_VIEW = """() => {
    const boxes = [...document.querySelectorAll("article :has(> table)")];
    boxes.forEach(box => box.scrollLeft = box.scrollWidth);
    const hidden = [...document.querySelectorAll(
        "mjx-labels, .book-equation .kb-number, article tbody tr > :first-child")
    ].filter(node => {
        const { left, right } = node.getBoundingClientRect();
        const frame = node.closest("div").getBoundingClientRect();
        return left < frame.left - 1 || right > Math.min(frame.right + 1, innerWidth);
    });
    boxes.forEach(box => box.scrollLeft = 0);
    return hidden.map(node => node.textContent);
}"""
TARGET_IS_IN_VIEW = """() => {
    const top = document.querySelector(":target")?.getBoundingClientRect().top;
    return top >= 0 && top < innerHeight / 2;
}"""


@pytest.fixture
def page(shared_tab):
    return shared_tab


@functools.cache
def anchors(path):
    return set(attributes(source(path), r"\w+", "id"))


@functools.cache
def compressed(url):
    path = Path(url2pathname(urlsplit(url).path))
    return len(gzip.compress(path.read_bytes(), compresslevel=6))


def opened(page, site, name, **options):
    name, separator, rest = re.fullmatch(r"([^?#]*)(.?)(.*)", name).groups()
    url = (site / f"{name}.html").as_uri() + separator + rest
    return visit(page, url, site.as_uri(), **options)


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(site, name):
    path = site / f"{name}.html"
    shown = re.sub("<template.*?</template>", "", source(path))
    for href in set(attributes(shown, "a", "href")):
        url = urlsplit(href)
        if not url.scheme:
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            assert target.is_file() and target.is_relative_to(site), href
            if url.fragment:
                assert unquote(url.fragment) in anchors(target), href
    for link in re.findall(
        '<a class="(?:kb-reference|book-term|book-name)"[^>]*>', shown
    ):
        (key,) = attributes(link, "a", "data-preview")
        assert (site / "_previews" / f"{key}.js").is_file()
    assert str(ROOT) not in shown


@pytest.mark.parametrize("name", PAGES)
def test_page_is_whole_light_offline_and_accessible(site, page, name):
    """Typesetting is slow, so one visit serves a dark phone and then a light desk."""
    asked = set()

    def note(request):
        asked.add(request.url)

    page.goto("about:blank")
    page.on("request", note)
    with opened(page, site, name, size=PHONE, theme="dark") as problems:
        page.remove_listener("request", note)
        sizes = {url: compressed(url) for url in asked if url.startswith("file:")}
        assert len(sizes) > 10 and sum(sizes.values()) <= MOST_BYTES, sizes
        assert page.evaluate("document.documentElement.dataset.theme") == "dark"
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE[0]
        page.evaluate(NEXT_FRAMES)  # in which wide tables become lists
        assert page.evaluate(OUT_OF_VIEW) == []
        assert page.evaluate(BROKEN_IMAGES) == []
        assert unrendered(page, "article.bd-article") == []
        page.evaluate(SIMPLIFY)
        page.evaluate(Axe().axe_script)
        assert page.evaluate(SERIOUS_FINDINGS) == []

        page.set_viewport_size({"width": 1280, "height": 720})
        page.emulate_media(color_scheme="light")
        page.wait_for_function("document.documentElement.dataset.theme === 'light'")
        page.evaluate(NEXT_FRAMES)
        settle(page)
        assert page.evaluate(BROKEN_IMAGES) == []
        assert page.evaluate(SERIOUS_FINDINGS, RULES_OF_LOOKS) == []
        assert problems == []


def test_the_checks_notice_a_spoilt_page(site, page):
    with opened(page, site, "book/bibliography", size=PHONE):
        page.locator("article section").evaluate(
            """section => section.insertAdjacentHTML("afterbegin", `<img src="x.png">
                <pre><span style="color: #ddd">pale</span></pre>
                <div style="overflow: auto"><table style="width: 900px">
                <tr><td>label</td><td>1</td></tr></table></div>`)"""
        )
        assert page.evaluate(OUT_OF_VIEW) == ["label"]
        page.evaluate(SIMPLIFY)
        page.evaluate(Axe().axe_script)
        found = {rule for rule, *_ in page.evaluate(SERIOUS_FINDINGS)}
        assert found >= {"image-alt", "color-contrast", "scrollable-region-focusable"}


def test_both_drawers_work_on_a_phone(site, page):
    with opened(page, site, "book/notation", size=PHONE):
        page.locator(".secondary-toggle:visible").click()
        page.locator("dialog[open] a.nav-link").nth(1).click()
        page.locator("dialog[open]").wait_for(state="detached")
        page.wait_for_function(TARGET_IS_IN_VIEW)
        page.locator(".primary-toggle:visible").click()
        page.locator(".bd-links a[href$='glossary.html']").click()
        page.wait_for_url("**/glossary.html")


def test_a_link_shows_its_target_on_hover_and_on_focus(site, page):
    preview = page.locator("#book-preview.book-shown")
    with opened(page, site, "notebooks/05_outage_theorems") as problems:
        page.locator("p > a[href$='#theorem-3-1']").first.hover()
        assert "Theorem 3.1 (Lundberg" in preview.inner_text()
        assert preview.locator("mjx-container").count() > 1
        assert unrendered(page, "#book-preview") == []
        page.keyboard.press("Escape")
        assert preview.count() == 0
        page.mouse.move(0, 0)
        for target, words in [
            ("#equation-4-4", "(4.4)"),
            ("#figure-5-1", "Figure 5.1."),
            ("#term-Ruin", "Chapter 3"),
            ("#keybudget.analyze", "horizon"),
        ]:
            link = page.locator(f"article a[href$='{target}']").first
            link.focus()
            preview.filter(has_text=words).wait_for()
            assert link.get_attribute("aria-describedby") == "book-preview"
            assert page.evaluate(BROKEN_IMAGES) == []
        assert problems == []


def test_search_leads_to_the_passage_from_files(site, page):
    with opened(page, site, "search?q=Maurer") as problems:
        page.locator("#search-results a[href*='bibliography.html#']").first.wait_for()
        page.locator("main input[name=q]").fill("<b>Fréchet's $qq")
        page.keyboard.press("Enter")
        page.get_by_text("No passages found.").wait_for()
        page.locator("main input[name=q]").fill("cramer lundberg")
        page.keyboard.press("Enter")
        page.locator("#search-results mjx-container").first.wait_for()
        assert unrendered(page, "#search-results") == []
        first = page.locator("#search-results a").first
        assert "glossary.html#term-Cram" in first.get_attribute("href")
        page.locator("#search-results a[href*='/03_']").first.click()
        page.wait_for_url("**/03_ruin_theory.html#*")
        settle(page)
        page.wait_for_function(TARGET_IS_IN_VIEW)
        assert problems == []


@pytest.mark.parametrize(
    ("query", "home"),
    [
        ("alpha", "book/notation"),
        ("ψ", "book/notation"),
        ("quantization", "book/glossary"),
        ("optimization", "book/glossary"),
    ],
)
def test_search_knows_greek_letters_and_american_spelling(site, page, query, home):
    with opened(page, site, f"search?q={query}"):
        page.locator("#search-results a").first.wait_for()
        assert page.locator(f"#search-results a[href*='{home}']").count()
        field = page.locator("main input[name=q]")
        indent = field.evaluate("e => parseFloat(getComputedStyle(e).paddingLeft)")
        icon = page.locator("main form svg").first.bounding_box()
        assert icon["x"] + icon["width"] <= field.bounding_box()["x"] + indent


def test_search_quotes_neither_code_nor_solutions(site):
    text = source(site / "passages.js").removeprefix("bookSearch(").rstrip(");\n")
    chapters = [part for part in json.loads(text) if "notebooks/" in part["page"]]
    words = " ".join(text for part in chapters for _, text in part["passages"])
    assert "Exercise 3.1" in words
    assert not re.search(r"say\(r?f|import numpy|Solution\b|\\tag|Show the code", words)


def test_every_term_leads_to_a_passage_that_uses_it(site):
    """If this fails, the chapter no longer has the term, or has other words for it."""
    glossary = parsed(site / "book" / "glossary.html")
    links = glossary.select("article dd a[href*='notebooks/']")
    assert len(links) >= len(glossary.select("article dt")) > 100
    tops = [link for link in links if not urlsplit(link["href"]).fragment]
    assert [link.find_previous("dt")["id"] for link in tops] == []


def test_the_site_works_under_a_sub_path(site, page):
    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_message(self, *arguments):
            pass

    handler = functools.partial(Handler, directory=site.parent)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        home = f"http://127.0.0.1:{server.server_port}/{site.name}/"
        try:
            chapter = f"{home}notebooks/01_secret_key_rate.html"
            with visit(page, chapter, home) as problems:
                assert page.locator("mjx-container").count() > 0
                page.locator("a.book-term").first.hover()
                page.locator("#book-preview.book-shown").wait_for()
                assert problems == []
                page.goto(home)
                page.wait_for_url(f"{home}{PAGES[0]}.html")
        finally:
            server.shutdown()


def test_the_reference_has_every_public_name_once_and_links_its_types(site):
    path = site / "book" / "api.html"
    for name in keybudget.__all__:
        ids = {f"keybudget.{name}", f"module-keybudget.{name}"}
        assert name.startswith("_") or ids & anchors(path), name
    samplers = [name for name in anchors(path) if name.endswith(".sample")]
    assert samplers == ["keybudget.Channel.sample"]
    reference = parsed(path)
    analyze = reference.find(id="keybudget.analyze").parent
    for name in ("Result", "System", "Cycle"):
        assert analyze.find("a", href=f"#keybudget.{name}"), name
    step = reference.find(id="keybudget.agreement.STEP").parent.text
    assert "= 0.5" in step and "floating" not in step and "noise" in step
    machinery = reference.find(id="the-book-s-machinery")
    assert machinery.find(id="keybudget.display.text.say")
    assert not machinery.find(id="keybudget.agreement.agree")


def test_an_example_of_the_reference_needs_nothing_but_itself(site):
    """The examples run as doctests too, but there they have their module's names."""
    reference = parsed(site / "book" / "api.html")
    entries = [
        "\n".join(block.text for block in entry.select(":scope > div pre"))
        for entry in reference.select("dl.py > dd")
    ]
    examples = [text for text in entries if ">>>" in text]
    assert len(examples) > 40 and free_names(">>> y = f(x)\n>>> len(y)") == ["f", "x"]
    for text in examples:
        assert free_names(text) == [], text
        for part in doctest.DocTestParser().get_examples(text):
            if re.match("from keybudget(?!.rl)", part.source):
                exec(part.source, {})
