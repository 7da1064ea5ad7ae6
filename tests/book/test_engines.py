"""A chapter, a deck and the playground in the engines of Safari and Firefox."""

import pytest
from engines import started

import keybudget as kb

HELPERS = """
    const $ = selector => document.querySelector(selector);
    const pause = ms => new Promise(done => setTimeout(done, ms));
    const until = async test => { while (!test()) await pause(50); };
    await until(() => window.MathJax?.startup?.promise);
    await MathJax.startup.promise;
"""
# Returns a point just inside the corner of the first figure, where only its paper is.
THEME = """
    document.documentElement.dataset.theme = "%s";
    const image = $(".kb-figure:not(.kb-explorer) img");
    image.scrollIntoView({block: "center", behavior: "instant"});
    await pause(200);
    await image.decode();
    await new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)));
    const { left, bottom } = image.getBoundingClientRect();
    return [left + 3, bottom - 3].map(x => Math.round(x * devicePixelRatio));
"""
SLIDER = """
    const slider = $(".kb-explorer input"), before = $(".kb-readout").textContent;
    slider.value = slider.value === "0" ? slider.max : 0;
    slider.dispatchEvent(new Event("input"));
    return $(".kb-readout").textContent !== before && !!$(".kb-chart .kb-mark");
"""
PREVIEW = """
    const link = $("p > a.kb-reference[href*='#equation']");
    link.scrollIntoView({block: "center", behavior: "instant"});
    await pause(200);
    // The screen's real pointer, which rests somewhere else, would close the preview.
    addEventListener("pointerover", e => e.isTrusted && e.stopPropagation(), true);
    await pause(300);
    link.dispatchEvent(new PointerEvent("pointerover", {bubbles: true}));
    await until(() => $("#book-preview.book-shown mjx-math"));
    await pause(300);
    const { left, top } = $("#book-preview").getBoundingClientRect();
    const seen = document.elementFromPoint(left + 20, top + 20);
    return [link.textContent, seen.closest("#book-preview").textContent];
"""
SLIDE = """
    await until(() => Reveal.isReady());
    Reveal.slide(Reveal.getIndices($(".kb-explorer").closest("section")).h);
    await pause(200);
    const { height, bottom } = $(".present .kb-chart").getBoundingClientRect();
    return height > innerHeight / 3 && bottom < innerHeight;
"""
# Returns the outage after a slider has moved, and the share of the picture with ink.
SANDBOX = """
    const slider = $("input[name=power_db]"), canvas = $(".play-sandbox canvas");
    slider.value = 5;
    slider.dispatchEvent(new Event("input"));
    await until(() => $(".play-sandbox[data-state=done] [data-slot='100']"));
    const { width, height } = canvas;
    const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
    const inked = data.filter((value, i) => i % 4 === 3 && value > 64).length;
    return [parseFloat($(".play-value").textContent) / 100, inked / (width * height)];
"""
CHALLENGE = """
    const point = $(".play-challenge .play-handle");
    point.scrollIntoView({block: "center", behavior: "instant"});
    point.dispatchEvent(new KeyboardEvent("keydown", {key: "PageUp"}));
    await until(() => location.search.includes("challenge=40:16,"));
    await until(() => $(".play-challenge[data-state=done]"));
    return $(".play-verdict b").textContent;
"""
BAD_FORMULAS = "return $('mjx-merror, .math:not(:has(mjx-container))')?.outerHTML;"


@pytest.mark.parametrize("engine", ["webkit", "firefox"])
def test_the_book_works_outside_chromium(site, engine, tmp_path):
    with started(engine, tmp_path) as browser:

        def run(script):
            return browser.run(f"async () => {{{HELPERS}{script}}}")

        browser.open((site / "notebooks" / "01_secret_key_rate.html").as_uri())
        assert run(BAD_FORMULAS) is None
        for theme in ("light", "dark"):
            corner = tuple(run(THEME % theme))
            shot = browser.screenshot()
            shot.save(tmp_path / f"{theme}.png")
            assert (max(shot.getpixel(corner)) < 60) == (theme == "dark"), theme
        assert run(SLIDER)
        words, preview = run(PREVIEW)
        browser.screenshot().save(tmp_path / "preview.png")
        assert words in preview

        browser.open((site / "slides" / "2_ruin.html").as_uri())
        assert run(SLIDE) and run(SLIDER) and run(BAD_FORMULAS) is None
        browser.screenshot().save(tmp_path / "slide.png")


@pytest.mark.parametrize("engine", ["webkit", "firefox"])
def test_the_playground_works_outside_chromium(site, engine, tmp_path):
    address = (site / "book" / "playground.html").as_uri()
    exact = kb.analyze(kb.System(), kb.Constant(5), 100).outage[-1]
    with started(engine, tmp_path) as browser:
        browser.open(f"{address}?horizon=100&challenge=40:13,180:2")
        outage, ink = browser.run(f"async () => {{{HELPERS}{SANDBOX}}}")
        browser.screenshot().save(tmp_path / "sandbox.png")
        assert outage == pytest.approx(exact, abs=0.01)  # four standard errors
        assert 0.03 < ink < 0.5
        verdict = browser.run(f"async () => {{{HELPERS}{CHALLENGE}}}")
        browser.screenshot().save(tmp_path / "challenge.png")
        assert verdict == "You beat constant power!"
