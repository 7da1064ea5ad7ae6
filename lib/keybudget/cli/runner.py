"""Running a notebook through papermill, in a kernel of this very interpreter."""

import logging
import os
import re
from typing import Any

import ipykernel  # noqa: F401  (missed here, and not when the kernel fails to start)
import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError

from .chapters import Notebook, dumps

_ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"
)

# A kernel's ports are chosen a second before it opens them. If another process takes
# one meanwhile, the kernel dies or hangs. That is rare, and each start chooses anew.
_MOST_STARTS = 3
_NO_START = re.compile("Kernel (died before replying|didn't respond)")  # no own class


class CellError(RuntimeError):
    """A cell failed. The message names it, and ``details`` has the traceback."""

    details = ""


def _failure(where: str, kind: str, message: str, traceback: list[str]) -> CellError:
    error = CellError(f"{where} failed with {kind}: {message}")
    error.details = re.sub(r"\x1b\[[0-9;]*m", "", "\n".join(traceback))
    return error


def _run(notebook: Notebook, **options: Any) -> Any:
    """Run a copy with papermill, and replace a kernel that fails to start."""
    for _ in range(_MOST_STARTS):
        copy = nbformat.reads(dumps(notebook), as_version=4)
        try:
            return papermill.execute_notebook(copy, None, **options)
        except RuntimeError as error:
            if not _NO_START.match(str(error)):
                raise
    raise RuntimeError(f"the kernel failed to start, {_MOST_STARTS} times in a row")


def execute(
    notebook: Notebook,
    name: str,
    *,
    output: str = "report",
    progress: bool = False,
    folder: str | None = None,
) -> Notebook:
    """Return an executed copy; ``output`` is "site", "report", or "" for widgets."""
    environment = {**os.environ, **_ONE_THREAD, "KEYBUDGET_OUTPUT": output}
    environment.pop("MPLBACKEND", None)
    if not output:
        del environment["KEYBUDGET_OUTPUT"]

    class Kernel(AsyncKernelManager):
        def __init__(self, **options: Any) -> None:
            # A "python3" kernel that the user has registered may lack the library.
            specs = KernelSpecManager(kernel_dirs=[])
            super().__init__(kernel_spec_manager=specs, **options)

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            quiet = [*options.pop("extra_arguments", []), "--log-level=CRITICAL"]
            options |= {"env": environment, "cwd": folder, "extra_arguments": quiet}
            await super().start_kernel(**options)

    # After Ctrl-C, asyncio would log a traceback for the cell that was abandoned.
    for library in ("papermill", "asyncio"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    try:
        done = _run(
            notebook,
            kernel_name="python3",
            language="python",
            kernel_manager_class=Kernel,
            progress_bar=progress and {"desc": name, "leave": False},
            request_save_on_cell_execute=False,
            record_timing=False,
        )
    except papermill.PapermillExecutionError as error:
        first_line = error.source.strip().partition("\n")[0]
        where = f"{name}, cell {error.cell_index + 1} ({first_line})"
        raise _failure(where, error.ename, error.evalue, error.traceback) from None
    except DeadKernelError:
        raise CellError(f"{name}: the kernel died; is memory short?") from None

    # papermill returns normally after Ctrl-C, sys.exit() or a widget's exception.
    if any(cell.metadata.papermill.status != "completed" for cell in done.cells):
        raise CellError(f"{name} was stopped before its last cell")
    for record in done.metadata.get("widgets", {}).values():
        for widget in record["state"].values():
            for out in widget["state"].get("outputs", []):
                if out["output_type"] == "error":
                    where = f"{name}, a widget's callback"
                    raise _failure(where, out["ename"], out["evalue"], out["traceback"])
    for part in (done, *done.cells):
        part.metadata.pop("papermill", None)
    return done
