"""Running a map's tiles on a Dask cluster."""

import logging
import time
from collections.abc import Generator, Iterator, Sequence
from itertools import islice
from typing import Any

from ..arrays import Integers
from ..errors import InputError
from .grid import Tile
from .job import Job

CONNECT_SECONDS = 10
DESERTED_SECONDS = 60  # with no worker at all
_IN_FLIGHT = 256


def run_on_cluster(job: Job, tiles: Sequence[Integers], address: str) -> Generator[Tile, None, None]:
    """The computed ``tiles`` as they finish. The scheduler hands a lost worker's tiles to the others."""
    try:
        import distributed
    except ImportError:
        advice = "install it with: python -m pip install distributed (sigcross's extra 'cluster')"
        raise InputError("scheduler", f"this needs Dask; {advice}") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its failures come back as exceptions too
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, AssertionError) as error:
        raise InputError("scheduler", f"no Dask scheduler answers at {address} ({error}); check the address") from None
    with client:
        try:
            yield from _gather(distributed, client, job, iter(tiles))
        except InputError:
            raise
        except Exception as error:
            advice = "every worker needs this version of sigcross"
            raise InputError("scheduler", f"the cluster failed ({type(error).__name__}: {error}); {advice}") from None


def _gather(distributed: Any, client: Any, job: Job, waiting: Iterator[Integers]) -> Iterator[Tile]:
    running: set[Any] = set()
    last_seen = time.monotonic()
    while True:
        running |= {
            client.submit(_work, job, cells, pure=False) for cells in islice(waiting, _IN_FLIGHT - len(running))
        }
        if not running:
            return
        try:
            done, running = distributed.wait(running, timeout=1, return_when="FIRST_COMPLETED")
        except TimeoutError:
            if client.nthreads():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > DESERTED_SECONDS:
                raise InputError("scheduler", f"it has had no worker for {DESERTED_SECONDS} s; start one") from None
            continue
        yield from (future.result() for future in done)


def _work(job: Job, cells: Integers) -> Tile:
    from .tile import compute_tile  # only the workers need Numba

    return compute_tile(job, cells)
