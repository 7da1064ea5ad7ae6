"""A figure's data: what the file holds, and what it is called."""

import base64
import csv
import io
import warnings
from datetime import UTC, datetime, timedelta

import matplotlib.pyplot as plt
import numpy as np
import pytest
from bs4 import BeautifulSoup

from keybudget.display import cells, curves, live, marks, page, plots
from keybudget.display.explore import Axis, Curve, Rule
from keybudget.display.text import literal
from publishing.execute import unnamed


@pytest.fixture
def ax():
    with plt.rc_context():
        _, ax = plots.figure()
        ax.set(xlabel="Slot", ylabel="Key")
        yield ax
    plt.close("all")


def parsed(data):
    rows = csv.reader(io.StringIO(data.decode("utf-8-sig")))
    return {name: "|".join(v).rstrip("|") for name, *v in zip(*rows, strict=True)}


def columns(ax):
    table = curves.read(ax.figure)
    assert not table.faults
    return parsed(table.csv())


def link(ax):
    return BeautifulSoup(curves.link(ax.figure, "1.1"), "html.parser").a


def complaints(ax):
    output = {"data": {"text/html": curves.link(ax.figure, "1.1")}}
    return " ".join(unnamed({"cells": [{"outputs": [output]}]}))


def test_a_figure_offers_what_was_drawn(ax, monkeypatch, tmp_path):
    shown = []
    monkeypatch.setenv("KEYBUDGET_OUTPUT", "report")
    monkeypatch.setattr(page, "publish", lambda forms, *_: shown.extend(forms.values()))
    fig, (top, bottom) = plots.figure(2, sharex=True)
    plots.curve(top, [0, 1, 2], [1e-9, np.nan, 1 / 3], "outage", r"$\alpha_{\min}(t)$")
    plots.band(top, [0, 1, 2], [0, 1, 2], [3, 4, 5], label="_Interval")
    top.axhline(0.05, label=literal("=$a$, b"))
    top.set(ylabel="Share (%)", yscale="log")
    bottom.bar([0, 1, 2], [7, -8, 9], label="Use")
    bottom.errorbar([5], [6], [0.5], capsize=2, label="Runs")
    bottom.set(xlabel="Slot $t$", ylabel="Key (bit)")
    plots.show(fig, "Caption.", "Alt.", number="7.2")
    offer = BeautifulSoup(shown[0], "html.parser").select_one("figcaption a")
    data = base64.b64decode(offer["href"].partition(",")[2])
    assert list(parsed(data).items()) == [
        ("Slot t", "0|1|2"),
        ("Share (%): α_min(t)", "1e-09||0.3333333"),
        ("Share (%): Interval (lower edge)", "0|1|2"),
        ("Share (%): Interval (upper edge)", "3|4|5"),
        ("Key (bit): Use", "7|-8|9"),
        ("Slot t: Runs", "5"),
        ("Key (bit): Runs", "6"),
        ("Key (bit): Runs (lower edge)", "5.5"),
        ("Key (bit): Runs (upper edge)", "6.5"),
        ("Share (%): =$a$, b", "0.05"),
    ]
    plots.save("7.2", tmp_path / offer["download"])
    assert (tmp_path / "figure-7-2.csv").read_bytes() == data


def test_a_sketch_offers_no_data(ax):
    ax.plot([0, 1])
    ax.set_axis_off()
    assert link(ax) is None


def test_no_mark_takes_the_name_of_a_line_of_its_colour(ax, tmp_path):
    ax.plot([0, 1], [5, 6], color="k", label="Mean")
    ax.plot([0, 1], [1, 2], "o", color="k")
    ax.vlines([0, 1], [0, 1], [2, 3], color="k")
    with pytest.warns(UserWarning, match="'Key: unnamed 1' has no label.*_without"):
        plots.save(ax.figure, tmp_path / "a.csv")
    assert parsed((tmp_path / "a.csv").read_bytes()) == {
        "Slot": "0|1",
        "Key: Mean": "5|6",
        "Key: unnamed 1": "1|2",
        "Key: unnamed 2 (lower edge)": "0|1",
        "Key: unnamed 2 (upper edge)": "2|3",
    }


@pytest.mark.parametrize(
    ("draw", "complaint"),
    [
        (lambda ax: ax.plot([1, 2]), "'Key: unnamed 1' has no label"),
        (lambda ax: ax.plot([1, 2], label="_Mean"), "2 columns are headed 'Key: Mean'"),
        (lambda ax: ax.set_xlabel(""), "the x axis of 'Key: Mean' has no label"),
        (lambda ax: ax.pcolormesh([[0, 1]]), "the QuadMesh is left out"),
        (lambda ax: ax.imshow([[0, 1]], label="Map"), "Map is left out"),
        (lambda ax: ax.contour([[0, 1], [2, 3]]), "ContourSet is left out"),
    ],
)
def test_the_build_complains_of_what_is_not_named(ax, draw, complaint):
    ax.plot([0, 1], label="Mean")
    assert not complaints(ax)
    draw(ax)
    assert complaint in complaints(ax) and 'label="_Seed 2"' in complaints(ax)


def test_the_axis_names_a_lone_curve(ax):
    ax.plot([3, 4])
    ax.axhline(0)
    ax.annotate("Here", (0, 3), (1, 4), arrowprops={})
    assert columns(ax) == {"Slot": "0|1", "Key": "3|4"}
    ax.set_ylabel("")
    assert "has no label" in complaints(ax)


@pytest.mark.slow
@pytest.mark.parametrize("output", ["", "report", "site"])
def test_showing_a_figure_without_names_is_silent(ax, monkeypatch, capsys, output):
    monkeypatch.setenv("KEYBUDGET_OUTPUT", output)
    ax.plot([[0, 1], [2, 3]])
    ax.pcolormesh([[0, 1]])
    with warnings.catch_warnings(action="error"):
        plots.show(ax.figure, "Caption.", "Alt.")
    assert capsys.readouterr() == ("Caption.\n", "")


def test_a_mark_is_named_without_a_legend_entry_or_left_out_in_words(ax):
    plots.curve(ax, [0, 1], [1, 2], "C0", "_Seed 1")
    plots.curve(ax, [], [], "C0", "Seeds")
    ax.figure.colorbar(ax.pcolormesh([[0, 1]], label="_without the <map>"))
    assert ax.get_legend_handles_labels()[1] == ["Seeds"]
    assert columns(ax) == {"Slot": "0|1", "Key: Seed 1": "1|2"}
    assert link(ax).text == "Data (CSV), without the <map>"


def test_so_is_an_explorers_mark(ax):
    drawn = [Curve([0, 1], [1, 2], "budget", "_Seed 1"), Rule(y=2, label="_Limit")]
    assert [marks.legend_entry(mark) for mark in drawn] == ["", ""]
    (ax,) = live.draw(drawn, Axis("Slot", 0, 1), Axis("Key", 0, 3)).axes
    assert ax.get_legend() is None
    assert columns(ax) == {"Slot": "0|1", "Key: Seed 1": "1|2", "Key: Limit": "2"}


def test_shading_is_exported_as_slots_and_not_as_values(ax):
    ax.plot([60, 70, 70, 60])
    alert, across = [False, True, True, False], ax.get_xaxis_transform()
    ax.fill_between(range(4), 0, 1, where=alert, transform=across, label="Alert")
    ax.axvspan(2.5, 3, label="Alert")
    ax.axhspan(61, 62, label="Safe")
    ax.axvspan(0, 1)
    assert columns(ax) == {
        "Slot": "0|1|2|3",
        "Key": "60|70|70|60",
        "Slot: Alert (from)": "1|2.5",
        "Slot: Alert (to)": "2|3",
        "Key: Safe (from)": "61",
        "Key: Safe (to)": "62",
    }


@pytest.mark.parametrize(
    "times",
    [
        1772366400 + 60 * np.arange(5),
        1772366417 + 86400 * np.arange(5),
        1772366400 + 1e-6 * np.arange(5),
        np.array([0, 1, 1 + 1e-9, 1 + 2e-9, 5]),
    ],
)
def test_times_keep_their_digits(ax, times):
    ax.plot(times, times)
    assert [float(t) for t in columns(ax)["Slot"].split("|")] == list(times)


@pytest.mark.parametrize("zone", [None, UTC])
@pytest.mark.parametrize("draw", ["plot", "scatter", "bar"])
def test_dates_are_written_as_dates(ax, zone, draw):
    times = [datetime(2026, 3, 1, 12, tzinfo=zone) + timedelta(0, s) for s in (0, 1)]
    getattr(ax, draw)(times, [1, 2])
    assert list(map(datetime.fromisoformat, columns(ax)["Slot"].split("|"))) == times


@pytest.mark.parametrize(
    ("draw", "expected"),
    [
        (
            lambda ax: ax.stairs([4, 5], [0, 1, 3], label="A"),
            {"Slot": "0|1|3", "Key: A (up to the next edge)": "4|5"},
        ),
        (
            lambda ax: ax.hist([0, 0, 2], [0, 1, 3], histtype="step", label="A"),
            {"Slot": "0|0|1|1|3|3", "Key: A (outline)": "0|2|2|1|1|0"},
        ),
        (
            lambda ax: ax.hist([0, 0, 2], [0, 1, 3], label="A"),
            {"Slot": "0.5|2", "Key: A": "2|1"},
        ),
        (
            lambda ax: ax.bar(["near", "=far"], [1, 2]),
            {"Slot": "near|'=far", "Key": "1|2"},
        ),
        (
            lambda ax: ax.barh([0.2, 1.2], [1, 2], tick_label=["near", "far"]),
            {"Key": "near|far", "Slot": "1|2"},
        ),
        (
            lambda ax: (ax.plot([7, 8], [0.2, 1.2]), ax.set_yticks([0, 1], ["a", "b"])),
            {"Key": "a|b", "Slot": "7|8"},
        ),
        (
            lambda ax: (ax.plot([0, 0.4, 1], [1, 2, 3]), ax.set_xticks([0, 1], "ab")),
            {"Slot": "0|0.4|1", "Key": "1|2|3"},
        ),
        (
            lambda ax: (ax.plot([0.9, 2.2], [1, 2]), ax.set_xticks([1, 2])),
            {"Slot": "0.9|2.2", "Key": "1|2"},
        ),
        (
            lambda ax: (ax.plot([0.05], [1]), ax.set_xticks([0, 0.05], ["0%", "5%"])),
            {"Slot": "0.05", "Key": "1"},
        ),
        (
            lambda ax: ax.fill_betweenx([0, 1], [2, 3], [4, 6]),
            {"Key": "0|1", "Slot (lower edge)": "2|3", "Slot (upper edge)": "4|6"},
        ),
        (
            lambda ax: ax.hlines([1, 1], [2, 5], [3, 7]),
            {"Key": "1|1", "Slot (lower edge)": "2|5", "Slot (upper edge)": "3|7"},
        ),
    ],
)
def test_other_kinds_of_mark_are_exported(ax, draw, expected):
    draw(ax)
    assert columns(ax) == expected


@pytest.mark.parametrize("names", [["Near"], ["Near", "Far"]])
@pytest.mark.parametrize("label", [None, "Old"])
def test_names_that_only_the_legend_has_are_reported(ax, tmp_path, names, label):
    for name in names:
        ax.plot([0, len(name)], label=label and label + name)
    ax.legend(names)
    with pytest.warns(UserWarning, match="the legend's 'Near' is no mark's label"):
        plots.save(ax.figure, tmp_path / "a.csv")


def test_excel_is_told_the_encoding(ax):
    ax.set_xlabel(r"$\alpha$")
    ax.plot([0, 1])
    data = curves.read(ax.figure).csv()
    assert data.startswith("\ufeffα,Key\n".encode())


@pytest.mark.parametrize("label", ["=2+3", "+A1", "-A1", "@A1", "\t=2+3"])
def test_a_label_is_no_formula(ax, label):
    ax.set(xlabel=label, ylabel="")
    ax.plot([-1, 1], label=literal(label + "0"))
    text = label.strip()
    assert columns(ax) == {f"'{text}": "0|1", f"'{text}0": "-1|1"}


@pytest.mark.parametrize(
    ("tex", "plain"),
    [
        (r"$\pm 2\sigma\sqrt{t}$", "± 2σ√t"),
        (r"$\sqrt{a + b}$", "√(a + b)"),
        (r"$\frac{a + b}{c}$", "(a + b)/c"),
        (r"$K(L + \bar R)$", "K(L + R\u0304)"),
        (r"$\tilde\varepsilon$", "ε\u0303"),
        (r"$\sigma\log{t}$", "σlog t"),
        (r"$p_{\mathrm{crit}}$", "p_crit"),
    ],
)
def test_a_formula_becomes_plain_text(tex, plain):
    assert cells.words(tex) == plain
