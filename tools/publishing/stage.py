"""Laying out the sources that Jupyter Book reads: pages, chapters, configuration."""

import platform
import re
import shlex
from collections.abc import Collection
from pathlib import Path
from typing import Any

import yaml
from pybtex.database import parse_file

from keybudget.cli.chapters import (
    Cell,
    Notebook,
    dumps,
    kind,
    read,
    tags,
    title,
    with_blocks,
)
from keybudget.simulation.workers import cores
from project import PACKAGE, files, write
from publishing.chapter_map import with_chapter_map
from publishing.execute import versions
from publishing.extras import lacking
from publishing.playground import with_playground
from publishing.printed import handout_link

CODE_OR_MATHS = r"(?s:^(`{3,}).*?^\1|`[^`]+`|\$\$.*?\$\$)|(?<!\\)\$[^$]+\$"
CITATION = (
    r"(?<![\\\]])\[(?P<cited>[A-Z][^\[\]$\d]*\s(?:19|20)\d\d[^\[\]$]*)\](?![(\[])"
)
# In the repository a link leads to the map. On the site the map stands in its place.
MAP_LINK = "[The map of the library](../lib/README.md) says where everything is."
KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def citation_keys(root: Path) -> dict[str, str]:
    """Return the key of each bibliography entry by its label, like "Maurer 1993"."""
    entries = parse_file(root / "book" / "references.bib", encoding="utf-8").entries
    return {entry.fields["shorthand"]: key for key, entry in entries.items()}


def cite(text: str, keys: dict[str, str], where: str) -> str:
    """Turn "[Feller 1971, ch. XII; Maurer 1993]" into a link to the bibliography."""

    def role(match: re.Match[str]) -> str:
        if not match["cited"]:
            return match[0]
        targets = []
        for work in " ".join(match["cited"].split()).split("; "):
            label, _, place = work.partition(", ")
            if label not in keys:
                raise ValueError(
                    f"{where} cites [{label}]; the bibliography has {'; '.join(keys)}"
                )
            targets.append(keys[label] + (f"{{{place}}}" if place else ""))
        return f"{{cite:p}}`{','.join(targets)}`"

    return re.sub(f"{CODE_OR_MATHS}|{CITATION}", role, text, flags=re.M)


def link_decks(text: str) -> str:
    """Point a link to a deck's source at the built deck, which Sphinx does not know."""
    link = r"\[([^\[\]]+)\]\(slides/(\w+)\.md\)"
    built = r'<a class="book-deck" href="../slides/\2.html">\1</a>'
    return re.sub(link, built + handout_link(r"\2"), text)


def link_settings(text: str) -> str:
    """Point a link with settings at the built playground, as Sphinx takes no query."""
    link = r"\[([^\[\]]+)\]\((?:\.\./book/)?playground\.md(\?[^\s()\"<>]*)\)"
    return re.sub(link, r'<a href="../book/playground.html\2">\1</a>', text)


def install_line(repository: str, notebook: Notebook) -> str:
    """Return the notebook line that installs what a chapter needs."""
    extras = notebook["metadata"].get("keybudget", {}).get("extras", [])
    address = f"git+https://github.com/{repository}"
    return (
        f'%pip install -q "keybudget[{",".join(["notebooks", *extras])}] @ {address}"'
    )


def with_install_cell(notebook: Notebook, address: str | None) -> Notebook:
    """Add the cell that Colab needs, if the repository has an address."""
    if address:
        source = (
            "import importlib.util\n\n"
            'if importlib.util.find_spec("keybudget") is None:  # as on Colab\n'
            f"    {install_line(address, notebook)}"
        )
        cell = {"cell_type": "code", "id": "install", "metadata": {}, "source": source}
        notebook["cells"].insert(1, cell | {"outputs": [], "execution_count": None})
    return notebook


def _worksheet_link(path: Path, words: str) -> str:
    address = f"../worksheets/{path.name}"
    return f'<a class="book-worksheet" href="{address}" download>{words}</a>'


def _has_worksheet(notebook: Notebook) -> bool:
    return "exercise" in map(kind, notebook["cells"]) and not lacking(notebook)


def script(notebook: Notebook) -> str:
    """Return the cells tagged "standalone" as one program, spaced as ruff would."""
    cells = [cell["source"] for cell in notebook["cells"] if "standalone" in tags(cell)]
    text = ""
    for source in cells:
        last_block = text.rpartition("\n\n")[2]
        at_function = source.startswith("def ") or last_block.startswith(("def ", " "))
        if text:
            text += "\n\n" if at_function else "\n"
        text += source + "\n"
    return text


def _page(notebook: Notebook, keys: dict[str, str], name: str) -> str:
    cells = []
    for number, cell in enumerate(with_blocks(notebook["cells"])):
        cell = cell | {"id": f"cell-{number}"}
        if cell["cell_type"] == "markdown":
            cell["source"] = link_settings(cite(cell["source"], keys, name))
        cells.append(cell)
    language = {"name": "python", "pygments_lexer": "ipython3"}
    metadata = {"kernelspec": KERNEL, "language_info": language}
    return dumps(
        {"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}
    )


def _rerun(path: Path, notebook: Notebook, repository: str | None, whole: bool) -> Cell:
    """Return the closing note of a chapter: how to run it with other values."""
    command = f"keybudget run {path.stem[3:]}"
    variants = notebook["metadata"].get("keybudget", {}).get("variants", [])
    for name, value in list(variants[0].items())[:1] if variants else []:
        command += f" -p {name} {shlex.quote(str(value))}"
    text = (
        '<div class="book-rerun">\n\n**Run it with your own values.** '
        f'<a href="../_sources/notebooks/{path.name}" download>'
        "Download the notebook</a> and change its parameters, or make a report:\n\n"
        f"```text\n{command}\n```\n\n"
    )
    if repository:
        line = install_line(repository, notebook)
        text += f"In a notebook, this installs the library:\n\n```text\n{line}\n```\n\n"
    if whole and _has_worksheet(notebook):
        link = _worksheet_link(path, "worksheet")
        text += f"The {link} is the same notebook without the solutions.\n\n"
    return {"cell_type": "markdown", "metadata": {}, "source": text + "</div>"}


def library_map() -> str:
    """Return the library's README without its title, as part of another page."""
    _, _, text = (PACKAGE.parent / "README.md").read_text("utf-8").partition("\n")
    return text.strip().replace("\n## ", "\n### ")


def _facts(notebooks: dict[Path, Notebook]) -> dict[str, str]:
    """Return what the build puts in place of each marker in the pages."""
    packages = ["| Package | Version |", "|---|---|"]
    packages += [f"| {name} | {version} |" for name, version in versions().items()]
    times = ["| Chapter | Seconds |", "|---|--:|"]
    for path, notebook in notebooks.items():
        link = f"[{int(path.name[:2])}. {title(notebook)}](../notebooks/{path.name})"
        times.append(f"| {link} | {notebook['metadata']['seconds']:.0f} |")
    total = sum(notebook["metadata"]["seconds"] for notebook in notebooks.values())
    sheets = [
        _worksheet_link(path, str(int(path.name[:2])))
        for path, notebook in notebooks.items()
        if _has_worksheet(notebook)
    ]
    return {
        MAP_LINK: library_map(),
        "<!-- worksheets -->": ", ".join(sheets),
        "<!-- versions -->": "\n".join(packages),
        "<!-- run times -->": "\n".join([*times, f"| Sum | {total:.0f} |"]),
        "<!-- machine -->": (
            f"This copy was built on {platform.system()} ({platform.machine()}) "
            f"with {cores()} cores."
        ),
    }


def _configuration(root: Path, repository: str | None) -> str:
    config = yaml.safe_load((root / "_config.yml").read_text(encoding="utf-8"))
    tools = str(Path(__file__).parents[1])
    config["sphinx"]["local_extensions"] = {"publishing.sphinx_book": tools}
    if repository:
        config["repository"] = {
            "url": f"https://github.com/{repository}",
            "branch": "main",
        }
        config["html"]["use_repository_button"] = True
        config["launch_buttons"] = {
            "notebook_interface": "jupyterlab",
            "binderhub_url": "https://mybinder.org",
            "colab_url": "https://colab.research.google.com",
        }
    return yaml.safe_dump(config)


def contents(root: Path) -> list[tuple[str, list[str]]]:
    """Return the caption and the pages of each part; the landing page comes first."""
    toc: Any = yaml.safe_load((root / "_toc.yml").read_text(encoding="utf-8"))
    return [("", [toc["root"]])] + [
        (part["caption"], [entry["file"] for entry in part["chapters"]])
        for part in toc["parts"]
    ]


def stage(
    root: Path,
    target: Path,
    notebooks: dict[Path, Notebook],
    repository: str | None,
    only: Collection[str] = (),
) -> None:
    """Fill the target folder. Pages left out by ``only`` keep only headings."""
    keys = citation_keys(root)
    staged: dict[str, str | bytes] = {
        "_config.yml": _configuration(root, repository),
        "_toc.yml": (root / "_toc.yml").read_bytes(),
    }
    for path in [
        *files(PACKAGE / "display" / "static"),
        PACKAGE / "cli" / "styles" / "blocks.css",
    ]:
        if path.suffix in (".css", ".js"):
            staged[f"_static/{path.name}"] = path.read_bytes()
    facts = _facts(notebooks)
    for path in files(root / "book"):
        name = path.relative_to(root).as_posix()
        if name.startswith("book/slides/"):
            continue  # slides.py builds these
        if name.startswith("book/_static/"):
            staged[name.removeprefix("book/")] = path.read_bytes()
        elif path.suffix != ".md":
            staged[name] = path.read_bytes()
        elif not only or path.stem in (*only, "bibliography", "glossary", "notation"):
            text = link_decks(cite(path.read_text(encoding="utf-8"), keys, name))
            for marker, fact in facts.items():
                text = text.replace(marker, fact)
            text = with_chapter_map(link_settings(text), root, contents(root))
            staged[name] = with_playground(text, target.with_name("challenge.json"))
        else:  # other pages may link to its sections
            text = re.sub("(?ms)^(`{3,}).*?^\\1", "", path.read_text(encoding="utf-8"))
            staged[name] = "\n\n".join(re.findall("(?m)^#+ .*", text))
    for path, notebook in notebooks.items():
        cells = [*notebook["cells"], _rerun(path, notebook, repository, not only)]
        if program := script(notebook):
            name = f"{path.stem[3:]}.py"
            staged[f"notebooks/{name}"] = program
            offer = (
                f"{{download}}`Download the script <{name}>` and run `python {name}`."
            )
            cells.insert(1, {"cell_type": "markdown", "metadata": {}, "source": offer})
        staged[f"notebooks/{path.name}"] = _page({"cells": cells}, keys, path.name)

    for _, pages in contents(root):
        for page in pages:
            is_chapter = page.startswith("notebooks/")
            name = page + (".ipynb" if is_chapter else ".md")
            if name not in staged:
                heading = "# " + Path(page).name.lstrip("0123456789_").replace("_", " ")
                if is_chapter and (root / name).is_file():  # left out of a preview
                    heading = f"# {title(read(root / name))}"
                cell = {"cell_type": "markdown", "metadata": {}, "source": heading}
                blank = _page({"cells": [cell]}, keys, name)
                staged[name] = blank if is_chapter else heading
                if not only:
                    print(f"{name} is in _toc.yml but does not exist: left blank")

    for path in files(target):
        if path.relative_to(target).as_posix() not in staged:
            path.unlink()
    for name, content in staged.items():
        write(target / name, content)
