"""Programs, notebooks and files from every release keep working.

Each folder in tests/data/released was written by the release that it is named after,
and must never be regenerated. The first one's agent file is tried in
tests/control/test_learned.py, and stored results and reports in test_stored.py.
"""

import ast
import gzip
import inspect
import json
import pickle
import re
import subprocess
import sys
from functools import cache
from importlib import import_module, util
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest
from scipy import special

import keybudget as kb
from keybudget.cli import chapters
from keybudget.cli.runner import execute
from publishing.execute import noise
from publishing.references import TAG, TITLE, anchor

RELEASED = Path(__file__).parents[1] / "data" / "released"
RELEASES = FIRST, SECOND, THIRD = "541c2d0", "ee54dca", "ebfa3ac"
INTERFACE, EXPECTED = (
    {r: json.loads((RELEASED / r / name).read_text("utf-8")) for r in RELEASES}
    for name in ("interface.json", "pickles.json")
)


def each(record, part):
    """Every release with every key of one part of its record."""
    return [(r, key) for r in RELEASES for key in record[r].get(part, ())]


def assert_accepts(function, released):
    """``released`` lists the arguments, with * if keyword-only and = if optional."""
    signature = inspect.signature(function)
    words = released.split()
    in_order = [word.strip("=") for word in words if not word.startswith("*")]
    assert list(signature.parameters)[: len(in_order)] == in_order
    signature.bind_partial(*in_order)
    signature.bind(**{word.strip("*="): None for word in words})
    signature.bind(**{word.strip("*"): None for word in words if "=" not in word})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("release", "path"), each(INTERFACE, "modules"))
def test_every_name_is_at_its_path_with_its_arguments(release, path):
    if path == "keybudget.rl" and not util.find_spec("stable_baselines3"):
        pytest.skip("training needs the extra 'rl'")
    module = import_module(path)
    if release == FIRST and path != "keybudget":
        assert getattr(kb, path.removeprefix("keybudget.")) is module
    for name, arguments in INTERFACE[release]["modules"][path].items():
        assert name.partition(".")[0] in module.__all__
        value = attrgetter(name)(module)
        if arguments is not None:
            assert_accepts(value, arguments)


@pytest.mark.slow
def test_the_paths_work_on_first_use_and_load_nothing_before():
    program = """
import sys
import keybudget as kb
assert not {"matplotlib", "gymnasium", "torch"} & set(sys.modules)
assert kb.channels.Channel is kb.Channel and not hasattr(kb, "nothing")
from keybudget import plots
from keybudget.explore import Slider
import keybudget.bellman
from keybudget._cli import main
assert plots is keybudget.display.plots and keybudget.bellman.Solution
"""
    subprocess.run([sys.executable, "-W", "error", "-c", program], check=True)


@pytest.mark.parametrize(("release", "name"), each(INTERFACE, "chapters"))
def test_a_chapter_keeps_its_name_and_parameters(release, name):
    current = chapters.parameters(chapters.read(chapters.find(name)))
    assert set(INTERFACE[release]["chapters"][name].split()) <= set(current)


@pytest.mark.parametrize(("release", "name"), each(INTERFACE, "numbers"))
def test_a_chapter_keeps_the_numbers_that_people_cite(release, name):
    """Those of figures, equations, statements and exercises. Tables may change."""
    current = set()
    for cell in chapters.read(chapters.find(name))["cells"]:
        source = cell["source"]
        current |= {anchor("equation", n) for n in re.findall(TAG, source)}
        if chapters.kind(cell) and (title := re.match(rf"\*\*{TITLE}", source)):
            current.add(anchor(*title.groups()))
        if cell["cell_type"] == "code":
            current |= {anchor("figure", n) for n in figure_numbers(source)}
    assert set(INTERFACE[release]["numbers"][name].split()) <= current


def figure_numbers(source):
    """Every ``number="7.2"`` in some code, but for those of tables and diagrams."""
    for call in ast.walk(ast.parse(source)):
        if isinstance(call, ast.Call) and not re.search(
            "table|diagram", ast.unparse(call.func)
        ):
            for keyword in call.keywords:
                if keyword.arg == "number" and isinstance(keyword.value, ast.Constant):
                    yield str(keyword.value.value)


@pytest.mark.parametrize(
    "place", sorted({place for _, place in each(INTERFACE, "used by the chapters")})
)
def test_what_the_downloaded_chapters_use_is_there(place):
    path, _, name = place.partition(":")
    first, *attributes = name.split(".")
    found = getattr(__import__(path, fromlist=[first]), first)
    for attribute in attributes:
        found = getattr(found, attribute)
    assert found is not None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("release", "name", "said"),
    [
        (FIRST, "02_key_budget.ipynb", "bit"),
        (SECOND, "13_design_your_link.ipynb", "dB"),
        (THIRD, "13_design_your_link.ipynb", "dB"),
        (THIRD, "20_a_link_that_can_be_built.ipynb", "bit"),
    ],
)
def test_a_downloaded_chapter_runs(release, name, said, tmp_path):
    notebook = chapters.read(RELEASED / release / name)
    done = execute(notebook, name, output="", folder=str(tmp_path))
    assert noise(done) == []
    assert any(said in str(cell.get("outputs")) for cell in done["cells"])


@cache
def stored(release):
    """Objects that were pickled after use, so with the tables that they had cached."""
    packed = (RELEASED / release / "pickles.gz").read_bytes()
    return pickle.loads(gzip.decompress(packed))


@pytest.mark.parametrize(("release", "name"), each(EXPECTED, "outage"))
def test_a_pickled_system_gives_its_outage(release, name):
    system = pickle.loads(pickle.dumps(stored(release)["systems"][name]))
    outage = kb.analyze(system, lambda budget, gain: 10, 30).outage[-1]
    assert outage == pytest.approx(EXPECTED[release]["outage"][name], abs=1e-6)
    assert " at 0x" not in repr(system)


@pytest.mark.parametrize(("release", "name"), each(EXPECTED, "power"))
def test_a_pickled_policy_gives_its_powers(release, name):
    policy = pickle.loads(pickle.dumps(stored(release)["policies"][name]))
    power = policy(np.array([[20.0], [55], [130]]), np.array([0.5, 4, 30]))
    assert power == pytest.approx(np.array(EXPECTED[release]["power"][name]), rel=1e-9)


@pytest.mark.parametrize(
    ("release", "price"),
    [(FIRST, 5351), *((r, EXPECTED[r]["price"]) for r in (SECOND, THIRD))],
)
def test_pickles_keep_their_other_attributes(release, price):
    policies, cycle = stored(release)["policies"], stored(release)["cycle"]
    assert policies["optimal"].price == pytest.approx(price, abs=1)
    assert np.isnan(policies["optimal, constant"].price)
    assert policies["learned"].system.min_budget == 40
    ruin = kb.analyze(kb.System(), kb.Constant(10), 30, cycle=cycle).ruin[-1]
    assert ruin == pytest.approx(EXPECTED[release]["ruin in the cycle"], abs=1e-5)


@pytest.mark.parametrize(("release", "job"), each(EXPECTED, "simulated"))
def test_a_seed_gives_the_released_result(release, job):
    objects = stored(release)
    system, policy, phases = job.split("; ")
    result = kb.simulate(
        objects["systems"][system],
        objects["policies"][policy],
        horizon=60,
        runs=2000,
        seed=7,
        cycle=objects["cycle"] if phases == "cycle" else None,
    )
    curves = result.outage, result.ruin, result.mean_budget, result.mean_power
    expected = EXPECTED[release]["simulated"][job]
    assert [curve[-1] for curve in curves] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("release", [SECOND, THIRD])
def test_a_released_agent_file_gives_its_powers(release):
    agent = kb.Learned.load(RELEASED / release / "agent.npz")
    power = agent(np.array([[20.0], [55], [130]]), np.array([0.5, 4, 30]))
    expected = EXPECTED[release]["power"]["learned, cost"]
    assert power == pytest.approx(np.array(expected), rel=1e-9)
    assert agent.system.min_budget == 40


@pytest.mark.parametrize("release", [SECOND, THIRD])
def test_pickled_objectives_of_training_load(release):
    from keybudget import rl

    objectives = pickle.loads((RELEASED / release / "objectives.pickle").read_bytes())
    assert objectives == [rl.Reward(), rl.Cost(160)]


def test_a_channel_written_as_the_first_release_advised_still_works():
    from keybudget.channels import Continuous

    class Exponential(Continuous):
        def sample(self, rng, size):
            return rng.exponential(10, size), rng.exponential(1, size)

        def _bob(self, score):
            return -10 * special.log_ndtr(-score)

        def _eve(self, gain, score):
            return -special.log_ndtr(-score)

        def _eve_cdf(self, eve, gain):
            return -np.expm1(-np.maximum(eve, 0))

        def _exceeds(self, ratio, power):
            return np.exp(-ratio / (10 * power)) / (1 + ratio / 10)

        def _mean_rate(self, power):
            return kb.Rayleigh().mean_rate(kb.to_db(power))

    system = kb.System(Exponential())
    assert kb.ultimate_ruin(system, 10) == pytest.approx(0.039835, abs=1e-6)
    outage = kb.analyze(system, lambda budget, gain: 10, 50).outage[50]
    assert outage == pytest.approx(0.047524, abs=1e-5)
