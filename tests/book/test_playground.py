"""The playground in Chromium: its numbers, its address, and every way of using it."""

import json
import re
from contextlib import contextmanager
from urllib.parse import parse_qsl, urlencode, urlsplit

import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe
from browsing import parsed, visit

import keybudget as kb
from project import ROOT

SENSOR = kb.System()
PHONE = (360, 740)
QUICK = "?horizon=20"  # for a test that does not care about the upper picture
WINNER = "0:15,40:14.5,80:10.5,120:6.75,160:3,200:1"


@pytest.fixture
def playground(site, shared_tab):
    """Open the page offline, and fail on an error or a request to anywhere else."""

    @contextmanager
    def opened(rest="", name="playground", tab=shared_tab, **options):
        url = (site / "book" / f"{name}.html").as_uri() + rest
        with visit(tab, url, site.as_uri(), **options) as problems:
            yield tab
            assert problems == []

    shared_tab.emulate_media(reduced_motion="reduce")  # unfolding only costs time
    return opened


def finished(tab, form="sandbox"):
    tab.locator(f".play-{form}[data-state=done]").wait_for()
    return tab.locator(f".play-{form}")


def numbers(form):
    """Return the outage, the ruin and the mean power as shown, each with its error."""
    found = []
    for text in form.locator(".play-tile").all_inner_texts():
        value, *error = re.findall(r"-?\d+\.\d+", text.replace("−", "-"))
        assert error or "exactly" in text, text
        found.append((float(value), float(error[0]) if error else 0))
    return found


def copied(form, button):
    form.get_by_role("button", name=button).click()
    return form.locator("textarea").input_value()


def in_address(tab, name, value):
    tab.wait_for_url(
        lambda url: dict(parse_qsl(urlsplit(url).query)).get(name) == value
    )


def random_link(seed):
    """Return a link near its critical load, where neither risk is close to 0 or 1."""
    rng = np.random.default_rng(seed)
    bob_db, eve_db, power_db = rng.integers([8, -5, 3], [20, 4, 20]).tolist()
    length = round(rng.uniform(2, 8), 1)
    plain = kb.System(kb.Rayleigh(bob_db, eve_db), message_length=length)
    load = kb.critical_probability(plain, power_db) * rng.uniform(0.88, 1)
    link = {
        "bob_db": bob_db,
        "eve_db": eve_db,
        "power_db": power_db,
        "message_length": length,
        "message_probability": round(load, 3),
        "autocorrelation": round(rng.uniform(0.2, 0.7), 2) if seed % 3 == 0 else 0,
        "initial_budget": round(length * rng.uniform(8, 16), 1),
        "horizon": int(rng.integers(60, 200)),
        "mean_alert": round(rng.uniform(2, 8), 1),
        "alert_target": round(rng.uniform(0.01, 0.2), 2),
        "seed": seed,
    }
    if seed % 2:
        budgets = np.cumsum(rng.integers(10, 50, size=4))
        powers = power_db + rng.integers(-7, 8, size=4)
        link["policy"] = ",".join(map("{}:{}".format, budgets, powers))
    return link


LINKS = {f"seed {seed}": random_link(seed) for seed in range(10)} | {
    "the paper's example": {},
    "the longest horizon": {"power_db": 3, "horizon": 2000},
    # Seven messages use up this budget exactly, although 0.7 / 0.1 is not 7.
    "a tie": {
        "message_length": 0.1,
        "initial_budget": 0.7,
        "message_probability": 0.9,
        "horizon": 7,
    },
}


@pytest.mark.parametrize("link", LINKS.values(), ids=LINKS)
def test_the_numbers_agree_with_the_copied_code(playground, link, capsys):
    with playground(f"?{urlencode(link)}") as tab:
        form = finished(tab)
        assert tab.locator(".play-faults").count() == 0
        shown, code = numbers(form), copied(form, "Copy as Python")
        description = form.locator("canvas").get_attribute("aria-label")
    names = {}
    exec(code, names)
    system, policy, result = names["system"], names["policy"], names["result"]

    # The code describes the link that was asked for.
    assert system.channel == kb.Rayleigh(link.get("bob_db", 10), link.get("eve_db", 0))
    for name in ("message_length", "message_probability", "initial_budget"):
        assert getattr(system, name) == link.get(name, getattr(SENSOR, name))
    assert system.alert_target == link.get("alert_target", 0.1)
    assert system.alert_duration.mean() == link.get("mean_alert", 5)
    bursts = link.get("autocorrelation")
    assert system.traffic == (kb.Bursty(bursts) if bursts else None)
    assert len(result.outage) == link.get("horizon", 200) + 1
    for point in link.get("policy", f"70:{link.get('power_db', 10)}").split(","):
        budget, power_db = map(float, point.split(":"))
        assert kb.to_db(policy(budget, 1.0)) == pytest.approx(power_db)

    assert f"minimum of {system.min_budget:g} bits" in description
    exact = 100 * result.outage[-1], 100 * result.ruin[-1], result.mean_power_db
    printed = map(float, re.findall(r"-?\d+\.\d+", capsys.readouterr().out))
    assert list(printed) == pytest.approx(exact, abs=0.005)
    assert 1 < exact[0] < 99
    for (value, error), expected in zip(shown, exact, strict=True):
        # Twice the 95% interval is four standard errors. The last digit is rounded.
        rounding = 0.05 if error >= 0.15 else 0.005
        assert value == pytest.approx(expected, abs=2 * error + rounding)


def test_the_errors_match_the_scatter_between_seeds(playground):
    estimates = """() => Array.from({ length: 200 }, (_, seed) => {
        const policy = [{ budget: 20, db: 16 }, { budget: 90, db: 0 }];
        const link = { ...Playground.paperLink(), initial_budget: 40, horizon: 50 };
        const sample = new Playground.Sample({ ...link, policy, seed });
        while (sample.runs < 500) sample.addRun();
        return [sample.outage(), sample.ruin(), sample.powerDb()].map(
            ({ value, low, high }) => [value, (high - low) / 2]);
    })"""
    with playground(QUICK) as tab:
        values, errors = np.moveaxis(tab.evaluate(estimates), 2, 0)
    # 200 seeds give a standard deviation to within 5%.
    assert 1.96 * values.std(axis=0) == pytest.approx(errors.mean(axis=0), rel=0.2)


def test_the_sentence_says_what_the_numbers_mean(playground):
    with playground() as tab:
        form = finished(tab)
        (outage, _), (ruin, _), _ = numbers(form)
        sentence = form.locator(".play-meaning [role=status]")
        said = re.search(
            r"about (\d+) hold .* slot 200, and (\d+)", sentence.inner_text()
        )
        assert [int(said[1]), int(said[2])] == [round(10 * outage), round(10 * ruin)]
    for rest, words in [
        ("?message_probability=1&horizon=20", "every sensor has run out"),
        ("?message_probability=0&horizon=20", "fewer than 1 sensor in 1,000"),
    ]:
        with playground(rest) as tab:
            finished(tab)
            assert words in sentence.inner_text()


def test_the_address_brings_back_all_values_and_both_curves(playground):
    with playground(f"{QUICK}&bob_db=12.345&challenge={WINNER}") as tab:
        form = tab.locator(".play-sandbox")
        assert form.locator("input[type=range]").count() == 10
        for slider in form.locator("input:not([name=bob_db])").all():
            slider.press("ArrowRight")
        form.locator(".play-handle").nth(1).press("PageUp")
        before = numbers(finished(tab)), copied(form, "Copy as Python")
        address = copied(form, "Copy the address")
        tab.wait_for_url(address)
    values = dict(parse_qsl(urlsplit(address).query))
    assert values["bob_db"] == "12.345" and values["challenge"] == WINNER
    assert values["horizon"] == "40" and values["policy"].count(":13.5") == 1
    with playground(f"?{urlsplit(address).query}") as tab:
        assert (numbers(finished(tab)), copied(form, "Copy as Python")) == before
        form.get_by_role("button", name="Reset").click()
        assert "kb.Constant(power_db=10)" in copied(form, "Copy as Python")


def test_a_bad_value_is_named_stays_text_and_is_left_out(playground):
    bad = {
        "bob_db": "<img src=x onerror=alert(1)>",
        "eve_db": "0); import os #",
        "power_db": "NaN",
        "message_length": "0",
        "message_probability": "35%",
        "initial_budget": "",
        "mean_alert": "0x10",
        "seed": "1.5",
        "policy": "80:3,40:5",
        "__proto__": "1",
        "<b>power</b>": "3",
        "challenge": "0:10,40:99",
    }
    with playground(f"{QUICK}&{urlencode(bad)}&horizon=2001") as tab:
        faults = tab.locator(".play-faults[role=alert] p").all_inner_texts()
        assert len(faults) == len(bad) + 1
        for name, text in [*bad.items(), ("horizon", 2001)]:
            assert any(fault.startswith(f"“{name}={text}”") for fault in faults), name
        assert "a number from −30 to 60" in faults[0]
        assert tab.locator(".play-faults p *").count() == 0
        assert "challenge=" in tab.locator("#the-challenge .play-faults").inner_text()
        code = copied(finished(tab), "Copy as Python")
    with playground(QUICK) as tab:
        assert code == copied(finished(tab), "Copy as Python")


def test_the_page_lists_each_name_with_its_range_and_default(playground):
    with playground(QUICK) as tab:
        settings = tab.evaluate("Playground.SETTINGS")
        rows = tab.locator(".kb-aside tbody tr").all_inner_texts()
    listed = {}
    for row in rows:
        name, limits, default = row.replace("−", "-").replace(",", "").split("\t")
        listed[name.split()[0]] = [*map(float, limits.split(" to ")), float(default)]
    assert listed == {name: [*x["range"], x["start"]] for name, x in settings.items()}


def test_every_link_with_settings_in_the_book_is_understood(playground):
    sources = [*(ROOT / "notebooks").glob("*.ipynb"), *(ROOT / "book").rglob("*.md")]
    text = " ".join(path.read_text(encoding="utf-8") for path in sources)
    queries = re.findall(r"playground\.md(\?[^\s(){}#]+)(?:#[\w-]+)?\)", text)
    faults = "queries => queries.flatMap(query => Playground.readQuery(query).faults)"
    with playground(QUICK) as tab:
        assert len(queries) > 3 and tab.evaluate(faults, queries) == []


def test_a_slider_answers_before_any_run_and_drops_the_old_work(playground):
    move = """horizon => {
        const { prototype } = Playground.Sample, { simulate } = prototype;
        let runs = 0;
        prototype.simulate = function (n) { runs++; return simulate.call(this, n); };
        const slider = document.querySelector("input[name=horizon]");
        slider.value = horizon;
        slider.dispatchEvent(new Event("input"));
        prototype.simulate = simulate;
        return [runs, slider.getAttribute("aria-valuetext")];
    }"""
    with playground(QUICK) as tab:
        before = numbers(finished(tab))
        assert tab.evaluate(move, 2000) == [0, "2,000 slots"]
        tab.locator(".play-sandbox[data-state=running] [data-slot='2000']").wait_for()
        tab.evaluate(move, 20)
        assert numbers(finished(tab)) == before


@pytest.mark.parametrize("motion", ["reduce", "no-preference"])
def test_the_paths_unfold_unless_motion_is_reduced(playground, browser, motion):
    watch = """window.slots = [];
        new MutationObserver(changes => slots.push(changes[0].target.dataset.slot))
            .observe(document, { subtree: true, attributeFilter: ["data-slot"] });"""
    with browser.new_context(reduced_motion=motion) as context:
        context.add_init_script(watch)
        with playground(name="index", tab=context.new_page()) as tab:
            tab.locator("canvas[data-slot='200']").wait_for()
            assert (set(tab.evaluate("slots")) == {"200"}) == (motion == "reduce")
            tab.get_by_role("button", name="Replay").click()
            tab.wait_for_function("slots.slice(slots.indexOf('200')).includes('0')")


def test_the_challenge_has_the_checked_answers(site):
    figure = parsed(site / "book" / "playground.html").select_one("[data-task]")
    task = json.loads(figure["data-task"])
    assert (task["target"], task["horizon"]) == (0.03, 500)
    assert task["constant_db"] == pytest.approx(11.3, abs=0.05)
    assert task["optimal_db"] == pytest.approx(7.3, abs=0.05)
    assert np.all(np.diff([point["db"] for point in task["optimal_curve"]]) < 0)
    assert "11.3 dB" in figure.text and "7.3 dB" in figure.text  # for the PDF


@pytest.mark.parametrize(
    ("curve", "verdict"),
    [
        ("0:10,200:10", "missed"),
        ("0:11.3,200:11.3", "close"),
        ("0:14,200:14", "costly"),
        ("40:16,180:2", "better"),
        (WINNER, "won"),
    ],
)
def test_the_verdict_is_the_one_that_the_library_gives(playground, curve, verdict):
    with playground(f"{QUICK}&bob_db=20&challenge={curve}#the-challenge") as tab:
        form = finished(tab, "challenge")
        assert form.get_attribute("data-verdict") == verdict
        code = copied(form, "Copy as Python")
    names = {}
    exec(code, names)
    assert names["system"].channel == SENSOR.channel  # whatever the sliders say
    outage, power_db = names["result"].outage[500], names["result"].mean_power_db
    holds = {
        "missed": outage > 0.03,
        "close": abs(outage - 0.03) < 0.0014,
        "costly": outage < 0.03 and power_db > 11.3,
        "better": outage < 0.03 and 7.3 + 0.5 < power_db < 11.3,
        "won": outage < 0.03 and power_db < 7.3 + 0.5,
    }
    assert holds[verdict]


def test_the_challenge_by_keyboard_alone(playground):
    with playground(f"{QUICK}#the-challenge") as tab:
        form = tab.locator(".play-challenge")
        form.get_by_role("button", name="Replay").focus()
        for keys in ("PageUp ArrowUp", "ArrowRight", "ArrowLeft", "End", "Home", "a"):
            for key in ("Tab", *keys.split()):
                tab.keyboard.press(key)
        in_address(tab, "challenge", "0:13.5,40:10.5,80:9.5,120:20,160:-5,200:10")
        assert urlsplit(tab.url).path.endswith("playground.html")  # no page was turned
        assert (
            "7.3" not in form.inner_text() and not form.locator(".play-rival").count()
        )
        tab.keyboard.press("Tab")
        tab.keyboard.press("Enter")
        assert "7.3 dB" in form.inner_text() and form.locator(".play-rival").count()
        tab.keyboard.press("Tab")
        tab.keyboard.press("Enter")  # "Start again"
        in_address(tab, "challenge", None)


def swipe(tab, element, right=0, down=0):
    """Put a finger on the middle of an element, and move it by so many pixels."""
    element.evaluate("e => e.scrollIntoView({block: 'end', behavior: 'instant'})")
    tab.evaluate("scrollBy({top: 120, behavior: 'instant'})")
    box = element.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    points = [{"x": x + right * k / 4, "y": y + down * k / 4} for k in range(5)]
    kinds = ["touchStart", *4 * ["touchMove"]]
    session = tab.context.new_cdp_session(tab)
    for kind, point in zip(kinds, points, strict=True):
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [point]})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def test_a_finger_moves_sliders_and_points_on_a_phone(playground, browser):
    phone = {"has_touch": True, "is_mobile": True, "reduced_motion": "reduce"}
    with (
        browser.new_context(**phone) as context,
        playground(QUICK, tab=context.new_page(), size=PHONE) as tab,
    ):
        swipe(tab, tab.locator("input[name=message_probability]"), right=170)
        in_address(tab, "message_probability", "0.6")
        picture = tab.locator(".play-sandbox canvas").bounding_box()
        assert 0 < picture["y"] < PHONE[1] / 4  # it has stayed in view

        tenth = tab.locator(".play-challenge .play-plot").bounding_box()["height"] / 10
        swipe(tab, tab.locator(".play-challenge .play-handle").last, down=4 * tenth)
        in_address(tab, "challenge", "0:10,40:10,80:10,120:10,160:10,200:0")
        assert tab.evaluate("document.documentElement.scrollWidth") <= PHONE[0]


@pytest.mark.parametrize("width", [360, 800, 1100, 1366])
def test_new_numbers_move_no_control_under_the_pointer(playground, width):
    places = """controls => controls.map(control => {
        const { top, height } = control.getBoundingClientRect();
        return [Math.round(top + scrollY), height];
    })"""
    with playground(f"{QUICK}&policy=0:-9,99:-3", size=(width, 768)) as tab:
        seen = []
        for load in ("0.1", "0.35", "0.6"):
            tab.locator("input[name=message_probability]").fill(load)
            controls = finished(tab).locator(".play-plot, input")
            seen.append(controls.evaluate_all(places))
        assert seen[0] == seen[1] == seen[2]
        overflowing = "tiles => tiles.filter(e => e.scrollWidth > e.clientWidth).length"
        assert tab.locator(".play-tile").evaluate_all(overflowing) == 0


@pytest.mark.parametrize(("theme", "size"), [("light", (1280, 720)), ("dark", PHONE)])
def test_all_of_it_is_accessible(playground, theme, size):
    rest = f"{QUICK}&eve_db=x&challenge=40:16,180:2#the-challenge"
    with playground(rest, theme=theme, size=size) as tab:
        form = finished(tab, "challenge")
        form.get_by_role("button", name="Reveal the optimum").click()
        copied(form, "Copy as Python")
        tab.evaluate(Axe().axe_script)
        findings = """async ([part, options]) => (await axe.run(part, options))
            .violations.flatMap(x => x.nodes.map(node => node.failureSummary))"""
        assert tab.evaluate(findings, [".kb-playground", {"preload": False}]) == []
        contrast = [".play-verdict", {"preload": False, "runOnly": ["color-contrast"]}]
        for verdict in ("missed", "costly", "counting"):
            form.evaluate("(form, verdict) => form.dataset.verdict = verdict", verdict)
            assert tab.evaluate(findings, contrast) == []


def test_the_picture_follows_the_theme(playground):
    pixels = "document.querySelector('canvas').toDataURL()"
    with playground(QUICK) as tab:
        finished(tab)
        tab.evaluate("new Promise(requestAnimationFrame)")
        light = tab.evaluate(pixels)
        tab.emulate_media(color_scheme="dark")
        tab.wait_for_function(f"light => {pixels} !== light", arg=light)


def test_the_landing_page_hands_its_three_values_on(playground):
    with playground(name="index") as tab:
        sliders = tab.locator(".play-taster input").all()
        for slider, value in zip(sliders, ("4", "0.3", "50"), strict=True):
            slider.fill(value)
        small = numbers(finished(tab, "taster"))
        tab.get_by_role("link", name="Open the full playground").click()
        assert numbers(finished(tab)) == small and small[2] == (4, 0)


def test_paper_and_a_browser_without_scripts_get_a_still_picture(site, browser):
    url = (site / "book" / "index.html").as_uri()
    for scripts, media in ((False, "screen"), (True, "print")):
        with browser.new_context(java_script_enabled=scripts) as context:
            tab = context.new_page()
            tab.emulate_media(media=media)
            tab.goto(url)
            assert tab.locator(".kb-playground img[src$='paths.svg']").is_visible()
            assert not tab.locator(".kb-playground canvas").is_visible()


def test_a_chapter_does_not_load_the_playground(site):
    chapter = parsed(site / "notebooks" / "04_resilience_metrics.html")
    assert not chapter.select("script[src*=playground], link[href*='playground.css']")


def test_the_things_to_try():
    assert kb.critical_probability(SENSOR, 10) == pytest.approx(0.40, abs=0.005)
    assert kb.analyze(SENSOR, kb.Constant(30), 200).ruin[-1] > 0.005
    plain, bursty = (
        kb.simulate(system, kb.Constant(10), 200, 400, seed=1, paths=400).paths[:, -1]
        for system in (SENSOR, kb.System(traffic=kb.Bursty(0.5)))
    )
    assert bursty.std() > 1.4 * plain.std()
