"""A notebook with a kernel: in JupyterLab, and with the ipywidgets of Colab."""

import os
import re
import secrets
import subprocess
import sys
import time
from importlib import metadata

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from fold import folded
from keybudget.cli.chapters import dumps
from keybudget.cli.runner import execute

pytestmark = pytest.mark.slow

COLAB_WIDGETS = "7.7.1"
AWKWARD = r"*a* <b>b</b> $x^2$ \(y\) [c](d) | www.example.org @@0@@ &amp;"
EXPLORER = """
from keybudget.display.explore import Axis, Curve, Slider, explore
from keybudget.display.text import literal, say, table

explore(
    lambda slope: ([Curve([0, 1], [0, slope])], f"The line ends at {slope}."),
    {"slope": Slider("Slope <b>", [1, 2, 3], start=1.5)},
    x=Axis("x", 0, 1),
    y=Axis("y", 0, 3),
    caption="How steep is $y$?",
    alt="A rising line.",
    number="1.1",
)
"""
TEXT = f"""
name = literal({AWKWARD!r})
say(f"The file {{name}} has $a_1 * b_1 < c$ for \\\\$5 or \\\\$6.")
table(["$|x|$", "File"], [[1.5, name]], "Of $z$.", number="1.1")
"""
WAIT = """
import pathlib, time
while not pathlib.Path("go").exists():
    time.sleep(0.1)
"""
VERDICT = """
from IPython.display import Markdown, display
from IPython.utils.capture import capture_output

verdict = display(Markdown("Not yet."), display_id=True)
with capture_output() as written:
    say("The verdict is **in**.")
verdict.update(written.outputs[0].data, raw=True)
"""
MOVE = """
import ipywidgets
from keybudget.display import live

print(ipywidgets.__version__)
reference = live.reference
live.reference = lambda widget: globals().update(shown=widget) or reference(widget)
{}
image, slider, readout = shown.children
before = image.value
slider.index += 1
assert "The line ends at 2." in readout.value and image.value != before
print(shown.model_id)
"""


def code(source, *tags):
    return new_code_cell(source, metadata={"tags": list(tags)})


def prose(source, *tags):
    return new_markdown_cell(source, metadata={"tags": list(tags)})


@pytest.mark.parametrize("version", [COLAB_WIDGETS, metadata.version("ipywidgets")])
def test_an_explorer_works_with_either_ipywidgets(version, tmp_path, monkeypatch):
    if version == COLAB_WIDGETS:
        install = [sys.executable, "-m", "pip", "install", "-q", "--no-deps"]
        install += ["--retries=1", f"--target={tmp_path}"]
        packages = [f"ipywidgets=={version}", "ipython_genutils==0.2.0"]
        done = subprocess.run([*install, *packages], capture_output=True, text=True)
        if done.returncode:
            pytest.skip(f"pip cannot install ipywidgets {version}: {done.stderr}")
        monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    cells = [code(MOVE.format(EXPLORER)), code("import time; time.sleep(2.5)")]
    first, long = execute(new_notebook(cells=cells), "explorer", output="")["cells"]
    found, _, widget, caption, model = first["outputs"]
    assert found["text"].strip() == version
    view = widget["data"]["application/vnd.jupyter.widget-view+json"]
    assert view["model_id"] == model["text"].strip()
    assert "**Figure 1.1.** How steep is $y$?" in caption["data"]["text/markdown"]
    assert long["outputs"] == [], "a run without a reader shows no clock"


def chapter():
    cells = [prose("# Lines"), code(EXPLORER, "hide-input")]
    cells += [code(source, "remove-input") for source in (TEXT, WAIT, VERDICT)]
    cells += [prose("**A check.** Secret aside.", "aside"), prose("The lesson.")]
    for n in (1, 2):
        cells += [
            prose(f"**Exercise 1.{n}.** Question {n}.", "exercise"),
            prose(f"**Solution.** Secret words {n}.", "solution"),
            code(f"print('Secret', 'result', {n})", "solution"),
        ]
    kernel = {"name": "python3", "display_name": "Python 3"}
    return folded(new_notebook(cells=cells, metadata={"kernelspec": kernel}))


@pytest.fixture
def lab(tmp_path):
    """Yield the address of a notebook in a JupyterLab of its own."""
    (tmp_path / "chapter.ipynb").write_text(dumps(chapter()), encoding="utf-8")
    folders = ["JUPYTER_CONFIG", "JUPYTER_DATA", "JUPYTER_RUNTIME"]
    folders += ["JUPYTERLAB_SETTINGS", "JUPYTERLAB_WORKSPACES"]
    env = os.environ | {f"{name}_DIR": str(tmp_path / name) for name in folders}
    env |= {"JUPYTER_TOKEN": secrets.token_hex(), "KEYBUDGET_OUTPUT": ""}
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"),
        *("--ip=127.0.0.1", "--port=0", "--expose-app-in-browser"),
        "--LabApp.extension_manager=readonly",
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    log = tmp_path / "log.txt"
    with log.open("w") as file:
        server = subprocess.Popen(command, cwd=tmp_path, env=env, stderr=file)
    try:
        pattern, deadline = r"http://127.0.0.1:[1-9]\d*/", time.monotonic() + 120
        while not (address := re.search(pattern, text := log.read_text("utf-8"))):
            assert server.poll() is None and time.monotonic() < deadline, text
            time.sleep(0.2)
        yield f"{address[0]}lab/tree/chapter.ipynb?token={env['JUPYTER_TOKEN']}"
    finally:
        server.terminate()
        server.wait()


def test_after_run_all_a_chapter_reads_like_its_page(browser, lab, tmp_path):
    tab = browser.new_page(viewport={"width": 1200, "height": 2400})
    tab.set_default_timeout(120_000)
    tab.goto(lab)
    tab.wait_for_function(
        """() => window.jupyterapp?.shell.currentWidget
            ?.sessionContext?.session?.kernel?.status === "idle" """
    )
    tab.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")

    # The fourth cell waits for a file, and shows the time until it has it.
    clock = tab.locator(".jp-Cell").nth(3).get_by_text("Running for")
    clock.wait_for()
    (tmp_path / "go").touch()
    clock.wait_for(state="detached")
    tab.get_by_text("The verdict is in.").wait_for()
    tab.get_by_text("Secret result 2").wait_for(state="attached")

    text = tab.locator(".jp-Notebook").inner_text()
    assert "Question 1." in text and "Question 2." in text and "Secret" not in text
    assert "Aside. A check" in text and "The lesson." in text
    assert tab.locator(".jp-CodeCell .cm-editor:visible").count() == 0
    assert "Figure 1.1. How steep" in text and "Slope <b>" in text

    tab.locator(".jp-OutputArea mjx-container").nth(3).wait_for()
    assert tab.locator(".jp-OutputArea mjx-container").count() == 4
    texts = tab.locator(".kb-literal").all_inner_texts()
    assert texts == [AWKWARD, "$", "$", AWKWARD]
    assert tab.locator(".kb-literal *, mjx-merror").count() == 0
    assert tab.locator(".jp-OutputArea td").count() == 2

    tab.locator(".jupyter-widgets").get_by_text("The line ends at 1.5.").wait_for()
    plot = tab.get_by_alt_text("A rising line.").locator("visible=true")
    before = plot.get_attribute("src")
    tab.locator(".noUi-handle").first.press("ArrowRight")
    tab.get_by_text("The line ends at 2.").wait_for()
    assert plot.get_attribute("src") != before

    tab.locator(".jp-showHiddenCellsButton").first.click()
    tab.get_by_text("Secret aside.").locator("visible=true").wait_for()
    tab.locator(".jp-showHiddenCellsButton").first.click()
    tab.get_by_text("Secret result 1").wait_for()

    # Saved and opened without its kernel, an explorer is a picture and not an error.
    tab.evaluate("jupyterapp.shell.currentWidget.context.save()")
    tab.evaluate("jupyterapp.shell.currentWidget.sessionContext.shutdown()")
    tab.on("dialog", lambda dialog: dialog.accept())
    tab.reload()
    tab.get_by_text("model not found").wait_for(state="attached")
    tab.get_by_text("to get the sliders back").wait_for()
    assert plot.count() == 1 and not tab.get_by_text("model not found").is_visible()
    tab.close()
