"""With a reader's values, a chapter finishes and its words agree with its figures."""

from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pytest

from fold import in_solution
from keybudget.cli.chapters import find, read, with_parameters
from keybudget.display import explore, plots
from keybudget.display.marks import stops_of
from publishing.execute import code_cells


class Figure(NamedTuple):
    caption: str
    curves: dict  # the heights of each curve, by its entry in the legend


class Explorer(NamedTuple):
    start: dict
    marks: list
    y: explore.Axis


@pytest.fixture
def rerun(monkeypatch):
    """Runs a chapter up to its exercises, and returns its figures by number.

    With ``until`` it stops once that name is defined, and returns the names instead.
    """
    shown = {}

    def show(fig, caption, alt, *, number=None, diagram=None):
        curves = {line.get_label(): line.get_ydata() for line in fig.axes[0].lines}
        shown[number or f"Diagram {diagram}"] = Figure(caption, curves)
        plt.close(fig)

    def start_only(view, sliders, *, x, y, number=None, diagram=None, **words):
        stops = {name: stops_of(slider) for name, slider in sliders.items()}
        start = {name: stop.values[stop.first] for name, stop in stops.items()}
        shown[number or f"Diagram {diagram}"] = Explorer(start, view(**start)[0], y)

    monkeypatch.setattr(plots, "show", show)
    monkeypatch.setattr(explore, "explore", start_only)

    def run(chapter, until=None, **values):
        names = {}
        for cell in code_cells(with_parameters(read(find(str(chapter))), values)):
            if not in_solution(cell):
                exec(cell["source"], names)
            if until in names:
                return names
        return shown

    return run


def in_sight(explorer):
    heights = np.concatenate([np.ravel(mark.y) for mark in explorer.marks])
    if explorer.y.log:  # such an axis has no place for an outage that is impossible
        heights = heights[heights != 0]
    return (
        explorer.y.low <= np.nanmin(heights) and np.nanmax(heights) <= explorer.y.high
    )


@pytest.mark.slow
@pytest.mark.parametrize(("budget", "p"), [(20, 0.35), (4096, 0.02)])
def test_the_explorer_of_chapter_2_starts_at_the_readers_values(rerun, budget, p):
    shown = rerun(2, initial_budget=budget, message_probability=p, runs=200)
    explorer = shown["2.6"]
    assert explorer.start == {"p": p, "start": budget}
    assert {mark.y[0] for mark in explorer.marks} == {budget}
    assert in_sight(explorer)


@pytest.mark.slow
def test_chapter_6_with_a_budget_below_the_minimum(rerun, capsys):
    shown = rerun(6, initial_budget=20, horizon=30, runs=100)
    assert shown["6.5"].start == {"power_db": 10, "budget": 20}
    assert shown["6.5"].marks[0].y[0] == pytest.approx(1)
    assert in_sight(shown["6.5"])
    assert "below the minimum of 40 bit" in capsys.readouterr().out
    assert "meets it in the limit or in every slot" in shown["6.3"].caption


@pytest.mark.slow
def test_chapter_6_with_eve_as_strong_as_bob(rerun):
    shown = rerun(6, eve_db=10, horizon=100, runs=100)
    caption, curves = shown["6.2"]
    first, middle, last = np.array(curves[r"Outage $\alpha(80)$"])[[0, 20, 40]]
    assert (
        f"from {first:.3f} to {middle:.3f}, and the next 10 dB to {last:.3f}" in caption
    )
    assert set(curves[r"$\psi(\infty)$"]) == {1} and "certain throughout" in caption

    caption, curves = shown["6.4"]
    assert np.isnan(curves["In the limit"]).all()
    assert np.isfinite(curves["In every slot up to 100"]).all()
    assert "up to 30 dB ruin is certain with any budget" in caption
    assert in_sight(shown["6.5"])


@pytest.mark.parametrize(
    ("chapter", "name", "value"),
    [
        (1, "slots", 0),
        (2, "horizon", 2.5),
        (3, "message_probability", 0),
        (4, "mean_alert", -1),
        (4, "alert_target", 1e-16),
        (4, "alert_target", 1e-20),
        (5, "seed", -1),
        (6, "strict_target", 5),
        (9, "horizon", 0),
        (11, "mean_alert", 0),
    ],
)
def test_an_impossible_value_is_refused_by_name(rerun, chapter, name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        rerun(chapter, **{name: value})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("chapter", "values", "words"),
    [
        (3, {"horizon": 0, "seed": None}, r"\psi(0)"),
        (4, {"horizon": 0, "mean_alert": 0}, "In slot 0, 0.0%"),
        (
            4,
            {"horizon": 9, "alert_target": 5e-16},
            "160 bits, and the library gives 160",
        ),
        (6, {"horizon": 0}, "In slot 0 the exact outage probability is 0.0000"),
        (7, {"horizon": 0}, "over the only slot"),
        (9, {"horizon": 1}, "Last 2"),
        (
            11,
            {"horizon": 9, "message_probability": 0, "lifetime_target": 0.5},
            "leaves out",
        ),
    ],
)
def test_an_extreme_value_still_gives_a_report(rerun, capsys, chapter, values, words):
    rerun(chapter, runs=50, **values)
    assert words in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize(("chapter", "until"), [(1, "rng"), (5, "rng")])
def test_a_chapter_that_needs_no_seed_takes_none(rerun, chapter, until):
    assert until in rerun(chapter, until, seed=None)


@pytest.mark.parametrize("changed", [{}, {"message_length": 4}, {"eve_db": -3}])
def test_chapter_9_says_if_its_agent_was_trained_for_another_link(
    rerun, capsys, changed
):
    rerun(9, "differences", **changed)
    said = " ".join(capsys.readouterr().out.split())
    assert ("trained for another link" in said) == bool(changed)
    for name, value in changed.items():
        assert name in said and f"where you have {value}" in said.replace("−", "-")


@pytest.mark.slow
def test_chapter_10_falls_back_if_there_is_nothing_to_optimise(rerun, capsys):
    names = rerun(10, "best_outage", horizon=5, initial_budget=80)
    assert "default sensor" in " ".join(capsys.readouterr().out.split())
    assert (names["system"].initial_budget, names["N"]) == (70, 2000)
    assert names["best_outage"] == pytest.approx(0.0101, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("target", [0, 1])
def test_chapter_10_replaces_an_impossible_target(rerun, capsys, target):
    names = rerun(10, "best_outage", horizon=40, outage_target=target)
    assert names["best_outage"] < names["target"] < names["worst_outage"]
    assert "out of range" in " ".join(capsys.readouterr().out.split())


@pytest.mark.slow
def test_the_explorer_of_chapter_12_stays_within_the_powers(rerun):
    assert rerun(12, "powers_db", power_db=-95)["powers_db"].min() == -100
