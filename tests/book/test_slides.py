"""The decks: their plan, their numbers, and every slide in Chromium."""

import functools
import html
import io
import json
import re
import shutil
import unicodedata

import pytest
from browsing import BROKEN_IMAGES, parsed, source, unrendered, visit
from playwright.sync_api import expect
from pypdf import PdfReader

from pdf import print_deck
from project import ROOT, files
from publishing import slides
from publishing.chromium import settle
from publishing.slides import HEIGHT, WIDTH, build_slides, decks

each_deck = pytest.mark.parametrize("name", [path.stem for path in decks()])

# With every step shown: what lies off the slide or over its footer, or is too small.
# Words need 20 pixels. Lettering scales with its picture, and a figure's 10 pt need 17.
FAULTS = """() => Reveal.getSlides().flatMap(slide => {
    const at = Reveal.getIndices(slide);
    Reveal.slide(at.h, at.v, Infinity);
    const faults = [];
    for (const node of slide.querySelectorAll(
        "h1, h2, p, li, td, th, label, img, mjx-math, .kb-chart, .kb-legend span")) {
        if (node.closest("aside") || !node.checkVisibility()) continue;
        const box = node.getBoundingClientRect();
        if (box.left < 30 || box.right > innerWidth - 30 || box.top < 0
            || box.bottom > innerHeight - 30) faults.push(`${node.tagName} overflows`);
        let pixels = parseFloat(getComputedStyle(node).fontSize), least = 20;
        if (node.matches("img")) {
            const scale = Math.min(box.width / node.getAttribute("width"),
                                   box.height / node.getAttribute("height"));
            [pixels, least] = [scale * 10 * 105 / 72, 17];
        } else if (node.matches(".kb-chart")) {
            [pixels, least] = [13 * node.getScreenCTM().a, 16];
        }
        const picture = slide.querySelector("[data-beside]");
        if (picture && !picture.contains(node)
            && box.right > picture.getBoundingClientRect().left)
            faults.push(`${node.tagName} runs into the picture`);
        if (pixels < least) faults.push(`${node.tagName} has ${pixels.toFixed(1)} px`);
    }
    return faults.map(fault => `${slide.firstElementChild.textContent}: ${fault}`);
})"""
# Decimals and long integers. Short ones would be found in any chapter.
NUMBER = r"(?<![\d.,])(?:\d+\.\d+|\d{1,3}(?:,\d{3})+|\d{3,})(?![.,]?\d)"

CHALLENGE = 'a[href="../book/playground.html#the-challenge"]'


def slides_of(site, name):
    return parsed(site / "slides" / f"{name}.html").select("section > section")


def projected(page, site, name):
    url = (site / "slides" / f"{name}.html").as_uri()
    return visit(page, url, site.as_uri(), size=(WIDTH, HEIGHT))


@pytest.fixture
def page(shared_tab):
    return shared_tab


@functools.cache
def words_of(path):
    """Return a page's article without its markup and its explorers' data."""
    article = re.search("(?s)<article.*</article>", source(path))[0]
    return html.unescape(re.sub("(?s)<script.*?</script>|<[^>]*>", " ", article))


def hidden_words(path, anchor):
    """Return what an explorer and its sliders say in all their positions."""
    figure = re.search(f'(?s)<figure [^>]*id="{anchor}".*?</figure>', source(path))[0]
    if not (script := re.search("(?s)<script[^>]*>(.*?)</script>", figure)):
        return []
    stored = json.loads(script[1])
    stops = [text for slider in stored["sliders"] for text in slider["texts"]]
    return stops + [frame[0] for frame in stored["frames"]]


def test_the_guide_links_every_deck_and_no_picture_is_stored():
    guide = (ROOT / "book" / "teaching.md").read_text(encoding="utf-8")
    linked = set(re.findall(r"\]\(slides/(\w+\.md)\)", guide))
    assert linked == {path.name for path in decks()} and len(linked) >= 7
    kinds = {path.suffix for path in files(ROOT / "book" / "slides")}
    assert kinds == {".md", ".css", ".js"}


@each_deck
def test_a_deck_is_a_lecture(site, name):
    deck = slides_of(site, name)
    assert 15 <= len(deck) <= 30
    assert sum(int(slide["data-timing"]) for slide in deck) == 90 * 60
    notes = [slide.select_one("aside.notes") for slide in deck]
    assert any("Misconception." in note.text for note in notes)
    assert not any(note.select(".math") for note in notes), "nothing typesets these"
    for slide in deck:
        if slide.select_one("h1, h2").text.startswith("Proof"):
            assert len(slide.select(".fragment")) >= 3, slide.h2.text
    votes = [number for number, slide in enumerate(deck) if slide.select(".vote")]
    assert len(votes) == 2
    for number in votes:
        assert deck[number + 1].select(".kb-explorer, .missing")
        letter = re.search(r"Answer: (\w)\.", notes[number + 1].text)[1]
        assert letter in "ABCD"[: len(deck[number].select(".vote li"))]


@each_deck
def test_a_decks_numbers_are_those_of_its_chapters(site, name):
    """Figures follow the chapters by themselves, and this makes the words follow."""
    deck = slides_of(site, name)
    if any(slide.select(".missing") for slide in deck):
        pytest.skip("a chapter of this deck was not run")
    words = " ".join(slide.get_text(" ") for slide in deck)
    known = ["2407.11604"]  # the paper on arXiv
    chapters = set(re.findall(r"(?:Figure|Diagram|Table|[Cc]hapter) (\d+)", words))
    for number in chapters:
        (page,) = site.glob(f"notebooks/{int(number):02}_*.html")
        known.append(words_of(page))
    for slide in deck:
        if slide.select(CHALLENGE):
            known.append(words_of(site / "book" / "playground.html"))
        for link in slide.select("a.source"):
            address, _, anchor = link["href"].partition("#")
            known += hidden_words((site / "slides" / address).resolve(), anchor)
    assert set(re.findall(NUMBER, words)) <= set(re.findall(NUMBER, " ".join(known)))


@each_deck
def test_every_slide_fits_is_legible_works_offline_and_prints(site, page, name):
    asked = []

    def note(request):
        asked.append(request.url)

    page.goto("about:blank")
    page.on("request", note)
    with projected(page, site, name) as problems:
        page.wait_for_function("Reveal.isReady()")
        assert page.evaluate(FAULTS) == []
        assert unrendered(page, ".slides") == []
        assert page.evaluate(BROKEN_IMAGES) == []
        results = {}
        for slide in page.locator("section[id]:has(.kb-explorer)").all():
            place = slide.evaluate("slide => Reveal.getIndices(slide).h")
            before = results[place] = slide.locator(".kb-readout").text_content()
            slider, label = slide.locator("input"), slide.locator(".kb-slider span")
            at_start = slider.first.input_value() == "0"
            for part in (slider.first, label.first):
                page.evaluate("place => Reveal.slide(place)", place)
                other_end = part.bounding_box()["width"] - 3 if at_start else 2
                part.click(position={"x": other_end, "y": 8})
                assert slide.locator(".kb-readout").text_content() != before
                page.wait_for_function("!document.activeElement.matches('input')")
                page.keyboard.press("PageDown")  # the clicker still turns the page
                assert page.evaluate("Reveal.getIndices().h") == place + 1
        page.remove_listener("request", note)
        assert problems == []
        # The folder is enough: all that a deck asks of the book is whether it is there.
        folder = ((site / "slides").as_uri(), "data:", "blob:")
        outside = {url for url in asked if not url.startswith(folder)}
        assert outside == {(site / "_static" / "favicon.svg").as_uri()}

        handout = PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True)))
        assert len(handout.pages) == len(slides_of(site, name))
        for place, result in results.items():
            text = letters(handout.pages[place].extract_text())
            assert text.count(letters(result)[:12]) == 1 and letters(result) in text


def letters(text):
    return re.sub("[^a-z0-9]", "", unicodedata.normalize("NFKD", text).lower())


def go_to(page, selector):
    """Show the first slide that holds such an element, and return the slide."""
    page.wait_for_function("Reveal.isReady()")
    slide = page.locator(f"section > section:has({selector})").first
    slide.evaluate("slide => Reveal.slide(Reveal.getIndices(slide).h)")
    return slide


def printed_pages(page):
    handout = PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True)))
    return [letters(sheet.extract_text()) for sheet in handout.pages]


@pytest.mark.parametrize("overview", [False, True])
def test_printing_gives_the_handout_and_leaves_the_screen_as_it_was(
    site, page, overview
):
    with projected(page, site, "2_ruin"):
        slide = go_to(page, ".kb-explorer")
        handout = printed_pages(page)
        slider, readout = slide.locator("input"), slide.locator(".kb-readout")
        at_start = readout.text_content()
        slider.fill("3")
        moved = readout.text_content()
        assert moved != at_start
        page.evaluate("open => Reveal.toggleOverview(open)", overview)

        assert printed_pages(page) == handout
        assert (slider.input_value(), readout.text_content()) == ("3", moved)
        assert page.evaluate("Reveal.isOverview()") == overview


def test_tab_stays_on_the_slide_that_is_shown(site, page):
    with projected(page, site, "3_resilience"):
        slide = go_to(page, ".kb-play")  # the slide before it has a link too
        reached = set()
        for _ in range(10):
            page.keyboard.press("Tab")
            reached |= set(
                page.locator("section > section:focus-within").evaluate_all(
                    "slides => slides.map(slide => slide.id)"
                )
            )
        assert reached == {slide.get_attribute("id")}


def test_a_film_plays_and_leaves_the_keys_to_the_deck(site, page):
    with projected(page, site, "2_ruin") as problems:
        slide = go_to(page, ".kb-play")
        place = page.evaluate("Reveal.getIndices().h")
        before = slide.locator(".kb-readout").text_content()
        slide.get_by_role("button", name="Play").click()
        expect(slide.locator(".kb-readout")).not_to_have_text(before)
        page.wait_for_function("!document.activeElement.matches('button')")
        page.keyboard.press("Space")
        assert page.evaluate("Reveal.getIndices().h") == place + 1
        assert problems == []


@pytest.mark.parametrize("name", ["4_choosing_a_power", "single_lecture"])
def test_the_class_is_set_the_playgrounds_challenge(site, name):
    (slide,) = [slide for slide in slides_of(site, name) if slide.select(CHALLENGE)]
    challenge = parsed(site / "book" / "playground.html").select_one("#the-challenge")
    task = json.loads(challenge.select_one("[data-task]")["data-task"])
    words = " ".join(slide.text.split())
    assert f"in slot {task['horizon']} at {task['target']:.0%} or less" in words
    assert f"constant power, {task['constant_db']:.1f} dB" in words
    assert f"The optimum needs {task['optimal_db']:.1f} dB" in words


def test_the_speakers_view_opens_from_files(site, page):
    with projected(page, site, "single_lecture"):
        page.wait_for_function("Reveal.isReady()")
        with page.expect_popup() as opened:
            page.keyboard.press("s")
        opened.value.get_by_text("Minutes 0 to 1.").wait_for()
        page.keyboard.press("PageDown")
        opened.value.get_by_text("Minutes 1 to 3.").wait_for()
        opened.value.close()


def test_a_copy_of_the_folder_has_no_dead_link_and_prints_either_way(
    site, page, tmp_path
):
    shutil.copytree(site / "slides", tmp_path / "slides")
    url = (tmp_path / "slides" / "2_ruin.html").as_uri()
    with visit(page, f"{url}?print-pdf", tmp_path.as_uri()):
        page.wait_for_function(
            "Reveal.isReady() && !document.querySelector('.source[href]')"
        )
        assert page.locator(".source").count() and not page.locator(".pdf-page").count()


def test_a_handout_names_no_file_of_the_machine_that_printed_it(
    site, browser, tmp_path
):
    deck, target = site / "slides" / "2_ruin.html", tmp_path / "handout.pdf"
    assert print_deck(browser, deck, target) == len(slides_of(site, "2_ruin"))
    assert b"file:" not in target.read_bytes()


def test_the_formulas_fonts_are_there_for_printing_from_the_title_slide(site, page):
    with projected(page, site, "single_lecture"):
        page.wait_for_function("Reveal.isReady()")
        settle(page)
        states = page.evaluate(
            """[...document.fonts].filter(font => font.family.includes("MJX"))
                .map(font => font.status)"""
        )
        assert set(states) == {"loaded"}


def built(tmp_path, text):
    """Build one deck, from a chapter 1 that shows one small table."""
    table = (
        '<figure class="kb-table" id="table-1-1"><table><tbody>'
        "<tr><td>a</td><td>b</td></tr><tr><td>c</td><td>d</td></tr>"
        "</tbody></table><figcaption>Long words.</figcaption></figure>"
    )
    cell = {"cell_type": "code", "outputs": [{"data": {"text/html": table}}]}
    chapters = {tmp_path / "01_sums.ipynb": {"cells": [cell], "metadata": {}}}
    (tmp_path / "book/slides/_static").mkdir(parents=True)
    (tmp_path / "book/slides/talk.md").write_text(f"# Talk\n\n{text}", encoding="utf-8")
    build_slides(tmp_path, chapters, tmp_path / "slides", tmp_path / "work")
    return slides_of(tmp_path, "talk")[0]


@pytest.mark.slow
def test_a_table_comes_by_name_with_the_chosen_cells(tmp_path):
    slide = built(tmp_path, "```{show} Table 1.1\n:rows: 2\n:columns: 1\n```")
    assert slide.figure.text == "c"
    assert slide.select_one("a.source")["href"] == "../notebooks/01_sums.html#table-1-1"


@pytest.mark.slow
def test_every_fault_is_named_with_its_line(tmp_path):
    faults = {
        "{show} Figure 1.1": "the chapters show no Figure 1.1",
        "{show} Table 7.1": "the chapters show no Table 7.1",
        "{show} 1.1": "write 'Figure 3.3'",
        "{show} Table 1.1\n:rows: 3": "Table 1.1 has only 2 rows",
        "{notes} soon\nSay hello.": "give the minutes first",
    }
    with pytest.raises(RuntimeError) as error:
        built(tmp_path, "\n".join(f"```{text}\n```" for text in faults))
    for message in faults.values():
        assert re.search(rf"talk\.md:\d+.*{re.escape(message)}", str(error.value))


@pytest.mark.slow
def test_a_chapter_that_was_not_run_leaves_a_notice(tmp_path, monkeypatch):
    monkeypatch.setattr(slides, "lacking", lambda notebook: {"rl": ["torch"]})
    slide = built(tmp_path, "```{show} Figure 1.2\n```")
    assert slide.select_one(".missing").text.startswith("Figure 1.2 is missing")


def test_the_checks_notice_a_spoilt_slide(site, page):
    with projected(page, site, "single_lecture"):
        page.wait_for_function("Reveal.isReady()")
        assert page.locator(".source[href]").count() > 0
        page.locator("section[id]").first.evaluate(
            """slide => slide.insertAdjacentHTML("beforeend",
                "<p style='font-size: 12px'>$x$</p><p style='height: 720px'></p>")"""
        )
        faults = " ".join(page.evaluate(FAULTS))
        assert "P overflows" in faults and "P has 12.0 px" in faults
        assert "$x$" in "".join(unrendered(page, ".slides"))
