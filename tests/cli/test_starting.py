"""What can go wrong before a chapter's first cell: imports, Ctrl-C and ports."""

import os
import signal
import socket
import subprocess
import sys

import papermill
import pytest
from jupyter_client.connect import LocalPortCache
from nbformat.v4 import new_code_cell, new_notebook

from keybudget.cli import runner
from keybudget.cli.command import main

SCRIPT = "from keybudget.cli.command import main; main()"  # as pip writes it


@pytest.mark.parametrize("package", ["markdown_it", "mdit_py_plugins", "papermill"])
def test_a_missing_extra_is_one_line(package, tmp_path, monkeypatch):
    for name in list(sys.modules):
        if name.startswith(f"{package}."):
            monkeypatch.delitem(sys.modules, name)
    for name in ("cli.report", "cli.runner", "display.markup"):
        monkeypatch.delitem(sys.modules, f"keybudget.{name}", raising=False)
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(SystemExit, match=f"extra 'notebooks' .{package}") as stop:
        main(["run", "1", "-o", str(tmp_path / "report.html")])
    assert "\n" not in stop.value.code


def interrupted(folder, package, *words):
    """Run Python, with a Ctrl-C just as it imports the package."""
    (folder / "path").mkdir()
    (folder / "path" / f"{package}.py").write_text(
        "import signal; signal.raise_signal(signal.SIGINT)", encoding="utf-8"
    )
    path = os.pathsep.join([str(folder / "path"), *sys.path])
    return subprocess.run(
        [sys.executable, *words],
        env=os.environ | {"PYTHONPATH": path},
        cwd=folder / "path",
        capture_output=True,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


@pytest.mark.skipif(sys.platform == "win32", reason="it has no SIGINT to send")
class TestCtrlC:
    @pytest.mark.parametrize(
        ("words", "package"),
        [
            (["../keybudget"], "numpy"),
            (["-m", "keybudget"], "numpy"),
            pytest.param(["../keybudget"], "markdown_it", marks=pytest.mark.slow),
        ],
    )
    def test_during_the_commands_imports_it_is_one_line(self, tmp_path, words, package):
        (tmp_path / "keybudget").write_text(SCRIPT, encoding="utf-8")
        run = interrupted(tmp_path, package, *words, "run", "1")
        assert (run.returncode, run.stderr) == (130, "keybudget: interrupted\n")

    def test_another_program_still_gets_its_exception(self, tmp_path):
        program = "try: import keybudget\nexcept KeyboardInterrupt: print('mine')"
        run = interrupted(tmp_path, "numpy", "-c", program, "keybudget")
        assert run.stdout == "mine\n"


@pytest.fixture
def clash(monkeypatch):
    """Return a function that hands out a port in use as the n-th free one."""
    find, found = LocalPortCache.find_available_port, []

    def at(*turns):
        def port(cache, ip):
            free = find(cache, ip)
            if len(found) in turns:
                cache.currently_used_ports.add(free := taken.getsockname()[1])
            found.append(free)
            return free

        monkeypatch.setattr(LocalPortCache, "find_available_port", port)
        return found

    with socket.create_server(("127.0.0.1", 0)) as taken:
        yield at


@pytest.mark.slow
@pytest.mark.parametrize("turn", [0, 1, 3], ids=["shell", "iopub", "heartbeat"])
def test_a_clash_of_ports_fails_no_run(clash, turn, monkeypatch):
    found, run = clash(turn), papermill.execute_notebook

    def impatient(*arguments, **options):  # the first kernel may hang for a minute
        return run(*arguments, start_timeout=60 if found else 3, **options)

    monkeypatch.setattr(papermill, "execute_notebook", impatient)
    done = runner.execute(new_notebook(cells=[new_code_cell("print(6 * 7)")]), "sum")
    assert len(found) > turn
    assert [out["text"] for out in done["cells"][0]["outputs"]] == ["42\n"]


@pytest.mark.slow
def test_a_kernel_that_never_starts_is_given_up(clash, monkeypatch):
    monkeypatch.setattr(runner, "_MOST_STARTS", 2)
    clash(0, 5)  # a kernel has five ports
    with pytest.raises(RuntimeError, match="failed to start, 2 times"):
        runner.execute(new_notebook(cells=[new_code_cell("pass")]), "nothing")
