"""Adaptive quadrature, which finds the jumps and kinks of a function by halving."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._checks import Array
from ...ruin.grid import gauss_legendre

POINTS = 5  # in a panel, through which there is one quartic
# The outer nodes lie just inside, so that a jump on a panel's edge costs nothing.
_NODES = np.array([1e-9, 0.25, 0.5, 0.75, 1 - 1e-9])
# From a panel's values to the coefficients of that quartic.
_TO_QUARTIC = np.linalg.inv(np.vander(_NODES, increasing=True))
BOOLE = np.array([7, 32, 12, 32, 7]) / 90  # the weights of Boole's rule

# From a panel's values to their quartic at so many points that a jump is located
# to 1/2048 of the panel.
_CLOSE_POINTS = (np.arange(2048) + 0.5) / 2048
CLOSE_UP = (np.vander(_CLOSE_POINTS, POINTS, increasing=True) @ _TO_QUARTIC).T


def roughness(values: Array) -> Array:
    """The fourth difference of each panel's values: 0 for a cubic, large at a jump."""
    return abs(values @ np.array([1, -4, 6, -4, 1]))


class Panels(NamedTuple):
    """Intervals with five nodes each; ``row`` says which integral each belongs to."""

    row: Array
    low: Array
    width: Array

    @property
    def nodes(self) -> Array:
        return self.low[:, None] + self.width[:, None] * _NODES

    def select(self, chosen: Array) -> "Panels":
        return Panels(self.row[chosen], self.low[chosen], self.width[chosen])

    def halves(self) -> "Panels":
        low = np.append(self.low, self.low + self.width / 2)
        return Panels(np.tile(self.row, 2), low, np.tile(self.width / 2, 2))


def subdivide(
    panels: Panels, evaluate: Callable[[Panels], tuple[Array, Array]], limit: int
) -> tuple[Panels, Array, bool]:
    """Halve panels until none is rough, or until there are ``limit`` of them.

    ``evaluate`` gives each panel's values and whether it is rough. Returns the final
    panels in order, their values, and whether all of them are smooth.
    """
    kept_panels, kept_values, count, resolved = [], [], 0, True
    while panels.row.size:
        values, rough = evaluate(panels)
        if rough.any() and count + rough.size + rough.sum() > limit:
            rough[:] = resolved = False
        kept_panels.append(panels.select(~rough))
        kept_values.append(values[~rough])
        count += int(np.count_nonzero(~rough))
        panels = panels.select(rough).halves()
    final = Panels._make(map(np.concatenate, zip(*kept_panels, strict=True)))
    order = np.lexsort((final.low, final.row))
    return final.select(order), np.concatenate(kept_values)[order], resolved


def cell_averages(panels: Panels, edges: Array) -> sparse.csr_array:
    """The matrix from values at the nodes to their quartics' mean over each cell."""
    # Cut the axis into pieces, each of which lies in one cell and in one panel.
    cuts = np.union1d(edges, panels.low.clip(edges[0], edges[-1]))
    lengths, middles = np.diff(cuts), (cuts[:-1] + cuts[1:]) / 2
    cell = (np.searchsorted(edges, middles) - 1).clip(0)
    panel = (np.searchsorted(panels.low, middles) - 1).clip(0)

    nodes, weights = gauss_legendre(3)  # exact for a quartic
    budgets = cuts[:-1, None] + lengths[:, None] * nodes
    in_panel = (budgets - panels.low[panel, None]) / panels.width[panel, None]
    monomials = weights @ in_panel[..., None] ** np.arange(POINTS)
    shares = monomials @ _TO_QUARTIC * (lengths / np.diff(edges)[cell])[:, None]

    node = POINTS * panel[:, None] + np.arange(POINTS)
    shape = edges.size - 1, POINTS * panels.low.size
    return sparse.csr_array(
        (shares.ravel(), (cell.repeat(POINTS), node.ravel())), shape
    )
