"""The design report of chapter 13: one design for a link, and the evidence for it.

Start with ``design_report`` in ``report.py``. It gets the channel and the alerts from
``sources.py``, and states the problem as the ``Plan`` of ``plan.py``. One function,
``decide`` in ``decision.py``, turns a plan into a power. It asks ``tilts.py`` for the
entropy pool, ``choices.py`` for the searches and ``evidence.py`` to weigh a log. Then
``designs.py`` checks that design, and finds alternatives and remedies. Only
``verdict.py`` and ``sections.py`` turn results into sentences. ``stored.py`` pickles a
report.
"""

from ... import _released, _released_pickles
from .designs import Design
from .report import DesignReport, design_report

_released_pickles.stand_in()
_released.hide_later_inputs(design_report, "bandwidth_hz", "secrecy_target")

__all__ = ["design_report", "DesignReport", "Design"]
