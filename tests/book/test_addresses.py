"""A link into the released site still leads to its passage or its data."""

import json

import pytest
from browsing import source

from project import ROOT
from publishing import moved
from publishing.page import Page

RELEASED = ROOT / "tests" / "data" / "released" / "ebfa3ac" / "anchors.json"
ANCHORS = json.loads(RELEASED.read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", ANCHORS)
def test_a_page_has_its_released_headings_and_terms(site, name):
    html = source(site / f"{name}.html")
    lost = [anchor for anchor in ANCHORS[name] if f' id="{anchor}"' not in html]
    assert not lost, "list these in book/moved.toml"


def test_an_old_link_to_a_slide_opens_the_one_that_replaces_it(site, browser):
    deck = (site / "slides" / "6_optimal_control.html").as_uri()
    with browser.new_page() as tab:
        tab.goto(f"{deck}#/the-shadow-price-of-a-key-bit")
        tab.wait_for_function("Reveal.isReady()")
        assert (
            tab.evaluate("Reveal.getCurrentSlide().id") == "the-marginal-value-of-key"
        )


def test_a_figures_data_is_at_its_released_address_too(site):
    for old, new in moved.read(ROOT)["data"].items():
        assert (site / "_data" / old).read_bytes() == (
            site / "_data" / new
        ).read_bytes()


def test_an_old_anchor_stands_at_its_new_place_which_must_exist():
    html = '<article class="bd-article"><section id="new">Text</section></article>'
    pages = {"page": Page("page", html)}
    moved.keep_anchors(pages, {"page": {"old": "new"}}, whole=pages)
    assert pages["page"].article.select_one("#new > #old")
    with pytest.raises(RuntimeError, match="page has no anchor 'gone'"):
        moved.keep_anchors(pages, {"page": {"older": "gone"}}, whole=pages)
