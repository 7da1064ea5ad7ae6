"""Turning a figure into an image that follows the page's theme and width."""

import base64
import colorsys
import html
import io
import re
import warnings
from typing import Any

import numpy as np

from . import extra, markup

with extra():
    import matplotlib as mpl
    from matplotlib.axes import Axes
    from matplotlib.collections import QuadMesh
    from matplotlib.colors import to_hex, to_rgb
    from matplotlib.contour import ContourSet
    from matplotlib.figure import Figure
    from matplotlib.ticker import ScalarFormatter

_DARK_PAPER, _DARK_INK = np.array(to_rgb("#121212")), np.array(to_rgb("#e8ecf1"))
_PIXELS_PER_INCH = 105
_MANY_POINTS = 1500
# Font type 42 is TrueType. Publishers refuse Type 3, which is matplotlib's default.
_SETTINGS: Any = {
    "svg.hashsalt": "keybudget",
    "svg.fonttype": "path",
    "pdf.fonttype": 42,
}
_STAMPS = {"svg": ["Date", "Creator", "Format", "Type"], "pdf": ["CreationDate"]}

PINNED = "_pinned"  # the label of a text that keeps to its point at any width

shown: dict[str, Figure] = {}  # the numbered figures so far, for `plots.save`


def remember(fig: Figure, number: str | None, diagram: str | None) -> None:
    """Keep a numbered picture, under a name such as "3.1" or "Diagram 3.1"."""
    if name := f"Diagram {diagram}" if diagram else number:
        shown[name] = fig


def for_dark_theme(color: str) -> str:
    """Return the colour that plays the same part on a dark page."""
    rgb = to_rgb(color)
    hue, lightness, saturation = colorsys.rgb_to_hls(*rgb)
    if max(rgb) - min(rgb) < 0.13 and not (lightness > 0.8 and saturation > 0.3):
        red, green, blue = _DARK_INK + lightness**1.3 * (_DARK_PAPER - _DARK_INK)
        return to_hex((red, green, blue))  # paper, ink and the greys between
    if lightness > 0.8:  # a tint behind text
        return to_hex(colorsys.hls_to_rgb(hue, 1.1 - lightness, 0.5 * saturation))
    lighter = max(lightness, 0.36 + 0.42 * lightness)
    return to_hex(colorsys.hls_to_rgb(hue, lighter, min(saturation, 0.3 + lightness)))


def render(fig: Figure, kind: str, dpi: int = 120) -> bytes:
    """Return the figure as "svg", "png" or "pdf", the same bytes in every run."""
    file, engine = io.BytesIO(), fig.get_layout_engine()
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        for fence in (markup.OPEN, markup.CLOSE):  # these are meant to be invisible
            warnings.filterwarnings("ignore", f"Glyph {ord(fence)} .* missing from")
        # Left to itself, savefig would draw the figure twice to lay it out.
        if engine is not None:
            engine.execute(fig)
        fig.set_layout_engine(None)
        try:
            blank = dict.fromkeys(_STAMPS.get(kind, []))
            fig.savefig(file, format=kind, dpi=dpi, metadata=blank)
        finally:
            fig.set_layout_engine(engine)
    return file.getvalue()


def image(fig: Figure, alt: str) -> str:
    """Return an ``img`` element that holds the figure."""
    width, height = np.round(fig.get_size_inches() * _PIXELS_PER_INCH).astype(int)
    return (
        f'<img src="{address(fig)}" alt="{html.escape(markup.plain(alt))}" '
        f'width="{width}" height="{height}" style="max-width: 100%; height: auto">'
    )


def address(fig: Figure) -> str:
    """Return a data address of the figure as SVG, with colours for both themes."""
    for ax in fig.axes:
        _prepare(ax)
    svg = render(fig, "svg", dpi=200).decode()
    rules = [f"svg{{fill:{for_dark_theme('black')}}}[id^=keep]{{fill:#000}}"]
    for paint, color in sorted(set(re.findall("(fill|stroke): (#[0-9a-f]{6})", svg))):
        rules.append(
            f'[style*="{paint}: {color}"]:not([id^=keep] *)'
            f"{{{paint}:{for_dark_theme(color)}!important}}"
        )
    for color in sorted(set(re.findall('fill="(#[0-9a-f]{6})"', svg))):  # hatching
        rules.append(f'[fill="{color}"]{{fill:{for_dark_theme(color)}}}')
    dark = f"@media (prefers-color-scheme:dark){{{''.join(rules)}}}"
    svg = svg[svg.index("<svg") :].replace("</style>", dark + "</style>", 1)
    svg = re.sub(r"\s+", " ", re.sub("<!--.*?-->", "", svg, flags=re.S))
    # A hundredth of a point is fine enough for an outline, and saves a third.
    svg = re.sub(' d="[^"]*"', lambda d: re.sub(r"(\.\d\d)\d+", r"\1", d[0]), svg)
    svg = re.sub(r'(?<= d=")M[-\d.MLz ]{1000,}(?=")', _in_steps, svg)
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()


def _in_steps(outline: re.Match[str]) -> str:
    """Rewrite a long line as steps, in tenths of a point, which compress far better."""
    pieces = []
    for piece in outline[0].split("M")[1:]:
        tenths = np.rint(10 * np.array(re.findall(r"[-\d.]+", piece), float))
        steps = np.diff(tenths.reshape(-1, 2), axis=0, prepend=0) / 10
        start, *rest = (f"{x:.1f} {y:.1f}" for x, y in steps.tolist())
        line = f"l{' '.join(rest)}" if rest else ""
        pieces.append(f"M{start}{line}{'z' * ('z' in piece)}")
    return "".join(pieces)


def _prepare(ax: Axes) -> None:
    """Store dense artists as pixels, and exempt colour maps from the dark theme."""
    for axis in (ax.xaxis, ax.yaxis):
        # Typesetting is slow, so plain ticks get it only for a factor such as 10⁶.
        ticks, largest = (
            axis.get_major_formatter(),
            np.abs(axis.get_view_interval()).max(),
        )
        if isinstance(ticks, ScalarFormatter) and 1e-3 < largest < 1e5:
            ticks.set_useMathText(False)
    is_map = bool(ax.images)
    for item in ax.collections:
        fills = isinstance(item, QuadMesh) or (
            isinstance(item, ContourSet) and item.filled
        )
        is_map |= fills
        if fills or len(np.asarray(item.get_offsets())) > _MANY_POINTS:
            item.set_rasterized(True)
    if is_map:
        drawn = [*ax.collections, *ax.lines, *ax.patches, *ax.texts]
    else:
        drawn = [item for item in ax.collections if item.get_array() is not None]
    for i, artist in enumerate(drawn):
        artist.set_gid(f"keep{i}")


def narrow(fig: Figure, width: float) -> bool:
    """Lay the figure out in one column of ``width`` inches, or return False."""
    specs = {ax: spec for ax in fig.axes if (spec := ax.get_subplotspec())}
    cells = sorted({spec.num1 for spec in specs.values()})
    grids = {spec.get_gridspec() for spec in specs.values()}
    if len(grids) != 1 or fig.get_layout_engine() is None or fig.texts:
        return False
    old = grids.pop()
    if old.ncols == 1:
        # Text placed by hand, or a long line of it, may not fit a narrower panel.
        for ax in fig.axes:
            words = max(len(ax.get_title("left")), len(ax.get_xlabel()) - 8)
            by_hand = any(text.get_label() != PINNED for text in ax.texts)
            if by_hand or not ax.axison or words > 36:
                return False
        fig.set_figwidth(width)
        return True
    ratios = np.asarray(old.get_height_ratios(), float)
    heights = (ratios / ratios.sum())[np.array(cells) // old.ncols]
    grid = fig.add_gridspec(len(cells), 1, height_ratios=heights)
    for ax, spec in specs.items():
        ax.set_subplotspec(grid[cells.index(spec.num1)])
        # A panel that leant on its neighbour's axis now needs its own.
        if len(sharing := ax.get_shared_y_axes().get_siblings(ax)) > 1:
            ax.tick_params(labelleft=True)
            ax.set_ylabel(ax.get_ylabel() or max(a.get_ylabel() for a in sharing))
    fig.set_size_inches(width, fig.get_figheight() * heights.sum())
    return True
