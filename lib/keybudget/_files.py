"""Writing a file whole or not at all, and without taking another's place."""

import errno
import itertools
import os
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


# A wrong place is a bad argument and a fault of the file system. Catch it as either.
class _NoFolderError(ValueError, FileNotFoundError):
    pass


class _NoFileError(ValueError, IsADirectoryError):
    pass


def named(path: object) -> Path:
    """Return the argument ``path`` as a Path."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a file, not {path!r:.60}")
    return Path(path)


def _writable(path: Path) -> Path:
    """Return the file that a path leads to, through any links, if it can be written."""
    file = Path(os.path.realpath(path))
    wanted = f"path must be a file in a folder that exists, not {str(path)!r}"
    if not file.parent.is_dir():
        raise _NoFolderError(wanted)
    if os.path.lexists(file) and not file.is_file():
        raise _NoFileError(wanted)
    if file.exists() and not os.access(file, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
    return file


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a file to write to, which becomes ``path`` only if the block succeeds.

    A link stays a link, and a file that exists keeps its mode.
    """
    target = _writable(named(path))
    partial = target.parent / f".keybudget-{uuid.uuid4().hex}"
    try:
        if target.exists():
            # Before anything is written, so that a private file is never on view.
            mode = stat.S_IMODE(target.stat().st_mode)
            partial.touch(mode)
            with suppress(OSError):  # some file systems know no modes
                partial.chmod(mode)  # the bits that the umask took
        yield partial
        partial.replace(target)
    except OSError as error:  # name the caller's file, not the temporary one
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def write_new(wanted: Path, text: str) -> Path:
    """Write to the first free name of a.html, a-2.html and so on, and return it."""
    target = wanted
    for copy in itertools.count(2):
        # Creating the file is the test, so two processes cannot both find it free.
        with suppress(FileExistsError):
            target.touch(exist_ok=False)
            break
        target = wanted.with_stem(f"{wanted.stem}-{copy}")
    try:
        target.write_text(text, encoding="utf-8")
    except BaseException:
        target.unlink()
        raise
    return target
