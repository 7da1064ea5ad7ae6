"""Ctrl-C in the command's first seconds, while the package is still loading SciPy.

The command's ``main`` cannot catch it, as it is only reached after the package's
imports. So this module is the first of them. It leaves every other program alone.
"""

import os
import signal
import sys
from pathlib import Path

MESSAGE = "keybudget: interrupted"
STATUS = 130  # the shell's code for Ctrl-C


def _is_the_command() -> bool:
    """Whether this process began as ``keybudget`` or ``python -m keybudget``."""
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":  # Python is still looking for the module, so ask what was typed
        program = sys.orig_argv[-len(sys.argv)]
    return Path(program).name in ("keybudget", "keybudget.exe")


def _leave(*_: object) -> None:
    """End at once: an exception can be lost or disguised inside a compiled module."""
    print(MESSAGE, file=sys.stderr, flush=True)
    os._exit(STATUS)


def raise_from_now_on() -> None:
    """Let Ctrl-C raise ``KeyboardInterrupt`` again, as there is work to tidy up."""
    if signal.getsignal(signal.SIGINT) is _leave:
        signal.signal(signal.SIGINT, signal.default_int_handler)


if _is_the_command() and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    signal.signal(signal.SIGINT, _leave)
