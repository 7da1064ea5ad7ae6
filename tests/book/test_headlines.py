"""The findings that the README and the landing page state in plain words."""

import re

import pytest

import keybudget as kb
from keybudget.agreement import overhead
from keybudget.studies.radio import air_time
from project import BUILD, ROOT
from publishing.execute import code_cells, executed
from training.cost import with_gap

SENSOR = kb.System()
REAL_CODE = kb.Yield(overhead=overhead(symbols=16_384), abort=0.01)
PAGES = "README.md", "book/index.md"
CHAPTERS = ADAPTIVE, OPTIMAL, FADING, TRAFFIC, LINK = (
    "07_adaptive_power",
    "10_optimal_power",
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
    assert round(kb.from_db(constant - optimal)) == 7 and looser < constant - optimal
    for words in (
        "about a seventh of the power of a constant setting",
        "If a larger risk is acceptable, the saving is smaller",
        "A very simple rule does almost as well",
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
    optimal, full = printed(OPTIMAL, "peaks at @. Even at full power the peak is @")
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
    if page in PAGES:  # the paper simulates 2000 slots
        assert f"reaches {late:.0%} in a run ten times as long" in text(page)
    else:
        assert f"reaches {late:.2f} in slot 20,000" in text(page)
    # An independent route: ruin takes the same share of the survivors in every slot.
    survival = (1 - usual) * ((1 - usual) / (1 - early)) ** 18
    assert late == pytest.approx(1 - survival, abs=0.016)  # 18 times their rounding


def test_more_power_earns_more_key_only_up_to_a_point():
    low, high, huge = (SENSOR.channel.mean_rate(db) for db in (10, 30, 60))
    assert low < high < huge < 1.01 * high
    assert "More power earns more key, but only up to a point" in text("book/index.md")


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
    plain, bursts, coded = (
        kb.min_initial_budget(system, power_db=10, outage_target=0.05)
        for system in (
            SENSOR,
            kb.System(traffic=kb.Bursty(0.5)),
            kb.System(key_yield=REAL_CODE),
        )
    )
    slow, *_ = printed(FADING, "0.9 | @ | @ | @ | @")  # the table with five columns
    (together,) = printed(TRAFFIC, "The sensor needs @ bits.")
    assert {round(budget / plain) for budget in (bursts, slow, coded)} == {2, 3}
    assert 10 < together / plain < 12
    for page in PAGES:
        assert "roughly doubles or triples the key needed at the start" in text(page)
        assert "Together they multiply it by more than ten" in text(page)


@pytest.mark.slow
def test_a_sensor_with_more_to_spare_pays_less_for_a_real_link():
    def factor(load):
        real = {"traffic": kb.Bursty(0.5), "key_yield": REAL_CODE}
        plain, harder = (
            kb.min_initial_budget(kb.System(message_probability=load, **x), 10, 0.05)
            for x in ({}, real)
        )
        return harder / plain

    assert factor(0.25) < 0.6 * factor(0.35)
    assert "this sensor earns little more key than it spends" in text("book/index.md")


@pytest.mark.slow
def test_what_it_costs_not_to_know_eves_gain(printed):
    ideal, known = printed(LINK, "Gain known | @ | @ |")
    _, unknown = printed(LINK, "**Unknown** | @ | @ |")
    assert ideal == SENSOR.initial_budget
    assert unknown / known == pytest.approx(2.5, abs=0.1)
    for page in PAGES:
        assert "about two and a half times as much key at the start" in text(page)


@pytest.mark.slow
def test_which_link_has_the_time_for_its_public_messages():
    # Let the syndrome alone share each key slot, at Bob's capacity.
    for power_db in (10, SENSOR.max_power_db):
        cost = air_time(kb.System(key_yield=REAL_CODE), power_db)
        share = 1 / (1 + cost.block.syndrome / 16_384 / cost.capacity)
        shared = kb.Yield(share, share * REAL_CODE.overhead, REAL_CODE.abort)
        critical = kb.critical_probability(kb.System(key_yield=shared), power_db)
        assert critical < SENSOR.message_probability

    # A tag sends a block of 1 ms each second, and a message every 20th second.
    code = kb.Yield(overhead=overhead(symbols=1024), abort=0.01, tilt=9.8)
    tag = kb.System(kb.Rayleigh(19, 14), 256 / 1024, 1 / 20, key_yield=code)
    assert kb.critical_probability(tag, -22.5) > tag.message_probability
    assert air_time(tag, -22.5, 1024, pool=4692).duty_cycle(1e6, slot_seconds=1) < 0.01
    for page in PAGES:
        assert "paper's sensor has too little time on the air" in text(page)
        assert "short, widely spaced transmissions has enough" in text(page)


@pytest.mark.slow
def test_our_ppo_matches_the_ramp_only_with_the_models_help(printed):
    _, optimal = printed(OPTIMAL, "a constant @ dB, or a mean of @ dB under")
    (ramp,) = printed(OPTIMAL, "the budget grows, needs @ dB")
    study, paper = kb.Learned.shipped_study("cost"), kb.Learned.shipped_study()
    seeds, frontier = study["sensor"]["seeds"], study["sensor"]["frontier"]
    on_the_papers_reward = [*paper["seeds"], *paper["authors"]["seeds"]]
    unguided = [with_gap(run, frontier) for run in on_the_papers_reward]
    unguided += study["ablation"]["all"]
    assert len(seeds) == 10 and len(unguided) > 10
    assert max(run["gap_db"] for run in seeds) <= ramp - optimal
    assert min(run["gap_db"] for run in unguided) > ramp - optimal + 0.1  # rounding
    for page in PAGES:
        assert "Our PPO matched the simple rule only when" in text(page)


@pytest.mark.parametrize(
    "page",
    [*PAGES, "notebooks/14_reproduction.ipynb", "book/slides/4_choosing_a_power.md"],
)
def test_our_own_policies_share_the_fate_of_adaptive(page):
    fates = kb.Learned.shipped_study("cost")["long_run"]["policies"]
    assert all(fate["rich_drift"] < 0 for fate in fates.values())
    optimal, ramp = (fates[name]["far_outage"] for name in ("Optimal", "Ramp"))
    if page in PAGES:
        assert max(optimal, ramp) < 0.035  # in slot 20,000; Adaptive's in slot 2000
        assert "also end in ruin, but much later" in text(page)
    else:
        assert f"{optimal:.3f} and {ramp:.3f}" in text(page)
