"""A trained agent as a policy that needs only NumPy, and the file that stores it."""

from __future__ import annotations

import io
import json
import os
import zipfile
from collections.abc import Mapping, Sequence
from functools import cached_property
from importlib import resources
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .._files import named, replacing
from ..model.system import System
from .record import rebuild

__all__ = ["Learned"]

_FORMAT_VERSION = 1
_CHUNK = 1024  # states at a time, so that a hidden layer stays in the cache
_MAX_BYTES = 2**30  # unpacked; a damaged or hostile archive must not fill the memory
_INPUTS = 3  # the budget, Bob's gain and the message indicator
_MAX_RATIO = 20  # of an input to its scale, lest the network extrapolate far
_MAX_WEIGHT = 1e30  # so that no layer's sum overflows
_MAX_SCALE = 1e100  # so that no input overflows
_MAX_POWER_DB = 1000  # so that no linear power does


class Scales(NamedTuple):
    """Between the system's units and the network's. The file format fixes this."""

    budget: float
    gain: float
    low_db: float
    high_db: float

    def observe(self, budget: ArrayLike, gain: ArrayLike, message: ArrayLike) -> Array:
        inputs = _log_ratio(budget, self.budget), _log_ratio(gain, self.gain), message
        return np.stack(np.broadcast_arrays(*inputs), axis=-1)

    def power(self, action: ArrayLike) -> Array:
        below = (self.high_db - self.low_db) * (1 - np.clip(action, -1, 1)) / 2
        return 10 ** (self.high_db / 10) * 10 ** (-below / 10)


class Learned:
    """The policy of a trained agent: a small neural network, run on NumPy.

    Get one from :meth:`shipped`, :meth:`load` or ``keybudget.rl.train``. It suits the
    system on which it was trained, and does not adjust to another.

    Parameters
    ----------
    layers
        A matrix of weights (inputs × outputs) and a vector of biases for each layer.
    scales
        A typical budget in bits, a typical linear gain, and the least and the most
        power in dB.
    about
        Plain data on the training, which JSON can hold.

    Notes
    -----
    The file is a NumPy ``.npz`` archive without pickled objects. Format version 1,
    which every later release will read, holds these arrays:

    - ``format_version``: the integer 1.
    - ``scales``: the four numbers above, called b', h', low and high here.
    - ``weights_0``, ``biases_0``, ``weights_1``, ...: the layers.
    - ``about``: the bytes of a UTF-8 JSON object with the ``system``, ``seed``,
      ``settings`` and package ``versions``. The power does not depend on it.

    For budget b and gain h the input is x = (ln(b/b'), ln(h/h'), 0), with both ratios
    first clipped to [1/20, 20], and 0 for a slot without a message. Each layer maps x
    to ``x @ weights + biases``, followed by tanh in all but the last. The one output
    is clipped to [-1, 1], which is mapped linearly to [low, high] in dB.

    Examples
    --------
    >>> agent = Learned.shipped()
    >>> poor, rich = agent(budget=[45, 300], gain=10)
    >>> bool(poor > rich), agent.system.min_budget
    (True, 40.0)
    """

    def __init__(
        self,
        layers: Sequence[tuple[ArrayLike, ArrayLike]],
        scales: ArrayLike,
        about: Mapping[str, Any] | None = None,
    ) -> None:
        self._layers: list[tuple[Array, Array]] = []
        width = _INPUTS
        for number, layer in enumerate(layers):
            weights, biases = (
                _checks.array("layers", x, -_MAX_WEIGHT, _MAX_WEIGHT) for x in layer
            )
            if biases.ndim != 1 or weights.shape != (width, biases.size):
                raise ValueError(
                    f"layers do not fit: layer {number} gets {width} inputs, but has "
                    f"weights of shape {weights.shape} and biases of {biases.shape}"
                )
            self._layers.append((weights.copy(), biases.copy()))
            width = biases.size
        if width != 1:
            raise ValueError(f"layers must end in one output, not {width}")
        self._scales = _checked_scales(scales)
        try:
            self._about = json.dumps({**({} if about is None else about)})
        except (TypeError, ValueError) as error:
            raise ValueError(f"about must be a dict of plain data: {error}") from None

    def __repr__(self) -> str:
        widths = "-".join(str(biases.size) for _, biases in self._layers)
        return f"Learned({_INPUTS}-{widths} network)"

    def __call__(self, budget: ArrayLike, gain: ArrayLike) -> Array:
        """The linear power for each budget in bits and linear gain."""
        budget, gain = np.broadcast_arrays(
            _checks.array("budget", budget), _checks.array("gain", gain, 0)
        )
        power = np.empty(budget.size)
        for start in range(0, power.size, _CHUNK):
            part = slice(start, start + _CHUNK)
            x = self._scales.observe(budget.flat[part], gain.flat[part], 0)
            for weights, biases in self._layers[:-1]:
                x = x @ weights
                x += biases
                np.tanh(x, out=x)
            weights, biases = self._layers[-1]
            power[part] = self._scales.power(x @ weights[:, 0] + biases[0])
        return power.reshape(budget.shape)[()]

    @property
    def about(self) -> dict[str, Any]:
        """The training's ``system``, ``seed``, ``settings`` and ``versions``."""
        return json.loads(self._about)

    @cached_property
    def system(self) -> System:
        """The system of the training, rebuilt from :attr:`about`.

        A distribution that is not one of SciPy's own was recorded as a table, and
        returns as one: a continuous distribution as a histogram of 1000 bins.
        """
        try:
            return rebuild(self.about["system"])
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(
                f"this agent's system cannot be rebuilt from its record: {error}"
            ) from error

    @classmethod
    def shipped(cls, reward: str = "paper") -> Learned:
        """An agent that comes with the library, trained on ``System()``.

        Parameters
        ----------
        reward
            ``"paper"`` for the paper's reward (chapter 8), or ``"cost"`` for power plus
            a price of 160 on outage (chapter 18).

        Returns
        -------
        Learned
            The agent that learned that reward.
        """
        name = "cost.npz" if _is_cost(reward) else "shipped.npz"
        file = resources.files("keybudget.control") / "agents" / name
        with resources.as_file(file) as path:
            return cls.load(path)

    @staticmethod
    def shipped_study(reward: str = "paper") -> dict[str, Any]:
        """The trainings from which a shipped agent was chosen.

        For ``"paper"`` it holds the ``rule`` of choice, the ``shipped`` seed, the
        ``horizon`` and a list of five ``seeds``. Each has its ``seed``, its ``outage``
        at the horizon, its mean ``power_db`` over all slots and ``late_power_db`` over
        the last 200, and a ``curve`` of these three against the ``steps`` of training.

        Under ``authors`` are five more ``seeds``, without curves. They were trained
        with the ``reward`` and the ``span_db`` of the authors' public code.

        For ``"cost"`` it holds the ``price``, the ``horizon`` and chapter 18's runs.
        Under ``sensor`` are the optimal ``frontier`` and ten ``seeds``, of which the
        median is ``shipped``. A seed's ``gap_db`` is its power above the frontier at
        the same outage. The others are under ``links``, ``correlated`` and
        ``ablation``, whose keys name what was left out. ``long_run`` follows chapter
        10's policies and Adaptive far beyond the horizon.

        Parameters
        ----------
        reward
            As for :meth:`shipped`.

        Returns
        -------
        dict
            The record described above, as plain data.
        """
        folder = resources.files("keybudget.control") / "agents"
        if _is_cost(reward):
            return json.loads((folder / "cost.json").read_text("utf-8"))
        study = json.loads((folder / "seeds.json").read_text("utf-8"))
        study["authors"] = json.loads((folder / "authors.json").read_text("utf-8"))
        return study

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Learned:
        """Read an agent. A damaged file, or one of a newer format, is a ValueError.

        Parameters
        ----------
        path
            A file that :meth:`save` wrote, in this release or an earlier one.

        Returns
        -------
        Learned
            The agent.
        """
        with named(path).open("rb") as file:
            try:
                arrays = _read(file)
                version = _checks.count(
                    "format_version", arrays.pop("format_version").item(), 1, 2**63
                )
                if version <= _FORMAT_VERSION:
                    about = json.loads(arrays.pop("about").tobytes().decode("utf-8"))
                    scales = arrays.pop("scales")
                    layers = [
                        (arrays[f"weights_{k}"], arrays[f"biases_{k}"])
                        for k in range((len(arrays) + 1) // 2)
                    ]
                    return cls(layers, scales, about)
            except Exception as error:  # a broken archive fails in a dozen ways
                cause = f"it lacks {error}" if isinstance(error, KeyError) else error
                raise ValueError(
                    f"{path} is damaged or is not a keybudget agent: {cause}"
                ) from error
        raise ValueError(
            f"{path} has format version {version}, which is newer than this release "
            f"reads (up to {_FORMAT_VERSION}); upgrade keybudget"
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the agent to exactly this path, whole or not at all.

        Parameters
        ----------
        path
            The file, which is replaced if it exists.
        """
        arrays: dict[str, Any] = {
            "format_version": np.int64(_FORMAT_VERSION),
            "scales": np.array(self._scales),
            "about": np.frombuffer(self._about.encode("utf-8"), np.uint8),
        }
        for k, (weights, biases) in enumerate(self._layers):
            arrays[f"weights_{k}"], arrays[f"biases_{k}"] = weights, biases
        with replacing(path) as partial, partial.open("wb") as file:
            np.savez_compressed(file, **arrays)
            file.flush()
            os.fsync(file.fileno())


def _is_cost(reward: str) -> bool:
    if not isinstance(reward, str) or reward not in ("paper", "cost"):
        raise ValueError(f"reward must be 'paper' or 'cost', not {reward!r:.60}")
    return reward == "cost"


def _log_ratio(value: ArrayLike, scale: float) -> Array:
    return np.log(np.clip(value, scale / _MAX_RATIO, scale * _MAX_RATIO) / scale)


def _checked_scales(given: ArrayLike) -> Scales:
    numbers = _checks.array("scales", given, -_MAX_SCALE, _MAX_SCALE)
    if numbers.shape == (len(Scales._fields),):
        scales = Scales(*numbers.tolist())
        positive = scales.budget > 0 and scales.gain > 0
        ordered = scales.low_db <= scales.high_db
        if positive and ordered and abs(scales.high_db) <= _MAX_POWER_DB:
            return scales
    raise ValueError(
        "scales must be a positive budget and gain, then the least and the "
        f"most power in dB, not {given!r:.60}"
    )


def _read(file: io.BufferedReader) -> dict[str, Array]:
    """An archive's arrays. Reading each member whole checks its checksum."""
    with zipfile.ZipFile(file) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MAX_BYTES:
            raise ValueError(f"it holds more than {_MAX_BYTES:,} bytes")
        return {
            name.removesuffix(".npy"): np.lib.format.read_array(
                io.BytesIO(archive.read(name)), allow_pickle=False
            )
            for name in archive.namelist()
            if name.endswith(".npy")
        }
