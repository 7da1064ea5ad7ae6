"""Fixtures that several test files share."""

import os

# The tests run side by side, so each keeps to one core.
for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import pytest  # noqa: E402


@pytest.fixture(scope="module")
def browser():
    """A headless Chromium; per module, as Playwright occupies the event loop."""
    from chromium import NoBrowser, chromium

    try:
        with chromium() as started:
            yield started
    except NoBrowser as error:
        if os.environ.get("KEYBUDGET_REQUIRE_BROWSER"):
            raise
        pytest.skip(str(error))


@pytest.fixture(scope="session")
def site():
    """The folder of the built site; only what changed since `make book` is redone."""
    from build_book import build

    return build()
