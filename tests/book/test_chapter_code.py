"""A chapter uses only the library's public names, and checks its parameters first."""

import ast
import inspect
import math
import re
from importlib import import_module

import pytest

from keybudget.cli.chapters import chapters, parameters, read, tags
from keybudget.cli.report import for_report
from publishing.execute import code_cells

each_chapter = pytest.mark.parametrize("path", chapters(), ids=lambda path: path.stem)


def used_from_the_library(path):
    """Yield each module of the library with a name that the chapter takes from it."""
    code = "\n".join(cell["source"] for cell in code_cells(read(path)))
    nodes, modules = list(ast.walk(ast.parse(code))), {}
    for node in nodes:
        if isinstance(node, ast.Import):
            for alias in node.names:
                if alias.name.startswith("keybudget"):
                    name = alias.name if alias.asname else "keybudget"
                    modules[alias.asname or name] = import_module(name)
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("keybudget"):
            module = __import__(node.module, fromlist=[a.name for a in node.names])
            for alias in node.names:
                modules[alias.asname or alias.name] = getattr(module, alias.name)
                yield module, alias.name

    def meant(node):
        if isinstance(node, ast.Attribute):
            return getattr(meant(node.value), node.attr, None)
        return modules.get(node.id) if isinstance(node, ast.Name) else None

    for node in nodes:
        if isinstance(node, ast.Attribute) and inspect.ismodule(meant(node.value)):
            yield meant(node.value), node.attr


@each_chapter
def test_uses_only_public_names(path):
    used = set(used_from_the_library(path))
    private = [
        f"{module.__name__}.{name}"
        for module, name in used
        if name not in getattr(module, "__all__", [])
        and not inspect.ismodule(getattr(module, name))
    ]
    assert used and private == []


@each_chapter
def test_the_notice_of_changed_values_knows_the_defaults(path):
    notebook = read(path)
    code = "\n".join(cell["source"] for cell in code_cells(notebook))
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "say_if_changed":
            stated = {k.arg: ast.literal_eval(k.value) for k in node.keywords}
            assert stated == parameters(notebook)


def nonsense(name, default):
    """Return values that cannot be meant for a parameter, judged by its looks."""
    if isinstance(default, str):
        return [] if name == "reading" else [math.nan]  # anything can be a reading
    if isinstance(default, list | tuple | bool):
        return ["many"]
    values = ["many", [1, 2], math.nan, -math.inf]
    if re.fullmatch(r"horizon|runs|seed|blocks|steps|episode|cells|\w*slots", name):
        values += [2.5, -1]
    if re.search(r"_dbm?$|probability$|correlation$", name):
        values += [-1e30, 1e30]
    if re.search(r"budget$|length$|alert|^capacity$|^weight$|^price$", name):
        values += [-1e30] * (default is not None)
    return values


@each_chapter
def test_refuses_nonsense_by_name_at_the_start(path):
    """That is, within the two code cells after the parameters."""
    notebook = for_report(read(path))  # without a worked example before them
    cells = code_cells(notebook)
    first = 1 + next(i for i, cell in enumerate(cells) if "parameters" in tags(cell))
    start = {}
    for cell in cells[:first]:
        exec(cell["source"], start)
    for name, default in parameters(notebook).items():
        for value in nonsense(name, default):
            print(f"Trying {name} = {value!r}")
            names = start | {name: value}
            with pytest.raises(ValueError, match=name):
                for cell in cells[first : first + 2]:
                    exec(cell["source"], names)
