"""Threads over tiles. The kernels and codecs release the GIL."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
PROGRESS_EVERY_SECONDS = 20

log = logging.getLogger(__name__)


def map_in_order(work: Callable[[Item], Result], items: Sequence[Item], threads: int) -> Iterator[Result]:
    """Like `map`, logging progress. Few results wait at a time, so memory does not grow with the items."""
    logged = time.monotonic()
    for done, result in enumerate(_results(work, items, threads), start=1):
        if time.monotonic() - logged > PROGRESS_EVERY_SECONDS:
            log.info("%d of %d done", done, len(items))
            logged = time.monotonic()
        yield result


def _results(work: Callable[[Item], Result], items: Sequence[Item], threads: int) -> Iterator[Result]:
    if threads <= 1:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[Result]] = deque()
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
