"""Keeping a page light: it loads what it shows, and the rest on request."""

import base64
import functools
import itertools
import re
from pathlib import Path

from project import write

from .page import Page

_ICONS = "_static/scripts/fontawesome.js"
_SPHINX_SEARCH = ("_static/searchtools.js", "_static/language_data.js")
_UNUSED_SCRIPT = (
    r"<script[^>]* src=\"[^\"]*\b(?:fontawesome|searchtools|language_data|searchindex)"
    r'\.js[^"]*"[^>]*></script>'
)
# In Font Awesome's script: name:[width,height,[aliases],"code point","outline"]
_ICON = r'"?([\w-]+)"?:\[(\d+),(\d+),\[([^\]]*)\],"\w+","([^"]*)"\]'
_CREDIT = "<!-- Icons: Font Awesome Free, https://fontawesome.com, CC BY 4.0 -->\n"


@functools.lru_cache(maxsize=1)
def _icons(script: Path) -> dict[str, tuple[str, str, str]]:
    """Return the size and outline of each icon; the solid ones come last, and win."""
    return {
        f"fa-{name}": (width, height, outline)
        for first, width, height, aliases, outline in re.findall(
            _ICON, script.read_text(encoding="utf-8")
        )
        for name in [first, *re.findall(r'"([\w-]+)"', aliases)]
    }


def light_theme(html: str, site: Path) -> str:
    """Draw the theme's dozen icons in place of a script and a font with thousands."""
    icons = _icons(site / _ICONS)

    def draw(found: re.Match[str]) -> str:
        name = next((name for name in found[2].split() if name in icons), None)
        if name is None:
            return found[0]
        width, height, outline = icons[name]
        return (
            f'<svg{found[1]} class="book-icon {found[2]}"{found[3]} aria-hidden="true" '
            f'viewBox="0 0 {width} {height}"><path d="{outline}"/></svg>'
        )

    icon = r'<(?:i|span)\b([^<>]*?) class="([^"]*\bfa-[^"]*)"([^<>]*)>\s*</(?:i|span)>'
    html = re.sub(_UNUSED_SCRIPT, "", re.sub(icon, draw, html))
    return html.replace("</head>", _CREDIT + "</head>")


def move_data(page: Page, site: Path) -> None:
    """Move each figure's data into a file, which only those who want it load.

    Programs fetch these files, so an address depends on the figure's number alone.
    """
    unnumbered = itertools.count(1)
    for link in page.article.find_all("a", download=True):
        kind, _, encoded = str(link["href"]).partition(";base64,")
        if kind.startswith("data:"):
            name = Path(str(link["download"])).name
            if name == "figure.csv":  # as in a solution
                name = f"{Path(page.name).name}-{next(unnumbered)}.csv"
            path = f"_data/{name}"
            write(site / path, base64.b64decode(encoded))
            link["href"] = "../" * page.name.count("/") + path


def drop_unused(site: Path) -> None:
    """Delete the scripts that no page loads any longer."""
    for name in (_ICONS, f"{_ICONS}.map", *_SPHINX_SEARCH):
        (site / name).unlink(missing_ok=True)
