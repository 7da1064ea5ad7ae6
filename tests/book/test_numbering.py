"""The numbers of figures and tables, and the links that the build makes."""

import ast
import functools
import re
from typing import NamedTuple

import pytest
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from fold import in_solution
from keybudget.cli.chapters import kind, read
from project import ROOT
from publishing import names, references, terms
from publishing.execute import code_cells
from publishing.page import Page
from publishing.references import TAG, TITLE, anchor, referred_to
from publishing.stage import CODE_OR_MATHS

CHAPTERS = sorted((ROOT / "notebooks").glob("*.ipynb"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "book").rglob("*.md"))]
HOMES = dict.fromkeys(
    ["figure-7-1", "figure-7-2", "equation-7-1", "lemma-1"], "notebooks/07"
)
HOMES |= dict.fromkeys(["figure-8-1", "table-8-10", "exercise-8-1"], "notebooks/08")
HOMES["diagram-7-1"] = "notebooks/07"


class Shown(NamedTuple):
    kind: str
    number: str | None
    cell: dict


def argument(call, name):
    return next((k.value for k in call.keywords if k.arg == name), None)


def calls(tree, kinds):
    found = [node for node in ast.walk(tree) if isinstance(node, ast.Call)]
    found = [node for node in found if ast.unparse(node.func) in kinds]
    return sorted(found, key=lambda node: (node.lineno, node.col_offset))


@functools.cache
def shown(path):
    """Return the figures, diagrams and tables that a chapter's code shows, in order."""
    kinds = {"plots.show": "Figure", "explore": "Figure", "table": "Table"}
    found = []
    for cell in code_cells(read(path)):
        for statement in ast.parse(cell["source"]).body:
            for call in calls(statement, kinds):
                what, number = kinds[ast.unparse(call.func)], argument(call, "number")
                if diagram := argument(call, "diagram"):
                    what, number = "Diagram", diagram
                if number is None or isinstance(number, ast.Constant):
                    found.append(Shown(what, number and number.value, cell))
                else:  # a chapter's own function, which passes its number= on
                    assert isinstance(statement, ast.FunctionDef), ast.unparse(call)
                    kinds[statement.name] = what
    return found


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_the_main_text_numbers_its_figures_and_tables_in_order(path):
    for item in shown(path):
        start = item.cell["source"][:60]
        assert (item.number is None) == in_solution(item.cell), start
    for what in ("Figure", "Diagram", "Table"):
        # The branches of an if may share a number, so a cell counts each number once.
        places = dict.fromkeys(
            (item.cell["id"], item.number)
            for item in shown(path)
            if item.kind == what and item.number
        )
        expected = [f"{int(path.name[:2])}.{n + 1}" for n in range(len(places))]
        assert [number for _, number in places] == expected, what


@functools.cache
def targets():
    found = set()
    for chapter in CHAPTERS:
        found |= {anchor(x.kind, x.number) for x in shown(chapter) if x.number}
        for cell in read(chapter)["cells"]:
            found |= {anchor("equation", n) for n in re.findall(TAG, cell["source"])}
            if kind(cell) and (title := re.match(rf"\*\*{TITLE}", cell["source"])):
                found.add(anchor(*title.groups()))
    return found


@pytest.mark.parametrize("path", [*CHAPTERS, *PAGES], ids=lambda path: path.stem)
def test_every_reference_has_a_target(path):
    """The build checks this too, but not in the README or the decks, and later."""
    if path in CHAPTERS:
        cells = read(path)["cells"]
    else:
        cells = [{"cell_type": "markdown", "source": path.read_text(encoding="utf-8")}]
    for cell in cells:
        found = referred_to(re.sub(CODE_OR_MATHS, "x", cell["source"], flags=re.M))
        if cell["cell_type"] == "code":  # where "(1.5)" may be arithmetic
            found = {
                name for name in referred_to(cell["source"]) if "equation" not in name
            }
        assert found <= targets(), found - targets()


def page(body, name="notebooks/09_here"):
    return Page(name, f'<article class="bd-article">{body}</article>')


def links(linked):
    return re.findall(r'<a [^>]*href="([^"]*)"[^>]*>(.*?)</a>', str(linked), re.S)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("See Figure 7.2.", {"Figure 7.2": "07.html#figure-7-2"}),
        ("See Diagram 7.1.", {"Diagram 7.1": "07.html#diagram-7-1"}),
        ("(Table\n8.10, 7.5 dB)", {"Table\n8.10": "08.html#table-8-10"}),
        (
            "Figures 7.1, 7.2 and 8.1",
            {
                "Figures 7.1": "07.html#figure-7-1",
                "7.2": "07.html#figure-7-2",
                "8.1": "08.html#figure-8-1",
            },
        ),
        (
            "By (7.1), Lemma 1's claim",
            {"(7.1)": "07.html#equation-7-1", "Lemma 1": "07.html#lemma-1"},
        ),
        (
            '<pre><span class="c1"># (7.1)</span></pre>',
            {"(7.1)": "07.html#equation-7-1"},
        ),
        (
            "<table><tr><th>Exercises</th></tr><tbody><tr><td>8.1</td></tr></tbody></table>",
            {"8.1": "08.html#exercise-8-1"},
        ),
        ("Fig. 7 and Table 2 of the paper, Figure 7.2.1, Figure 9.1", {}),
        ("f(7.1), 6.5 (7.1), 5% (7.1), (0.1), (7.01), (7.1 dB)", {}),
        ("[<a>Feller 1971</a>, Figure 7.2], Lemma 1 of [<a>Maurer 1993</a>]", {}),
        ('<img alt="Figure 7.2"/><code>Figure 7.2</code><a>Figure 7.2</a>', {}),
        ('<strong class="kb-number">Figure 7.2.</strong>', {}),
        ('<span class="kb-literal mathjax_ignore">Figure 7.2 &lt;b&gt;</span>', {}),
        (r'<span class="math">\( (7.1) \)</span>', {}),
    ],
)
def test_references_become_links_and_nothing_else_changes(text, expected):
    linked = page(text)
    unknown = references.link(linked, HOMES)
    assert {words: target for target, words in links(linked)} == expected
    assert unknown == (["figure-9-1"] if "9.1" in text else [])
    bare = re.sub(r'<a class="kb-reference"[^>]*>([^<]*)</a>', r"\1", str(linked))
    assert bare == str(page(text))


def test_a_term_is_linked_once_and_only_where_it_has_its_meaning():
    entries = {
        "Block": "<!-- chapters: 9 -->",
        "Block fading": "",
    }
    entries |= {"Policy": "<!-- except: insurance policy -->"}
    entries |= {"Return": "<!-- chapters: 8 -->", "Tilting": "<!-- words: tilted -->"}
    glossary = terms.glossary(
        page("".join(f'<dt id="{t}">{t}</dt><dd>{x}</dd>' for t, x in entries.items()))
    )
    chapter = page(
        "<h2>Policy</h2><details>policy</details><p>Block-fading returns, <em>tilted"
        "</em> blocks; a blockade, a block, an insurance policy, policies, a policy</p>"
    )
    terms.link(chapter, glossary)
    assert [(href.partition("#")[2], words) for href, words in links(chapter)] == [
        ("Block fading", "Block-fading"),
        ("Tilting", "tilted"),
        ("Block", "blocks"),
        ("Policy", "policies"),
    ]


def test_a_name_is_linked_if_it_is_the_librarys():
    entries = ["analyze", "key_rate", "Result", "rl.Cost", "rl.train", "display.check"]
    api = page("".join(f'<dt id="keybudget.{name}"></dt>' for name in entries))
    code = (
        "from keybudget.rl import train\n"
        "def key_rate(): pass\n"
        "kb.analyze(train=1).x, train(), other.train, check"
    )
    prose = ["analyze()", "result.outage", "rl.Cost", "check", "key_rate", "cost.py"]
    chapter = page(
        highlight(code, PythonLexer(), HtmlFormatter())
        + "".join(f"<code>{name}</code>" for name in prose)
    )
    names.link(chapter, names.Reference(api))
    found = [href.partition("#keybudget.")[2] for href, _ in links(chapter)]
    assert found == ["rl.train", "analyze", "rl.train", "analyze", "Result", "rl.Cost"]
