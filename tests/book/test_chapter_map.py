"""The landing page's map of the chapters, and its routes through them."""

import re

import pytest

from project import ROOT
from publishing import chapter_map
from publishing.chapter_map import STOPS
from publishing.stage import contents

LANDING = (ROOT / "book" / "index.md").read_text(encoding="utf-8")


def route(heading):
    """Return the chapters that a section links, in order; "1 to 3" includes 2."""
    section = LANDING.partition(f"### {heading}\n")[2].partition("\n#")[0]
    chapters = []
    for is_range, number in re.findall(r"(\) to )?\[[^]]*\]\([./a-z]+(\d\d)_", section):
        chapters += range(
            chapters[-1] + 1 if is_range else int(number), int(number) + 1
        )
    return chapters


@pytest.mark.parametrize(
    "heading", ["The paper in an afternoon", "Towards a real link"]
)
def test_a_route_skips_no_chapter_that_it_needs(heading):
    chapters = route(heading)
    assert len(chapters) >= 10
    for place, number in enumerate(chapters):
        assert set(STOPS[number].needs) <= set(chapters[:place]), number


def test_only_chapter_13_builds_on_later_ones():
    assert [n for n, stop in STOPS.items() if max(stop.needs, default=0) > n] == [13]
    assert "Chapter 13 is the only one with arrows from later chapters" in LANDING


def test_every_chapter_has_a_place_of_its_own(monkeypatch):
    drawn = chapter_map.chapter_map(ROOT, contents(ROOT))
    for path in (ROOT / "notebooks").glob("*.ipynb"):
        assert f"/{path.stem}.html" in drawn and f"/{path.name}" in drawn
    assert len({(stop.row, stop.column) for stop in STOPS.values()}) == len(STOPS)
    monkeypatch.delitem(STOPS, 7)
    with pytest.raises(ValueError, match=r"07_adaptive_power\.ipynb needs a stop"):
        chapter_map.chapter_map(ROOT, contents(ROOT))
