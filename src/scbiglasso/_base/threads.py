"""Using several cores without letting their number change a result."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext
from functools import cache
from operator import call
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from .machine import cores_at_hand

T = TypeVar("T")
R = TypeVar("R")

LARGEST_ON_ONE_THREAD = 3_000  # nodes: the most that a default ever decomposes at once


_inside = threading.local()  # `pool` is set in the threads that `parallel_map` starts


@cache
def _libraries() -> ThreadpoolController:
    """Finding them takes milliseconds, so it is done once, with both BLAS libraries loaded."""
    import scipy.linalg  # noqa: F401

    return ThreadpoolController()


class _SharedLimit:
    """BLAS's limit is the whole process's, so the first thread in sets it and the last one out lifts it."""

    def __init__(self) -> None:
        self._lock, self._holders, self._undo = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._holders:
                self._undo.enter_context(_libraries().limit(limits=1, user_api="blas"))
            self._holders += 1

    @property
    def held(self) -> bool:
        return self._holders > 0

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._undo.close()


_one_thread = _SharedLimit()


@contextmanager
def single_threaded_blas(size: int = 0) -> Iterator[None]:
    """Keep BLAS to one thread, unless the matrices are larger than the defaults ever make them.

    Its rounding depends on the thread count, and an edge at the threshold would then depend on the
    machine. Jobs run side by side instead.
    """
    with nullcontext() if size > LARGEST_ON_ONE_THREAD else _one_thread:
        yield


def usable_threads() -> int:
    """A job's share of the cores, which it sets in OMP_NUM_THREADS as clusters do, or else all at hand."""
    share = os.environ.get("OMP_NUM_THREADS", "")
    return max(int(share), 1) if share.isdecimal() else cores_at_hand()


@contextmanager
def in_background(function: Callable[[], R]) -> Iterator[Callable[[], R]]:
    """Run a function beside the block if there is a core to spare. It gives a way to ask for the result."""
    if usable_threads() <= 1:
        result = function()
        yield lambda: result
        return
    with ThreadPoolExecutor(1) as pool:
        yield (future := pool.submit(function)).result
    future.result()


def parallel_map(function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    """`map` on threads, for kernels and BLAS calls, which release the GIL.

    Results come in order, and only a few are ever waiting, so sums over them do not depend on the cores.
    """
    threads = min(usable_threads(), len(items))
    if threads <= 1 or hasattr(_inside, "pool"):
        yield from map(function, items)
        return
    with ThreadPoolExecutor(threads, initializer=setattr, initargs=(_inside, "pool", True)) as pool:
        running = [pool.submit(function, item) for item in items[:threads]]
        for item in items[threads:]:
            running.append(pool.submit(function, item))
            yield running.pop(0).result()
        for future in running:
            yield future.result()


def side_by_side(calls: Sequence[Callable[[], R]]) -> list[R]:
    """The results of calls to LAPACK. They run on threads only while BLAS leaves the other cores idle."""
    return list((parallel_map if _one_thread.held else map)(call, calls))
