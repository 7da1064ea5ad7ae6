"""Results and design reports that a release pickled open whole.

The archives in tests/data/released were written by the release that their folder is
named after, with what it said of each object in a JSON file. Never regenerate them.
"""

import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest

RELEASED = Path(__file__).parents[1] / "data" / "released"
CURVES = "outage", "ruin", "mean_alert_outage", "mean_budget", "mean_power"
SLOTS = [0, 1, 7, -1]  # at which the curves and quantiles were noted
SHARES = [0.1, 0.5, 0.9]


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
    assert result.mean_power_db == pytest.approx(said["mean_power_db"], rel=1e-12)
    for curve in CURVES:
        assert getattr(result, curve)[SLOTS].tolist() == said[curve]
        ends = [end[-1] for end in result.interval(curve)]
        assert ends == pytest.approx(said[f"{curve} interval"], rel=1e-12)
    for rows in ("paths", "phases", "path_phases"):
        found = getattr(result, rows)
        assert said[rows] == (None if found is None else found[:, -1].tolist())


@pytest.mark.slow
@pytest.mark.parametrize(("release", "name", "said"), recorded("results"))
def test_a_stored_result_has_its_quantiles(release, name, said):
    quantiles = stored(release, "results", name).budget_quantile(SHARES)
    assert quantiles[:, SLOTS] == pytest.approx(np.array(said["quantiles"]), rel=1e-9)


@pytest.mark.parametrize(("release", "name", "said"), recorded("reports"))
def test_a_stored_report_has_its_verdict_and_design(release, name, said):
    report = stored(release, "reports", name)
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
