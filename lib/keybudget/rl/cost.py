"""The objective of chapter 10 as a reward, and the episodes in which it is learned.

A step is one key slot and the messages after it, with the reward (18.1) and the
discount β̄ of (18.2). Reward shaping [Ng et al. 1999] adds

    β̄ · φ(b') - φ(b),    with φ(b) = -V_ruin · exp(-γ·b),

which are (18.3) and (18.4).
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import _checks
from .._checks import Array
from ..exact.correlated.ultimate import ROUGH_BINS, exponent
from ..exact.design import balance_power_db, is_overloaded, usage_walk
from ..model.channels import Channel, from_db
from ..model.slot import in_outage
from ..model.system import System, require_independent
from ..ruin import lundberg_exponent

AIDS = ("shaping", "averaging", "bands", "centring")
_NAMES = ("shaping", "averaging", "starts", "bands", "centring")  # in ``without``
_HIGHEST_PRICE = 1e15  # far above any power, and its products still fit a float32
_POWERS = 12  # that are tried above the balance power: about one for every 2 dB
_MOST_MESSAGES = 0.99  # as a probability; a step then spans up to 1600 slots
_NEGLIGIBLE = 1e-7  # the chance of a longer run of messages than is considered
_WANDER = 2  # standard deviations of a mission's messages, by which its budget moves
_BLOCK = 256  # slots of fading that are drawn at a time
_UNIT = 0.1  # of the estimated cost of a mission; it makes the values about 1


@dataclass(frozen=True)
class Cost:
    """Power plus a price on outage, for :func:`train` to minimise (chapter 18).

    A slot costs its linear power, and ``price`` more if the system is in outage. Slots
    are discounted by N / (N + 1), and a ruined system goes on paying, as in
    ``DecisionProcess.solve``. Training takes one step for each key slot, and uses
    four techniques:

    - ``"shaping"``, or reward shaping, pays for each fall in Lundberg's bound on ruin.
    - ``"averaging"`` replaces a step's reward by its mean over the coming messages.
    - ``"bands"`` is advantage normalisation, for each range of budgets by itself.
    - ``"centring"`` lets the noise of exploration leave the mean linear power as it is.

    None of them uses the optimal policy or its value. The first two come from the
    model and belong to the environment; the other two are part of :func:`train`.

    Parameters
    ----------
    price
        λ, the cost of a slot in outage, in units of linear power.
    horizon
        N, the length of the mission in slots.
    without
        The techniques to leave out, for an ablation. The name ``"starts"`` is accepted
        too and changes nothing, as every episode starts from the initial budget.

    Examples
    --------
    >>> Cost(price=160, without=["bands"])
    Cost(price=160.0, horizon=2000, without=('bands',))
    """

    price: float = 160.0
    horizon: int = 2000
    without: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        price = _checks.number("price", self.price, 0, _HIGHEST_PRICE, "(]")
        horizon = _checks.count("horizon", self.horizon, 1, 10**5)
        listed = isinstance(self.without, list | tuple)
        if not listed or any(name not in _NAMES for name in self.without):
            raise ValueError(
                f"without must be a list of names from {AIDS}, not {self.without!r:.60}"
            )
        without = tuple(aid for aid in _NAMES if aid in self.without)
        object.__setattr__(self, "price", price)
        object.__setattr__(self, "horizon", horizon)
        object.__setattr__(self, "without", without)

    @property
    def discount(self) -> float:
        """β, the discount for one slot."""
        return self.horizon / (self.horizon + 1)


class Estimates(NamedTuple):
    """What Lundberg's bound says about a link, before anything is learned."""

    exponent: float  # γ at full power, per bit
    balance_db: float  # the power below which ruin is certain
    constant_db: float  # the constant power P with the least P + λ·exp(-γ(P)·b₀)
    cost_per_slot: float  # that least value, which stands in for the J̄ of (10.2)


def estimate(system: System, cost: Cost) -> Estimates:
    """Try some constant powers, from the balance power up to the maximum."""
    if is_overloaded(system, system.max_power_db):
        raise ValueError(
            "a Cost needs a link on which some power can avoid ruin, but at "
            f"message_probability = {system.message_probability:g} even "
            f"max_power_db = {system.max_power_db:g} cannot"
        )
    balance_db = balance_power_db(system)
    powers_db = np.linspace(balance_db, system.max_power_db, _POWERS + 1)[1:]
    exponents = np.array([_exponent(system, power_db) for power_db in powers_db])
    costs = from_db(powers_db) + cost.price * np.exp(-exponents * system.initial_budget)
    return Estimates(
        exponent=float(exponents[-1]),
        balance_db=balance_db,
        constant_db=float(powers_db[costs.argmin()]),
        cost_per_slot=float(costs.min()),
    )


def _exponent(system: System, power_db: float) -> float:
    """Lundberg's exponent, of chapter 3 or, with correlated fading, of chapter 17."""
    if system.channel.is_independent:
        return lundberg_exponent(usage_walk(system, power_db))
    return exponent(system, ROUGH_BINS, float(from_db(power_db)))


class _Fading:
    """The gains of many links, each of which moves on by its own number of slots."""

    def __init__(self, channel: Channel, rng: np.random.Generator, size: int) -> None:
        self.source = channel.gains(rng, size)
        self.drawn = np.empty((0, 2, size))  # by slot, receiver and link
        self.slot = np.zeros(size, int)

    def advance(self, slots: Array | int) -> Array:
        """Bob's and Eve's gains so many slots later."""
        self.slot += slots
        while self.slot.max() >= len(self.drawn):
            past = min(self.slot.min(), len(self.drawn))
            block = [self.source.draw() for _ in range(_BLOCK)]
            self.drawn = np.concatenate([self.drawn[past:], block])
            self.slot -= past
        return self.drawn[self.slot, :, np.arange(self.slot.size)].T


class KeySlots:
    """``size`` episodes, each just before a key slot whose gains are known.

    A step is that key slot and the messages that follow it.

    Attributes
    ----------
    discount
        The mean of β over the slots of one step, which is the learner's discount.
    ruin_cost
        What ruin costs, as in chapter 10 but with an estimate of the cost per slot.
    typical_budget
        In bits, the geometric middle of those that a mission visits.
    unit
        The linear power that counts as 1 in the rewards.
    """

    def __init__(self, system: System, cost: Cost, size: int) -> None:
        require_independent(system, "a Cost", fading=False)
        hint = "; a Cost needs both messages and key slots"
        p = system.message_probability
        _checks.number("message_probability", p, 0, _MOST_MESSAGES, "(]", hint)
        self.system, self.cost = system, cost
        self.estimates = estimate(system, cost)
        ruined_pays = cost.price + self.estimates.cost_per_slot  # in every slot
        self.ruin_cost = (cost.horizon + 1) * ruined_pays
        self.unit = _UNIT * (cost.horizon + 1) * self.estimates.cost_per_slot

        # A message also delays the next key slot. With β·p in place of p, one discount
        # serves runs of all lengths.
        discounted_p = cost.discount * p
        self.discount = cost.discount * (1 - p) / (1 - discounted_p)
        self.runs = np.arange(math.ceil(math.log(_NEGLIGIBLE, discounted_p)) + 1)
        self.chances = discounted_p**self.runs / np.sum(discounted_p**self.runs)

        length = system.message_length
        wander = _WANDER * length * math.sqrt(cost.horizon * p / (1 - p))
        low, high = sorted([system.initial_budget, max(system.min_budget, length)])
        self.typical_budget = math.sqrt(low * (high + wander))
        self.level, self.bob, self.eve = np.zeros((3, size))
        self.message = np.zeros(size, bool)  # no step begins with one

    @property
    def budget(self) -> Array:
        return self.level * self.system.message_length

    def start(self, rng: np.random.Generator) -> None:
        """Start all episodes, and from now on draw from this generator."""
        self.rng = rng
        self.fading = _Fading(self.system.channel, rng, self.level.size)
        self.bob, self.eve = self.fading.advance(0)
        self.restart(np.ones(self.level.size, bool))

    def restart(self, which: Array) -> None:
        """Give the marked episodes the initial budget. Their fading just goes on."""
        self.level[which] = self.system.initial_level

    def potential(self, level: Array) -> Array:
        """φ of (18.4) at each level, which is 0 after ruin."""
        if "shaping" in self.cost.without:
            return np.zeros_like(level)
        budget = np.maximum(level, 0) * self.system.message_length
        return -self.ruin_cost * np.exp(-self.estimates.exponent * budget) * (level > 0)

    def play(self, power: Array) -> Array:
        """Play a key slot and the messages after it, and return the rewards."""
        system, cost = self.system, self.cost
        rate = system.earnings.draw(self.rng, self.bob, self.eve, power)
        earned = self.level + rate / system.message_length

        # One column for each number of messages that may come before the next key slot.
        levels = earned[:, None] - self.runs
        ruined = levels <= 0
        slots_short = np.cumsum(in_outage(system, levels) & ~ruined, axis=1)
        penalty = cost.price * slots_short + self.ruin_cost * ruined
        outcomes = self.discount * self.potential(levels) - cost.discount * penalty

        episodes = np.arange(earned.size)
        messages = self.rng.choice(self.runs, earned.size, p=self.chances)
        if "averaging" in cost.without:
            outcome = outcomes[episodes, messages]
        else:
            outcome = outcomes @ self.chances
        # Chapter 10 counts the chosen power in all slots, of which 1 - p are key slots.
        spent = power / (1 - system.message_probability)
        reward = outcome - self.potential(self.level) - spent

        self.level = np.maximum(levels[episodes, messages], 0)
        self.bob, self.eve = self.fading.advance(1 + messages)
        return reward / self.unit
