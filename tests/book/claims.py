"""What the tests of the chapters' written claims share."""

import numpy as np
from scipy import integrate

from keybudget.cli.chapters import find, read, with_parameters
from publishing.execute import code_cells


def prose(chapter):
    cells = read(find(str(chapter)))["cells"]
    return " ".join(cell["source"] for cell in cells if cell["cell_type"] == "markdown")


def run_cells(chapter, until, names, values):
    """Run a chapter's cells in ``names`` until one of them has defined ``until``."""
    for cell in code_cells(with_parameters(read(find(str(chapter))), values)):
        exec(cell["source"], names)
        if until in names:
            return names
    raise AssertionError(f"the chapter does not define {until}")


def drift_and_variance(system, power_db):
    p, length = system.message_probability, system.message_length
    rates = np.linspace(0, 20, 2001)
    density = system.channel.rate_pdf(rates, power_db)
    drift = (1 - p) * system.channel.mean_rate(power_db) - p * length
    square = p * length**2 + (1 - p) * integrate.simpson(rates**2 * density, x=rates)
    return drift, square - drift**2
