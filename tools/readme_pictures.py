"""Draw the README's pictures. The playground's still picture is the first of them."""

import argparse
import base64
import io

import numpy as np
from PIL import Image

import keybudget as kb
from build_book import build
from keybudget.display import picture, plots, styles
from project import BUILD, ROOT, write
from publishing.chromium import chromium, settle

PATHS, HORIZON = 40, 200  # as in the playground
CHAPTER = "04_resilience_metrics"
WINDOW = {"width": 1280, "height": 920}
COLOURS = 128  # of the screenshot, which keeps its file small


def typical_paths(sensor: kb.System) -> np.ndarray:
    """Return the first sample in which one sensor is ruined, as is most likely."""
    for seed in range(100):
        runs = kb.simulate(
            sensor, kb.Constant(10), HORIZON, PATHS, seed=seed, paths=PATHS
        )
        if runs.paths is not None and np.sum(runs.paths[:, -1] == 0) == 1:
            return runs.paths
    raise RuntimeError("no sample has just one ruined sensor")


def draw_paths() -> None:
    """Draw the budgets of some sensors, with the minimum budget and ruin marked."""
    sensor = kb.System()
    fig, ax = plots.figure()
    ax.axhspan(0, sensor.min_budget, color=styles.ORANGE, alpha=0.15, linewidth=0)
    ax.axhline(sensor.min_budget, color=styles.ORANGE, linestyle="--")
    ax.axhline(0, color=styles.WINE, linewidth=1.2)
    for path in typical_paths(sensor):
        if path[-1] > 0:
            ax.plot(path, color=styles.BLUE, linewidth=0.8, alpha=0.45)
        else:
            end = int(np.argmin(path))
            ax.plot(path[: end + 1], color=styles.WINE, linewidth=1.6, zorder=3)
            ax.plot(end, 0, "x", color=styles.WINE, markersize=8, markeredgewidth=2)
    ax.text(HORIZON - 2, 13, "short of key for an emergency", ha="right")
    ax.text(HORIZON - 2, -24, "ruined: no key left", ha="right", color=styles.WINE)
    ax.set(xlabel="Time (slots)", ylabel="Key budget (bits)")
    ax.set(xlim=(0, HORIZON), ylim=(-34, None))
    drawing = base64.b64decode(picture.address(fig).partition(",")[2])
    write(ROOT / "book" / "_static" / "paths.svg", drawing)


def photograph_page() -> None:
    """Take a screenshot of a chapter, around its first explorer."""
    site = build(out=BUILD / "preview", only=[CHAPTER])
    with chromium() as browser:
        tab = browser.new_page()
        tab.set_viewport_size({"width": WINDOW["width"], "height": WINDOW["height"]})
        tab.goto((site / "notebooks" / f"{CHAPTER}.html").as_uri())
        settle(tab)
        tab.locator(".kb-explorer").first.evaluate(
            "figure => figure.scrollIntoView({block: 'end', behavior: 'instant'})"
        )
        shot = Image.open(io.BytesIO(tab.screenshot(animations="disabled")))
    small = io.BytesIO()
    shot.convert("RGB").quantize(COLOURS).save(small, "png", optimize=True)
    write(ROOT / "book" / "_static" / "page.png", small.getvalue())


if __name__ == "__main__":
    jobs = {"paths": draw_paths, "page": photograph_page}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", choices=jobs)
    jobs[parser.parse_args().picture]()
