"""Chapter 15's script is short, stands alone and agrees with the library."""

import ast
import math
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import keybudget as kb
from keybudget.cli.chapters import parameters, read, with_parameters
from project import ROOT
from publishing.stage import script, stage

PATH = ROOT / "notebooks" / "15_hundred_lines.ipynb"
CHAPTER = read(PATH)

# Runs the script where keybudget cannot be imported, and saves the curves it drew.
RUNNER = """
import runpy, sys
sys.modules["keybudget"] = None
names = runpy.run_path("script.py")
names["np"].savez("drawn.npz", *(line.get_ydata() for line in names["ax"].lines))
"""
OTHER_LINK = {
    "bob_db": 13,
    "eve_db": 2,
    "power_db": 4,
    "message_length": 5.5,
    "message_probability": 0.35,
    "initial_budget": 52.3,
    "mean_alert": 3,
    "alert_target": 0.05,
    "weight": 0.003,
    "runs": 20_000,
}


def test_it_has_at_most_100_lines_with_the_blank_ones():
    lines = script(CHAPTER).splitlines()
    assert 50 < sum(not line.lstrip().startswith("#") for line in lines) <= 100


def test_it_is_formatted_and_no_line_is_packed():
    command = [sys.executable, "-m", "ruff", "format", "--stdin-filename", "script.py"]
    done = subprocess.run(
        command, input=script(CHAPTER), capture_output=True, encoding="utf-8", cwd=ROOT
    )
    assert done.stdout == script(CHAPTER) and "fmt:" not in done.stdout


def test_it_imports_only_numpy_scipy_and_matplotlib():
    modules = []
    for node in ast.walk(ast.parse(script(CHAPTER))):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            modules.append(node.module)
    assert {name.split(".")[0] for name in modules} == {"numpy", "scipy", "matplotlib"}


def test_the_page_offers_it_for_download(tmp_path):
    timed = CHAPTER | {"metadata": {"seconds": 0}}
    stage(ROOT, tmp_path, {PATH: timed}, None, only=[PATH.stem])
    offered = tmp_path / "notebooks" / "hundred_lines.py"
    assert offered.read_text("utf-8") == script(CHAPTER)
    assert "<hundred_lines.py>" in offered.with_name(PATH.name).read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("changes", [{}, OTHER_LINK], ids=["paper", "other"])
def test_it_runs_without_the_library_and_agrees_with_it(changes, tmp_path):
    chapter = with_parameters(CHAPTER, changes)
    (tmp_path / "script.py").write_text(script(chapter), "utf-8")
    done = subprocess.run(
        [sys.executable, "-c", RUNNER],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        env=os.environ | {"MPLBACKEND": "agg"},
    )
    assert done.returncode == 0, done.stderr
    printed = dict(line.split(": ") for line in done.stdout.splitlines())

    given = parameters(chapter)
    system = kb.System(
        channel=kb.Rayleigh(given["bob_db"], given["eve_db"]),
        message_length=given["message_length"],
        message_probability=given["message_probability"],
        initial_budget=given["initial_budget"],
        alert_duration=stats.poisson(given["mean_alert"]),
        alert_target=given["alert_target"],
    )
    constant = kb.analyze(system, kb.Constant(given["power_db"]), 250)
    adaptive = kb.analyze(system, kb.Adaptive(system, given["weight"]), 2000)
    outage, ultimate = constant.outage[200], kb.ultimate_ruin(system, given["power_db"])
    assert printed["Minimum budget"] == f"{system.min_budget:g} bits"
    for name, expected in {
        "Critical load": kb.critical_probability(system, given["power_db"]),
        "Outage in slot 200, on the grid": outage,
        "Ultimate ruin": ultimate,
        "Outage of Adaptive in slot 2000": adaptive.outage[2000],
    }.items():
        assert float(printed[name]) == pytest.approx(expected, rel=0.01), name
    error = math.sqrt(outage * (1 - outage) / given["runs"])
    assert abs(float(printed["Outage in slot 200, simulated"]) - outage) < 4 * error

    with np.load(tmp_path / "drawn.npz") as drawn:
        curves = constant.outage, constant.ruin, [ultimate, ultimate]
        for line, expected in zip(drawn.values(), curves, strict=True):
            np.testing.assert_allclose(line, expected, rtol=0.01, atol=1e-4)
