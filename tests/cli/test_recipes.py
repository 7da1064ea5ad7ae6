"""The recipes of the teaching guide and of the page on key buffers, as printed."""

import re
import shlex
import shutil
import subprocess

import nbformat
import numpy as np
import pytest
from scipy import optimize

import keybudget as kb
from keybudget.cli.command import main
from project import ROOT

GUIDE = (ROOT / "book" / "teaching.md").read_text(encoding="utf-8")
BUFFER = (ROOT / "book" / "key_buffer.md").read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page, re.S)


@pytest.mark.slow
def test_a_class_gets_its_link_without_solutions(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (command,) = blocks(GUIDE, "text")
    main(shlex.split(command)[1:])
    report = (tmp_path / "ruin.html").read_text(encoding="utf-8")
    link = kb.System(kb.Rayleigh(15, 0), message_probability=0.4)
    assert f"{kb.critical_probability(link, 10):.3f}" in report
    assert "Exercise 3.2" in report and 'class="kb-solution"' not in report
    assert "too_risky" not in report


@pytest.mark.slow
def test_homework_has_answers_for_the_lecturer_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "book" / "_static" / "homework.ipynb", tmp_path)
    monkeypatch.setattr(subprocess, "run", lambda words, check: main(words[1:]))
    (script,) = blocks(GUIDE, "python")
    names = {}
    exec(script.replace("range(1, 31)", "range(1, 2)"), names)
    *_, bob_db, _, _, load = names["command"]
    link = kb.System(kb.Rayleigh(int(bob_db), 0), message_probability=float(load))
    answer = f"{kb.critical_probability(link, 10):.3f}"
    sheet, answers = (
        (tmp_path / f"{name}-1.html")
        .read_text(encoding="utf-8")
        .partition("<footer")[0]
        for name in ("sheet", "answers")
    )
    assert f"<strong>{load}</strong>" in sheet and "Exercise 1" in sheet
    assert f"critical load is {answer}" in answers
    assert "critical load is" not in sheet and "lundberg_exponent" not in sheet

    main(["run", "homework.ipynb", "--without-solutions", "-o", "sheet.ipynb"])
    cells = nbformat.read("sheet.ipynb", as_version=4).cells
    assert [cell.id for cell in cells] == ["title", "values", "task"]


@pytest.mark.slow
def test_the_key_buffer_has_the_sizes_of_closed_forms(capsys):
    for example in blocks(BUFFER, "python"):
        exec(example, {})
    printed = capsys.readouterr().out.splitlines()
    assert printed == re.findall(r"^print\(.*  # (.*)$", BUFFER, re.M)
    minutes = np.ceil(np.log(0.01) / np.log(1 - 1 / 240))
    gamma = optimize.brentq(
        lambda x: (np.exp(50 * x) - np.exp(-70 * x)) / (120 * x) - 1, 1e-4, 1
    )
    assert printed[:2] == [
        f"{kbit:.0f} kbit" for kbit in (50 * minutes, np.log(1e6) / gamma)
    ]
