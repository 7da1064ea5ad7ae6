"""Writing a file whole or not at all."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a path to write to, which becomes ``target`` only if the block succeeds."""
    partial = target.parent / f".keybudget-{uuid.uuid4().hex}"
    try:
        yield partial
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
