"""The Sphinx extension of the slides: a chapter's figures, and timed notes."""

import functools
import json
import re
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup, Tag
from docutils import nodes
from docutils.parsers.rst import directives
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util.docutils import SphinxDirective
from sphinx_revealjs.directives import RevealjsFragments
from sphinx_revealjs.nodes import revealjs_section

from publishing.references import anchor
from publishing.sphinx_book import keep_punctuation

# An explorer is drawn this many pixels wide, and then enlarged with its lettering.
EXPLORER_WIDTH = 480


def _html(text: str) -> nodes.raw:
    return nodes.raw("", text, format="html")


@functools.lru_cache(maxsize=1)
def _chapters(build: BuildEnvironment) -> dict[str, Any]:
    """Return each chapter's page and exhibits: megabytes, so read once in a build."""
    return json.loads(Path(build.config.chapters_file).read_text("utf-8"))


class Show(SphinxDirective):
    """``{show} Figure 3.3`` shows a chapter's figure, diagram or table."""

    required_arguments = 1
    final_argument_whitespace = True
    option_spec = {
        "rows": directives.positive_int_list,
        "columns": directives.positive_int_list,
        "beside": directives.flag,  # for a tall picture: beside the words, not above
    }

    def run(self) -> list[nodes.Node]:
        name = self.arguments[0]
        parts = re.fullmatch(r"(Figure|Diagram|Table) ((\d+)\.\d+)", name)
        if not parts:
            raise self.error(f"write 'Figure 3.3' or 'Table 8.4', not {name!r}")
        chapters = _chapters(self.env)
        chapter = chapters.get(parts[3], {"exhibits": {}})
        if chapter["exhibits"] is None:
            text = (
                f"{name} is missing: chapter {parts[3]} needs the extra rl, which was "
                "not installed where these slides were built."
            )
            return [nodes.paragraph(text=text, classes=["missing"])]
        target = anchor(parts[1], parts[2])
        if target not in chapter["exhibits"]:
            raise self.error(f"the chapters show no {name}")

        soup = BeautifulSoup(chapter["exhibits"][target], "html.parser")
        figure = soup.select("figure")[0]
        for unwanted in figure.select("figcaption, source, a[download]"):
            unwanted.extract()
        del figure["id"], figure["style"]
        if "kb-explorer" in figure["class"]:
            figure["data-width"] = str(EXPLORER_WIDTH)
            figure["data-prevent-swipe"] = ""
        if "beside" in self.options:
            figure["data-beside"] = ""
        if "rows" in self.options:
            self._keep("rows", list(figure.select("tbody tr")))
        if "columns" in self.options:
            for row in figure.select("tr"):
                self._keep("columns", list(row.select("th, td")))
        link = f'<a class="source" href="{chapter["page"]}#{target}">{name}</a>'
        return [_html(f"{figure}{link}")]

    def _keep(self, option: str, items: list[Tag]) -> None:
        """Remove the rows or cells whose numbers the option does not list."""
        if max(self.options[option]) > len(items):
            raise self.error(f"{self.arguments[0]} has only {len(items)} {option}")
        for number, item in enumerate(items, 1):
            if number not in self.options[option]:
                item.extract()


class Notes(SphinxDirective):
    """``{notes} 3`` holds the speaker's notes for a slide that takes three minutes."""

    required_arguments = 1
    has_content = True

    def run(self) -> list[nodes.Node]:
        if not self.arguments[0].isdecimal():
            raise self.error(f"give the minutes first, not {self.arguments[0]!r}")
        minutes = int(self.arguments[0])
        start = self.env.temp_data.get("minute", 0)
        end = self.env.temp_data["minute"] = start + minutes
        timing = revealjs_section()
        timing["data-timing"] = 60 * minutes
        opening = f'<aside class="notes"><p><b>Minutes {start} to {end}.</b></p>'
        words = self.parse_content_to_nodes()
        return [timing, _html(opening), *words, _html("</aside>")]


def _stand_alone(app: Sphinx, tree: nodes.document) -> None:
    """Tell Sphinx that a deck belongs to no table of contents."""
    app.env.metadata[app.env.docname]["orphan"] = True


def _keep_units(app: Sphinx, name: str, source: list[str]) -> None:
    """Keep a unit on the line of its number."""
    source[0] = re.sub(r"(?<=[\d$]) (?=dB\b|bits?\b)", "\N{NO-BREAK SPACE}", source[0])


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension."""
    app.add_config_value("chapters_file", "", "env")
    app.add_directive("show", Show)
    app.add_directive("notes", Notes)
    app.add_directive("steps", RevealjsFragments)
    app.set_html_assets_policy("always")  # a chapter's table can hold formulas
    app.connect("doctree-read", _stand_alone)
    app.connect("source-read", _keep_units)
    app.connect("html-page-context", keep_punctuation)
    return {}
