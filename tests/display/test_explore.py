"""Explorers: as widgets, in a page with no kernel, and in the built book."""

import base64
import json
import re
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest

import keybudget as kb
from keybudget.cli.runner import CellError, execute
from keybudget.display import explore as module
from keybudget.display import live, page, plots
from keybudget.display.explore import Axis, Curve, Rule, Slider, explore
from keybudget.display.marks import stops_of, ticks, widened
from keybudget.display.markup import tidy_numbers
from keybudget.display.text import literal

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
DATA = re.compile(r'<script type="application/json">(\{"alt".*?)</script>', re.S)
SOURCE = """
import keybudget as kb
from keybudget.display.explore import Axis, Curve, Rule, Slider, explore

def view(power_db, p):
    budgets = [20, 45, 70]
    systems = [kb.System(message_probability=p, initial_budget=b) for b in budgets]
    psi = [kb.ultimate_ruin(system, power_db) for system in systems]
    marks = [Curve(budgets, psi, "ultimate ruin"), Rule(y=0.01, label="Target")]
    return marks, f"Ruin has probability {psi[-1]:.4g}."

explore(
    view,
    {
        "power_db": Slider("Power", [5, 10, 15], start=10, unit="dB"),
        "p": Slider("Load", [0.3, 0.35], start=0.35),
    },
    x=Axis("Budget (bit)", 0, 80),
    y=Axis("Ultimate ruin", 1e-6, 1, log=True),
    caption="How much budget?",
    alt="A falling line.",
)
"""


@pytest.fixture
def shown(monkeypatch):
    """Collect the HTML of a report."""
    markup = []
    monkeypatch.setenv("KEYBUDGET_OUTPUT", "report")
    monkeypatch.setattr(
        page, "publish", lambda forms, *_: markup.extend(forms.values())
    )
    monkeypatch.setattr(module, "_page_bytes", [])
    with plt.rc_context():
        yield markup
    plt.close("all")


@pytest.fixture
def tab(browser):
    """A browser tab in which no script may fail."""
    opened, errors = browser.new_page(), []
    opened.on("pageerror", lambda error: errors.append(error))
    # Typesetting a chapter takes longer than all else here; test_pages.py checks it.
    opened.route("**/_static/mathjax/**", lambda route: route.abort())
    yield opened
    opened.close()
    assert not errors


def declare(view, values=(1, 2, 3), start=None, **options):
    axis = Axis("Share", 0, 1)
    sliders = {"a": Slider("A", values, start)}
    explore(view, sliders, x=axis, y=axis, caption="C.", alt="A.", **options)


def notebook(source):
    return nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)])


def ruin(power_db, p, budget=70):
    system = kb.System(message_probability=p, initial_budget=budget)
    return kb.ultimate_ruin(system, power_db)


def points(mark):
    """Return the pixels of a drawn line."""
    return pixels_of(mark.locator("path").first.get_attribute("d"))


def pixels_of(outline):
    return np.array(re.findall(r"(-?[\d.]+),(-?[\d.]+)", outline), float)


def read_off(figure, mark, logs):
    """Read a line's values off the chart as a reader does: by the tick labels."""
    grid = figure.locator(".kb-axes").evaluate(
        """axes => [...axes.querySelectorAll(".kb-grid")].map(
            line => [line.getAttribute("d"), line.nextSibling.textContent])"""
    )
    lowered = str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789")
    values = []
    for i, (direction, log) in enumerate(zip("VH", logs, strict=True)):
        at, numbers = [], []
        for outline, text in grid:
            if direction in outline:
                at.append(float(re.findall(r"[\d.]+", outline)[i]))
                text = re.sub("^10(?=[⁻⁰¹²³⁴-⁹])", "1e", text)
                numbers.append(float(text.translate(lowered)))
        scale = np.polyfit(at, np.log(numbers) if log else numbers, 1)
        along = np.polyval(scale, points(mark)[:, i])
        values.append(np.exp(along) if log else along)
    return values


@pytest.mark.slow
def test_a_moved_slider_shows_what_the_library_computes(shown, tab):
    exec(SOURCE, {})
    tab.set_content(shown[0])
    figure, readout = tab.locator(".kb-explorer"), tab.locator("[aria-live]")
    assert readout.inner_text() == f"Ruin has probability {ruin(10, 0.35):.4g}."
    axes = tab.locator(".kb-axes").inner_html()
    tab.keyboard.press("Tab")
    tab.keyboard.press("ArrowRight")
    assert readout.inner_text() == f"Ruin has probability {ruin(15, 0.35):.4g}."
    tab.keyboard.press("Tab")
    tab.keyboard.press("Home")
    assert readout.inner_text() == f"Ruin has probability {ruin(15, 0.3):.4g}."
    assert tab.get_by_label("Power").first.get_attribute("aria-valuetext") == "15 dB"

    x, y = read_off(figure, tab.locator(".kb-chart .kb-line"), (False, True))
    assert x == pytest.approx([20, 45, 70], abs=0.1)
    assert y == pytest.approx([ruin(15, 0.3, b) for b in (20, 45, 70)], rel=0.01)
    _, target = read_off(figure, tab.locator(".kb-chart .kb-rule"), (False, True))
    assert target == pytest.approx(0.01, rel=0.01)
    assert tab.locator(".kb-axes").inner_html() == axes
    legend = tab.locator(".kb-legend:visible span").all_inner_texts()
    assert legend == ["Ultimate ruin", "Target"]


@pytest.mark.slow
def test_print_and_a_browser_without_scripts_get_the_picture(shown, browser, tab):
    declare(lambda a: ([Curve([0, 1], [0, 1 / a])], f"It is {a}."))
    tab.set_content(shown[0])
    assert tab.locator("input").is_visible() and not tab.locator("img").is_visible()
    tab.emulate_media(media="print")
    plain = browser.new_page(java_script_enabled=False)
    plain.set_content(shown[0])
    for reader in (tab, plain):
        assert reader.locator("img").is_visible()
        assert not reader.locator("input").is_visible()
        assert reader.locator(".kb-still p").inner_text() == "A = 2. It is 2."
    plain.close()


@pytest.mark.slow
def test_gaps_bands_dots_and_a_users_text(shown, tab):
    name = "</script><b>$x$</b>"
    x = [0, 0.2, 0.4, 0.6, 0.8]
    marks = [
        Curve(x, [0.1, 0.2, np.nan, 0.4, np.inf], "adaptive", literal(name)),
        Curve(x, x, "bounds", low=0),
        Curve(0.5, 0.5, "ink"),
    ]
    declare(lambda a: (marks, literal(name)))
    tab.set_content(shown[0])
    outline = tab.locator(".kb-chart .kb-line path").first.get_attribute("d")
    assert outline.count("M") == 2 and "NaN" not in outline
    assert len(points(tab.locator(".kb-chart .kb-band"))) == 10
    assert tab.locator(".kb-chart .kb-dot .kb-marker").count() == 1
    assert tab.locator(".kb-readout").inner_text() == name
    assert tab.locator(".kb-legend:visible span").first.inner_text() == name
    assert tab.locator("b").count() == 0


@pytest.mark.parametrize(
    ("axis", "texts"),
    [
        (Axis("", -10, 10), "−10 −5 0 5 10"),
        (Axis("", 0, 0.3), "0 0.05 0.1 0.15 0.2 0.25 0.3"),
        (Axis("", 1e-3, 1, log=True), "1 0.1 0.01 0.001"),
        (Axis("", 1e-12, 1, log=True), "10⁰ 10⁻² 10⁻⁴ 10⁻⁶ 10⁻⁸ 10⁻¹⁰ 10⁻¹²"),
        (Axis("", 2, 60, log=True), "2 5 10 20 50"),
    ],
)
def test_ticks_are_round(axis, texts):
    assert ticks(axis)[1] == texts.split()


def test_a_slider_passes_the_value_that_it_shows(shown):
    seen = set()
    declare(lambda a: (seen.add(a), ([], "Nothing."))[1], np.arange(1, 4) * 0.1)
    assert seen == {0.1, 0.2, 0.3}
    assert stops_of(Slider("A", [1.00001, 1.00002])).texts == ["1.00001", "1.00002"]


@pytest.mark.parametrize(
    ("values", "start", "expected", "first"),
    [
        ([50, 60, 70], 20, [20, 50, 60, 70], 0),
        ([50, 60, 70], 65.0, [50, 60, 65, 70], 2),
        ([50, 60, 70], np.float64(99.5), [50, 60, 70, 99.5], 3),
        ([70, 60, 50], 55, [70, 60, 55, 50], 2),
        ([60, 70, 50], 55, [60, 70, 50, 55], 3),
        ([50, 60, 70], np.int64(70), [50, 60, 70], 2),
        ([0.1, 0.1 + 0.2], 0.3, [0.1, 0.3], 1),
    ],
)
def test_a_slider_starts_exactly_at_its_start(values, start, expected, first):
    stops = stops_of(Slider("A", values, start))
    assert repr(stops.values) == repr(expected)  # whole numbers stay whole
    assert stops.first == first


def test_the_axes_make_room_for_a_readers_value(shown):
    def view(a):
        return [Curve([0, 1], [a, 2 * a]), Rule(x=a)], f"It is {a}."

    declare(view, [0.1, 0.2], start=30)
    data = json.loads(DATA.search(shown[0])[1])
    sentence, *marks = data["frames"][data["sliders"][0]["start"]]
    assert sentence == "It is 30.0."
    for _, *positions in marks:
        along = np.array([data["pool"][i] for i in positions])
        assert along.min() >= 0 and along.max() <= data["steps"]


def test_only_a_curve_that_is_wholly_out_of_sight_widens_an_axis():
    x, y = Axis("x", 0, 1), Axis("y", 1e-6, 1, log=True)
    partly, nowhere = Curve([0, 5], [0.1, 1e-40]), Curve([0, 1], [0, np.nan])
    assert widened(x, y, [partly, nowhere]) == (x, y)
    _, wider = widened(x, y, [Curve([0, 0.5, 1], [1e-8, 1e-10, 1e-200])])
    assert 1e-11 < wider.low < 1e-10 and wider.high == 1


def test_a_view_that_knows_only_its_own_values_says_so(shown):
    declare(lambda a: ([], f"It is item {[1, 2, 3].index(a)}."), start=2.9)
    assert "A = 3. It is item 2." in shown[0] and "cannot show A = 2.9" in shown[0]


def test_an_explorer_takes_a_figures_number(shown):
    declare(lambda a: ([], "Nothing."), number="7.10")
    assert 'id="figure-7-10"' in shown[0] and "Figure 7.10.</strong> C." in shown[0]


def test_a_readers_value_does_not_count_against_the_limits(shown, monkeypatch):
    def view(a):
        return [Curve(*np.random.default_rng(a).random((2, 1000)))], "Noise."

    monkeypatch.setattr(module, "_MAX_PAGE_BYTES", 22_000)
    monkeypatch.setattr(module, "_MAX_COMBINATIONS", 2)
    declare(view, [1, 2], start=3)
    assert len(DATA.search(shown[0])[1]) > 22_000


@pytest.mark.slow
def test_the_limit_on_data_holds_for_the_whole_page(shown):
    def noise(a):
        return [Curve(*np.random.default_rng(a).random((2, 1000)))], "Noise."

    declare(noise, range(70))
    assert 500_000 < len(DATA.search(shown[0])[1]) < 1_000_000
    with pytest.raises(ValueError, match="1 MB"):
        declare(noise, range(70))


@pytest.mark.slow
def test_an_exception_at_any_value_stops_the_notebook():
    source = SOURCE.replace("    budgets =", "    1 / (power_db - 15)\n    budgets =")
    with pytest.raises(CellError, match="ZeroDivisionError") as failure:
        execute(notebook(source), "chapter", output="site")
    assert "'power_db': 15" in failure.value.details


def test_widgets_compute_live_and_show_an_exception(shown, monkeypatch):
    monkeypatch.delenv("KEYBUDGET_OUTPUT")
    displayed = []
    monkeypatch.setattr(
        live, "reference", lambda widget: displayed.append(widget) or {}
    )

    def view(a):
        return [], f"It is {1 / a}."

    with pytest.raises(ZeroDivisionError):
        declare(view, [-1, 0, 1])
    declare(view, [0, 1, 2])
    picture, slider, readout = displayed[0].children
    assert "It is 1.0." in readout.value and "<img" in picture.value
    slider.value = 2
    assert "It is 0.5." in readout.value
    with pytest.raises(ZeroDivisionError):
        slider.value = 0
    assert "ZeroDivisionError" in readout.value
    assert picture.layout.visibility == "hidden"


def counter(a):
    return [Curve([0, 1], [0, a / 3])], f"Frame {a}."


def test_a_film_plays_from_the_start_pauses_and_stops_at_the_end(shown, tab):
    declare(counter, start=2, diagram="3.1", play=True)
    assert 'id="diagram-3-1"' in shown[0] and "CSV" not in shown[0]
    tab.clock.install(time=0)
    tab.set_content(shown[0])
    tab.clock.pause_at(1000)
    button, readout = tab.locator(".kb-play"), tab.locator(".kb-readout")

    def after_a_frame():
        tab.clock.run_for(700)
        return readout.inner_text(), button.inner_text()

    assert after_a_frame() == ("Frame 2.", "Play"), "nothing moves unasked"
    button.press("Enter")
    assert readout.inner_text() == "Frame 1."
    assert after_a_frame() == ("Frame 2.", "Pause")
    button.press("Enter")
    assert after_a_frame() == ("Frame 2.", "Play")
    button.press("Enter")
    assert after_a_frame() == ("Frame 3.", "Play")
    button.press("Enter")
    tab.locator("input").press("ArrowRight")
    assert after_a_frame() == ("Frame 2.", "Play"), "the slider takes over"


def test_a_live_film_has_a_button_that_moves_the_slider(shown, monkeypatch):
    monkeypatch.delenv("KEYBUDGET_OUTPUT")
    displayed = []
    monkeypatch.setattr(live, "reference", lambda w: displayed.append(w) or {})
    declare(counter, play=True)
    _, button, slider, readout = displayed[0].children
    button.value = button.max
    assert slider.value == 3 and "Frame 3." in readout.value


REUSED = """
from functools import cache, partial
import numpy as np

p, grid, weights = 0.35, np.ones(2), {"a": [2]}

@cache
def power(n):
    return p * power(n - 1) if n else 1

def times(function, n):
    return function(n) * max(grid[i] * weights["a"][0] for i in (0, 1))

helper = partial(times, power)

def view(a):
    return [], f"It is {helper(a):.4f}."
"""


def test_a_live_explorer_outlasts_the_names_that_it_uses(shown, monkeypatch):
    monkeypatch.delenv("KEYBUDGET_OUTPUT")
    displayed, names = [], {}
    monkeypatch.setattr(live, "reference", lambda w: displayed.append(w) or {})
    exec(REUSED, names)
    declare(names["view"])
    exec("p = helper = max = 0.45; grid *= 9; weights['a'][0] = 7; del power", names)
    _, slider, readout = displayed[0].children
    slider.value = 3
    assert f"It is {2 * 0.35**3:.4f}." in readout.value
    assert names["p"] == 0.45


@pytest.mark.parametrize(
    ("written", "read"),
    [
        ("It is 4.43e-09, or 1e+06.", "It is 4.43\xa0×\xa010⁻⁹, or 10⁶."),
        (
            "At -0.0 dB, −0 dB or -0.5 dB (2.5e−07).",
            "At 0.0 dB, 0 dB or −0.5 dB (2.5\xa0×\xa010⁻⁷).",
        ),
        (f"A 64-bit tag, 3-4 of {literal('-1e-05')}.", "A 64-bit tag, 3-4 of -1e-05."),
    ],
)
def test_a_sentence_has_its_numbers_as_in_print(shown, written, read):
    declare(lambda a: ([], written))
    assert json.loads(DATA.search(shown[0])[1])["frames"][0] == [read]


def test_an_explorer_offers_the_data_of_its_start(shown):
    declare(lambda a: ([Curve([0, 1], [0, a / 7], label="Line")], "A."), start=3)
    data = base64.b64decode(re.search('text/csv;base64,([^"]*)', shown[0])[1])
    assert data == b"Share,Share: Line\n0,0\n1,0.4285714\n"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Slider("A", [1]), "values"),
        (lambda: Slider("A", [1, np.nan]), "values"),
        (lambda: Slider("$p$", [1, 2]), "label.*plain"),
        (lambda: Axis("A", 0, 1, log=True), "low"),
        (lambda: Axis("A", 1, 1), "high"),
        (lambda: Curve([1, 2], [1]), "equal length"),
        (lambda: Curve([1], [1], "unknown"), "style"),
        (lambda: Rule(), "either x or y"),
        (lambda: declare(lambda a: [Rule(x=a)]), "view must return"),
        (lambda: declare(lambda a: ([], "$a$")), "sentence.*plain"),
        (lambda: declare(lambda a: ([], "A."), range(10_001)), "combinations"),
    ],
)
def test_bad_input_is_named(shown, call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.slow
def test_every_explorer_of_the_book_follows_its_sliders(site, tab):
    chapters = [
        path.stem
        for path in sorted(NOTEBOOKS.glob("*.ipynb"))
        if "explore(" in path.read_text("utf-8")
    ]
    assert len(chapters) >= 8
    for name in chapters:
        path = site / "notebooks" / f"{name}.html"
        markup = path.read_text("utf-8")
        tables = DATA.findall(markup)
        assert 0 < sum(len(table.encode()) for table in tables) <= 1_000_000, name
        assert "function drawMark" not in markup, "the site serves the script once"
        for table in map(json.loads, tables):
            assert dots_out_of_sight(table) == [], name
        tab.goto(path.as_uri())
        tab.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
        for figure, table in zip(tab.locator(".kb-live").all(), tables, strict=True):
            follows_its_sliders(figure, json.loads(table), name)
        assert tab.url == path.as_uri(), "an arrow key turned the page"


def dots_out_of_sight(data):
    """Return the sentence of each frame in which a marked point is off the plot."""
    return [
        sentence
        for sentence, *marks in data["frames"]
        for look, *places in ([data["pool"][i] for i in mark] for mark in marks)
        if look["kind"] == "dot"
        and not all(at is None or 0 <= at <= data["steps"] for (at,) in places)
    ]


def follows_its_sliders(figure, data, name):
    shape = [len(slider["texts"]) for slider in data["sliders"]]
    at = [slider["start"] for slider in data["sliders"]]
    axes = figure.locator(".kb-axes").inner_html()
    size = figure.locator(".kb-spine").evaluate(
        "spine => [spine.getBBox().width, spine.getBBox().height]"
    )
    for i, slider in enumerate(figure.locator("input").all()):
        seen = set()
        for key, to in (("End", shape[i] - 1), ("Home", 0), ("ArrowRight", 1)):
            slider.press(key)
            at[i] = to
            sentence, *marks = data["frames"][np.ravel_multi_index(at, shape)]
            assert figure.locator(".kb-readout").text_content() == sentence, name
            drawn = figure.locator(".kb-chart .kb-mark").evaluate_all(
                "marks => marks.map(m => m.querySelector('path')?.getAttribute('d'))"
            )
            for outline, parts in zip(drawn, marks, strict=True):
                look, x, y, *_ = (data["pool"][part] for part in parts)
                if look["kind"] in ("line", "rule") and look["dashes"] != "none":
                    share = np.array([x, y], float).T / data["steps"]
                    pixels = (share * [1, -1] + [0, 1]) * size
                    pixels = pixels[~np.isnan(pixels).any(axis=1)]
                    assert pixels_of(outline).ravel() == pytest.approx(
                        pixels.ravel(), abs=0.02
                    ), name
            seen.add(str((sentence, marks)))
        assert len(seen) > 1, f"{name}: slider {i + 1} changes nothing"
    assert figure.locator(".kb-axes").inner_html() == axes, name


@pytest.mark.slow
def test_a_chapters_explorer_equals_a_fresh_computation(site, tab, shown, monkeypatch):
    (path,) = NOTEBOOKS.glob("03_*.ipynb")
    declared, variables = [], {}
    monkeypatch.setattr(module, "explore", lambda *a, **k: declared.append((a, k)))
    monkeypatch.setattr(plots, "show", lambda fig, *_, **__: plt.close(fig))
    for cell in nbformat.read(path, 4).cells:
        if cell.cell_type == "code" and not declared:
            exec(cell.source, variables)
    (view, sliders), options = declared[0]

    tab.goto((site / "notebooks" / f"{path.stem}.html").as_uri())
    figure = tab.locator(".kb-live").first
    values = {}
    for name, slider in sliders.items():
        stops = stops_of(slider)
        index = (stops.first or 2) - 1
        figure.locator(f"input[name={name}]").fill(str(index))
        values[name] = stops.values[index]
    marks, sentence = view(**values)
    assert figure.locator(".kb-readout").text_content() == tidy_numbers(sentence)

    i = next(
        i
        for i, mark in enumerate(marks)
        if isinstance(mark, Curve) and mark.low is None and np.size(mark.x) > 1
    )
    axes = options["x"], options["y"]
    mark = figure.locator(".kb-chart .kb-mark").nth(i)
    read = read_off(figure, mark, [axis.log for axis in axes])
    for axis, drawn, fresh in zip(axes, read, (marks[i].x, marks[i].y), strict=True):
        scale = np.log if axis.log else np.asarray
        low, high = scale([axis.low, axis.high])
        drawn, fresh = (scale(np.clip(v, axis.low, axis.high)) for v in (drawn, fresh))
        assert drawn == pytest.approx(fresh, abs=(high - low) / 1000)
