"""The table on "How analyze works", and the examples of "Changing the model"."""

import re

import numpy as np
import pytest

import keybudget as kb
from keybudget.exact.evolution import NormalOperation
from keybudget.exact.rates import ConstantRates
from keybudget.exact.sizing import Sizing
from project import ROOT


def test_the_table_is_what_the_grids_give():
    page = (ROOT / "book" / "method.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (\d+) \| ([\d.]+) \| ?([\d.]*) \|$", page, re.M)
    assert len(rows) == 4
    sizing = Sizing(kb.System(), kb.Constant(10))
    rates, levels = ConstantRates(sizing, 10.0), sizing.levels(200)
    coarse = None
    for n, plain, extrapolated in rows:
        grid = NormalOperation(rates, levels.above_zero(), int(n), 200)
        fine = grid.curves().outage[200]
        assert float(plain) == pytest.approx(fine, abs=6e-9)
        if coarse is not None:
            assert float(extrapolated) == pytest.approx(
                (4 * fine - coarse) / 3, abs=6e-9
            )
        coarse = fine


@pytest.mark.slow
def test_the_examples_print_what_their_comments_say(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "book" / "model.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```", page, re.S)
    assert len(examples) == 3
    for example in examples:
        exec(example, {})
        (expected,) = re.findall(r"^print\(.*  # (.*)$", example, re.M)
        assert capsys.readouterr().out.strip() == expected


@pytest.mark.slow
def test_the_plain_loop_agrees_with_analyze_once_its_extras_are_off(capsys):
    page = (ROOT / "book" / "model.md").read_text(encoding="utf-8")
    (loop,) = re.findall(r"## A policy with memory.*?```python\n(.*?)```", page, re.S)
    for extra, plain in [
        ("budget <= 120", "budget < 60"),
        ("t > 450", "t > 500"),
        ("[3, 13]", "[5, 5]"),
    ]:
        assert loop.count(extra) == 1
        loop = loop.replace(extra, plain)
    names = {}
    exec(loop, names)
    exact = kb.analyze(kb.System(), lambda b, _: np.where(b < 60, 100, 2), 500).outage
    error = np.sqrt(exact * (1 - exact) / names["runs"])
    assert np.all(abs(names["outage"] - exact) <= 4 * error + 1e-5)
    assert f"both give {exact[500]:.3f}" in " ".join(page.split())
    assert f"{names['outage'][500]:.2f}" == f"{exact[500]:.2f}"
