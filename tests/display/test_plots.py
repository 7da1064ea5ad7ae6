"""Figures, computed prose and tables."""

import base64
import io
import itertools
import re
import subprocess
import sys
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest
from bs4 import BeautifulSoup
from markdown_it import MarkdownIt
from matplotlib.colors import to_rgb
from mdit_py_plugins.dollarmath import dollarmath_plugin
from PIL import Image
from pypdf import PdfReader

from keybudget.display import markup, page, picture, plots
from keybudget.display.text import literal, say, table

SCHEMES = ["constant", "const. budget", "max. power", "adaptive", "learned", "optimal"]
AWKWARD = [
    "*a* _b_ `c` [d](e.ipynb) ![f](g)",
    "<b>bold</b> &amp; <!-- x -->",
    "$x^2$ and $\\nonsense$",
    "\\(x\\) \\$ \\",
    "{ref}`x` | # 1.",
    "_first",
    "C:\\logs\\größe 'a' \"b\".csv",
]


@pytest.fixture
def shown(monkeypatch):
    """Collect what would be displayed, by default in a report."""
    outputs = []
    monkeypatch.setenv("KEYBUDGET_OUTPUT", "report")
    monkeypatch.setattr(page, "in_notebook", lambda: True)
    monkeypatch.setattr(
        page, "publish", lambda forms, *_: outputs.extend(forms.values())
    )
    with plt.rc_context():
        yield outputs
    plt.close("all")


def schemes(ax):
    for i, name in enumerate(SCHEMES):
        plots.curve(ax, np.arange(100), np.arange(100) * i, name)


def luminance(color):
    rgb = np.array(to_rgb(color))
    linear = np.where(rgb < 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    return linear @ [0.2126, 0.7152, 0.0722]


@pytest.mark.slow
def test_importing_the_library_loads_no_plotting():
    code = "import keybudget, sys; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.slow
def test_a_missing_package_names_the_extra():
    code = "import sys; sys.modules['matplotlib'] = None; import keybudget.plots"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "extra 'notebooks'" in run.stderr


def test_no_curve_depends_on_colour_alone():
    for a, b in itertools.combinations(map(plots.style, SCHEMES), 2):
        assert a["color"] != b["color"] and a["marker"] != b["marker"]
    quantities = ["outage", "ruin", "ultimate ruin", "simulation", "reference"]
    assert len({plots.style(name)["linestyle"] for name in quantities}) == 5


def test_every_colour_stands_out_from_the_dark_page():
    paper = luminance(picture.for_dark_theme("white")) + 0.05
    for color in [*plots.COLORS.values(), *plots.shades(5)[1:], "black"]:
        assert (luminance(picture.for_dark_theme(color)) + 0.05) / paper > 3, color


def test_a_curve_takes_its_style_unless_overridden(shown):
    _, ax = plots.figure()
    plots.curve(ax, range(500), range(500), "Adaptive")
    plots.curve(ax, range(500), range(500), "ruin", "", c="red", ls=":")
    first, second = ax.lines
    assert (first.get_color(), first.get_marker()) == (plots.COLORS["adaptive"], "^")
    assert 5 < len(range(500)[first.get_markevery()]) < 10
    assert (second.get_color(), second.get_linestyle()) == ("red", ":")
    assert ax.get_legend_handles_labels()[1] == ["Adaptive"]


def test_a_curve_without_a_style_gets_an_unused_colour(shown):
    _, ax = plots.figure()
    for style in ("outage", None, "adaptive", None, None):
        plots.curve(ax, [0, 1], [0, 1], style)
    assert len({to_rgb(line.get_color()) for line in ax.lines}) == 5


@pytest.mark.slow
def test_a_glyph_that_the_font_lacks_is_reported(shown, tmp_path):
    fig, ax = plots.figure()
    ax.set_xlabel(literal("Gain"))
    with warnings.catch_warnings(action="error"):
        plots.save(fig, tmp_path / "a.svg")
    ax.set_xlabel("利得")
    with pytest.warns(UserWarning, match="Glyph .* missing"):
        plots.save(fig, tmp_path / "a.svg")
    with pytest.warns(UserWarning, match="Glyph .* missing"):
        plots.show(fig, "Caption.", "Alt.")


@pytest.mark.slow
@pytest.mark.parametrize("output", ["", "site"])
@pytest.mark.parametrize("columns", [1, 2])
@pytest.mark.parametrize("shared", [False, True])
def test_a_legend_covers_nothing(shown, monkeypatch, output, columns, shared):
    monkeypatch.setenv("KEYBUDGET_OUTPUT", output)  # the site ends on a phone's layout
    fig, _ = plots.figure(1, columns)
    for ax in fig.axes:
        schemes(ax)
        ax.set(title="A title", ylabel="Probability")
    plots.legend(fig if shared else fig.axes[0])
    plots.show(fig, "Caption.", "Alt.")
    fig.draw_without_rendering()
    (legend,) = fig.legends if shared else [fig.axes[0].get_legend()]
    box = legend.get_window_extent()
    assert len(legend.get_texts()) == len(SCHEMES)
    assert all(fig.bbox.contains(*corner) for corner in box.corners())
    for ax in fig.axes:
        assert not box.overlaps(ax.bbox)
        assert not box.overlaps(ax._left_title.get_window_extent())


@pytest.mark.slow
def test_the_site_stacks_panels_for_a_phone(shown, monkeypatch):
    monkeypatch.setenv("KEYBUDGET_OUTPUT", "site")
    fig, (first, second) = plots.figure(1, 2, sharey=True)
    first.set_ylabel("Probability")
    plots.show(fig, "Caption.", "Alt.")
    assert "<source media=" in shown[0]
    assert second.bbox.y1 < first.bbox.y0
    assert second.get_ylabel() == "Probability" and second.get_yticklabels()


@pytest.mark.slow
def test_show_gives_caption_and_alt_and_the_same_bytes_each_time(shown):
    for _ in range(2):
        fig, ax = plots.figure()
        schemes(ax)
        plots.show(fig, "When $a<b$.", 'A "fan" of lines.')
    assert shown[0] == shown[1]
    assert 'alt="A &quot;fan&quot; of lines."' in shown[0]
    assert r"\(a&lt;b\)" in shown[0]
    assert not plt.get_fignums()


@pytest.mark.slow
def test_a_figure_follows_the_theme_but_a_colour_map_does_not(
    shown, browser, monkeypatch
):
    monkeypatch.delenv("KEYBUDGET_OUTPUT")
    fig, ax = plots.figure()
    ax.pcolormesh([[0, 1]])
    ax.axhline(0.5, color="white", linewidth=20)
    plots.show(fig, "Caption.", "Alt.")
    tab, pixels = browser.new_page(), {}
    for theme in ("light", "dark"):
        tab.set_content(f'<body style="color-scheme: {theme}">{shown[0]}')
        shot = Image.open(io.BytesIO(tab.locator("img").screenshot())).convert("RGB")
        places = [(3, 3), (200, 60), (200, shot.height // 2 - 10)]
        pixels[theme] = [shot.getpixel(place) for place in places]
    tab.close()
    assert min(pixels["light"][0]) > 250 and max(pixels["dark"][0]) < 30
    assert pixels["light"][1:] == pixels["dark"][1:]
    assert pixels["dark"][2] == (255, 255, 255)


@pytest.mark.slow
def test_a_cloud_of_points_stays_small(shown, monkeypatch):
    monkeypatch.delenv("KEYBUDGET_OUTPUT")
    fig, ax = plots.figure()
    ax.scatter(*np.random.default_rng(1).normal(size=(2, 20_000)), s=2)
    plots.show(fig, "Caption.", "Alt.")
    svg = base64.b64decode(re.search('base64,([^"]*)', shown[0])[1])
    assert len(svg) < 500_000


def test_a_long_line_is_stored_in_steps_that_do_not_drift():
    x, y = np.random.default_rng(1).normal(size=(2, 500)).cumsum(axis=1).round(2)
    points = [f"{a} {b}" for a, b in zip(x, y, strict=True)]
    outline = re.match(".*", f"M {' L '.join(points)} z M 1 2 ")
    line, dot = picture._in_steps(outline).split("z")
    steps = np.array(re.findall(r"[-\d.]+", line), float).reshape(-1, 2)
    assert steps.cumsum(axis=0) == pytest.approx(np.c_[x, y], abs=0.0501)
    assert dot == "M1.0 2.0"


@pytest.mark.slow
@pytest.mark.parametrize("ours", [True, False])
def test_a_figure_is_saved_for_a_column_without_type_3_fonts(shown, tmp_path, ours):
    fig, axes = plots.figure(1, 2) if ours else plt.subplots(1, 2)
    schemes(axes[0])
    axes[0].set(xlabel="Slot $t$", ylabel=r"Ruin $\psi(\infty)$", yscale="log")
    axes[1].xaxis.set_major_formatter(lambda value, _: f"{value} s")
    if ours:
        plots.legend(fig)
    else:
        fig.colorbar(axes[1].pcolormesh([[0, 1]]))
    before = fig.get_size_inches().tolist(), list(fig.legends), plt.get_fignums()
    plots.save(fig, tmp_path / "figure.pdf")
    assert before == (fig.get_size_inches().tolist(), fig.legends, plt.get_fignums())
    (sheet,) = PdfReader(tmp_path / "figure.pdf").pages
    assert sheet.mediabox.width == pytest.approx(3.5 * 72)
    fonts = sheet["/Resources"]["/Font"]
    assert {fonts[name]["/Subtype"] for name in fonts} == {"/Type0"}
    sizes = {}
    sheet.extract_text(
        visitor_text=lambda text, *more: sizes.update({text.strip(): more[-1]})
    )
    assert 8 <= sizes["Constant" if ours else "1.0"] <= 9


def test_in_webkit_a_script_tells_a_figure_its_theme(shown, browser):
    plots.show(plots.figure()[0], "Caption.", "Alt.")
    tab = browser.new_page(color_scheme="dark")
    tab.evaluate("Object.defineProperty(navigator, 'vendor', {value: 'Apple'}) && 0")
    tab.set_content(f'<html style="color-scheme: light dark">{shown[0]}')

    def queries():
        sources = tab.locator("img, source").evaluate_all(
            "a => a.map(x => x.srcset || x.src)"
        )
        images = [base64.b64decode(source.partition(",")[2]) for source in sources]
        return [re.search(b"@media (.*?){", image)[1] for image in images]

    assert queries() == [b"all"] * 2
    tab.evaluate("document.documentElement.style.colorScheme = 'light'")
    assert queries() == [b"not all"] * 2
    tab.close()


@pytest.mark.parametrize(
    ("output", "link"),
    [
        ("", "[three](03_ruin.ipynb)"),
        ("site", '<a href="03_ruin.html">three</a>'),
        ("report", "See three and"),
    ],
)
def test_a_link_to_a_chapter_suits_the_page(shown, monkeypatch, output, link):
    monkeypatch.setenv("KEYBUDGET_OUTPUT", output)
    text = "See [three](03_ruin.ipynb) and [this](https://example.org/a.ipynb)."
    say(text)
    table(["Where"], [[text]])
    for output in shown:
        assert link in output and re.search(r'example.org/a.ipynb[")]', output)


def test_say_makes_paragraphs_of_indented_text(shown):
    say("""
        One with $a_1 * b_1 * c$.

        **Two** <i>.
    """)
    assert shown[0].count("<p>") == 2
    assert r"\(a_1 * b_1 * c\)" in shown[0]
    assert "<strong>Two</strong> &lt;i&gt;" in shown[0]


def test_a_table_formats_and_aligns_numbers(shown):
    table(["Name", "Value"], [["$|x|$", -0.123456], ["b", 123456.7], ["c", 2000]])
    cells = re.findall(r"<td[^>]*text-align: (\w+)\">(.*?)</td>", shown[0])
    assert cells[1::2] == [("right", "−0.1235"), ("right", "123457"), ("right", "2000")]
    assert cells[0][0] == "left" and r"\(|x|\)" in cells[0][1]


@pytest.mark.parametrize("output", ["site", "report"])
def test_a_number_opens_the_caption_and_is_an_anchor(shown, monkeypatch, output):
    monkeypatch.setenv("KEYBUDGET_OUTPUT", output)
    table(["a"], [[1]], "Of $x$.", number="7.1")
    figure = BeautifulSoup(shown[0], "html.parser").select_one("figure#table-7-1")
    assert figure.figcaption.text == r"Table 7.1. Of \(x\)."
    assert figure.figcaption.strong.text == "Table 7.1."


def test_a_live_notebook_gets_its_formulas_as_markdown(shown, monkeypatch):
    monkeypatch.delenv("KEYBUDGET_OUTPUT")
    say("""
        When $a<b$, **not** <i> or `<u>`.
    """)
    table(["$|x|$", "a|b"], [[-0.5, "one\ntwo"]], "Of $x$.", number="7.1")
    plots.show(plots.figure()[0], "Of $y$.", "Alt.", number="7.2")
    sentence, grid, image, caption = shown
    assert sentence == "When $a<b$, **not** &#60;i> or `<u>`."
    assert grid.splitlines()[:3] == [
        r"| $\vert{}x\vert{}$ | a&#124;b |",
        "| --: | :-- |",
        "| −0.5 | one two |",
    ]
    assert "**Table 7.1.** Of $x$." in grid and "**Figure 7.2.** Of $y$." in caption
    assert image.startswith("<img") and "Of" not in re.sub('src="[^"]*"', "", image)


@pytest.mark.parametrize("text", AWKWARD)
def test_literal_text_stays_text_in_markdown(shown, monkeypatch, text):
    monkeypatch.delenv("KEYBUDGET_OUTPUT")
    say(f"{literal(text)} and **a {literal(literal(text))}**")
    table([literal(text)], [[literal(text)]], literal(text))
    reader = MarkdownIt("commonmark").enable("table").use(dollarmath_plugin)
    read = BeautifulSoup(reader.render("\n\n".join(shown)), "html.parser")
    assert [span.text for span in read.select(".kb-literal")] == [text] * 5
    assert len(read.select("th, td, strong")) == 3
    assert not read.select(".kb-literal *, .math, a, img")


@pytest.mark.slow
@pytest.mark.parametrize("text", AWKWARD)
def test_literal_text_stays_text_on_a_page(shown, browser, text):
    say(f"{literal(text)} and **{literal(literal(text))}**")
    table([literal(text)], [[literal(text)]], literal(text))
    plots.show(plots.figure()[0], literal(text), literal(text))
    tab = browser.new_page()
    tab.set_content("".join(shown))
    assert tab.locator(".kb-literal.mathjax_ignore").all_inner_texts() == [text] * 6
    assert tab.locator(".kb-literal *, .math, a").count() == 0
    assert tab.locator("img").get_attribute("alt") == text
    tab.close()


@pytest.mark.parametrize("text", AWKWARD)
def test_literal_text_stays_text_in_a_figure(shown, text):
    def drawn(label, **options):
        fig, ax = plots.figure()
        ax.set_xlabel(label, **options)
        fig.draw_without_rendering()
        return ax.xaxis.label.get_window_extent().width

    assert drawn(literal(text)) == pytest.approx(drawn(text, parse_math=False), abs=1)
    fig, ax = plots.figure()
    plots.curve(ax, [0, 1], [0, 1], label=literal(text))
    plots.legend(ax)
    assert len(ax.get_legend().get_texts()) == 1


def test_literal_text_cannot_break_a_paragraph(shown):
    say("Column " + literal("a\n\n# b" + markup.CLOSE + "*c*"))
    assert ">a  # b*c*</span>" in shown[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plots.figure(1, 3), "columns.*phone"),
        (lambda: plots.figure(height=0), "height"),
        (lambda: plots.style("adaptiv"), "style.*adaptive"),
        (lambda: plots.legend(plots.figure()[1]), "label"),
        (lambda: plots.show(plots.figure()[0], "Caption.", " "), "alt"),
        (lambda: plots.show(plots.figure()[1], "Caption.", "Alt."), "fig"),
        (lambda: table(["a"], [[1]], "Caption.", number=7.1), "number.*'7.2'"),
        (lambda: table(["a"], [[1]], "Caption.", number='1"><b>'), "number"),
        (lambda: table(["a"], [[1]], number="7.1"), "caption"),
        (lambda: plots.save("99.1", "a.pdf"), "no Figure 99.1"),
        (lambda: plots.save(6.1, "a.pdf"), "fig.*'6.1'"),
        (lambda: plots.save(plots.figure()[0], "a.doc"), "path"),
        (lambda: plots.save(plots.figure()[0], "a.pdf", width=88), "width"),
        (lambda: plots.save(plots.figure()[0], "a.csv"), "no curve"),
        (lambda: say(3), "markdown"),
        (lambda: table(["a", "b"], [[1, 2], [3]]), r"rows\[1\]"),
    ],
)
def test_bad_input_is_named(shown, call, message):
    with pytest.raises(ValueError, match=message):
        call()
