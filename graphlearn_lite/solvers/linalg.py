"""Small pieces of linear algebra that the solvers and the methods share."""

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from .._checks import Array

EPS = float(np.finfo(float).eps)
BLOCK = 2**21
"""The numbers in a work array, which bounds the memory of a large problem."""
CACHED = 60_000
"""The same for a loop that must be quick: enough to hide Python's overhead, within the cache."""
_thread_pools = cache(ThreadpoolController)


def one_thread() -> AbstractContextManager:
    """Hold BLAS to one thread. That is quickest on small matrices, and the number of threads would
    change how sums are rounded. A browser has only one, and its search for BLAS takes seconds."""
    return nullcontext() if sys.platform == "emscripten" else _thread_pools().limit(limits=1)


def blocks(count: int, cost: int, size: int | None = None) -> Iterator[slice]:
    """Cut ``count`` items of ``cost`` numbers each into slices that fit a work array."""
    width = max(1, (size or BLOCK) // max(cost, 1))
    return (slice(start, min(start + width, count)) for start in range(0, count, width))


def squared(x: Array) -> Array:
    """Return |x|², entry by entry."""
    return x.real**2 + x.imag**2 if x.dtype.kind == "c" else x * x


def truncated_svd(B: Array, cut: float | None = None) -> tuple[Array, Array, Array]:
    """Return ``U, s, Vh`` without the singular values up to ``cut`` times the largest.

    By default those go that rounding alone could make, as in ``numpy.linalg.matrix_rank``.
    """
    U, s, Vh = np.linalg.svd(B, full_matrices=False)
    rank = np.count_nonzero(s > (cut or max(B.shape) * EPS) * s[0])
    return U[:, :rank], s[:rank], Vh[:rank]
