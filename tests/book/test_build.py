"""The build, the worksheets and the PDF, tried on a book of two small chapters."""

import os
import re
import shutil
import subprocess
import sys
import tomllib

import nbformat
import pytest
from bs4 import BeautifulSoup
from filelock import FileLock
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from packaging.requirements import Requirement
from pypdf import PdfReader

from build_book import build
from fold import folded, without_sections
from keybudget.cli.chapters import dumps
from keybudget.cli.report import report
from keybudget.cli.runner import CellError, execute
from pdf import print_all
from project import ROOT, repository
from publishing.execute import executed
from publishing.stage import citation_keys, cite
from worksheets import write_worksheets

TOC = """format: jb-book
root: book/index
parts:
  - caption: One
    numbered: 1
    chapters: [{file: notebooks/01_sums}]
  - caption: Two
    numbered: 1
    chapters: [{file: notebooks/02_more}]
  - caption: Reference
    chapters: [{file: book/bibliography}]
"""
TABLE = """from keybudget.display.text import say, table
table(["Terms"], [[n]], "How many.", number="1.1")
say("Table 1.1 counts them.")"""

DIAGRAM = """from keybudget.display import diagrams, plots
fig, ax = diagrams.canvas(2)
diagrams.box(ax, (5, 1), "Alice")
plots.show(fig, "One sender.", alt="A box.", diagram="2.1")"""


def prose(source, *tags):
    return new_markdown_cell(source, metadata={"tags": list(tags)})


def code(source, *tags):
    return new_code_cell(source, metadata={"tags": list(tags)})


def save(path, *cells):
    path.write_text(dumps(folded(new_notebook(cells=list(cells)))), encoding="utf-8")
    return path


def soup(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The small book, built once for all of pytest's workers."""
    shared = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        shared = shared.parent
    root = shared / "small-book"
    with FileLock(shared / "small-book.lock"), pytest.MonkeyPatch.context() as patch:
        if not (root / "_build/html").is_dir():
            shutil.rmtree(root, ignore_errors=True)
            write_book(root)
            patch.setenv("KEYBUDGET_REPOSITORY", "")
            build(root, root / "_build")
    return root


def write_book(root):
    for folder in ("book", "notebooks"):
        (root / folder).mkdir(parents=True)
    for name in ("_config.yml", "book/references.bib", "book/bibliography.md"):
        shutil.copy(ROOT / name, root / name)
    shutil.copytree(ROOT / "book/_static", root / "book/_static")
    (root / "_toc.yml").write_text(TOC, encoding="utf-8")
    (root / "book/index.md").write_text("# Welcome", encoding="utf-8")
    save(
        root / "notebooks/01_sums.ipynb",
        prose("# Sums\n\nSee [Maurer 1993] and [chapter 2](02_more.ipynb)."),
        code("n = 10", "parameters"),
        prose("**Theorem 1 (Sums).**\n\n$$\na \\\\ b \\tag{1.1}\n$$", "theorem"),
        code(f"wide = '{'word ' * 40}THE END'"),
        code(TABLE, "hide-input"),
        prose("**Exercise 1.1.** Add up.", "exercise"),
        prose("**Solution.** Pair the terms.", "solution"),
        code("total = sum(range(n)) / 7\nprint(total)", "solution"),
        code("answer = total  # the total in bit", "check"),
    )
    save(
        root / "notebooks/02_more.ipynb",
        prose("# More\n\nRecall Table 1.1, (1.1) and Theorem 1."),
        code("print('two')"),
        prose("**A check: a < b.** It holds.", "aside"),
        code(DIAGRAM, "aside", "hide-input"),
        prose(
            "See Diagram 2.1, and [play](../book/playground.md?power_db=3&bob_db=5)."
        ),
    )


@pytest.fixture
def root(built, tmp_path, monkeypatch):
    monkeypatch.setenv("KEYBUDGET_REPOSITORY", "")
    return shutil.copytree(built, tmp_path / "my book")


@pytest.mark.slow
def test_tags_become_blocks_and_citations_links(built):
    page = soup(built / "_build/html/notebooks/01_sums.html")
    assert page.select_one(".kb-theorem .math")
    solution = page.select_one(".kb-exercise + details.kb-solution:not([open])")
    assert "Pair the terms" in solution.text and "6.428" in solution.text
    assert "THE END" not in solution.text and "the total in bit" not in page.text
    assert (
        page.select_one('article a[href*="bibliography.html#"]').text == "Maurer 1993"
    )
    assert "2. More" in soup(built / "_build/html/notebooks/02_more.html").text


@pytest.mark.slow
def test_a_reference_links_to_its_table_from_any_chapter(built):
    first, second = (
        soup(built / f"_build/html/notebooks/{name}.html")
        for name in ("01_sums", "02_more")
    )
    assert first.select_one("#table-1-1 figcaption").text == "Table 1.1. How many."
    for page, address in ((first, ""), (second, "01_sums.html")):
        link = page.select_one("a.kb-reference")
        assert (link.text, link["href"]) == ("Table 1.1", f"{address}#table-1-1")
    targets = [
        link["href"].partition("#")[2] for link in second.select("a.kb-reference")
    ]
    assert targets == ["table-1-1", "equation-1-1", "theorem-1", "diagram-2-1"]
    assert first.select_one("#theorem-1 #equation-1-1 .kb-number").text == "(1.1)"


@pytest.mark.slow
def test_the_headings_that_fold_solutions_are_only_in_the_download(built):
    site = built / "_build/html"
    assert not soup(site / "notebooks/01_sums.html").select("article :is(h2, h3, h4)")
    download = nbformat.read(site / "_sources/notebooks/01_sums.ipynb", as_version=4)
    (shut,) = download.metadata.colab.collapsed_sections
    assert [c.source for c in download.cells if c.id == shut] == ["### Show answer"]


@pytest.mark.slow
def test_an_aside_is_folded_in_the_page_and_the_notebook_but_can_be_found(built):
    site = built / "_build/html"
    page = soup(site / "notebooks/02_more.html")
    aside = page.select_one("details.kb-aside:not([open])")
    assert aside.summary.text == "A check: a < b" and aside.select_one("#diagram-2-1")
    assert "See Diagram" not in aside.text and "Toggle hidden" not in str(page)
    assert page.select_one('a[href="../book/playground.html?power_db=3&bob_db=5"]')
    assert "It holds." in (site / "passages.js").read_text(encoding="utf-8")
    download = nbformat.read(site / "_sources/notebooks/02_more.ipynb", as_version=4)
    headings = [c for c in download.cells if c.source.startswith("####")]
    assert [c.source[5:10] for c in headings] == ["Aside", "Back "]
    assert download.metadata.colab.collapsed_sections == [headings[0].id]


def test_a_fold_opens_for_a_link_and_is_still_open_on_the_way_back(built, browser):
    tab, pages = browser.new_page(), built / "_build/html/notebooks"
    tab.goto((pages / "02_more.html").as_uri())
    tab.get_by_role("link", name="Diagram 2.1").click()
    tab.locator("#diagram-2-1 img").wait_for()
    tab.goto((pages / "01_sums.html").as_uri())
    tab.locator(".kb-solution > summary").click()
    tab.wait_for_function("history.state?.openFolds.length")
    tab.goto((pages / "02_more.html").as_uri())
    tab.go_back()
    assert tab.get_by_text("Pair the terms").is_visible()
    tab.close()


def test_folding_follows_the_tags_and_leaves_a_report_alone():
    plain = new_notebook(
        cells=[
            prose("# Sums"),
            code("draw()", "hide-input"),
            prose("**Exercise 1.1.** Add up.", "exercise"),
            prose("**Solution.** Pair the terms.", "solution"),
        ]
    )
    once = folded(plain)
    assert folded(once) == once
    assert report(nbformat.reads(dumps(once), as_version=4)) == report(plain)
    assert once["cells"][1]["metadata"] == {
        "cellView": "form",
        "jupyter": {"source_hidden": True},
        "tags": ["hide-input"],
    }
    once["cells"][1]["metadata"]["tags"] = []
    assert without_sections(folded(once))["cells"][1]["metadata"] == {"tags": []}


@pytest.mark.slow
def test_without_an_address_there_are_no_launch_buttons(built):
    for name in ("notebooks/01_sums.html", "_sources/notebooks/01_sums.ipynb"):
        text = (built / "_build/html" / name).read_text(encoding="utf-8").lower()
        words = ("colab.research", "binder", "pip install")
        assert not any(word in text for word in words)


@pytest.mark.slow
def test_an_address_gives_buttons_and_an_install_line(root, monkeypatch):
    monkeypatch.setenv("KEYBUDGET_REPOSITORY", "git@github.com:owner/name.git")
    site = build(root, root / "_build")
    page = soup(site / "notebooks/01_sums.html")
    colab = "/github/owner/name/blob/gh-pages/_sources/notebooks/01_sums.ipynb"
    assert page.select_one(f'a[href$="{colab}"]')
    assert page.select_one('a[href*="mybinder.org/v2/gh/owner/name/main"]')
    line = '%pip install -q "keybudget[notebooks] @ git+https://github.com/owner/name"'
    download = nbformat.read(site / "_sources/notebooks/01_sums.ipynb", as_version=4)
    assert line in page.text and line in download.cells[1].source
    assert "kb-block" not in str(download)
    assert execute(download, "download")["cells"][1]["outputs"] == []


def test_the_address_comes_from_git_without_its_user_name(tmp_path, monkeypatch):
    monkeypatch.delenv("KEYBUDGET_REPOSITORY", raising=False)
    subprocess.run(["git", "init", "-q", tmp_path], check=True)
    assert repository(tmp_path) is None
    remote = ["remote", "add", "origin", "https://me@github.com/owner/name.git"]
    subprocess.run(["git", "-C", tmp_path, *remote], check=True)
    assert repository(tmp_path) == "owner/name"
    monkeypatch.setenv("KEYBUDGET_REPOSITORY", "owner")
    with pytest.raises(ValueError, match="KEYBUDGET_REPOSITORY"):
        repository(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (code("1 / 0"), r"02_more.ipynb, cell 2 \(1 / 0\) failed with ZeroDivision"),
        (
            code("import warnings\nwarnings.warn('hm')"),
            "02_more.ipynb, cell 2 .*stderr",
        ),
        (code("object()"), "02_more.ipynb, cell 2 .*bare repr"),
        (
            code(
                "from keybudget.display import plots\nfig, ax = plots.figure()\n"
                "ax.plot([[0, 1], [2, 3]])\nax.set(xlabel='Slot', ylabel='Key')\n"
                "plots.show(fig, 'Two.', 'Two.', number='2.9')"
            ),
            "02_more.ipynb, cell 2, figure-2-9.csv: .*unnamed 2.*_without",
        ),
        (prose("[Nobody 2020]"), "02_more.ipynb cites"),
        (prose("By (1.2) and Lemma 2.1"), r"(?s)02_more refers to \(1.2\).*Lemma 2.1"),
        (prose("[gone](09_gone.ipynb)"), "(?s)02_more.*09_gone"),
    ],
)
def test_a_failure_is_named_and_leaves_the_last_site(root, cell, message):
    page = root / "_build/html/notebooks/02_more.html"
    before = page.read_bytes()
    # The code cell is the old one, so that a fault in the prose needs no kernel.
    save(
        root / "notebooks/02_more.ipynb", prose("# Changed"), cell, code("print('two')")
    )
    with pytest.raises((CellError, RuntimeError, ValueError), match=message):
        build(root, root / "_build")
    assert page.read_bytes() == before


@pytest.mark.slow
def test_nothing_is_redone_when_nothing_changed(built, monkeypatch, capsys):
    monkeypatch.setenv("KEYBUDGET_REPOSITORY", "")
    build(built, built / "_build")
    assert capsys.readouterr().out == "Notebooks: 0 to run, 2 unchanged\n"


@pytest.mark.slow
def test_code_and_library_cause_a_rerun_and_prose_does_not(tmp_path):
    path, library = tmp_path / "01_a.ipynb", tmp_path / "lib"
    library.mkdir()

    def stamp(text, comment):
        save(
            path, prose(text), code(f"import time\nprint(time.time_ns())  # {comment}")
        )
        cells = executed([path], tmp_path / "cache", library)[path]["cells"]
        assert cells[0]["source"] == text
        return cells[1]["outputs"][0]["text"]

    first = stamp("# A", "a")
    assert stamp("# B", "a") == first
    second = stamp("# B", "b")
    (library / "model.py").write_text("x = 1", encoding="utf-8")
    assert len({first, second, stamp("# B", "b")}) == 3


def test_citations_leave_code_maths_and_links_alone():
    keys = citation_keys(ROOT)
    text = "`[Maurer 1993]` $[A 2020]$ [Maurer 1993](x.md) [0, 2000] [Table 2]"
    assert cite(text, keys, "here") == text
    cited = cite("[Feller 1971, ch. XII;\nMaurer 1993]", keys, "here")
    assert cited == "{cite:p}`feller1971{ch. XII},maurer1993`"


@pytest.mark.slow
def test_a_worksheet_hides_the_solution_and_checks_the_answer(root):
    (path,) = write_worksheets(root, root / "_build")
    text = path.read_text(encoding="utf-8")
    site = root / "_build/html"
    offer = soup(site / "notebooks/01_sums.html").select_one("a.book-worksheet")
    assert (site / "notebooks" / offer["href"]).read_text(encoding="utf-8") == text
    assert not soup(site / "notebooks/02_more.html").select("a.book-worksheet")
    assert "Solution" not in text and "collapsed" not in text.lower()
    assert "Add up" in text and "the total in bit" in text
    assert not any(secret in text for secret in ("Pair the", "sum(range", "6.4"))
    sheet = nbformat.reads(text, as_version=4)
    (cell,) = [cell for cell in sheet.cells if "check" in cell.metadata.tags]
    tries = [cell.source.replace("None", x) for x in ("None", "6.43", "6.3", "45")]
    sheet.cells.append(code("\n".join(tries)))
    outputs = execute(sheet, "worksheet")["cells"][-1]["outputs"]
    assert "".join(output["text"] for output in outputs).splitlines() == [
        "Replace None by your answer and run this cell again.",
        "Correct: 6.43 agrees with the solution.",
        "Not yet: 6.3 is too low.",
        "Not yet: 45 is too high.",
    ]


@pytest.mark.slow
def test_the_pdf_has_contents_page_numbers_and_all_of_the_code(root, browser):
    site, link = root / "_build/html", 'nav a[href="../keybudget.pdf"]:not(template *)'
    assert not soup(site / "book/index.html").select(link)
    print_all(browser, root, site, root / "_build")
    assert soup(site / "book/index.html").select(link)
    pdf = PdfReader(site / "keybudget.pdf")
    pages = [" ".join(page.extract_text().split()) for page in pdf.pages]
    marks = {mark.title: pdf.get_destination_page_number(mark) for mark in pdf.outline}
    assert marks == {"Welcome": 2, "1. Sums": 3, "2. More": 4, "Bibliography": 5}
    assert "1. Sums 4" in pages[1] and "2. More 5" in pages[1]
    assert "4" in pages[3] and "4" not in pages[4]
    assert "Pair the terms" in pages[3] and "Table 1.1. How many." in pages[3]
    assert (
        pdf.get_destination_page_number(
            pdf.named_destinations["/notebooks-01-sums--table-1-1"]
        )
        == 3
    )
    assert "THE END" in pages[3] and "\\tag" not in pages[3]
    assert "/StructTreeRoot" in pdf.root_object  # the tags, for a screen reader
    fonts = [font.get_object() for font in pdf.pages[3]["/Resources"]["/Font"].values()]
    assert any("MathJax" in font.get("/BaseFont", "") for font in fonts)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("schema", "name"),
    [("github-workflows", ".github/workflows/book.yml")]
    + [("citation-file-format", "CITATION.cff")],
)
def test_files_match_their_schemas(schema, name):
    options = ["--builtin-schema", f"vendor.{schema}", "--force-filetype", "yaml"]
    command = [sys.executable, "-m", "check_jsonschema", *options, ROOT / name]
    subprocess.run(command, check=True)


def test_every_dependency_is_pinned_within_its_range():
    lines = (ROOT / "requirements.txt").read_text(encoding="utf-8").splitlines()
    pins = [Requirement(line) for line in lines if line[:1].isalpha()]
    versions = {pin.name.lower(): str(pin.specifier).removeprefix("==") for pin in pins}
    assert all(version[0].isdigit() for version in versions.values())
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for need in map(Requirement, group):
            assert versions[need.name.lower()] in need.specifier


@pytest.mark.slow
def test_the_examples_for_contributors_run():
    page = (ROOT / "book/contributing.md").read_text(encoding="utf-8")
    examples = re.findall(
        r"```python\n(.*?)```", page.split("## Add a chapter")[0], re.S
    )
    assert len(examples) == 3
    exec("\n".join(examples), {})
