"""Writing files and terminal text safely."""

import errno
import os
import re
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_MOST_LINKS = 40  # as many as Linux follows


@contextmanager
def write_atomically(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a path to write to, whose content reaches `path` only once it is complete.

    A file keeps its permissions, and a read-only one is refused. A stream, such as a pipe or /dev/stdout, is
    written to where it stands.
    """
    try:
        descriptor = _descriptor(Path(path))
        mode = _mode(path)
        is_stream = descriptor is not None or not (mode is None or stat.S_ISREG(mode))
        if mode is not None and stat.S_ISDIR(mode):
            raise ValueError(f"cannot write {path}: it is a directory")
        if mode is not None and not is_stream and not (mode & 0o222 and os.access(path, os.W_OK)):
            raise ValueError(f"cannot write {path}: it is read-only")
        target = Path(path) if is_stream else Path(path).resolve()
        with tempfile.TemporaryDirectory(
            dir=None if is_stream else target.parent, prefix=".wishart-"
        ) as folder:
            draft = Path(folder, target.name)
            yield draft
            if is_stream:
                # Opening /dev/stdout anew would erase a file that the shell appends to.
                sink = path if descriptor is None else os.dup(descriptor)
                with open(sink, "wb") as stream, draft.open("rb") as content:
                    shutil.copyfileobj(content, stream)
                return
            if mode is not None:
                draft.chmod(stat.S_IMODE(mode))
            draft.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror or error}") from error


def _mode(path: str | os.PathLike[str]) -> int | None:
    try:
        return os.stat(path).st_mode
    except FileNotFoundError:
        return None


def _descriptor(path: Path) -> int | None:
    """The open file of this process that the path names, as /dev/stdout names 1."""
    for _ in range(_MOST_LINKS):
        path = Path(os.path.realpath(path.parent), path.name)
        if match := re.fullmatch(rf"/(?:dev|proc/{os.getpid()}(?:/task/\d+)?)/fd/(\d+)", str(path)):
            return int(match[1])
        if not path.is_symlink():
            return None
        path = path.parent / path.readlink()
    raise OSError(errno.ELOOP, os.strerror(errno.ELOOP))


def printable(text: str) -> str:
    """`text` on one line, with what a terminal would act on spelled out."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
