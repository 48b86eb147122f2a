"""Writing files so that a failure leaves the old ones whole."""

import contextlib
import errno
import os
import secrets
import shutil
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError

Writer = Callable[[BinaryIO], object]
PathLike = str | os.PathLike[str]


def write_files(writers: Mapping[PathLike, Writer]) -> None:
    """Write each file beside its place, and move them all in only when all are on disk.

    Raises:
        InputError: Naming the file that could not be written, and why.
    """
    staged: list[tuple[Path, Path]] = []
    path: PathLike = ""
    try:
        for path, writer in writers.items():
            if Path(path).exists() and not Path(path).is_file():  # a device or a pipe must not be replaced
                with Path(path).open("wb") as stream:
                    writer(stream)
                continue
            target = _checked_target(path)
            staged.append((target.with_name(f".sigcross-{secrets.token_hex(6)}.tmp"), target))
            with staged[-1][0].open("xb") as stream:
                writer(stream)
                stream.flush()
                os.fsync(stream.fileno())
        for temporary, path in staged:
            with contextlib.suppress(OSError):
                shutil.copymode(path, temporary)
            temporary.replace(path)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        for temporary, _ in staged:
            with contextlib.suppress(OSError):
                temporary.unlink()


def write_file(path: PathLike, content: bytes) -> None:
    write_files({path: lambda stream: stream.write(content)})


def check_writable(path: PathLike) -> None:
    """Fail now, before long work, if ``path`` plainly cannot be written."""
    try:
        if Path(path).is_dir():
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        if not Path(path).exists() or Path(path).is_file():
            _checked_target(path)
    except OSError as error:
        raise _unwritable(path, error) from None


def _checked_target(path: PathLike) -> Path:
    target = Path(os.path.realpath(path))  # a link stays a link
    if not target.parent.is_dir():
        raise OSError(errno.ENOENT, "its folder does not exist")
    if not os.access(target.parent, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
        raise OSError(errno.EACCES, "it or its folder is read-only")
    return target


def _unwritable(path: PathLike, error: OSError) -> InputError:
    return InputError(
        str(path), f"cannot be written: {error.strerror or error}. Nothing was changed; choose another place"
    )
