"""The playground's place in a page, and the library's answers to its challenge.

The playground itself is the JavaScript in ``book/_static/playground``.
"""

import html
import json
from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize

import keybudget as kb
from project import digest, write

from .execute import library_state, recall

FOLDER = "playground"  # in _static
STYLE = f"{FOLDER}/playground.css"
# In the order in which they load: each uses only those before it.
SCRIPTS = [
    f"{FOLDER}/{name}.js"
    for name in (
        *("simulation", "random", "elements", "sample", "runner"),
        *("settings", "address", "python", "verdict"),
        *("chart", "picture", "readout", "sliders", "curve", "sharing"),
        *("sandbox", "challenge", "page"),
    )
]

TARGET, HORIZON = 0.03, 500  # the challenge: at most this outage in this slot
_CURVE_BUDGETS = np.arange(0, 216, 5)  # in bits, as far as the challenge's axis goes

_STILL = """<img src="../_static/paths.svg" loading="lazy" width="672" height="394"
style="max-width: 100%; height: auto" alt="Forty key budgets start at 70 bits and
wander. Most climb. A few dip below the dashed line, and one reaches zero.">
<p>On the site, with JavaScript, this picture moves and has sliders.</p>"""


def solve_challenge() -> dict[str, Any]:
    """Return the challenge, with the best constant power and the optimal policy."""
    sensor = kb.System()

    def excess(power_db: float) -> float:
        return kb.analyze(sensor, kb.Constant(power_db), HORIZON).outage[-1] - TARGET

    optimal = kb.optimal_policy(sensor, TARGET, HORIZON)
    # The optimum heeds Bob's gain too. Its curve is drawn for the median, of score 0.
    typical_gain = kb.Rayleigh().bob_gain(np.zeros(_CURVE_BUDGETS.size))
    powers_db = 10 * np.log10(optimal(_CURVE_BUDGETS.astype(float), typical_gain))
    return {
        "target": TARGET,
        "horizon": HORIZON,
        # min_power_db would hold the target in every slot, and not only in the last.
        "constant_db": optimize.brentq(excess, 5, sensor.max_power_db, xtol=1e-3),
        "optimal_db": kb.analyze(sensor, optimal, HORIZON).mean_power_db,
        "optimal_curve": [
            {"budget": int(budget), "db": round(float(db), 2)}
            for budget, db in zip(_CURVE_BUDGETS, powers_db, strict=True)
        ],
    }


def challenge(record: Path) -> dict[str, Any]:
    """Return the solved challenge, kept in a file until the library or it changes."""
    key = digest([library_state(), Path(__file__)])
    known = recall(record)
    if known.get("key") != key:
        known = {"key": key, "task": solve_challenge()}
        write(record, json.dumps(known))
    return known["task"]


def figure(form: str, task: dict[str, Any] | None = None) -> str:
    """Return the HTML that the scripts fill, with what stands in for them on paper."""
    still, data = _STILL, ""
    if task:
        data = f' data-task="{html.escape(json.dumps(task))}"'
        still = (
            "<p>On the site, with JavaScript, you can draw your answer here. A "
            f"constant power needs {task['constant_db']:.1f} dB to meet the target, "
            f"and the optimal policy a mean of {task['optimal_db']:.1f} dB.</p>"
        )
    return (
        f'<figure class="kb-figure kb-playground" data-playground="{form}"{data}>\n'
        f'<div class="kb-still">{still}</div>\n</figure>'
    )


def with_playground(text: str, record: Path) -> str:
    """Fill a page's markers. Only a page with the challenge waits for its solution."""
    for form in ("taster", "sandbox", "challenge"):
        marker = f"<!-- playground: {form} -->"
        if marker in text:
            task = challenge(record) if form == "challenge" else None
            text = text.replace(marker, f"```{{raw}} html\n{figure(form, task)}\n```")
    return text
