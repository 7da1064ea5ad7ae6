"""The library's README names only what exists, and the site shows it."""

import re
from importlib.util import find_spec
from pkgutil import resolve_name

import pytest

from project import PACKAGE, ROOT
from publishing.stage import MAP_LINK, library_map

MAP = (ROOT / "lib" / "README.md").read_text("utf-8")


@pytest.mark.parametrize("name", re.findall(r"`(?:kb|keybudget)\.([\w.]+)`", MAP))
def test_a_name_exists(name):
    if name.startswith("rl.") and not find_spec("torch"):
        pytest.skip("PyTorch is not installed")
    resolve_name(f"keybudget.{name}")


def test_the_reading_order_has_twelve_files():
    files = re.findall(r"^\d+\. `(.*?)`", MAP, re.M)
    assert len(set(files)) == 12
    assert [name for name in files if not (PACKAGE / name).is_file()] == []


def test_every_folder_has_its_line():
    folders = [path.parent.name for path in PACKAGE.glob("*/__init__.py")]
    assert sorted(re.findall(r"^\| `(\w+)` \|", MAP, re.M)) == sorted(folders)


def test_the_site_has_the_map_in_place_of_its_link():
    assert f"\n{MAP_LINK}\n" in (ROOT / "book" / "contributing.md").read_text("utf-8")
    assert re.findall("^#+", library_map(), re.M) == ["###"] * 3
