"""How far an estimate X is from the true matrix Y. Defaults are the paper's (its Section 6.1)."""

import warnings
from typing import Any

import numpy as np

from .. import _checks as check
from .._checks import Array


def topology_correct(X: Any, Y: Any, threshold: float = 1e-5, *, signs: bool = False) -> bool:
    """Whether X has the edges of Y. This is the criterion of the paper's experiments.

    Parameters
    ----------
    X, Y : array_like, shape (n, n)
        The estimate, and the true matrix.
    threshold : float
        Entries of X with a smaller magnitude count as zero. It is absolute, as in the paper, so a
        warning says if Y itself has weaker edges.
    signs : bool
        Whether to compare signs too, as the paper's definition of the topology error does. It needs
        real matrices.

    Returns
    -------
    bool
        True if the two agree at every place off the diagonal.

    Examples
    --------
    >>> topology_correct([[5, 3], [3, 5]], [[0, -1], [-1, 0]])
    True
    >>> topology_correct([[5, 3], [3, 5]], [[0, -1], [-1, 0]], signs=True)
    False
    """
    X, Y = _pair(X, Y)
    X[abs(X) < check.number(threshold, "threshold", 0)] = 0
    if np.triu(Y * (abs(Y) < threshold), 1).any():
        fault = f"Y has edges below the absolute threshold {threshold:g}"
        cure = "rescale X and Y, or lower the threshold"
        warnings.warn(f"{fault}, which does not suit its scale; {cure}", stacklevel=2)
    if not check.flag(signs, "signs"):
        X, Y = abs(X), abs(Y)
    elif np.iscomplexobj(X) or np.iscomplexobj(Y):
        raise ValueError("signs=True needs real matrices: a complex number has no sign")
    agree = np.sign(X) == np.sign(Y)
    np.fill_diagonal(agree, True)
    return bool(agree.all())


def parameter_error(X: Any, Y: Any) -> float:
    """The paper's normalised error: the Frobenius norm of ``X - Y``, divided by ``n**2``.

    Parameters
    ----------
    X, Y : array_like, shape (n, n)
        The estimate, and the true matrix.

    Returns
    -------
    float
        The error, in the units of Y.

    Examples
    --------
    >>> parameter_error([[3, 0], [0, 4]], [[0, 0], [0, 0]])
    1.25
    """
    X, Y = _pair(X, Y)
    return float(np.linalg.norm(X - Y)) / Y.size


def relative_error(X: Any, Y: Any) -> float:
    """The Frobenius norm of ``X - Y`` over that of Y, which does not depend on units or on n.

    Parameters
    ----------
    X, Y : array_like, shape (n, n)
        The estimate, and the true matrix, which must not be zero.

    Returns
    -------
    float
        The error as a share: 0 for X = Y, and 1 for X = 0.

    Examples
    --------
    >>> relative_error([[3, 0], [0, 5]], [[3, 0], [0, 4]])
    0.2
    """
    X, Y = _pair(X, Y)
    if not Y.any():
        raise ValueError("Y is zero, so an error relative to it is undefined")
    return float(np.linalg.norm(X - Y) / np.linalg.norm(Y))


def parameters_correct(X: Any, Y: Any, tolerance: float = 1e-6) -> bool:
    """Whether :func:`parameter_error` is below ``tolerance``.

    Parameters
    ----------
    X, Y : array_like, shape (n, n)
        The estimate, and the true matrix.
    tolerance : float
        The bound on the normalised error.

    Returns
    -------
    bool
        True if the weights are right, whatever the edges.

    Examples
    --------
    >>> parameters_correct([[1.001]], [[1]], tolerance=0.01)
    True
    """
    return parameter_error(X, Y) < check.number(tolerance, "tolerance", 0, strict=True)


def recovered(X: Any, Y: Any, threshold: float = 1e-5, tolerance: float = 1e-6) -> bool:
    """The paper's accurate recovery: :func:`topology_correct` and :func:`parameters_correct`.

    Parameters
    ----------
    X, Y : array_like, shape (n, n)
        The estimate, and the true matrix.
    threshold : float
        Entries of X with a smaller magnitude count as zero.
    tolerance : float
        The bound on the normalised error.

    Returns
    -------
    bool
        True if both the edges and the weights are right.

    Examples
    --------
    >>> recovered([[1, 1e-9], [1e-9, 1]], [[1, 0], [0, 1]])
    True
    """
    return all((topology_correct(X, Y, threshold), parameters_correct(X, Y, tolerance)))


def _pair(X: Any, Y: Any) -> tuple[Array, Array]:
    X, Y = check.square(X, "X"), check.square(Y, "Y")
    if X.shape != Y.shape:
        raise ValueError(f"X and Y must have the same shape, but X is {X.shape} and Y is {Y.shape}")
    return X, Y
