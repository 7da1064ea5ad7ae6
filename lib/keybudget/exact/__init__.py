"""The evaluator without sampling, and the design questions that it answers.

It cuts the budget into cells and carries their probabilities from slot to slot. The
book's page "How analyze works" shows the method in pictures. Read in this order:

1. ``analysis.py``: :func:`~keybudget.analyze`, which joins the rest.
2. ``chain.py``: the states, and what a message does to them.
3. ``generation.py``: what a slot of key generation does, by the distributions of
   ``rates.py`` and ``ruin/laws.py``.
4. ``evolution.py``: slot after slot, and the metrics that follow.
5. ``sizing.py``: how large and how fine the grid must be, with the help of
   ``ruin/sketch.py`` and ``ruin/refinement.py``.
6. ``long_run.py``: a short cut, taken once the horizon lets some mass reach safety.

That is all of it for a constant power. Other policies add ``policy/``, and a cycle adds
``phases.py``; both need the further states of ``extended_chain.py``. Correlated fading
adds ``correlated/``. The design questions are in ``design.py``, with ``search.py`` and
``renewal.py``, and in ``recovery.py``.
"""

from .analysis import analyze

__all__ = ["analyze"]
