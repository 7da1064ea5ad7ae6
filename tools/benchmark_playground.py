"""The benchmark's visit to the playground, timed by the browser's own clock."""

import io
from contextlib import redirect_stdout

import numpy as np

from build_book import build
from project import BUILD
from publishing.chromium import chromium, settle

VISITS = 7
FIRST_PICTURE = "From opening the page to the first picture"
WAITS = (
    FIRST_PICTURE,
    "From a slider to its picture, 200 slots",
    "From a slider to its final numbers, 200 slots",
    "From a slider to its picture, 2,000 slots",
    "From a slider to its final numbers, 2,000 slots",
    "To the first picture, coming from another page of the book",
)

# Runs before the page's scripts. The canvas names its slot whenever it is painted.
_WATCH = """
window.when = (attribute, selector) => new Promise(done => {
    const look = () => document.querySelector(selector) && done(performance.now());
    new MutationObserver(look)
        .observe(document, { subtree: true, attributeFilter: [attribute] });
});
window.firstPicture = when("data-slot", "canvas[data-slot]");
"""
_MOVE = """async ([name, value]) => {
    const start = performance.now();
    const ends = [when("data-slot", "canvas"), when("data-state", "[data-state=done]")];
    const slider = document.querySelector(`input[name=${name}]`);
    slider.value = value;
    slider.dispatchEvent(new Event("input"));
    return (await Promise.all(ends)).map(end => end - start);
}"""


def waits() -> dict[str, float]:
    """Return the median seconds of each wait. Every visit is in a new tab."""
    with redirect_stdout(io.StringIO()):
        site = build(out=BUILD / "preview", only=["playground"])
    visits = []
    with chromium() as browser:
        for _ in range(VISITS):
            # The challenge stays out of this window, and the paths do not unfold.
            window = browser.new_context(
                viewport={"width": 1280, "height": 720}, reduced_motion="reduce"
            )
            window.add_init_script(_WATCH)
            tab = window.new_page()
            tab.goto((site / "book" / "playground.html").as_uri())
            settle(tab)
            tab.locator(".play-sandbox[data-state=done]").wait_for()
            times = [
                tab.evaluate("firstPicture"),
                *tab.evaluate(_MOVE, ["power_db", 12]),
                *tab.evaluate(_MOVE, ["horizon", 2000]),
            ]
            tab.goto((site / "book" / "glossary.html").as_uri())
            settle(tab)
            tab.goto((site / "book" / "playground.html").as_uri())
            visits.append([*times, tab.evaluate("firstPicture")])
            window.close()
    return dict(zip(WAITS, np.median(visits, axis=0) / 1000, strict=True))
