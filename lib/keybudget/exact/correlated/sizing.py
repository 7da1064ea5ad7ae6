"""How fine the grids for correlated fading are, and how large they may be."""

import math

from ...model.gauss_markov import GaussMarkov
from ...model.policies import Policy
from ...model.system import System
from ...ruin.grid import require_room
from ..sizing import INSTEAD, Levels, Sizing

_TOLERANCE_FACTOR = 100  # of the mesh and the means, as for a measured channel
# Even an error that falls only as 1/n is, after extrapolation, at most two thirds of
# what ``refine`` estimates. So this keeps the probabilities within 1e-3.
_TOLERANCE = 1.5e-3
_FIRST_BINS = 3  # these put the adjustment coefficient within about 10 %
# A policy can hold the budget near ruin, where the error grows with the slots. Starting
# finer then costs less than one more grid.
_LONG_MISSION, _FIRST_BINS_IF_LONG = 500, 4
_FIRST_CELL = 5  # deviations of the key rate, at most; ``step.py`` allows such cells
_MOST_FIRST_PAIRS = 16  # of cells to a message; refinement adds more if it needs them
_FEWEST_MOVES = 4  # from any cell: a message, and the three cells that share a rate
_RATE_RANGE = 10  # over the bins: a state's range of key rates, in their deviations
_WORK_PER_MOVE = 10  # operations in a slot, with the fading's share


def gauss_markov(system: System) -> GaussMarkov:
    """The system's channel, which must be the one correlated kind that is solved."""
    if not isinstance(system.channel, GaussMarkov):
        raise ValueError(
            f"{type(system.channel).__name__} has is_independent = False, and of such "
            "channels only GaussMarkov can be solved without sampling; use simulate"
        )
    return system.channel


class CorrelatedSizing(Sizing):
    """The sizes for a :class:`GaussMarkov` channel.

    The rough laws that it inherits are those of one slot. Sums of them, and so
    ``levels`` and ``deepest_fall``, hold only as far as they leave out the key rate.
    """

    def __init__(self, system: System, policy: Policy, horizon: int = 0) -> None:
        super().__init__(system, policy)
        lingers = horizon > _LONG_MISSION and self.power is None
        self.first_bins = _FIRST_BINS_IF_LONG if lingers else _FIRST_BINS
        self.channel = gauss_markov(system)
        self.tolerance_factor = _TOLERANCE_FACTOR
        self.tolerance = _TOLERANCE
        self.worst_steps = self.silent_steps

    @property
    def first_n(self) -> int:
        """The cells to a message from which refinement starts, an even number."""
        pair_width = 2 * _FIRST_CELL * self.rate.deviation or math.inf
        pairs = math.ceil(
            min(self.system.message_length / pair_width, _MOST_FIRST_PAIRS)
        )
        return 2 * max(pairs, 1)

    def bins(self, n: int) -> int:
        """The bins of a gain that go with n cells to a message."""
        return self.first_bins * n // self.first_n

    def joint_size(self, bins: int, n: int, levels: Levels) -> int:
        """The number of entries in a joint distribution."""
        cells = n * (levels.high - levels.low)
        return self.system.arrivals.start.size * bins**2 * cells

    def require_joint_room(self, bins: int, n: int, levels: Levels, slots: int) -> None:
        """Refuse too large a grid of bins and cells."""
        width = self.system.message_length / n
        size = self.joint_size(bins, n, levels)
        moves = _FEWEST_MOVES + _RATE_RANGE * self.rate.deviation / (bins * width)
        memory = max(size * moves / _FEWEST_MOVES, bins**2 * self.highest_rate / width)
        require_room(memory, size * moves * slots * _WORK_PER_MOVE, INSTEAD)
