"""How kernels are compiled, and where the machine code is kept."""

import atexit
import contextlib
import gc
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from hashlib import blake2b
from pathlib import Path
from typing import Any, TypeVar, cast

from .files.folders import user_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they go without reference counts, which would cost more than a short call does.
OPTIONS = {"nogil": True, "no_rewrites": True, "error_model": "numpy", "_nrt": False}


@cache
def cache_folder() -> Path | None:
    """A writable folder for this very source code: a lasting one if possible, or else a temporary one, or None.

    Numba notices an edit only in the file of the function that it caches, so the folder is named after all of them.
    """
    digest = blake2b(sys.version.encode(), digest_size=8)
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        text = source.read_bytes()
        if b"numba" in text or b"kernel" in text or source.name in ("system.py", "functions.py"):
            digest.update(text)
    name = f"kernels-{digest.hexdigest()}"
    with contextlib.suppress(OSError):
        folder = Path(os.environ.get("NUMBA_CACHE_DIR") or user_folder("cache"), name)
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return folder
    with contextlib.suppress(OSError):
        folder = Path(tempfile.mkdtemp(prefix="sigcross-"), name)
        atexit.register(shutil.rmtree, folder.parent, ignore_errors=True)
        folder.mkdir()
        return folder
    return None


def inlined_kernel(function: Function) -> Function:
    """As `kernel`, for one so hot that the call would cost as much as the work. It takes longer to compile."""
    return kernel(function, forceinline=True)


def kernel(function: Function, forceinline: bool = False) -> Function:
    """Compile a function that only other kernels call."""
    from numba import types
    from numba.core.registry import CPUDispatcher

    class OneVersion(CPUDispatcher):  # type: ignore[misc]
        """Numba would compile the function anew for every constant that is passed to it."""

        def get_call_template(self, arguments: Any, keywords: Any) -> Any:
            return super().get_call_template(tuple(map(types.unliteral, arguments)), keywords)

    options = dict(OPTIONS, nopython=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=forceinline)
    return cast(Function, OneVersion(function, locals={}, targetoptions=options))


@contextlib.contextmanager
def _uncollected() -> Iterator[None]:
    """Compiling makes millions of objects that live until its end. Searching them for garbage takes a quarter of it."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def entry_kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep it on disk where that is possible."""
    import numba
    from numba.core.caching import FunctionCache

    class ForgivingCache(FunctionCache):  # type: ignore[misc]
        """A damaged file or a full disk costs a compilation, not the run."""

        def load_overload(self, *arguments: Any) -> Any:
            try:
                return super().load_overload(*arguments)
            except Exception:
                with contextlib.suppress(OSError):
                    self.flush()
                return None

        def save_overload(self, *arguments: Any) -> None:
            with contextlib.suppress(OSError):
                super().save_overload(*arguments)

    compiled = numba.njit(no_cfunc_wrapper=True, **OPTIONS)(function)
    compiled.compile = _uncollected()(compiled.compile)
    if folder := cache_folder():
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            with contextlib.suppress(RuntimeError):  # Numba found no source file to tie the cache to
                compiled._cache = ForgivingCache(function)
        finally:
            numba.config.CACHE_DIR = usual
    return cast(Function, compiled)
