"""Ruin theory of a random walk (chapter 3). Nothing here knows of wireless links.

A reserve pays for independent steps, and ruin comes when their sum first reaches it.
Each solver doubles its grid until it is accurate, and gives an
:class:`~keybudget.AccuracyWarning` if it cannot.

Start reading at ``walk.py``, then ``probabilities.py``. The rest is their machinery:
``laws.py`` says what a probability distribution must offer, ``grid.py`` has the
arithmetic of cells, ``refinement.py`` shrinks the cells, and ``wiener_hopf.py`` solves
for an endless horizon.
"""

from .probabilities import finite_time, lundberg_bound, lundberg_exponent, ultimate
from .walk import Walk

__all__ = ["Walk", "finite_time", "lundberg_bound", "lundberg_exponent", "ultimate"]
