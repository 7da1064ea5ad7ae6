"""The numbers behind a figure's curves, read back from what was drawn, as CSV."""

import base64
import csv
import html
import io
import itertools
from collections import Counter
from dataclasses import dataclass, field

from . import cells, extra
from .series import WITHOUT, Series, marks

with extra():
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_LINK_BYTES = 2_000_000  # more would make a report slow to open

HOW_TO_NAME = (
    'Label the axes, and give each mark a label of its own. With label="_Seed 2" it '
    'gets no entry in the legend, and with label="_without the map" it is left out.'
)

Column = list[str]  # the heading, and then the cells


@dataclass
class Table:
    """A figure's data, and what it lacks."""

    # By their positions: a column of these, and then each curve drawn over them.
    groups: dict[tuple[str, ...], list[Column]] = field(default_factory=dict)
    guides: dict[str, list[str]] = field(default_factory=dict)  # cells by heading
    left_out: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)  # for the figure's author to mend

    def columns(self) -> list[Column]:
        """Return the curves, and after them the reference lines and shaded spans."""
        guides = [[heading, *values] for heading, values in self.guides.items()]
        return list(itertools.chain(*self.groups.values(), guides))

    def csv(self) -> bytes:
        """Return the file, which is empty if the figure has no curve."""
        if not self.groups:
            return b""
        columns, seen = [], Counter[str]()
        for heading, *values in self.columns():
            seen[heading] += 1
            copy = f" #{seen[heading]}" if seen[heading] > 1 else ""
            columns.append([cells.as_text(heading + copy), *values])
        file = io.StringIO()
        csv.writer(file, lineterminator="\n").writerows(itertools.zip_longest(*columns))
        # Excel reads α rightly only after a byte-order mark.
        text = file.getvalue()
        return text.encode("ascii" if text.isascii() else "utf-8-sig")


def link(fig: Figure, number: str | None, words: str = "Data") -> str:
    """Return HTML that offers the figure's curves for download, if it has any.

    The link carries the table's faults unseen, and the site's build fails on them.
    """
    table = read(fig)
    data = table.csv()
    if not 0 < len(data) <= _MAX_LINK_BYTES:
        return ""
    name = f"figure-{number.replace('.', '-')}" if number else "figure"
    address = "data:text/csv;base64," + base64.b64encode(data).decode()
    words += " (CSV)"
    if table.left_out:
        words += f", {WITHOUT}{' or '.join(dict.fromkeys(table.left_out))}"
    faults = html.escape("; ".join(table.faults))
    attributes = f'download="{name}.csv" href="{address}"'
    attributes += f' data-faults="{faults}"' if faults else ""
    return f' <a class="kb-data" {attributes}>{html.escape(words)}</a>'


def read(fig: Figure) -> Table:
    """Return what the figure shows, headed by its axes' labels and its marks' names."""
    table = Table()
    for ax in fig.axes:
        is_sketch = not (ax.axison and len(ax.xaxis.get_majorticklocs()))
        if is_sketch or ax.get_label() == "<colorbar>":
            continue
        _add_panel(table, ax)
    headings = Counter(column[0] for column in table.columns())
    table.faults += [
        f"{n} columns are headed {h!r}" for h, n in headings.items() if n > 1
    ]
    table.faults += _legend_only(fig)
    return table


def _add_panel(table: Table, ax: Axes) -> None:
    kept = []
    for mark in marks(ax):
        if mark.name.startswith(WITHOUT):
            table.left_out.append(cells.words(mark.name.removeprefix(WITHOUT)))
        elif mark.series:
            kept.append(mark)
        else:
            table.left_out.append(cells.words(mark.name) or f"the {mark.kind}")
            table.faults.append(f"{table.left_out[-1]} is left out")
    # The label of the axis says what a panel's only curve is.
    several = sum(mark.series[0].positions is not None for mark in kept) > 1
    unnamed = itertools.count(1)
    for mark in kept:
        name = mark.name
        needs_name = several or not _label(ax, mark.series[0].sideways)
        if needs_name and not name:
            name = f"unnamed {next(unnamed)}"
            heading = cells.words(_label(ax, mark.series[0].sideways), _title(ax), name)
            table.faults.append(f"the {mark.kind} under {heading!r} has no label")
        for series in mark.series:
            _add_series(table, ax, name, _by_category(ax, series))


def _by_category(ax: Axes, series: Series) -> Series:
    """Let categories along the y axis head the rows, if each has one value."""
    if series.positions is None or series.sideways or series.part:
        return series
    names = cells.categories(ax.yaxis, series.values)
    if len(set(names)) < series.values.size:
        return series
    return Series(series.values, series.positions, sideways=True)


def _add_series(table: Table, ax: Axes, name: str, series: Series) -> None:
    base, height = (ax.yaxis, ax.xaxis) if series.sideways else (ax.xaxis, ax.yaxis)
    quantity, title = _label(ax, series.sideways), _title(ax)
    heading = cells.words(quantity, title, name)
    heading += f" ({series.part})" if series.part else ""
    values = cells.along(height, series.values)
    if series.positions is None:
        table.guides.setdefault(heading, []).extend(values)
        return
    label = _label(ax, not series.sideways)
    if not label and cells.categories(base, series.positions):
        label = "Category"
    elif not label:
        label = "y" if series.sideways else "x"
        table.faults.append(f"the {label} axis of {heading!r} has no label")
    positions = cells.along(base, series.positions, distinct=True)
    if (label, *positions) not in table.groups:
        # Positions other than the first say whose they are, as briefly as they can.
        own = [[name] if table.groups else [], [title, name], [quantity, title, name]]
        choices = [cells.words(label, *whose) for whose in own]
        taken = {group[0][0] for group in table.groups.values()}
        free = next((choice for choice in choices if choice not in taken), choices[-1])
        table.groups[label, *positions] = [[free, *positions]]
    table.groups[label, *positions].append([heading, *values])


def _label(ax: Axes, of_x: bool) -> str:
    """Return the label of an axis, which may stand on a panel that shares the axis."""
    shared = ax.get_shared_x_axes() if of_x else ax.get_shared_y_axes()
    panels = [ax, *shared.get_siblings(ax)]
    labels = (panel.get_xlabel() if of_x else panel.get_ylabel() for panel in panels)
    return next(filter(None, labels), "")


def _title(ax: Axes) -> str:
    return ax.get_title("left") or ax.get_title("center") or ax.get_title("right")


def _legend_only(fig: Figure) -> list[str]:
    """Complain of names that were given to a legend, which keeps no tie to a mark."""
    labels = {text for ax in fig.axes for text in ax.get_legend_handles_labels()[1]}
    boxes = filter(None, [*fig.legends, *(ax.get_legend() for ax in fig.axes)])
    entries = [text.get_text() for box in boxes for text in box.get_texts()]
    all_named = all(mark.name for ax in fig.axes for mark in marks(ax))
    if all_named and labels <= set(entries):
        return []  # a further entry only explains the marks
    lost = [entry for entry in entries if entry not in labels]
    return [f"the legend's {cells.words(entry)!r} is no mark's label" for entry in lost]
