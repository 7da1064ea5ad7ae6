"""Every public function, class and method explains its parameters and its result."""

import inspect
import pkgutil
import re
from importlib import import_module
from importlib.util import find_spec

import keybudget
from project import PACKAGE, ROOT

# The unit that must be stated for a parameter, by the end of its name.
UNITS = {
    "_db": "dB",
    "budget": "bit",
    "horizon": "slot|step",
    "power": "linear",
    "gain": "linear",
}


def public():
    """Yield each function and class in an ``__all__``, and the methods of those."""
    below = pkgutil.walk_packages(keybudget.__path__, "keybudget.")
    for path in ["keybudget", *(m.name for m in below if "._" not in m.name)]:
        if path.startswith("keybudget.rl") and not find_spec("torch"):
            continue
        module = import_module(path)
        for value in (getattr(module, name) for name in getattr(module, "__all__", [])):
            if inspect.isclass(value) or inspect.isfunction(value):
                yield value
            if inspect.isclass(value):
                yield from methods(value)


def methods(cls):
    """Yield the methods that the library declares, and not those that it overrides."""
    for name in dir(cls):
        owners = [base for base in cls.__mro__ if name in vars(base)]
        if name[0] != "_" and owners[-1].__module__.startswith("keybudget"):
            member = vars(owners[-1])[name]
            if inspect.isfunction(function := getattr(member, "__func__", member)):
                yield function


def entries(text, *headings):
    """Return the description of each name in these sections of a docstring."""
    found = {}
    for heading in headings:
        _, _, rest = text.partition(f"\n{heading}\n{'-' * len(heading)}\n")
        section = re.split(r"\n\w+\n-+\n", rest)[0]
        for names, words in re.findall(
            r"^(\S[^:\n]*).*\n((?: +.*\n?)+)", section, re.M
        ):
            found |= dict.fromkeys(re.findall(r"[\w.]+", names), words)
    return found


def faults(value):
    """Return what the docstring of a function or class lacks."""
    text, is_class = inspect.getdoc(value) or "", inspect.isclass(value)
    try:
        signature = inspect.signature(value)
    except ValueError:  # an exception that takes only its message
        signature = inspect.Signature()
    every = (parameter.name for parameter in signature.parameters.values())
    names = [name for name in every if not re.match("_|self$|cls$", name)]
    explained = entries(text, "Parameters", *["Attributes"] * is_class)
    found = [] if text else ["a docstring"]
    for name in names:
        unit = next((UNITS[end] for end in UNITS if name.endswith(end)), "")
        if name not in explained:
            found.append(name)
        elif not re.search(f"{unit}|As (for|in) ", explained[name]):
            found.append(f"the unit of {name}")
    found += [
        f"no parameter {n}" for n in entries(text, "Parameters") if n not in names
    ]
    has_result = not is_class and signature.return_annotation not in (None, "None")
    if has_result and names and not entries(text, "Returns"):
        found.append("its result")
    return found


def test_every_public_name_explains_its_parameters_and_its_result():
    lacking = {f"{x.__module__}.{x.__qualname__}": faults(x) for x in public()}
    assert "keybudget.model.system.System.alert_outage" in lacking
    assert {name: found for name, found in lacking.items() if found} == {}


def test_a_gap_in_a_docstring_is_found():
    def careless(power_db: float, runs: int) -> float:
        """Do something.

        Parameters
        ----------
        power_db, seed
            The power, and a parameter that has gone.
        """

    wanted = ["the unit of power_db", "runs", "no parameter seed", "its result"]
    assert faults(careless) == wanted


def test_help_shows_types_by_their_short_names():
    for value in (keybudget.analyze, keybudget.simulate, keybudget.Cycle):
        assert "numpy" not in str(inspect.signature(value))


def test_the_library_cites_only_the_books_sources_and_equations():
    def joined(paths):
        return " ".join(" ".join(path.read_text("utf-8").split()) for path in paths)

    library = joined(PACKAGE.rglob("*.py"))
    cited = set(re.findall(r"\[([A-Z][^\[\]\d]* \d{4}[a-z]?)[],]", library))
    sources = re.findall(
        r"shorthand = \{(.*?)\}", joined([ROOT / "book/references.bib"])
    )
    assert "Feller 1971" in cited and cited <= set(sources)
    used = set(re.findall(r" \(([1-9]\d?\.\d)\)", library))
    tags = re.findall(r"tag\{(.*?)\}", joined(ROOT.glob("notebooks/*.ipynb")))
    assert "4.4" in used and used <= set(tags)
