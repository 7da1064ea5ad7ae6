"""The design report as a reader runs it, and the real figures that chapters quote.

Real files come from the folder that KEYBUDGET_DATA names: the Position-Annotated BLE
RSSI Dataset (Daniş et al., 2022) and the Numenta Anomaly Benchmark (Ahmad et al.,
2017).
"""

import html
import os
import re
import shlex
from inspect import signature
from pathlib import Path

import numpy as np
import pytest
from link_report import HORIZON, INPUTS, peak
from link_report import report as computed
from scipy import stats

import keybudget as kb
from keybudget.cli import chapters as _chapters
from keybudget.cli.command import main
from keybudget.logs import traces
from keybudget.studies.link import design_report
from project import ROOT

DATA = os.environ.get("KEYBUDGET_DATA", "")
real_data = pytest.mark.skipif(not DATA, reason="KEYBUDGET_DATA is not set")

NOTEBOOK = _chapters.read(_chapters.find("design_your_link"))


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def report(*words, **values):
    """Run the command, and return the body of the page that it writes."""
    values = {"horizon": HORIZON, "runs": 4000} | values
    pairs = [word for item in values.items() for word in ("-p", *map(str, item))]
    main([*(words or ["run", "design_your_link", "-o", "report.html"]), *pairs])
    page = Path("report.html").read_text(encoding="utf-8")
    body = page[page.index("<main>") : page.index("</main>")]
    assert not re.search(
        r"Traceback|Warning:|Run all cells|\bnan\b|\binf\b", text(body)
    )
    return body


def text(body):
    words = html.unescape(re.sub(r"<[^>]*>", "", body)).replace("−", "-")
    return " ".join(words.split())


def verdict(body):
    return text(body).partition(" Verdict ")[2].partition(" The inputs ")[0]


def test_the_chapter_and_the_function_have_the_same_inputs_and_defaults():
    defaults = {p.name: p.default for p in signature(design_report).parameters.values()}
    listed = {name: [] if value == () else value for name, value in defaults.items()}
    assert _chapters.parameters(NOTEBOOK) == listed


def test_the_command_takes_a_fraction():
    assert _chapters.parse(NOTEBOOK, "message_probability", "1/20") == 0.05
    with pytest.raises(ValueError, match="message_probability must be a finite"):
        _chapters.parse(NOTEBOOK, "message_probability", "1/0")


@pytest.mark.slow
def test_a_report_holds_only_what_applies_and_marks_what_was_set():
    body = report(bob_db=15, eve_db=3, traffic="bursty", burstiness=0.2)
    said = text(body)
    assert "Resilience on a Secret-Key Budget" in said
    assert said.index("outage") == said.index("outage, which is")
    assert not re.search(
        "Besser|Exercise|Solution|Bluetooth|keybudget run|bob_column|alert_on", said
    )
    assert "<code>bob_db</code></td><td><strong>15</strong>" in body
    assert "<code>initial_budget</code></td><td>70<" in body
    assert re.search(r"Table \d+\.\d+", said)[0] == "Table 13.1"


@pytest.mark.slow
def test_the_second_releases_chapter_gives_the_same_design_on_a_log():
    old = ROOT / "tests" / "data" / "released" / "ee54dca" / "13_design_your_link.ipynb"
    values = {"log": str(INPUTS / "strong_link.csv"), "noise_floor_db": -70}
    said = text(report("run", str(old), "-o", "report.html", **values))
    found = computed(**values, runs=4000)
    assert f"a constant {found.design.power_db:g} dB" in said
    assert f"Least power, {found.design.power_db:g} dB" in said


@pytest.mark.slow
def test_a_log_with_markup_in_its_names_and_an_impossible_reading():
    name, bob, eve = "__a__ $x$ [b](c) &amp;.csv", "<i id=bob>Bob</i>", r"$\eve$ `e`"
    trace = traces.synthetic(12, 0, 1500, memory=0.5)
    readings = (np.c_[trace.bob_db, trace.eve_db] - 90 + 20).round(1)
    rows = [f"{b};{e}".replace(".", ",") for b, e in readings]
    rows[7:7] = ["42;-70", ";-70"]
    Path(name).write_text("\n".join([f"{bob};{eve}", *rows, ""]), encoding="utf-8")
    Path("_t_.csv").write_text(
        "time,<u>T</u>\n" + "1,0\n2,9\n3,6\n4,9\n5,0\n" * 9, encoding="utf-8"
    )
    body = report(
        log=name,
        bob_column=bob,
        eve_column=eve,
        noise_floor_db=-90,
        log_power_db=20,
        alert_log="_t_.csv",
        alert_column="<u>T</u>",
        alert_on=8,
        alert_off=5,
        initial_budget=45,
    )
    said = verdict(body)
    assert all(part in said for part in (name, bob, eve)) and "synthetic" not in said
    assert "9 found in column “<u>T</u>” of _t_.csv" in text(body)
    assert not re.search(r"<i id|<u>|<strong>a<|<em>t<|\\\(x\\\)|\\\(\\eve", body)
    assert "42 in row 8" in said and "1 row with an empty cell" in said
    assert "only 9 alerts" in said

    channel = kb.Measured(*(readings + 70).T)
    system = kb.System(channel, initial_budget=45, alert_duration=stats.randint(3, 4))
    power_db = float(re.search(r"a constant (\S+) dB", said)[1])
    assert peak(system, power_db) <= 0.05
    assert traces.replay(system, kb.Constant(power_db), HORIZON).max() <= 0.05


@pytest.mark.slow
def test_bad_input_leaves_an_earlier_report_alone():
    Path("report.html").write_text("earlier", encoding="utf-8")
    with pytest.raises(SystemExit, match="log must name a file") as stop:
        report(log="log.csv", noise_floor_db=-90)
    assert "Traceback" not in str(stop.value)
    assert Path("report.html").read_text(encoding="utf-8") == "earlier"


@pytest.mark.slow
@real_data
def test_the_lines_shown_pair_the_bluetooth_file_and_report_on_it():
    sources = [cell["source"] for cell in NOTEBOOK["cells"]]
    prose, file = "\n".join(sources), "straight_05_all_sensors.mbd"
    definition = next(source for source in sources if "def pair" in source)
    call = re.search(r"```python\n(pair\(.*\))\n```", prose)[1]
    call = call.replace(f'"{file}"', repr(str(Path(DATA, file))))
    exec("\n".join([definition, call]), {})

    pairs = kb.read_log("pairs.csv", ["bob", "eve"])
    assert f"command above, with {len(pairs)} rows" in prose
    lost = pairs == -200
    times, names = np.loadtxt(Path(DATA, file), str, delimiter=",", usecols=(0, 1)).T
    for name, heard in zip(("000000000401", "000000000402"), ~lost.T, strict=True):
        pauses = np.diff(np.sort(times[names == name].astype(float)))
        assert heard.sum() == 1 + np.sum(pauses > 0.2)  # some packets are logged twice
    assert pairs.mean(axis=0, where=~lost) == pytest.approx([-66.18, -75.43], abs=0.5)

    command = re.search(r"keybudget (run design_your_link -p log [^`]*)", prose)[1]
    said = verdict(report(*shlex.split(command.replace("\\\n", ""))))
    assert f"{len(pairs)} rows of pairs.csv" in said and "Provisionally" not in said

    found = computed(
        log="pairs.csv", noise_floor_db=-95, log_power_db=4, missing=[-200]
    )
    gains = np.where(lost, [-200, pairs[:, 1].max()], pairs) + 95 - 4
    system = kb.System(kb.Measured(*gains.T))
    assert not found.feasible
    assert traces.replay(system, kb.Constant(30), HORIZON).max() > 0.05
    replayed = found.evidence.replayed.max()
    error = np.sqrt(replayed * (1 - replayed) / found.plan.runs)
    assert found.evidence.fitted.outage.max() < replayed - 3 * error
    assert found.evidence.bob_correlation == pytest.approx(0.52, abs=0.05)


@real_data
@pytest.mark.parametrize(
    ("row", "file"), [("Machine", "machine"), ("Office", "ambient")]
)
def test_the_real_alerts_that_chapter_12_quotes(row, file):
    cells = _chapters.read(_chapters.find("other_channels"))["cells"]
    line = re.search(rf'\["{row}",.*', "\n".join(c["source"] for c in cells))[0]
    on, off, *quoted = map(int, re.findall(r"\d+", line))
    series = kb.read_log(Path(DATA, f"{file}_temperature_system_failure.csv"), "value")
    durations = kb.alert_durations(series, on, off)
    laws = kb.empirical_law(durations), stats.poisson(durations.mean())
    budgets = [kb.System(alert_duration=law).min_budget for law in laws]
    assert quoted == [durations.size, durations.min(), durations.max(), *budgets]
