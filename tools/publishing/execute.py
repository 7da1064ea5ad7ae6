"""Running the chapters in parallel, and only those that changed."""

import html
import json
import os
import re
import sys
import tempfile
import time
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from importlib import metadata
from pathlib import Path

from keybudget.cli.chapters import Cell, Notebook, dumps, read, tags
from keybudget.display.curves import HOW_TO_NAME
from keybudget.simulation.workers import cores
from project import ROOT, digest, files, write

PACKAGES = (
    "numpy",
    "scipy",
    "matplotlib",
    "gymnasium",
    "stable-baselines3",
    "torch",
    "ipywidgets",
    "papermill",
    "jupyter-book",
)

# Appended to a check cell, so that the worksheets learn what the solution found.
REPORT_ANSWER = """
import keybudget.display.worksheet as _worksheet
print(_worksheet._seal(answer, globals().pop("tolerance", None)))"""


def versions() -> dict[str, str]:
    """Return the versions of Python and of the packages that shape the results."""
    found = {"Python": sys.version.split()[0]}
    for name in PACKAGES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "not installed"
    return found


def library_state(library: Path = ROOT / "lib") -> str:
    """Return a fingerprint of the library's code and of the packages' versions."""
    code = [path for path in files(library) if path.suffix not in (".css", ".js")]
    return digest([*code, json.dumps(versions())])


def code_cells(notebook: Notebook) -> list[Cell]:
    """Return the code cells of a notebook."""
    return [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]


def _program(notebook: Notebook) -> list[str]:
    return [
        cell["source"] + REPORT_ANSWER * ("check" in tags(cell))
        for cell in code_cells(notebook)
    ]


def noise(notebook: Notebook) -> list[str]:
    """Return a complaint for each warning, progress log or bare repr in the outputs."""
    found = []
    for number, cell in enumerate(notebook["cells"], 1):
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            text = "".join(output.get("text", data.get("text/plain", "")))
            if output.get("name") == "stderr":
                found.append(f"cell {number} writes to stderr: {text[:300]}")
            elif set(data) == {"text/plain"} or (
                not data
                and re.search(r" at 0x[0-9a-fA-F]+>|np\.(float|int)\d+\(", text)
            ):
                found.append(f"cell {number} shows a bare repr: {text[:80]}")
    return found


def unnamed(notebook: Notebook) -> list[str]:
    """Return a complaint for each figure with data that the chapter has not named."""
    link = r'download="([^"]*)" href="[^"]*" data-faults="([^"]*)"'
    return [
        f"cell {number}, {file}: {html.unescape(faults)}. {HOW_TO_NAME}"
        for number, cell in enumerate(notebook["cells"], 1)
        for output in cell.get("outputs", [])
        for file, faults in re.findall(
            link, "".join(output.get("data", {}).get("text/html", ""))
        )
    ]


def _run(path: Path, notebook: Notebook, key: str, record: Path) -> float:
    from keybudget.cli.runner import CellError, execute

    notebook = json.loads(dumps(notebook))
    for cell, source in zip(code_cells(notebook), _program(notebook), strict=True):
        cell["source"] = source
    start = time.perf_counter()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as empty:
        done = execute(notebook, path.name, output="site", folder=empty)
    seconds = time.perf_counter() - start
    if complaints := noise(done) + unnamed(done):
        raise CellError("\n".join(f"{path.name}, {line}" for line in complaints))
    outputs = [cell["outputs"] for cell in code_cells(done)]
    write(record, json.dumps({"key": key, "seconds": seconds, "outputs": outputs}))
    return seconds


def recall(record: Path) -> dict:
    """Return what a cache file holds, or nothing if it is missing or spoilt."""
    try:
        return json.loads(record.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}


def _await(jobs: dict[Future[float], Path]) -> None:
    """Report each job as it ends, and raise the first failure."""
    waiting, finished = set(jobs), 0
    while waiting:
        ended, waiting = wait(waiting, timeout=30, return_when=FIRST_COMPLETED)
        for job in ended:
            finished += 1
            line = f"{jobs[job].stem}: {job.result():.0f} s"
            print(f"[{finished}/{len(jobs)}] {line}", flush=True)
        if not ended:
            names = ", ".join(jobs[job].stem for job in jobs if job.running())
            print(f"      running {names}", flush=True)


def executed(
    paths: list[Path], cache: Path, library: Path = ROOT / "lib"
) -> dict[Path, Notebook]:
    """Return the notebooks with outputs, and ``seconds`` in their metadata.

    A notebook runs again when its code, the library or a package's version
    changes. A change of prose reuses the outputs.
    """
    shared = library_state(library)
    notebooks = {path: read(path) for path in paths}
    records = {path: cache / f"{path.stem}.json" for path in paths}
    keys = {path: digest([shared, *_program(notebooks[path])]) for path in paths}
    known = {path: recall(records[path]) for path in paths}
    stale = [path for path in paths if known[path].get("key") != keys[path]]

    def expected_seconds(path: Path) -> float:
        slow = notebooks[path]["metadata"].get("keybudget", {}).get("slow")
        return known[path].get("seconds", 100 if slow else 10)

    stale.sort(key=expected_seconds, reverse=True)
    print(f"Notebooks: {len(stale)} to run, {len(paths) - len(stale)} unchanged")
    sys.stdout.flush()
    pool = ThreadPoolExecutor(min(cores(), 8))
    try:
        _await(
            {pool.submit(_run, p, notebooks[p], keys[p], records[p]): p for p in stale}
        )
    except KeyboardInterrupt:
        os._exit(130)  # threads cannot be stopped; a kernel ends with its parent
    finally:
        pool.shutdown(cancel_futures=True)

    for path, notebook in notebooks.items():
        record = recall(records[path]) if path in stale else known[path]
        notebook["metadata"]["seconds"] = record["seconds"]
        for cell, outputs in zip(code_cells(notebook), record["outputs"], strict=True):
            cell["outputs"] = outputs
    return notebooks
