"""The design report of chapter 13: one design for a link, and the evidence for it.

Start with ``design_report`` in ``report.py``. It gets the channel and the alerts from
``sources.py``, and states the problem as the ``Plan`` of ``plan.py``. Then
``choices.py`` finds the least power, key and tilt, ``evidence.py`` weighs a log, and
``designs.py`` recommends a whole design and checks it. Only ``verdict.py`` and
``sections.py`` turn results into sentences. ``stored.py`` pickles a report.
"""

from ... import _released_pickles
from .designs import Design
from .report import DesignReport, design_report

_released_pickles.stand_in()

__all__ = ["design_report", "DesignReport", "Design"]
