"""The numbers that the README and the landing page state in plain text."""

import math
import re

import pytest

import keybudget as kb
from keybudget.agreement import overhead
from project import BUILD, ROOT
from publishing.execute import code_cells, executed
from training.cost import with_gap

SENSOR = kb.System()
PAGES = "README.md", "book/index.md"
CHAPTERS = ADAPTIVE, OPTIMAL, KEYS, FADING, TRAFFIC, LINK = (
    "07_adaptive_power",
    "10_optimal_power",
    "16_real_keys",
    "17_correlated_fading",
    "19_traffic",
    "20_a_link_that_can_be_built",
)


def text(name):
    return " ".join((ROOT / name).read_text(encoding="utf-8").split())


@pytest.fixture(scope="module")
def printed():
    """A function that finds numbers in a chapter's output, which the build keeps."""
    paths = [ROOT / "notebooks" / f"{name}.ipynb" for name in CHAPTERS]
    words = {}
    for path, chapter in executed(paths, BUILD / "executed").items():
        outputs = [output for cell in code_cells(chapter) for output in cell["outputs"]]
        plain = ["".join(x.get("data", {}).get("text/plain", "")) for x in outputs]
        words[path.stem] = " ".join(" ".join(plain).split())

    def numbers(chapter, sentence):
        pattern = re.escape(sentence).replace("@", r"(\d+(?:\.\d+)?)")
        found = re.search(pattern, words[chapter])
        assert found, f"{chapter} does not say: {sentence}"
        return [float(number) for number in found.groups()]

    return numbers


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES)
def test_the_power_that_the_optimal_policy_and_the_ramp_save(printed, page):
    constant, optimal = printed(OPTIMAL, "a constant @ dB, or a mean of @ dB under")
    (looser,) = printed(OPTIMAL, "At a risk of 5% the optimal policy saves @ dB")
    (ramp,) = printed(OPTIMAL, "the budget grows, needs @ dB")
    assert constant == round(kb.min_power_db(SENSOR, 0.0173), 1)
    assert optimal < ramp < optimal + 0.5
    for words in (
        f"constant {constant} dB",
        f"a mean of {optimal} dB",
        f"the saving is {looser} dB",
        f"the channel, needs {ramp} dB",
    ):
        assert words in text(page)


@pytest.mark.slow
def test_the_optimal_policy_saves_by_the_budget_and_not_by_waiting(printed):
    assert printed(OPTIMAL, "silent in @% of the slots")[0] < 2
    assert printed(OPTIMAL, "At equal outage the difference is @ dB")[0] < 0.15
    poor, rich = printed(OPTIMAL, "its power goes from @ dB to @ dB")
    assert poor - rich > 8


@pytest.mark.slow
def test_even_full_power_misses_the_target_in_early_slots(printed):
    optimal, full = printed(OPTIMAL, "peaks at @, and even at full power at @")
    assert optimal > full > 0.0173


@pytest.mark.slow
def test_a_ramp_beats_the_shipped_agent_on_both_counts():
    study = kb.Learned.shipped_study()
    (agent,) = [run for run in study["seeds"] if run["seed"] == study["shipped"]]
    ramp = kb.analyze(SENSOR, kb.Ramp(40, top_db=21, slope=1 / 8, floor_db=4), 2000)
    assert ramp.outage[-1] < agent["outage"]
    assert ramp.mean_power_db < agent["power_db"]


@pytest.mark.slow
@pytest.mark.parametrize("page", [*PAGES, "notebooks/14_reproduction.ipynb"])
def test_the_outage_of_adaptive_keeps_rising(printed, page):
    early, usual = printed(ADAPTIVE, "@ in slot 1,000, @ in slot 2,000")
    (late,) = printed(ADAPTIVE, "@ in slot 20,000. By Proposition 7.2, ruin is certain")
    assert (early, usual) == (0.027, 0.035)
    assert f"reaches {late:.2f} in slot 20,000" in text(page)
    # An independent route: ruin takes the same share of the survivors in every slot.
    survival = (1 - usual) * ((1 - usual) / (1 - early)) ** 18
    assert late == pytest.approx(1 - survival, abs=0.016)  # 18 times their rounding


@pytest.mark.slow
def test_the_findings_at_constant_power():
    decade = math.log(10) / kb.ruin.lundberg_exponent(kb.usage_walk(SENSOR, 10))
    landing = text("book/index.md")
    assert f"every further {decade:.0f} bit" in landing
    assert round(100 * kb.ultimate_ruin(SENSOR, 30)) == 1
    assert f"ultimate ruin is {kb.ultimate_ruin(SENSOR, 10):.4f}" in text("README.md")


def test_the_readmes_example_prints_what_its_comments_say(capsys):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    example = re.search(r"```python\n(.*?)```", readme, re.S)[1]
    exec(example, {})
    printed = re.findall(r"\d+\.\d+", capsys.readouterr().out)
    assert printed == re.findall(r"# (\d+\.\d+)", example) != []


@pytest.mark.parametrize("chapter", ["09_comparison", "14_reproduction"])
def test_the_range_of_the_other_seeds(chapter):
    study = kb.Learned.shipped_study()
    others = [run for run in study["seeds"] if run["seed"] != study["shipped"]]
    authors = study["authors"]["seeds"]
    assert max(run["outage"] for run in authors) <= 0.0173
    for runs in (others, authors):
        late = [run["late_power_db"] for run in runs]
        between = f"between {min(late):.1f} and {max(late):.1f} dB"
        assert between in text(f"notebooks/{chapter}.ipynb")


@pytest.mark.slow
def test_what_bursts_slow_fading_and_a_real_code_cost(printed):
    code = kb.Yield(overhead=overhead(symbols=16_384), abort=0.01)
    plain, bursts, coded = (
        kb.min_initial_budget(system, power_db=10, outage_target=0.05)
        for system in (
            SENSOR,
            kb.System(traffic=kb.Bursty(0.5)),
            kb.System(key_yield=code),
        )
    )
    slow, *_ = printed(FADING, "0.9 | @ | @ | @ | @")  # the table with five columns
    (together,) = printed(TRAFFIC, "The sensor needs @ bit.")
    for words in (
        f"to 0.05 at 10 dB, the sensor needs {plain:.0f} bit",
        f"0.5 from slot to slot, add {bursts - plain:.0f} bit",
        f"a correlation of 0.9 adds {slow - plain:.0f} bit",
        f"A real code adds {coded - plain:.0f} bit",
        f"together need {together:.0f} bit",
    ):
        assert words in text("book/index.md")


@pytest.mark.slow
def test_what_a_real_code_earns(printed):
    (share,) = printed(KEYS, "the protocol delivers @% of the ideal mean rate")
    assert all(f"earns {share:.0f}% of" in text(page) for page in PAGES)
    assert all("n = 16,384 symbols" in text(page) for page in PAGES)
    short = kb.Yield(overhead=overhead(symbols=1024), abort=0.01)
    assert kb.ultimate_ruin(kb.System(key_yield=short), 10) == 1
    assert "with 1,024 symbols ruin is certain" in text("book/index.md")


@pytest.mark.slow
def test_what_it_costs_not_to_know_eves_gain(printed):
    ideal, known = printed(LINK, "Gain known | @ | @ |")
    _, unknown = printed(LINK, "**Unknown** | @ | @ |")
    jammed, antenna = printed(LINK, "loses it at @%, or when her antenna is @ dB")
    landing, readme = text("book/index.md"), text("README.md")
    assert f"from {known:.0f} to {unknown:.0f} bit a symbol" in landing
    assert f"her worst {jammed:.0f}% of the slots" in landing
    assert f"antenna is {antenna} dB better" in landing
    assert f"{ideal:.0f} bit a symbol become {known:.0f} with a real code" in readme
    assert f"gain they become {unknown:.0f}" in readme


@pytest.mark.parametrize("page", PAGES)
def test_how_close_learning_comes_with_aids_and_without(page):
    study = kb.Learned.shipped_study("cost")
    seeds, frontier = study["sensor"]["seeds"], study["sensor"]["frontier"]
    gaps, outages = ([run[name] for run in seeds] for name in ("gap_db", "outage"))
    bound = math.ceil(10 * max(gaps)) / 10
    assert len(gaps) == 10
    assert f"ten of ten agents come within {bound} dB of the optimum" in text(page)
    assert f"outages are {min(outages):.3f} to {max(outages):.3f}" in text(page)

    authors = kb.Learned.shipped_study()["authors"]["seeds"]
    theirs = [with_gap(run, frontier)["gap_db"] for run in authors]
    assert f"{min(theirs):.0f} to {max(theirs):.0f} dB above the optimum" in text(page)
    alone = [run["gap_db"] for run in study["ablation"]["all"]]
    assert f"{min(alone):.1f} to {max(alone):.1f} dB above it on the true" in text(page)


@pytest.mark.parametrize(
    "page",
    [*PAGES, "notebooks/14_reproduction.ipynb", "book/slides/4_choosing_a_power.md"],
)
def test_our_own_policies_share_the_fate_of_adaptive(page):
    fates = kb.Learned.shipped_study("cost")["long_run"]["policies"]
    assert all(fate["rich_drift"] < 0 for fate in fates.values())
    optimal, ramp = (fates[name]["far_outage"] for name in ("Optimal", "Ramp"))
    assert f"{optimal:.3f} and {ramp:.3f}" in text(page)
