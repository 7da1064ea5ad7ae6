"""The time that making key takes on the air (chapters 13 and 20).

A key slot sends n symbols. If Bob hears them well enough to earn key, the block is
*attempted*, and D public bits follow. On the link's own channel these take at least
D / C symbols, where C = E[log₂(1 + P·h)] is Bob's ergodic capacity. With a message in a
share p of the slots, making key therefore takes

    (1 - p) · (n + Pr(attempted) · E[D | attempted] / C)

symbols of an average slot.
"""

import math
from typing import NamedTuple

import numpy as np

from .. import _checks
from .._checks import Array
from ..agreement.discussion import PublicBits, count_bits
from ..agreement.samples import plane_count
from ..agreement.secrecy import AUTHENTICATION_BITS
from ..model.channels import from_db
from ..model.continuous import Continuous, normal_rule
from ..model.measured import Measured
from ..model.policies import Constant
from ..model.system import System, check_system

__all__ = ["AirTime", "air_time"]

_BOB_SPACING, _EVE_SPACING = 0.004, 0.1  # of their normal scores, for an error of 1 %


class AirTime(NamedTuple):
    """The result of `air_time`.

    Attributes
    ----------
    attempted : float
        The share of the key slots in which a block is attempted.
    block : PublicBits
        The mean public bits of such a block.
    per_message : float
        The mean public bits for each message, which is inf if none is ever sent.
    capacity : float
        Bob's ergodic capacity, in bits per symbol.
    signal, discussion : float
        The symbols that the blocks and their public bits take in an average slot.
    """

    attempted: float
    block: PublicBits
    per_message: float
    capacity: float
    signal: float
    discussion: float

    def duty_cycle(self, bandwidth_hz: float, slot_seconds: float) -> float:
        """The share of the time that making key is on the air. It can exceed 1.

        Parameters
        ----------
        bandwidth_hz : float
            The bandwidth in Hz. A symbol lasts ``1 / bandwidth_hz`` seconds.
        slot_seconds : float
            The length of a slot in seconds.

        Returns
        -------
        float
            A lower bound on that share, since no real code reaches the capacity.
        """
        bandwidth_hz = _checks.positive("bandwidth_hz", bandwidth_hz)
        slot_seconds = _checks.positive("slot_seconds", slot_seconds)
        return (self.signal + self.discussion) / (bandwidth_hz * slot_seconds)


def air_time(
    system: System,
    power_db: float,
    symbols: int = 2**14,
    pool: int = 0,
    security: float = 1e-10,
) -> AirTime:
    """Average the cost of making key over a link's fading, to about 1 %.

    Parameters
    ----------
    system : System
        The link. Its ``key_yield`` decides which blocks earn key, and only those are
        attempted. The messages' own time on the air is not counted.
    power_db : float
        The constant power in dB, of the blocks and of their public bits alike.
    symbols, pool, security : optional
        As for :func:`keybudget.agreement.public_bits`.

    Returns
    -------
    AirTime
        The public bits, and the symbols that they and the blocks take.

    Examples
    --------
    >>> import keybudget as kb
    >>> code = kb.Yield(overhead=0.389, abort=0.01)
    >>> cost = air_time(kb.System(key_yield=code), power_db=10)
    >>> print(f"{cost.block.syndrome / 2**14:.1f} and {cost.capacity:.2f} a symbol")
    6.4 and 5.88 a symbol
    """
    check_system(system)
    n, power = _checks.count("symbols", symbols, 1, math.inf), Constant(power_db).power
    bob, eve, weights = _gains(system)
    earned = system.earnings.bits(bob, eve, power)
    tried = weights * (earned > 0)
    attempted, block = float(tried.sum()), PublicBits(0, 0, 0)
    if attempted:
        planes = np.vectorize(plane_count)(power * bob)
        mean_planes = float((tried * planes).sum()) / attempted
        mean_key = n * float((tried * earned).sum()) / attempted + AUTHENTICATION_BITS
        block = count_bits(mean_planes, mean_key, n, pool, security)

    capacity = float((weights * np.log1p(power * bob)).sum()) / math.log(2)
    p = system.message_probability
    per_slot = (1 - p) * attempted * sum(block)
    return AirTime(
        attempted,
        block,
        per_message=per_slot / p if p else math.inf,
        capacity=capacity,
        signal=(1 - p) * n,
        discussion=per_slot / capacity,
    )


def _gains(system: System) -> tuple[Array, Array, Array]:
    """Pairs of Bob's and Eve's linear gains and their weights, which broadcast."""
    channel = system.channel.without_correlation()
    if isinstance(channel, Measured):
        bob, eve = from_db([channel.bob_db, channel.eve_db])
        return bob, eve, np.full(bob.size, 1 / bob.size)
    if not isinstance(channel, Continuous):
        raise ValueError(f"the channel must be Continuous or Measured, not {channel!r}")
    bob_scores, bob_weights = normal_rule(_BOB_SPACING)
    eve_scores, eve_weights = normal_rule(_EVE_SPACING)
    bob = channel.bob_gain(bob_scores[:, None])
    return bob, channel.eve_gain(bob, eve_scores), np.outer(bob_weights, eve_weights)
