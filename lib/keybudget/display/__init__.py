"""Figures, computed prose and explorers. They need the extra ``notebooks``.

Start with ``plots.py`` for figures, ``text.py`` for sentences and tables, and
``explore.py`` for plots with sliders. ``diagrams.py`` draws boxes, arrows and labels.
``parameters.py`` checks a reader's values, and ``worksheet.py`` a student's answer.

Behind them, ``styles.py`` holds the colours, ``layout.py`` places legends, and
``picture.py`` turns a figure into an image. ``curves.py`` turns it into a table, from
the marks that ``series.py`` reads and in the words of ``cells.py``. ``markup.py``
prepares text, and ``page.py`` displays all these. An explorer is declared with
``marks.py``, and ``live.py`` draws it in a kernel.
"""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def extra() -> Iterator[None]:
    """Say what to install if an import fails."""
    try:
        yield
    except ImportError as error:
        raise ImportError(
            f"{error.name} is missing; install keybudget with its extra 'notebooks', "
            'for instance with pip install ".[notebooks]" in its source folder'
        ) from error
