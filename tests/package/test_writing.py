"""Every function that writes a file treats its path in the same way."""

import os
import stat
import sys

import pytest
from matplotlib.figure import Figure

import keybudget as kb
from keybudget.display import plots

posix = pytest.mark.skipif(sys.platform == "win32", reason="links and modes")


def save_figure(path):
    fig = Figure()
    fig.subplots(subplot_kw={"xlabel": "Slot", "ylabel": "Key"}).plot([0, 1])
    plots.save(fig, path)


@pytest.fixture(params=["figure", "result", "agent"])
def write(request):
    if request.param == "result":
        return kb.analyze(kb.System(), kb.Constant(10), 2).to_csv
    return save_figure if request.param == "figure" else kb.Learned.shipped().save


@posix
@pytest.mark.parametrize("exists", [True, False])
def test_a_link_is_followed(write, tmp_path, exists):
    link, file = tmp_path / "link.csv", tmp_path / "file"
    if exists:
        file.write_text("old")
    link.symlink_to(file)
    write(link)
    assert link.is_symlink() and len(file.read_bytes()) > len("old")
    assert sorted(tmp_path.iterdir()) == [file, link]


@posix
@pytest.mark.parametrize("mode", [0o600, 0o666])
def test_a_file_keeps_its_mode(write, tmp_path, mode):
    file = tmp_path / "a.csv"
    file.touch()
    file.chmod(mode)
    write(file)
    assert stat.S_IMODE(file.stat().st_mode) == mode and file.read_bytes()


def test_a_file_that_is_read_only_is_kept(write, tmp_path, monkeypatch):
    file = tmp_path / "a.csv"
    file.write_text("old")
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may write anything
    with pytest.raises(PermissionError, match="a.csv"):
        write(file)
    assert file.read_text() == "old"


def test_a_wrong_path_is_named(write, tmp_path):
    (folder := tmp_path / "folder.csv").mkdir()
    for path in (folder, tmp_path / "absent" / "a.csv", None):
        with pytest.raises(ValueError, match="^path must be") as caught:
            write(path)
        assert (path.name if path else "None") in str(caught.value)
    assert list(tmp_path.rglob("*")) == [folder]
