"""The house style: one colour, marker and line for each thing in the book."""

from typing import Any, NamedTuple

from . import extra

with extra():
    import matplotlib as mpl
    from matplotlib.colors import is_color_like, to_hex
    from matplotlib.rcsetup import cycler

# The hues are those of Okabe and Ito's palette for colour-blind readers.
BLUE, RED, GREEN = "#0072b2", "#d55e00", "#009e73"
ORANGE, PINK, SKY = "#e69f00", "#c4679b", "#56b4e9"
WINE, INK, GREY = "#882255", "#22272e", "#6e747c"


class Style(NamedTuple):
    """How one scheme, quantity or phase is drawn."""

    label: str
    color: str
    marker: str
    dashes: str


# Schemes differ in their markers and quantities in their dashes, so that neither
# depends on colour alone.
STYLES = {
    "constant": Style("Constant", BLUE, "o", "-"),
    "const. budget": Style("Const. budget", ORANGE, "s", "-"),
    "max. power": Style("Max. power", GREY, "v", "-"),
    "adaptive": Style("Adaptive", GREEN, "^", "-"),
    "learned": Style("Learned", PINK, "D", "-"),
    "optimal": Style("Optimal", RED, "P", "-"),
    "ramp": Style("Ramp", WINE, "X", "-"),
    "outage": Style("Outage", BLUE, "", "-"),
    "ruin": Style("Ruin", RED, "", "--"),
    "ultimate ruin": Style("Ultimate ruin", WINE, "", "-."),
    "bounds": Style("Bounds", SKY, "", "--"),
    "simulation": Style("Simulation", INK, "o", "none"),
    "budget": Style("Budget", BLUE, "", "-"),
    "short": Style("Short of key", ORANGE, "", "-"),
    "reference": Style("", GREY, "", ":"),
    "ink": Style("", INK, "", "-"),
    "normal": Style("Normal", GREEN, "", "-"),
    "alert": Style("Alert", RED, "", "-"),
    "degraded": Style("Degraded", GREY, "", "-"),
    "restoration": Style("Restoration", SKY, "", "-"),
}
CYCLE = [BLUE, RED, GREEN, ORANGE, PINK, SKY]

HOUSE: dict[Any, Any] = {
    "text.usetex": False,
    "font.family": "DejaVu Sans",
    "font.size": 11,
    "mathtext.fontset": "dejavusans",
    "text.color": INK,
    "figure.facecolor": "white",
    "figure.constrained_layout.h_pad": 0.06,
    "figure.constrained_layout.w_pad": 0.06,
    "axes.facecolor": "white",
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.xmargin": 0.02,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": True,
    "axes.prop_cycle": cycler(color=CYCLE),
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.7,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "xtick.labelsize": 10,
    "ytick.labelsize": 10,
    "lines.linewidth": 1.9,
    "lines.markersize": 6,
    "legend.frameon": False,
    "legend.fontsize": 10,
    "legend.columnspacing": 1.3,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.3,
    "image.cmap": "viridis",
}


def look_up(name: Any) -> Style:
    """Return the style of that name, or a plain line of that colour."""
    if isinstance(name, str) and name.lower() in STYLES:
        return STYLES[name.lower()]
    if not is_color_like(name):
        raise ValueError(
            f"style must be a colour or one of {', '.join(STYLES)}; not {name!r}"
        )
    with mpl.rc_context({"axes.prop_cycle": HOUSE["axes.prop_cycle"]}):
        return Style("", to_hex(name), "", "-")
