"""The Sphinx extension of this book: citation labels, and repairs to the theme."""

import functools
import re
from collections.abc import Iterator
from typing import Any

from docutils import nodes
from pybtex import plugin
from pybtex.style import template
from pybtex.style.formatting.unsrt import Style
from pybtex.style.labels import BaseLabelStyle
from pybtex.style.sorting import BaseSortingStyle
from sphinx.application import Sphinx

from . import playground


class Shorthand(BaseLabelStyle):
    """Label each work with its ``shorthand`` field."""

    def format_labels(self, sorted_entries: list[Any]) -> Iterator[str]:
        return (entry.fields["shorthand"] for entry in sorted_entries)


class ByShorthand(BaseSortingStyle):
    """Sort the works by their labels."""

    def sorting_key(self, entry: Any) -> str:
        return entry.fields["shorthand"].replace("ü", "u")


class BookStyle(Style):
    """The plain style, with our labels and with titles as they are written."""

    default_label_style = Shorthand
    default_sorting_style = ByShorthand

    def format_title(self, e: Any, which_field: str, as_sentence: bool = True) -> Any:
        title = template.field(which_field)
        return template.sentence[title] if as_sentence else title


def _plain_displays(app: Sphinx, tree: nodes.document) -> None:
    """Keep Sphinx from wrapping formulas in ``split``, which forbids a tag."""
    for node in tree.findall(nodes.math_block):
        if not node.get("nowrap"):
            node["nowrap"] = True
            node[:] = [nodes.Text(rf"\[{node.astext()}\]")]


def _citation_roles(app: Sphinx, page: str, name: str, context: Any, tree: Any) -> None:
    """Mark the bibliography's entries as list items, for screen readers."""
    if page == "book/bibliography":
        body = context["body"]
        context["body"] = body.replace('role="doc-biblioentry"', 'role="listitem"')


def _fold_names(app: Sphinx, page: str, name: str, context: Any, tree: Any) -> None:
    """Let a screen reader say "Show the code", as the page does."""
    if "body" in context:
        label = ' aria-label="Toggle hidden content"'
        context["body"] = context["body"].replace(label, "")


def keep_punctuation(
    app: Sphinx, page: str, name: str, context: Any, tree: Any
) -> None:
    """Keep a comma or full stop on the line of the formula that it follows."""
    if "body" in context:
        formula = r'<span class="math[^"]*">[^<]{1,70}</span>[,.;:)?]+'
        joined = r'<span style="white-space: nowrap">\g<0></span>'
        context["body"] = re.sub(formula, joined, context["body"])


def _colab(app: Sphinx, page: str, template: str, context: Any, tree: Any) -> None:
    """Point Colab at the published copy of a chapter, which installs the library."""
    for group in context.get("header_buttons", []):
        for button in group.get("buttons", []):
            if button.get("text") == "Colab":
                published = "/blob/gh-pages/_sources/"
                button["url"] = button["url"].replace("/blob/main/", published)


def _lighten(app: Sphinx) -> None:
    """Spare Sphinx its search index, and let MathJax load only the parts named."""
    app.builder.search = False  # type: ignore[attr-defined]
    app.config.mathjax_path = "mathjax/startup.js"


def _playground_on_demand(app: Sphinx, config: Any) -> None:
    """Keep the playground out of the files that Jupyter Book gives every page."""
    for listed in (config.html_js_files, config.html_css_files):
        listed[:] = [file for file in listed if playground.FOLDER not in str(file)]


def _playground(app: Sphinx, page: str, template: str, context: Any, tree: Any) -> None:
    """Load the playground on a page that shows it, and do not let it await MathJax."""
    if "data-playground=" in context.get("body", ""):
        app.add_css_file(playground.STYLE, priority=900)
        for script in playground.SCRIPTS:
            app.add_js_file(script, priority=100, loading_method="defer")


def _without_thebe(app: Sphinx) -> None:
    """Switch off Thebe, which Jupyter Book always loads and which needs a network."""
    for listeners in app.events.listeners.values():
        for listener in list(listeners):
            if getattr(listener.handler, "__module__", "") == "sphinx_thebe":
                app.disconnect(listener.id)
    sheets = app.registry.css_files
    sheets[:] = [sheet for sheet in sheets if "thebe" not in sheet[0]]


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    plugin.register_plugin("pybtex.style.formatting", "book", BookStyle)
    # Otherwise every citation searches all installed packages for the same plugin.
    plugin.entry_points = functools.cache(plugin.entry_points)
    app.set_html_assets_policy("always")  # cell outputs hold formulas too
    app.setup_extension("publishing.api")
    app.connect("config-inited", _playground_on_demand)
    app.connect("html-page-context", _playground)
    app.connect("builder-inited", _lighten)
    app.connect("doctree-read", _plain_displays)
    app.connect("html-page-context", _colab, priority=900)
    app.connect("html-page-context", _citation_roles)
    app.connect("html-page-context", _fold_names)
    app.connect("html-page-context", keep_punctuation)
    _without_thebe(app)
    return {"parallel_read_safe": True}
