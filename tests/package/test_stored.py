"""Results and design reports that a release pickled open whole.

The archives in tests/data/released were written by the release that their folder is
named after, with what it said of each object in a JSON file. Never regenerate them.
"""

import dataclasses
import io
import json
import pickle
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import keybudget as kb
from keybudget.studies import link

RELEASED = Path(__file__).parents[1] / "data" / "released"
CURVES = "outage", "ruin", "mean_alert_outage", "mean_budget", "mean_power"
SLOTS = [0, 1, 7, -1]  # at which the curves and quantiles were noted
SHARES = [0.1, 0.5, 0.9]
# Their quantiles take long, and are found as those of the other exact results are.
LONG = "exact, long run", "exact, correlated policy"
# The first release chose other grids, so allow it a hundredth of a message, in bits.
OTHER_GRID = 0.05


def recorded(kind):
    """Each stored object of a kind: its release and name, and what the release said."""
    return [
        pytest.param(path.parent.name, name, said, id=f"{path.parent.name} {name}")
        for path in sorted(RELEASED.glob(f"*/{kind}.json"))
        for name, said in json.loads(path.read_text("utf-8")).items()
    ]


def stored(release, kind, name):
    with zipfile.ZipFile(RELEASED / release / f"{kind}.zip") as archive:
        return pickle.loads(archive.read(f"{name}.pickle"))


@pytest.mark.parametrize(("release", "name", "said"), recorded("results"))
def test_a_stored_result_has_its_curves_and_intervals(release, name, said):
    result = stored(release, "results", name)
    assert result.runs == said["runs"]
    if "mean_power_db" in said:
        assert result.mean_power_db == pytest.approx(said["mean_power_db"], rel=1e-12)
    for curve in CURVES:
        assert getattr(result, curve)[SLOTS].tolist() == said[curve]
        ends = [end[-1] for end in result.interval(curve)]
        assert ends == pytest.approx(said[f"{curve} interval"], rel=1e-12)
    for rows in ("paths", "phases", "path_phases"):
        found = getattr(result, rows)
        assert said[rows] == (None if found is None else found[:, -1].tolist())


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("release", "name", "said"),
    [case for case in recorded("results") if case.values[1] not in LONG],
)
def test_a_stored_result_has_its_quantiles(release, name, said):
    result = pickle.loads(pickle.dumps(stored(release, "results", name)))
    slack = OTHER_GRID if release == "541c2d0" and result.runs is None else 1e-9
    quantiles = result.budget_quantile(SHARES)[:, SLOTS]
    assert quantiles == pytest.approx(np.array(said["quantiles"]), abs=slack)


@pytest.mark.parametrize("release", ["ee54dca", "ebfa3ac"])
def test_the_long_ones_know_how_they_were_made(release):
    long_run, correlated = (
        stored(release, "results", name).__getstate__()["_arguments"] for name in LONG
    )
    assert long_run["policy"].power_db == pytest.approx(7, abs=1e-12)
    assert (long_run["system"].message_probability, long_run["horizon"]) == (0.1, 3000)
    assert correlated["policy"] == kb.Ramp(40, 20, 0.125, 0)
    assert correlated["system"].channel == kb.GaussMarkov(autocorrelation=0.5)


@pytest.mark.parametrize(("release", "name", "said"), recorded("reports"))
@pytest.mark.parametrize("stored_again", [False, True])
def test_a_stored_report_has_its_verdict_and_design(release, name, said, stored_again):
    report = stored(release, "reports", name)
    if stored_again:
        report = pickle.loads(pickle.dumps(report))
    for part in (report, report.design, *report.alternatives):
        assert set(vars(part)) >= {field.name for field in dataclasses.fields(part)}
    assert report.plan.key > 0 and report.design.name in repr(report)
    assert said == {
        "verdict": report.verdict,
        "feasible": report.feasible,
        "provisional": report.provisional,
        "power_db": report.design.power_db,
        "key": report.design.key,
        "outage": report.check.outage,
        "remedies": report.remedies,
        "least_db": report.constant.least_db,
        "trust": report.words.trust,
        "min_budget": report.plan.system.min_budget,
    }


def classes_in(thing):
    """The library's classes and functions that the pickle of a thing names."""
    names = set()

    class Lister(pickle.Unpickler):
        def find_class(self, module, name):
            found = super().find_class(module, name)
            if module.startswith("keybudget"):
                names.add(found)
            return found

    Lister(io.BytesIO(pickle.dumps(thing))).load()
    return names


PUBLIC = {getattr(module, name) for module in (kb, link) for name in module.__all__}
SAMPLES = kb.to_db(np.random.default_rng(1).exponential([[10], [1]], (2, 50)))
SYSTEMS = {
    "paper": kb.System(),
    "measured": kb.System(kb.Measured(*SAMPLES)),
    "fading": kb.System(kb.Fading(kb.rician(10, 3), kb.nakagami(0, 2))),
    "correlated": kb.System(kb.GaussMarkov(autocorrelation=0.3)),
    "yield": kb.System(key_yield=kb.Yield(0.9, 0.2, 0.01), traffic=kb.Bursty(0.5)),
    "tilt": kb.System(key_yield=kb.Yield(tilt=0.5)),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("evaluate", [kb.analyze, kb.simulate])
@pytest.mark.parametrize(
    ("name", "policy", "cycle"),
    [
        *((name, kb.Constant(10), None) for name in SYSTEMS),
        ("measured", kb.Ramp(40, 20, 0.125, 0), None),
        ("paper", kb.Constant(10), kb.Cycle(0.1, 2, kb.Constant(20))),
    ],
)
def test_a_new_result_is_data_and_public_objects(evaluate, name, policy, cycle):
    result = evaluate(SYSTEMS[name], policy, 4, cycle=cycle)
    quantiles = result.budget_quantile(SHARES)
    assert {kb.Result, kb.System} <= classes_in(result) <= PUBLIC
    copy = pickle.loads(pickle.dumps(result))
    assert copy.budget_quantile(SHARES).tolist() == quantiles.tolist()
    assert classes_in(copy) <= PUBLIC


@pytest.mark.parametrize("kind", ["results", "reports"])
def test_what_is_stored_again_is_data_and_public_objects(kind):
    for case in recorded(kind):
        release, name, _ = case.values
        assert classes_in(stored(release, kind, name)) <= PUBLIC, case.id


@pytest.mark.slow
def test_a_new_report_is_data_and_public_objects():
    report = link.design_report(bob_db=10, eve_db=0, horizon=20_000, runs=100)
    assert {link.DesignReport, link.Design} <= classes_in(report) <= PUBLIC
    copy = pickle.loads(pickle.dumps(report))
    assert repr(vars(copy)) == repr(vars(report))
    assert type(copy.plan) is type(report.plan)


def test_a_result_is_stored_without_its_executor():
    with ThreadPoolExecutor(1) as pool:
        result = kb.simulate(kb.System(), kb.Constant(10), 5, runs=50, executor=pool)
        copy = pickle.loads(pickle.dumps(result))
        assert (
            copy.budget_quantile(0.5).tolist() == result.budget_quantile(0.5).tolist()
        )


@dataclasses.dataclass
class Edited:
    """A user's policy, whose code may change between storing and loading."""

    power = 10.0

    def __call__(self, budget, gain):
        return self.power


@pytest.mark.parametrize("evaluate", [kb.analyze, kb.simulate])
def test_quantiles_that_do_not_fit_the_stored_curves_warn(evaluate, monkeypatch):
    packed = pickle.dumps(evaluate(SYSTEMS["measured"], Edited(), 5))
    monkeypatch.setattr(Edited, "power", 0.1)
    with pytest.warns(kb.AccuracyWarning, match="do not belong to the stored curves"):
        pickle.loads(packed).budget_quantile(0.5)


# Removes or reshapes each private class that the library shares with an old pickle,
# and prints what the stored objects then hold.
REFACTORED = """
import collections, pickle, sys, zipfile
from pathlib import Path
import keybudget.studies.link
from keybudget import _released_pickles as old

change, folder = sys.argv[1:]
for path, names in old.NAMES.items():
    module = sys.modules.get("keybudget." + path)
    for name in names.split() if module and change != "none" else ():
        delattr(module, name)
        if change == "reshaped" and name in old.FIELDS:
            fields = [f"other_{n}" for n in range(12)]
            setattr(module, name, collections.namedtuple(name, fields))
        elif change == "reshaped":
            setattr(module, name, type(name, (), {"__module__": module.__name__}))
old.stand_in()

for path in sorted(Path(folder).glob("*/re*.zip")):
    archive = zipfile.ZipFile(path)
    for name in archive.namelist():
        thing = pickle.loads(archive.read(name))
        if path.stem == "results":
            print(name, thing.outage[-1], thing.__getstate__()["_arguments"])
        else:
            print(name, thing.plan.horizon, thing.check.outage)
            print(thing.constant.design.power_db)
            print(thing.words.trust, thing.source.channel, thing.design.key)
            print(thing.evidence and thing.evidence.cases.replayed.key)
"""


@pytest.mark.slow
def test_old_pickles_outlive_the_private_classes_that_they_name():
    def held(change):
        command = [sys.executable, "-c", REFACTORED, change, RELEASED]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout

    today = held("none")
    assert b"Ramp(" in today
    assert held("gone") == held("reshaped") == today
