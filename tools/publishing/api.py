"""The API page: every name in an ``__all__``, once, with examples that run alone."""

import ast
import builtins
import doctest
import functools
import importlib
import inspect
import pkgutil
import re
import sys
import typing
from types import ModuleType, NoneType, UnionType
from typing import Any

from sphinx.application import Sphinx
from sphinx.pycode import ModuleAnalyzer
from sphinx.util.nodes import make_refnode

import keybudget

# These draw the book's pages and check the paper's claims; a researcher can skip them.
MACHINERY = ("keybudget.display", "keybudget.cli", "keybudget.studies.paper")

OPENINGS = {
    "Main names": "These are the names of `kb` itself.",
    "Further modules": "Each adds names of its own, which are imported from it.",
    "The book's machinery": (
        "The chapters draw their figures and write their prose with these. "
        "Computing needs none of them."
    ),
}


@functools.cache
def public() -> dict[str, list[str] | str]:
    """Return the names that each module is the first to export, or what it lacks."""
    modules: dict[str, list[str] | str] = {}
    seen: set[tuple[str, int]] = set()
    below = pkgutil.walk_packages(keybudget.__path__, "keybudget.")
    for name in ["keybudget", *(m.name for m in below if "._" not in m.name)]:
        try:
            module = importlib.import_module(name)
            values = {n: getattr(module, n) for n in getattr(module, "__all__", [])}
        except ImportError as error:
            if not name.startswith("keybudget.rl"):
                raise
            modules.setdefault("keybudget.rl", str(error.name))
            continue
        new = [
            n
            for n, value in values.items()
            if (n, id(value)) not in seen and n[0] != "_"
            if not inspect.ismodule(value)
        ]
        seen.update((n, id(value)) for n, value in values.items())
        if new:
            modules[name] = new
    return modules


@functools.cache
def _homes() -> dict[tuple[str, int], str]:
    """Return the module under which each object is listed, by its name and identity."""
    return {
        (name, id(getattr(sys.modules[module], name))): module
        for module, names in public().items()
        if isinstance(names, list)
        for name in names
    }


def _path(value: Any) -> str | None:
    """Return the public name of a class or function, if it has one."""
    name = getattr(value, "__name__", "")
    home = _homes().get((name, id(value)))
    return home and f"{home}.{name}"


def _class(path: str, cls: type) -> str:
    """Return a class's entry, which leaves to its bases the methods that they list."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("keybudget")]
    listed = [base for base in ours[1:] if _path(base)]
    members = [
        name
        for name in dict.fromkeys(name for base in ours for name in vars(base))
        if name[0] != "_" and not any(hasattr(base, name) for base in listed)
        if inspect.isroutine(member := inspect.getattr_static(cls, name))
        or isinstance(member, property)
    ]
    lines = [f".. autoclass:: {path}"]
    if members:
        lines.append(f"   :members: {', '.join(members)}")
    if listed:
        bases = " and ".join(f":class:`~{_path(base)}`" for base in listed)
        lines += ["", f"   It has the methods of {bases}."]
    return "\n".join(lines)


def _constant(module: ModuleType, name: str) -> str:
    """Return a constant's entry, with the text from where it is defined."""
    value = getattr(module, name)
    text: list[str] = []
    for other in list(sys.modules):
        if other.startswith("keybudget") and name in vars(sys.modules[other]):
            docs = ModuleAnalyzer.for_module(other).find_attr_docs()
            text = text or docs.get(("", name), [])
    lines = [f".. py:data:: {name}", f"   :module: {module.__name__}"]
    if isinstance(value, int | float):
        lines.append(f"   :value: {value}")
    return "\n".join([*lines, "", *(f"   {line}" for line in text)])


def _entries(name: str, names: list[str] | str) -> str:
    if isinstance(names, str):
        return (
            f"This part needs the extra `rl`, and `{names}` was missing where this "
            "copy of the book was built."
        )
    module = sys.modules[name]
    entries = [] if module is keybudget else [f".. automodule:: {name}"]
    for member in names:
        value = getattr(module, member)
        if isinstance(value, type):
            entries.append(_class(f"{name}.{member}", value))
        elif callable(value):
            entries.append(f".. autofunction:: {name}.{member}")
        else:
            entries.append(_constant(module, member))
    return "```{eval-rst}\n" + "\n\n".join(entries) + "\n```"


def _contents() -> str:
    """Return a list of the names of ``kb`` and the other modules, each a link."""
    lines = []
    for module, names in public().items():
        if isinstance(names, list) and not module.startswith(MACHINERY):
            links = ", ".join(f"{{py:obj}}`~{module}.{name}`" for name in names)
            lines.append(f"- **{module}:** {links}")
    return "\n".join(lines)


def reference() -> str:
    """Return the page's text: ``kb``, the rest of the science, then the machinery."""
    main, further, machinery = parts = [
        [f"## {title}", opening] for title, opening in OPENINGS.items()
    ]
    for name, names in public().items():
        if name == "keybudget":
            main.append(_entries(name, names))
        else:
            part = machinery if name.startswith(MACHINERY) else further
            part += [f"### {name}", _entries(name, names)]
    return "\n\n".join([_contents(), *(text for part in parts for text in part)])


def free_names(example: str) -> list[str]:
    """Return the names that an example uses without defining or importing them."""
    sources = [part.source for part in doctest.DocTestParser().get_examples(example)]
    used, bound = [], set(dir(builtins))
    for node in ast.walk(ast.parse("".join(sources))):
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load):
            used.append(node.id)
        elif isinstance(node, ast.alias):
            bound.add((node.asname or node.name).partition(".")[0])
        else:  # assignments, parameters, and what def, class and except name
            bound.update(getattr(node, field, "") for field in ("id", "arg", "name"))
    return sorted(set(used) - bound)


def _imports(names: list[str], module: ModuleType) -> list[str]:
    """Return the lines that give a reader the names which a module's doctests have."""
    lines = []
    wanted: dict[str, list[str]] = {}
    for name in names:
        value = getattr(module, name)
        if inspect.ismodule(value):
            parent, _, last = value.__name__.rpartition(".")
            if parent and last == name:
                wanted.setdefault(parent, []).append(name)
            else:
                alias = f" as {name}" if name != value.__name__ else ""
                lines.append(f"import {value.__name__}{alias}")
        else:
            home = _homes().get((name, id(value)), module.__name__)
            wanted.setdefault(home, []).append(name)
    return lines + [f"from {m} import {', '.join(n)}" for m, n in wanted.items()]


def _complete_example(
    app: Sphinx, what: str, name: str, value: Any, options: Any, lines: list[str]
) -> None:
    """Start a docstring's first example with the imports that pasting it needs."""
    first = next((i for i, line in enumerate(lines) if ">>> " in line), None)
    if first is not None:
        defined = getattr(value, "fget", None) or getattr(value, "func", value)
        module = inspect.getmodule(defined)
        assert module is not None, name
        indent = lines[first].partition(">>>")[0]
        imports = _imports(free_names("\n".join(lines)), module)
        lines[first:first] = [f"{indent}>>> {line}" for line in imports]


def _classes(annotation: Any, owner: Any) -> list[str]:
    """Return the public classes in an annotation such as ``Cycle | None``."""
    if isinstance(annotation, str):
        names = vars(inspect.getmodule(owner))
        parts = [names.get(part.strip()) for part in annotation.split("|")]
    else:
        is_union = typing.get_origin(annotation) in (typing.Union, UnionType)
        parts = list(typing.get_args(annotation)) if is_union else [annotation]
    paths = [_path(part) for part in parts if part not in (None, NoneType)]
    return [path for path in paths if path] if all(paths) else []


def _link_types(
    app: Sphinx, what: str, name: str, value: Any, options: Any, lines: list[str]
) -> None:
    """Give a parameter its type, where that is one of the library's classes."""
    if what not in ("function", "method", "class"):
        return
    for parameter, annotation in inspect.get_annotations(value).items():
        described = [
            i for i, x in enumerate(lines) if x.startswith(f":param {parameter}:")
        ]
        typed = any(line.startswith(f":type {parameter}:") for line in lines)
        if described and not typed and (paths := _classes(annotation, value)):
            links = " or ".join(f":class:`~{path}`" for path in paths)
            lines.insert(described[0], f":type {parameter}: {links}")


def _signature(
    app: Sphinx, what: str, name: str, value: Any, options: Any, text: Any, result: Any
) -> tuple[Any, Any]:
    """Shorten a default that has no readable form, and name a result of our own."""
    if what in ("function", "method"):
        returned = inspect.get_annotations(value).get("return")
        result = " | ".join(_classes(returned, value)) or None
    return text and re.sub(r"=<[^>]*>", "=...", text), result


def _find_elsewhere(app: Sphinx, env: Any, node: Any, words: Any) -> Any:
    """Resolve a name that a docstring gives without its module, if only one has it."""
    if node.get("refdomain") != "py":
        return None
    objects = env.get_domain("py").objects
    ending = f".{node['reftarget']}"
    found = [
        x for name, x in objects.items() if name.endswith(ending) and not x.aliased
    ]
    if len(found) != 1:
        return None
    page, anchor = found[0].docname, found[0].node_id
    return make_refnode(app.builder, node["refdoc"], page, anchor, words)


def _fill(app: Sphinx, name: str, source: list[str]) -> None:
    if name == "book/api" and "<!-- api -->" in source[0]:
        source[0] = source[0].replace("<!-- api -->", reference())


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.connect("source-read", _fill)
    app.connect("autodoc-process-signature", _signature)
    app.connect("autodoc-process-docstring", _complete_example)
    app.connect(
        "autodoc-process-docstring", _link_types, priority=600
    )  # after napoleon
    app.connect("missing-reference", _find_elsewhere)
    return {"parallel_read_safe": True}
