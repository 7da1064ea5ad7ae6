"""An explorer in a running kernel: drawn by matplotlib, and moved by ipywidgets."""

import copy
import functools
import html
from collections.abc import Iterator, Mapping, Sequence
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from . import extra, markup, picture, plots
from .marks import Axis, Compute, Curve, Rule, Stops, label_of, legend_entry, ticks

with extra():
    import matplotlib.pyplot as plt
    from matplotlib.figure import Figure

# A notebook is saved without its widgets, and JupyterLab then shows an error in their
# place. This style shows the still picture instead.
_NO_WIDGET = ".jp-OutputArea-output.jupyter-widgets"  # it has both only on an error
_STAND_IN = (
    f"<style>.jp-OutputArea:has({_NO_WIDGET}) .kb-saved {{display: block !important}}"
    f".jp-OutputArea:has(.kb-saved) {_NO_WIDGET} {{display: none}}</style>"
)
_FRAME_MILLISECONDS = 500  # time enough for the kernel to draw a frame


def paragraph(sentence: str) -> str:
    """Return a plain sentence as HTML."""
    text = html.escape(markup.plain(sentence))
    return f'<p class="tex2jax_ignore mathjax_ignore">{text}</p>'


def draw(marks: Sequence[Curve | Rule], x: Axis, y: Axis) -> Figure:
    """Return one state of an explorer as a matplotlib figure."""
    fig, ax = plots.figure()
    plt.close(fig)
    ax.set(xscale="log" if x.log else "linear", yscale="log" if y.log else "linear")
    ax.set(xlim=(x.low, x.high), ylim=(y.low, y.high), xlabel=x.label, ylabel=y.label)
    ax.set_xticks(*ticks(x))
    ax.set_yticks(*ticks(y))
    ax.minorticks_off()
    for mark in marks:
        label, look = label_of(mark), plots.style(mark.style)
        if isinstance(mark, Rule):
            line, at = (ax.axhline, mark.y) if mark.x is None else (ax.axvline, mark.x)
            line(at, label=label, **look | {"marker": "", "linewidth": 1.5})
        elif mark.low is not None:
            plots.band(ax, mark.x, mark.low, mark.y, mark.style, label)
        elif np.size(mark.x) == 1:
            dot = {"marker": look["marker"] or "o", "ls": "none", "ms": 8, "zorder": 4}
            plots.curve(ax, mark.x, mark.y, mark.style, label, **dot)
        else:
            plots.curve(ax, mark.x, mark.y, mark.style, label)
    # Fixed margins: a legend that changes must not move the axes.
    fig.set_layout_engine("none")
    ax.set_position((0.14, 0.15, 0.82, 0.7))
    if any(legend_entry(mark) for mark in marks):
        plots.legend(ax)
    return fig


def widget(
    compute: Compute,
    sliders: Mapping[str, Stops],
    x: Axis,
    y: Axis,
    alt: str,
    first: tuple[str, str],
) -> Any:
    """Return ipywidgets that compute the view whenever a slider moves.

    ``first`` is the image and the sentence at the sliders' starting values.
    """
    with extra():
        import ipywidgets as widgets

    def description(slider: Stops) -> str:
        # ipywidgets 7, which Colab has, reads it as HTML; version 8 reads it as text.
        as_text = hasattr(widgets.SelectionSlider, "description_allow_html")
        label = markup.plain(slider.label)
        return label if as_text else html.escape(label)

    image, readout = widgets.HTML(first[0]), widgets.HTML(paragraph(first[1]))
    controls = [
        widgets.SelectionSlider(
            options=list(zip(slider.texts, slider.values, strict=True)),
            index=slider.first,
            description=description(slider),
            continuous_update=False,
            style={"description_width": "13em"},
            layout={"width": "min(98%, 600px)"},
        )
        for slider in sliders.values()
    ]

    def update(_: object) -> None:
        try:
            marks, sentence = compute(control.value for control in controls)
            image.value = picture.image(draw(marks, x, y), alt)
        except Exception as error:
            # ipywidgets only logs it, and the old curve would pass for the answer.
            image.layout.visibility = "hidden"
            readout.value = paragraph(f"{type(error).__name__}: {error}")
            raise
        image.layout.visibility = "visible"
        readout.value = paragraph(sentence)

    for control in controls:
        control.observe(update, "value")
    return widgets.VBox([image, *controls, readout])


def add_play_button(shown: Any) -> None:
    """Let a button run through the values of a widget's first slider."""
    with extra():
        import ipywidgets as widgets

    image, slider, *others = shown.children
    last = len(slider.options) - 1
    button = widgets.Play(min=0, max=last, interval=_FRAME_MILLISECONDS)
    button.observe(lambda change: setattr(slider, "index", change.new), "value")
    shown.children = [image, button, slider, *others]


def reference(shown: Any) -> dict[str, Any]:
    """Return the output that shows a widget, in ipywidgets 7 and 8 alike."""
    view = {"version_major": 2, "version_minor": 0, "model_id": shown.model_id}
    return {"application/vnd.jupyter.widget-view+json": view}


def stand_in(still: str) -> str:
    """Return HTML that is hidden unless JupyterLab has lost the widget after it."""
    hint = paragraph("Run the notebook again to get the sliders back.")
    return f'{_STAND_IN}<div class="kb-saved" style="display: none">{still}{hint}</div>'


def frozen(value: Any, done: dict[int, Any]) -> Any:
    """Return a view that keeps today's values of the notebook's names that it uses.

    A slider may move long after a later cell has reused ``p`` or ``system``. So the
    view, and each function of the notebook that it reaches, gets globals of its own.
    ``done`` holds the functions that have been copied so far.
    """
    if id(value) in done:
        return done[id(value)]
    if isinstance(value, FunctionType) and not value.__globals__.get("__spec__"):
        names, code = {"__name__": value.__module__}, value.__code__
        twin = FunctionType(code, names, None, value.__defaults__, value.__closure__)
        twin.__kwdefaults__, done[id(value)] = value.__kwdefaults__, twin
        for name in value.__globals__.keys() & _names(code):
            names[name] = frozen(value.__globals__[name], done)
        return twin
    if hasattr(type(value), "cache_info"):
        cached = functools.cache(frozen(value.__wrapped__, done))
        return done.setdefault(id(value), cached)
    if isinstance(value, functools.partial):
        function, *arguments = frozen([value.func, *value.args], done)
        return functools.partial(function, *arguments, **frozen(value.keywords, done))
    if type(value) in (list, tuple):
        return type(value)(frozen(item, done) for item in value)
    if type(value) is dict:
        return {key: frozen(item, done) for key, item in value.items()}
    return copy.copy(value) if isinstance(value, np.ndarray | set) else value


def _names(code: CodeType) -> Iterator[str]:
    """Yield the names that a function looks up, with those of its inner functions."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
