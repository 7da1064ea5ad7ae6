"""Logs in the design report: lost and odd readings, and doubts about a file."""

import os
from pathlib import Path

import numpy as np
import pytest
from link_report import HORIZON, INPUTS, peak, report

import keybudget as kb
from keybudget.logs import traces
from keybudget.logs.codes import likely_codes
from keybudget.logs.limits import ceiling, floor
from keybudget.studies.link.sources import AlertFile, LogFile, alert_source, channel_log

DATA = os.environ.get("KEYBUDGET_DATA", "")
ROWS = [f"{-60 - i % 7},{-70 - i % 5}" for i in range(50)]


def on_log(path, **values):
    return report(**{"log": str(INPUTS / path), "noise_floor_db": -95} | values)


@pytest.fixture
def saved(tmp_path):
    def save(*lines):
        (tmp_path / "log.csv").write_text("\n".join([*lines, ""]), "utf-8")
        return str(tmp_path / "log.csv")

    return save


def fading(rows, seed, memory=0.0):
    return traces.synthetic(-73, 0, rows, memory, seed).bob_db.round()


def values(codes):
    return sorted(code.value for code in codes)


@pytest.mark.parametrize("code", [-999, -200, -127, -100, 0, 127])
@pytest.mark.parametrize("share", [0.03, 0.25, 0.9])
def test_a_code_is_found_among_fading(code, share):
    readings = fading(1000, seed=1)
    readings[: round(1000 * share)] = code
    assert values(likely_codes(readings, step=1)) == [code]


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ({-127: 5, -100: 9, -74: 30, -73: 30}, [-127, -100]),
        ({-250: 1, -100: 9, -74: 30, -73: 30}, [-100]),
        ({0: 150, -74: 70, -73: 20}, [0]),
        ({-100: 10, -73: 30}, [-100]),
        ({-100: 1, -74: 30, -73: 30}, []),
        ({-74: 150, -73: 10}, []),
        ({-73: 30}, []),
    ],
)
def test_several_codes_glitches_and_steady_readings(counts, expected):
    readings = np.repeat(list(counts), list(counts.values()))
    assert values(likely_codes(readings, step=1)) == expected


@pytest.mark.slow
@pytest.mark.parametrize("rows", [100, 3000])
@pytest.mark.parametrize("memory", [0, 0.9])
def test_real_fades_are_seldom_taken_for_codes(rows, memory):
    alarms = [bool(likely_codes(fading(rows, s, memory), step=1)) for s in range(500)]
    assert np.mean(alarms) < 0.02


@pytest.mark.skipif(not DATA, reason="KEYBUDGET_DATA is not set")
@pytest.mark.parametrize("name", ["machine", "ambient"])
def test_real_temperatures_hold_no_code(name):
    file = Path(DATA, f"{name}_temperature_system_failure.csv")
    assert likely_codes(kb.read_log(file, "value").round(1).ravel()) == []


@pytest.mark.slow
def test_eve_unheard_is_not_eve_deaf():
    found = on_log("eve_not_heard.csv")
    assert (
        found.feasible and found.provisional and found.source.eve.codes == [(-100, 60)]
    )
    assert found.verdict.startswith("**Provisionally, the target can be met")
    assert "set `missing` to `-100`" in found.verdict

    declared = on_log("eve_not_heard.csv", missing=[-100])
    assert not declared.feasible and not declared.provisional
    assert declared.source.channel.eve_db[3::4].tolist() == [95 - 73] * 60


@pytest.mark.slow
@pytest.mark.parametrize("missing", [[], [-200]])
def test_bob_unheard_earns_nothing(missing):
    found = on_log("bob_not_heard.csv", missing=missing, horizon=30)
    assert found.provisional == (not missing) and found.evidence.rates.size == 60
    assert found.evidence.rates[::3].max() < 1e-12 < found.evidence.rates[1::3].min()


@pytest.mark.parametrize("rows", [1, 5])  # a glitch, and a likely code
@pytest.mark.parametrize(
    ("row", "gains"),
    [
        ("127,-70", (-200, 25)),
        ("-60,-20", (35, 75)),
        ("-60,127", (35, 200)),
        ("-60,-200", (35, 25)),
    ],
)
def test_an_odd_reading_never_counts_in_the_links_favour(saved, row, gains, rows):
    path = saved("bob,eve", *[row] * rows, *ROWS)
    channel = channel_log(LogFile(path, noise_floor_db=-95)).channel
    assert (channel.bob_db[0], channel.eve_db[0]) == gains
    assert channel.bob_db.size == rows + len(ROWS)


@pytest.mark.slow
def test_the_slots_in_which_eve_walks_past_count():
    found = on_log("eve_walks_past.csv")
    readings = np.loadtxt(INPUTS / "eve_walks_past.csv", delimiter=",", skiprows=1)
    assert np.array_equal(found.source.channel.eve_db, readings[:, 1] + 95)
    assert found.evidence.replayed.max() == pytest.approx(0.15, abs=0.03)
    assert not found.feasible
    design = found.design
    assert traces.replay(design.system, design.policy, HORIZON, seed=7).max() <= 0.05


@pytest.mark.slow
def test_a_strong_link_gets_a_report():
    found = on_log("strong_link.csv", noise_floor_db=-120, tuned=True)
    system, least_db = found.plan.system, found.constant.least_db
    assert peak(system, least_db) <= 0.05 < peak(system, least_db - 0.1)
    assert -70 < least_db < found.design.power_db < -65 and found.control.ramp


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lines", "columns", "provisional"),
    [
        (["bob,eve", *ROWS, "bob,eve", *ROWS], {}, False),
        (["bob,eve", *ROWS, ",-70"], {}, True),
        (["bob,eve", *ROWS, "NaN,-70"], {}, True),
        (["bob,eve", "#-90,-40", *ROWS, "#-90,-40"], {}, True),
        (
            [f"{row} dBm 11".replace(",", " dBm ") for row in ROWS],
            {"bob_column": "0", "eve_column": "2"},
            True,
        ),
    ],
)
def test_a_row_or_column_in_doubt_makes_the_verdict_provisional(
    saved, lines, columns, provisional
):
    found = on_log(saved(*lines), horizon=10, runs=100, **columns)
    assert found.provisional == provisional == ("Provisionally" in found.verdict)


HIDDEN = {
    "snr_ceiling": ("ceiling", {"noise_floor_db": 0, "message_probability": 0.1}),
    "rssi_with_noise": (
        "may include the noise",
        {"noise_floor_db": -117, "message_probability": 0.11},
    ),
    "counter_gaps": (
        "187 rows may be missing",
        {"noise_floor_db": -110, "log_power_db": 0, "missing": [-200]},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", HIDDEN)
def test_a_hidden_fault_is_named_and_the_true_log_has_no_doubt(name):
    cause, values = HIDDEN[name]
    values = {"log_power_db": 14, "max_power_db": 14, "horizon": 20} | values
    faulty = on_log(f"{name}.csv", **values)
    assert faulty.provisional and cause in faulty.verdict
    assert not on_log(f"{name}.truth.csv", **values).provisional


@pytest.mark.parametrize("memory", [0, 0.9])
@pytest.mark.parametrize("snr_db", [-5, 5, 25])
def test_real_fades_pile_up_at_neither_end(memory, snr_db):
    for seed in range(50):
        readings = fading(300, seed, memory)
        assert ceiling(readings) is None and floor(readings, -73 - snr_db) is None
        assert ceiling(readings.clip(max=np.median(readings))) is not None


@pytest.mark.skipif(not DATA, reason="KEYBUDGET_DATA is not set")
def test_real_receivers_pile_up_at_neither_end():
    file = Path(DATA, "straight_05_all_sensors.mbd")
    names, readings = np.loadtxt(file, str, delimiter=",", usecols=(1, 3)).T
    for name in set(names):
        heard = readings[names == name].astype(float)
        assert ceiling(heard) is None and floor(heard, -95) is None


JITTER = np.random.default_rng(0).normal(0, 0.03, 60)
CLOCKS = {
    "counter": lambda k: f"{k}",
    "counter that wraps": lambda k: f"{(k + 230) % 256}",
    "seconds": lambda k: f"{1.7e9 + 0.5 * (k + JITTER[k]):.3f}",
    "date": lambda k: f"2026-03-01T{(23 + (k + 30) // 60) % 24}:{(k + 30) % 60:02}:00Z",
}


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("lost", [[], [7], [7, 8, 9, 40]])
def test_a_counter_or_a_clock_shows_the_missing_rows(saved, clock, lost):
    ticks = [CLOCKS[clock](k) for k in range(len(ROWS)) if k not in lost]
    ticks[20] = "n/a"  # a faulty cell is no gap, and hides none
    lines = (f"north,{tick},{row}" for tick, row in zip(ticks, ROWS, strict=False))
    file = LogFile(saved("place,tick,bob,eve", *lines), noise_floor_db=-95)
    assert channel_log(file).gaps == ((1, len(lost)) if lost else None)


@pytest.mark.parametrize("seed", range(5))
def test_irregular_times_and_other_readings_show_no_missing_rows(saved, seed):
    rng = np.random.default_rng(seed)
    times, heat = rng.exponential(1, 50).cumsum(), rng.integers(-1, 3, 50).cumsum()
    lines = (f"{t:.3f},{x},{row}" for t, x, row in zip(times, heat, ROWS, strict=True))
    file = LogFile(saved("time,heat,bob,eve", *lines), noise_floor_db=-95)
    assert channel_log(file).gaps is None


@pytest.mark.slow
def test_a_missing_minus_sign_and_swapped_columns_are_asked_about():
    with pytest.raises(ValueError, match="minus sign missing"):
        on_log("no_minus_sign.csv")
    found = on_log("no_minus_sign.csv", noise_floor_db=0, horizon=10)
    assert "minus sign is missing" in found.verdict
    assert "Eve's median reading" in on_log("median_or_mean.csv", horizon=10).verdict


@pytest.mark.slow
def test_a_failed_sensor_does_not_split_the_alerts():
    alerts = {"alert_log": str(INPUTS / "failed_sensor.csv"), "horizon": 10}
    alerts |= {"alert_on": 30, "alert_off": 25}
    found = report(**alerts)
    assert found.provisional and "set `alert_missing` to `-127`" in found.verdict
    declared = report(**alerts, alert_missing=[-127])
    assert declared.plan.system.min_budget == 12 * 5 and not declared.provisional


@pytest.mark.slow
def test_a_long_alert_at_the_end_of_a_record_is_not_forgotten(saved):
    path = saved("value", *"0990" * 60, *"9" * 40)
    found = report(alert_log=path, alert_on=5, alert_off=5, horizon=10)
    assert found.provisional and "ends 40 slots into an alert" in found.verdict


@pytest.mark.parametrize(
    ("lines", "option", "value"),
    [
        (["t\tvalue", "0\t1,000", "1\t9,500", "2\t1,250"], "decimal", ","),
        (["id,2400", "1,1.5", "2,9", "3,1"], "first_line", 2),
        (["7|-52;1", "8|-53;9", "9|-53;1"], "delimiter", ";"),
    ],
)
def test_the_advice_on_an_alert_log_works(saved, lines, option, value):
    file = AlertFile(saved(*lines), column=1, on=5, off=2)
    with pytest.raises(ValueError, match=f"alert_{option}="):
        alert_source(log=file)
    inputs = {"alert_log": file.path, "alert_column": 1, f"alert_{option}": value}
    found = report(**inputs, alert_on=5, alert_off=2, horizon=1, runs=100)
    assert found.plan.system.alert_duration.mean() == 1


ALERTS = {"log": "", "alert_log": "log.csv", "alert_column": "bob"}


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"bob_db": 10, "eve_db": 0}, "not both"),
        ({"noise_floor_db": None}, "needs noise_floor_db"),
        ({"log": "missing.csv"}, "log must name a file"),
        ({"first_line": 45}, "10 usable rows"),
        ({"eve_column": "mallory"}, "mallory"),
        ({"eve_column": "1"}, "same readings"),
        ({"bob_column": "0"}, "bob_column runs from"),
        ({"missing": ["lost"]}, "missing must hold numbers"),
        ({"missing": list(range(-74, -69))}, "eve_column holds no reading"),
        (ALERTS, "alert_on must be a number"),
        (ALERTS | {"alert_on": 0, "alert_off": 1}, "alert_off must be at most"),
        (ALERTS | {"alert_on": 0, "alert_off": 0}, "no finished alert"),
    ],
)
def test_bad_input_is_named(saved, monkeypatch, values, message):
    path = saved("time,bob,eve", *(f"{1.6e9 + i},{row}" for i, row in enumerate(ROWS)))
    monkeypatch.chdir(Path(path).parent)
    with pytest.raises(ValueError, match=message):
        on_log(path, **values)
