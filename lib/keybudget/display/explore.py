"""Plots with sliders: live in JupyterLab, computed ahead for a page with no kernel."""

import itertools
import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _checks
from . import curves, live, marks, markup, page, picture, styles
from .marks import Axis, Compute, Curve, Rule, Slider, Stops, View
from .text import literal

__all__ = ["Axis", "Curve", "Rule", "Slider", "explore"]

_MAX_PAGE_BYTES = 1_000_000
_MAX_COMBINATIONS = 10_000

_page_bytes: list[float] = []  # one kernel writes one page


def explore(
    view: Callable[..., View],
    sliders: Mapping[str, Slider],
    *,
    x: Axis,
    y: Axis,
    caption: str,
    alt: str,
    number: str | None = None,
    diagram: str | None = None,
    play: bool = False,
) -> None:
    """Display a plot that follows up to three sliders.

    In JupyterLab, ``view`` runs whenever a slider moves, and sees the notebook's
    variables as they are now. While the site or a report is built it runs for every
    combination of values, and the page holds the results, at most 1 MB of them.

    Parameters
    ----------
    view : callable
        Takes one keyword for each slider. Returns a list of `Curve` and `Rule`
        objects, and a plain sentence that states the key number.
    sliders : mapping of str to Slider
        By the name of the keyword.
    x, y : Axis
        The two axes.
    caption, alt, number, diagram : str
        As for `keybudget.display.plots.show`.
    play : bool, optional
        Whether a button runs through the values of the first slider, like a film.

    Examples
    --------
    >>> def line(slope):
    ...     return [Curve([0, 1], [0, slope])], f"The line ends at {slope}."
    >>> explore(
    ...     line,
    ...     {"slope": Slider("Slope", [1, 2, 3])},
    ...     x=Axis("x", 0, 1),
    ...     y=Axis("y", 0, 3),
    ...     caption="How steep is it?",
    ...     alt="A rising line.",
    ... )
    How steep is it?
    """
    if not isinstance(sliders, Mapping) or not 1 <= len(sliders) <= 3:
        raise ValueError("sliders must be a dict of one to three Slider objects")
    for name, slider in sliders.items():
        _checks.instance(f"sliders[{name!r}]", slider, Slider, "a Slider")
    _checks.instance("x", x, Axis, "an Axis")
    _checks.instance("y", y, Axis, "an Axis")
    below = page.picture_caption(caption, number, diagram)
    page.require_text("alt", alt)

    def compute(values: Iterable[Any]) -> View:
        keywords = dict(zip(sliders, values, strict=True))
        try:
            return _checked(view(**keywords))
        except Exception as error:
            error.add_note(f"The explorer's sliders were at {keywords}.")
            raise

    # Outside any callback, so that an exception stops the notebook.
    stops = {name: marks.stops_of(slider) for name, slider in sliders.items()}
    try:
        drawn, sentence = compute(s.values[s.first] for s in stops.values())
    except (LookupError, ValueError):
        # A view may look its values up in a list, and then knows no others.
        new = [f"{s.label} = {s.texts[s.first]}" for s in stops.values() if s.added]
        if not new:
            raise
        stops = {name: marks.nearest_stops(slider) for name, slider in sliders.items()}
        drawn, sentence = compute(s.values[s.first] for s in stops.values())
        note = f"This plot cannot show {' with '.join(new)}, and starts nearby."
        below = replace(below, words=f"{caption} {literal(note)}")
    if any(s.added for s in stops.values()):
        x, y = marks.widened(x, y, drawn)
    fig = live.draw(drawn, x, y)
    picture.remember(fig, number, diagram)
    image = picture.image(fig, alt)
    start = ", ".join(f"{s.label} = {s.texts[s.first]}" for s in stops.values())
    still = (
        f'<div class="kb-still">{image}{live.paragraph(f"{start}. {sentence}")}</div>'
    )
    where = page.destination()
    png = None if where == "site" else picture.render(fig, "png")
    if where:
        content = still + _tabulate(compute, stops, x, y, alt)
        content += page.assets("keybudget.css", "explorer.js", "theme.js")
        content += page.assets("play.js") if play else ""
        words = "Data at the starting values"
        data = "" if diagram else curves.link(fig, number, words)
        classes = "kb-figure kb-explorer kb-film" if play else "kb-figure kb-explorer"
        figure = below.figure(content, classes, data)
        page.publish({"text/html": figure}, sentence, png)
    else:
        view = live.frozen(view, {})
        widget = live.widget(compute, stops, x, y, alt, (image, sentence))
        if play:
            live.add_play_button(widget)
        forms = live.reference(widget) | {"text/html": still}
        if page.in_notebook():
            page.publish({"text/html": live.stand_in(still)}, "")
        page.publish_live(forms, sentence, png, below)


def _checked(result: Any) -> View:
    match result:
        case ([*drawn], str(sentence)) if all(
            isinstance(mark, Curve | Rule) for mark in drawn
        ):
            marks.require_plain("the view's sentence", sentence)
            return drawn, markup.tidy_numbers(sentence)
    raise ValueError(
        "view must return a list of Curve and Rule objects and a sentence, "
        f"not {result!r:.60}"
    )


def _tabulate(
    compute: Compute,
    sliders: Mapping[str, Stops],
    x: Axis,
    y: Axis,
    alt: str,
) -> str:
    """Return the view at every combination of values, as data for explorer.js."""
    stops = [slider.values for slider in sliders.values()]
    # The limits bind the author. A value that a reader's start adds comes on top.
    combinations = math.prod(len(s.values) - s.added for s in sliders.values())
    declared_share = combinations / math.prod(map(len, stops))
    if combinations > _MAX_COMBINATIONS:
        raise ValueError(
            f"sliders have {combinations:,} combinations, and a page takes at most "
            f"{_MAX_COMBINATIONS:,}; give them fewer values"
        )
    pool: dict[str, int] = {}  # arrays and styles repeat, so each is stored once
    room = _MAX_PAGE_BYTES - sum(_page_bytes)

    def require_room(size: int) -> None:
        if size * declared_share > room:
            raise ValueError(
                "the explorers of one page may hold 1 MB of data; "
                "use fewer slider values or fewer points on each curve"
            )

    def stored(value: Any) -> int:
        return pool.setdefault(_json(value), len(pool))

    def encoded(mark: Curve | Rule) -> list[int]:
        _, color, marker, dashes = styles.look_up(mark.style)
        if isinstance(mark, Rule):
            kind, marker = "rule", ""
            parts = [
                [0, marks.STEPS] if at is None else marks.place(axis, [at, at])
                for axis, at in ((x, mark.x), (y, mark.y))
            ]
        else:
            kind = "dot" if np.size(mark.x) == 1 else "line"
            parts = [marks.place(x, mark.x), marks.place(y, mark.y)]
            if mark.low is not None:
                kind = "band"
                parts.append(marks.place(y, np.broadcast_to(mark.low, np.size(mark.x))))
        look = {
            "kind": kind,
            "label": markup.plain(marks.legend_entry(mark)),
            "color": f"light-dark({color},{picture.for_dark_theme(color)})",
            "marker": marker,
            "dashes": dashes,
        }
        return [stored(part) for part in (look, *parts)]

    frames = []
    for values in itertools.product(*stops):
        drawn, sentence = compute(values)
        frames.append([markup.plain(sentence), *map(encoded, drawn)])
        if len(frames) % 50 == 0:
            require_room(sum(map(len, pool)))

    def axis(a: Axis) -> dict[str, Any]:
        at, texts = marks.ticks(a)
        return {
            "label": markup.plain(a.label),
            "at": marks.place(a, at),
            "texts": texts,
        }

    data = _json(
        {
            "alt": markup.plain(alt),
            "steps": marks.STEPS,
            "x": axis(x),
            "y": axis(y),
            "sliders": [
                {
                    "name": name,
                    "label": markup.plain(slider.label),
                    "texts": slider.texts,
                    "start": slider.first,
                }
                for name, slider in sliders.items()
            ],
            "pool": [json.loads(item) for item in pool],
            "frames": frames,
        }
    )
    require_room(size := len(data.encode()))
    _page_bytes.append(size * declared_share)
    return f'<script type="application/json">{data}</script>'


def _json(value: Any) -> str:
    """Return compact JSON that cannot end the script element around it."""
    text = json.dumps(value, separators=(",", ":"), ensure_ascii=False)
    return text.replace("<", r"\u003c")
