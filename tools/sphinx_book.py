"""The Sphinx extension of this book: citation labels, the API page, Colab links."""

import importlib
import pkgutil
from collections.abc import Iterator
from typing import Any

from docutils import nodes
from pybtex.plugin import register_plugin
from pybtex.style.formatting.unsrt import Style
from pybtex.style.labels import BaseLabelStyle
from sphinx.application import Sphinx

import keybudget


class Shorthand(BaseLabelStyle):
    """Label each work with its ``shorthand`` field."""

    def format_labels(self, sorted_entries: list[Any]) -> Iterator[str]:
        return (entry.fields["shorthand"] for entry in sorted_entries)


class BookStyle(Style):
    """The plain style, in the order of the file, with titles as they are written."""

    default_label_style = Shorthand

    def format_title(self, e: Any, which_field: str, as_sentence: bool = True) -> Any:
        return self.format_btitle(e, which_field, as_sentence)


def _entries(module: Any, names: list[str]) -> str:
    lines = []
    for name in names:
        value = getattr(module, name)
        if isinstance(value, type):
            lines.append(f".. autoclass:: {module.__name__}.{name}\n   :members:")
            if value.__module__.startswith("keybudget"):
                lines[-1] += (
                    "\n   :inherited-members: Env, VecEnv, tuple, BaseException"
                )
        elif callable(value):
            lines.append(f".. autofunction:: {module.__name__}.{name}")
        else:
            lines.append(f".. autodata:: {module.__name__}.{name}\n   :no-value:")
    return "```{eval-rst}\n" + "\n\n".join(lines) + "\n```"


def api_reference() -> str:
    """Return the reference: ``keybudget.__all__``, then what each module adds to it."""
    top = [name for name in getattr(keybudget, "__all__", []) if name[0] != "_"]
    sections = ["## keybudget", _entries(keybudget, top)] if top else []
    for found in pkgutil.iter_modules(keybudget.__path__):
        if not found.name.startswith("_"):
            module = importlib.import_module(f"keybudget.{found.name}")
            names = [name for name in getattr(module, "__all__", []) if name not in top]
            if names:
                summary = (module.__doc__ or "").partition("\n\n")[0]
                sections += [f"## {module.__name__}", summary, _entries(module, names)]
    return "\n\n".join(sections)


def _fill_api(app: Sphinx, name: str, source: list[str]) -> None:
    if name == "book/api" and "<!-- api -->" in source[0]:
        source[0] = source[0].replace("<!-- api -->", api_reference())


def _plain_displays(app: Sphinx, tree: nodes.document) -> None:
    """Keep Sphinx from wrapping formulas in ``split``, which forbids a tag."""
    for node in tree.findall(nodes.math_block):
        if not node.get("nowrap"):
            node["nowrap"] = True
            node[:] = [nodes.Text(rf"\[{node.astext()}\]")]


def _colab(app: Sphinx, page: str, template: str, context: Any, tree: Any) -> None:
    """Point Colab at the published copy of a chapter, which installs the library."""
    for group in context.get("header_buttons", []):
        for button in group.get("buttons", []):
            if button.get("text") == "Colab":
                published = "/blob/gh-pages/_sources/"
                button["url"] = button["url"].replace("/blob/main/", published)


def _drop_unused_scripts(
    app: Sphinx, page: str, template: str, context: Any, tree: Any
) -> None:
    """Leave out Thebe, which Jupyter Book always loads and which names a CDN."""
    for kind in ("script_files", "css_files"):
        context[kind][:] = [
            asset
            for asset in context[kind]
            if "thebe" not in f"{asset.filename}{asset.attributes}".lower()
        ]


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    register_plugin("pybtex.style.formatting", "book", BookStyle)
    app.set_html_assets_policy("always")  # cell outputs hold formulas too
    app.connect("doctree-read", _plain_displays)
    app.connect("source-read", _fill_api)
    app.connect("html-page-context", _colab, priority=900)
    app.connect("html-page-context", _drop_unused_scripts, priority=900)
    return {"parallel_read_safe": True}
