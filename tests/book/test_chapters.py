"""Every chapter keeps the conventions, runs cleanly, and survives other values."""

import base64
import itertools
import json
import re
import struct

import nbformat
import pytest
from running import run_here

from fold import COLLAPSED, folded, in_solution, without_sections
from keybudget.cli.chapters import (
    KINDS,
    dumps,
    kind,
    parameters,
    read,
    split_title,
    tags,
    with_parameters,
)
from keybudget.display.worksheet import check
from project import BUILD, ROOT
from publishing.execute import code_cells, executed, noise
from publishing.stage import CODE_OR_MATHS, contents
from worksheets import worksheet

CHAPTERS = sorted((ROOT / "notebooks").glob("*.ipynb"))
TAGS = {
    *KINDS,
    "check",
    "parameters",
    "hide-input",
    "remove-input",
    "standalone",
    "book-only",
}


def variants(path):
    return read(path)["metadata"].get("keybudget", {}).get("variants", [])


def exercises(path):
    cells = read(path)["cells"]
    return [cell for cell in cells if cell["source"].startswith("**Exercise")]


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=[path.stem for path in paths])


def test_the_contents_list_every_chapter_in_the_order_of_its_number():
    pages = [page for _, part in contents(ROOT) for page in part]
    listed = [page for page in pages if page.startswith("notebooks/")]
    assert listed == [f"notebooks/{path.stem}" for path in CHAPTERS]
    assert [int(path.name[:2]) for path in CHAPTERS] == list(range(1, len(listed) + 1))
    written = {f"book/{path.stem}" for path in (ROOT / "book").glob("*.md")}
    assert set(pages) - set(listed) == written


def test_the_book_has_at_least_36_exercises():
    assert sum(len(exercises(path)) for path in CHAPTERS) >= 36


@each(CHAPTERS)
def test_is_valid_and_stored_without_outputs(path):
    notebook = nbformat.read(path, as_version=nbformat.NO_CONVERT)
    nbformat.validate(notebook)
    assert notebook.nbformat_minor >= 5
    assert notebook.metadata.kernelspec.name == "python3"
    assert "widgets" not in notebook.metadata
    for cell in notebook.cells:
        assert not cell.get("outputs") and cell.get("execution_count") is None


@each(CHAPTERS)
def test_is_plain_markdown(path):
    cells = [cell for cell in read(path)["cells"] if cell["cell_type"] != "code"]
    assert re.match(r"# \D", cells[0]["source"]), "start with an unnumbered title"
    for cell in cells:
        text = cell["source"]
        assert not re.search(r"^(```|:::)+\{|\{[\w:]+\}`", text, re.M), "MyST syntax"
        assert not re.search(r"\\(newcommand|def|label|eqref)\b", text), "a macro"
        prose = re.sub(CODE_OR_MATHS, "", text, flags=re.M)
        assert not re.search(r"!\[|</?[a-z]+[ >]", prose), f"HTML or a picture: {text}"
        assert "$" not in prose.replace(r"\$", ""), f"an unclosed formula: {text}"


@each(CHAPTERS)
def test_tags_are_in_order(path):
    notebook = without_sections(read(path))
    cells = notebook["cells"]
    assert {tag for cell in cells for tag in tags(cell)} <= TAGS
    assert sum("parameters" in tags(cell) for cell in cells) == 1
    assert parameters(notebook) and variants(path)
    numbers = [
        re.match(r"\*\*Exercise (\S+?)\.?[ *]", c["source"])[1] for c in exercises(path)
    ]
    assert numbers == [f"{int(path.name[:2])}.{n + 1}" for n in range(len(numbers))]
    for before, cell in itertools.pairwise([*cells, {"metadata": {}, "source": ""}]):
        start = cell["source"][:60]
        if kind(cell) and kind(cell) != kind(before):
            assert start.startswith("**"), f"a block needs a bold title: {start}"
        if kind(cell) and cell["cell_type"] == "markdown":
            assert not re.search(r"^##+ ", cell["source"], re.M), f"a heading: {start}"
        if kind(cell) == "aside":
            assert not re.search(r"[$`*\[]", split_title(cell)[0]), f"markup: {start}"
        if start.startswith("**Exercise"):
            assert kind(cell) == "exercise" and kind(before) != "exercise", start
        if kind(before) == "exercise":
            assert kind(cell) in ("exercise", "solution"), f"no solution before {start}"
        if "check" in tags(cell):
            assert {"solution", "check"} & set(tags(before)), f"misplaced: {start}"
            assert re.search(r"^answer = ", cell["source"], re.M), start
            assert not re.search(r"^answer = [-\d.e]+\s*(#|$)", cell["source"], re.M)
            assert "#" in cell["source"], f"say what to enter: {start}"


@each(CHAPTERS)
def test_folding_agrees_with_the_tags(path):
    notebook = json.loads(path.read_text(encoding="utf-8"))
    in_step = folded(notebook) == notebook
    assert in_step, f"run python tools/fold.py notebooks/{path.name}"
    shut = False
    for cell in read(path)["cells"]:
        if cell["cell_type"] == "markdown" and re.match("#{1,4} ", cell["source"]):
            shut = COLLAPSED in cell["metadata"]
        else:
            assert shut == (in_solution(cell) or kind(cell) == "aside"), cell["source"]
    assert not shut, "Run All would open the last solution"


@each([path for path in CHAPTERS if exercises(path)])
def test_further_reading_comes_before_the_exercises(path):
    prose = [c["source"] for c in read(path)["cells"] if c["cell_type"] == "markdown"]
    sections = re.findall(r"^## (.*)", "\n".join(prose), re.M)
    assert sections[sections.index("Exercises") - 1] == "Further reading"


@pytest.mark.slow
@each(CHAPTERS)
def test_runs_without_warning_or_bare_repr(path):
    chapter = executed([path], BUILD / "executed")[path]
    assert any(cell.get("outputs") for cell in chapter["cells"])
    assert noise(chapter) == []
    # test_numbering.py reads the code; this is what the code turned out to show.
    anchors = []
    for cell in code_cells(chapter):
        for output in cell["outputs"]:
            html = "".join(output.get("data", {}).get("text/html", ""))
            anchors += re.findall(r'<figure [^>]*id="([^"]*)"', html)
    assert len(set(anchors)) == len(anchors)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "values"),
    [
        pytest.param(path, values, id=f"{path.stem}-{number}")
        for path in CHAPTERS
        for number, values in enumerate(variants(path))
    ],
)
def test_survives_other_parameters(path, values, tmp_path):
    """The explorers are live widgets here, and must outlast the chapter's names."""
    notebook = read(path)
    changed = with_parameters(notebook, values)
    assert parameters(changed) != parameters(notebook)
    assert run_here(changed, tmp_path) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "complaint"),
    [
        ("object()", "bare repr"),
        ("print(object())", "bare repr"),
        ("import sys; print('Oh', file=sys.stderr)", "stderr"),
        ("import numpy; x = numpy.log(0)", "divide by zero"),
        ("import logging; logging.getLogger('a').warning('Oh')", "Oh"),
    ],
)
def test_a_run_in_this_process_hears_what_a_kernel_would(code, complaint, tmp_path):
    (heard,) = run_here({"cells": [{"cell_type": "code", "source": code}]}, tmp_path)
    assert complaint in heard


@pytest.mark.slow
@each([path for path in CHAPTERS if exercises(path)])
def test_worksheet_runs_without_solutions_and_checks_answers(path, tmp_path, capsys):
    chapter = executed([path], BUILD / "executed")[path]
    sheet = worksheet(chapter)
    nbformat.validate(nbformat.reads(dumps(sheet), as_version=4))
    sources = {"".join(cell["source"]) for cell in sheet["cells"]}
    for cell in chapter["cells"]:
        assert kind(cell) != "solution" or cell["source"] not in sources
    assert not any(cell.get("outputs") for cell in sheet["cells"])

    # Code that precedes every solution has just run without them, in the chapter.
    before = list(itertools.takewhile(lambda c: not in_solution(c), chapter["cells"]))
    proven = [cell["source"] for cell in code_cells({"cells": before})]
    assert [cell["source"] for cell in code_cells(sheet)[: len(proven)]] == proven
    rest = code_cells(sheet)[len(proven) :]
    if any(tags(cell) not in (["answer"], ["check"]) for cell in rest):
        assert run_here(sheet, tmp_path) == []

    for cell in rest:
        if "answer" in tags(cell):
            assert cell["source"] == "# Your code"
        if "check" in tags(cell):
            capsys.readouterr()
            exec(cell["source"], {})  # it needs nothing from the other cells
            assert capsys.readouterr().out.startswith("Replace None")
            seal = re.search(r'check\(answer, "(.*)"\)', cell["source"])[1]
            right, _ = struct.unpack("<df", base64.urlsafe_b64decode(seal))
            check(right, seal)
            check(3 * right + 0.01, seal)
            verdicts = capsys.readouterr().out.splitlines()
            assert verdicts[0].startswith("Correct") and verdicts[1].startswith("Not")


@pytest.mark.parametrize(
    "path", [*CHAPTERS[1:12], *CHAPTERS[14:]], ids=lambda path: path.stem
)
def test_a_class_can_give_the_sensor_its_own_link(path):
    link = [
        "bob_db",
        "eve_db",
        "message_length",
        "message_probability",
        "initial_budget",
    ]
    assert set(link) <= set(parameters(read(path)))
