"""A digest of the source, by which two copies of sigcross can tell whether they compute the same."""

from functools import cache
from hashlib import blake2b
from pathlib import Path

CORE = Path(__file__).parents[1]


def digest(*parts: object) -> str:
    return blake2b(repr(parts).encode(), digest_size=8).hexdigest()


@cache
def code_digest() -> str:
    """Of all of the core, since Numba may bake a constant from any file into a kernel. It is alike on every platform.

    The files are read once: a process keeps the code that it loaded when they change.
    """
    files = [file for file in CORE.rglob("*.py") if file.stem.isidentifier()]  # not an editor's or the Finder's
    return digest(sorted((file.relative_to(CORE).parts, _checksum(file)) for file in files))


def _checksum(source: Path) -> bytes:
    return blake2b(source.read_bytes().replace(b"\r\n", b"\n")).digest()
