"""MathJax's fonts with TrueType outlines, for the PDF.

Chromium embeds a font with PostScript outlines as Type 3, which some readers draw
badly and many printers' checks refuse.
"""

from pathlib import Path

from fontTools.fontBuilder import FontBuilder
from fontTools.pens.cu2quPen import Cu2QuPen
from fontTools.pens.ttGlyphPen import TTGlyphPen
from fontTools.ttLib import TTFont

_MOST_ERROR = 1.0  # of a converted curve, in thousandths of the type's size


def _convert(source: Path, target: Path) -> None:
    old = TTFont(source)
    glyphs = {}
    for name, shape in old.getGlyphSet().items():
        pen = TTGlyphPen(None)
        shape.draw(Cu2QuPen(pen, _MOST_ERROR, reverse_direction=True))
        glyphs[name] = pen.glyph()
    new = FontBuilder(old["head"].unitsPerEm, isTTF=True)
    new.setupGlyphOrder(old.getGlyphOrder())
    new.setupCharacterMap(old.getBestCmap())
    new.setupGlyf(glyphs)
    new.setupHorizontalMetrics(
        {
            name: (width, getattr(glyphs[name], "xMin", 0))
            for name, (width, _) in old["hmtx"].metrics.items()
        }
    )
    for table in ("hhea", "OS/2", "name"):
        new.font[table] = old[table]
    new.updateHead(macStyle=old["head"].macStyle)  # bold or italic
    new.setupPost()
    new.save(target)


def with_truetype(site: Path, folder: Path) -> str:
    """Write the fonts into a folder, and return its address for MathJax."""
    for font in (site / "_static/mathjax/output/chtml/fonts/woff-v2").glob("*.woff"):
        _convert(font, folder / font.name)
    return folder.as_uri()
