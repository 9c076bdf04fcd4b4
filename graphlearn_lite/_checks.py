"""Argument checks for every layer. Each raises a ValueError that names the argument."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Rng: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None


def array(value: Any, name: str) -> Array:
    """Return a float64 or complex128 copy of an array of finite numbers."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; leave out the rows that hold them")
    if hasattr(value, "toarray"):
        value = value.toarray()
    try:
        raw = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be rectangular, but its rows differ in length") from None
    if raw.dtype.kind not in "biufc":
        raise ValueError(f"{name} must hold real or complex numbers, not {raw.dtype.name} values")
    copy = np.array(raw, dtype=complex if raw.dtype.kind == "c" else float, order="C")
    if not np.isfinite(copy).all():
        index = tuple(np.argwhere(~np.isfinite(copy))[0].tolist())
        fault = "NaN" if np.isnan(copy[index]) else "infinite"
        raise ValueError(f"{name} must be finite, but its entry {list(index)} is {fault}")
    return copy


def matrix(value: Any, name: str) -> Array:
    """Return a float64 or complex128 copy of a non-empty, finite, two-dimensional array."""
    copy = array(value, name)
    if copy.size == 0:
        raise ValueError(f"{name} is empty: its shape is {copy.shape}")
    if copy.ndim != 2:
        raise ValueError(f"{name} must be a 2-D matrix, but its shape is {copy.shape}")
    return copy


def square(value: Any, name: str) -> Array:
    """Return a checked copy of an n x n matrix."""
    copy = matrix(value, name)
    if copy.shape[0] != copy.shape[1]:
        raise ValueError(f"{name} must be square, but its shape is {copy.shape}")
    return copy


def one_each(value: Any, name: str, size: int, thing: str) -> Array:
    """Return a number for each of ``size`` things, given those or one for them all."""
    copy = array(value, name)
    if copy.shape not in ((), (size,)):
        wanted = f"one number or one per {thing} ({size})"
        raise ValueError(f"{name} must be {wanted}, not of shape {copy.shape}")
    return np.broadcast_to(copy, size)


def measurements(A: Any, B: Any) -> tuple[Array, Array]:
    """Return checked copies of A and B, both m x n, and both complex if either is."""
    A, B = matrix(A, "A"), matrix(B, "B")
    if A.shape != B.shape:
        raise ValueError(
            "A and B must have the same shape, a row per measurement and a column per node, "
            f"but A is {A.shape} and B is {B.shape}"
        )
    dtype = np.result_type(A, B)
    return A.astype(dtype, copy=False), B.astype(dtype, copy=False)


def by_bus(M: Array, phases: int) -> Array:
    """Return rows x buses x phases, given that column ``phases * k + p`` is phase p of bus k."""
    if M.shape[1] % phases:
        raise ValueError(
            f"phases={phases} needs that many columns a bus, but there are {M.shape[1]}"
        )
    return M.reshape(len(M), -1, phases)


def integer(value: Any, name: str, low: float = -math.inf, high: float = math.inf) -> int:
    """Return an integer that lies between ``low`` and ``high``, inclusive."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise ValueError(f"{name} must be an integer, not {value!r}")
    _within(int(value), name, low, high, strict=False)
    return int(value)


def number(
    value: Any, name: str, low: float = -math.inf, high: float = math.inf, *, strict: bool = False
) -> float:
    """Return a finite real number between ``low`` and ``high``; ``strict`` excludes both ends."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite real number, not {value!r}")
    _within(float(value), name, low, high, strict=strict)
    return float(value)


def level(value: Any, name: str) -> float | None:
    """Return a noise level, or None for one that is to be estimated."""
    return None if value is None else number(value, name, 0)


def _within(value: float, name: str, low: float, high: float, *, strict: bool) -> None:
    if value < low or (strict and value == low):
        raise ValueError(f"{name} must be {'above' if strict else 'at least'} {low}, not {value}")
    if value > high or (strict and value == high):
        raise ValueError(f"{name} must be {'below' if strict else 'at most'} {high}, not {value}")


def flag(value: Any, name: str) -> bool:
    """Return True or False, and refuse anything that is merely truthy."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(value: Any, name: str, options: Collection[str]) -> str:
    """Return one of the given strings."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"unknown {name} {value!r}; choose from {', '.join(map(repr, options))}")
    return value


def is_complex(dtype: Any) -> bool:
    """Tell ``complex`` from ``float``, and refuse any other ``dtype``."""
    if dtype not in (float, complex, np.float64, np.complex128):
        raise ValueError(f"dtype must be float or complex, not {dtype!r}")
    return np.dtype(dtype).kind == "c"


def generator(rng: Rng) -> np.random.Generator:
    """Return the Generator itself, or a new one from a seed."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ValueError(
            f"rng must be a non-negative integer seed or a numpy Generator, not {rng!r}"
        ) from None
