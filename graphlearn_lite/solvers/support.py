"""Symmetric least squares on a support.

The unknowns are the entries ``Y[rows[e], cols[e]]`` with ``rows <= cols``, each standing for
itself and its mirror image. Column j of A is a multiple of ``B_j``, for the diagonal, plus a
multiple of ``B_i`` for each neighbour i. Taking a share of ``B_j`` out of each ``B_i`` leaves the
edges to be fitted alone, and saves the digits of nearly equal voltages. Two edges then meet in the
normal equations only if they share a node, so the equations are about as sparse as the graph.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator, cg, splu

from .._checks import Array
from .linalg import blocks

RIDGE = 1e-13
"""Keeps the equations solvable when the support has more unknowns than data."""
HUB = 200
"""The equations of a node with more edges than this would fill the normal matrix."""
REFINEMENTS = 4
"""Each solve for the last one's residual wins back digits that normal equations lose."""


def symmetric_matrix(values: Array, rows: Array, cols: Array, n: int) -> sparse.csr_array:
    """The n x n matrix with ``values`` at ``(rows, cols)`` and at their mirror images."""
    off = rows != cols
    places = np.concatenate([rows, cols[off]]), np.concatenate([cols, rows[off]])
    return sparse.csr_array((np.concatenate([values, values[off]]), places), shape=(n, n))


def fit_support(
    A: Array,
    B: Array,
    rows: Array,
    cols: Array,
    weights: Array | None = None,
    *,
    shunts: bool = True,
) -> "SupportFit":
    """Minimise ``sum_j weights[j] * |A_j - B Y_j|^2`` over the symmetric Y on a support.

    Parameters
    ----------
    A, B
        The m x n measurements.
    rows, cols
        The entries to fit, with ``rows <= cols``. All others are zero.
    weights
        One for each column; 1 if left out. If it is the inverse of that column's noise variance,
        the fit's ``variances`` are those of its ``values``.
    shunts
        If false, each row of Y sums to 0. The support must then hold the whole diagonal.

    Returns
    -------
    SupportFit
        Its ``values`` are the entries, and ``Y`` is the same as a sparse matrix.

    Examples
    --------
    >>> B = np.array([[1.0, 2, 0], [0, 1, 3]])
    >>> Y = np.array([[2.0, -1, 0], [-1, 2, 0], [0, 0, 5]])
    >>> rows, cols = np.nonzero(np.triu(Y))
    >>> fit_support(B @ Y, B, rows, cols).values.round(9)
    array([ 2., -1.,  2.,  5.])
    """
    weights = np.ones(B.shape[1]) if weights is None else weights
    B = np.asfortranarray(B, dtype=np.result_type(A, B, float))
    return SupportFit(A, B, np.asarray(rows), np.asarray(cols), weights, shunts)


class SupportFit:
    """What :func:`fit_support` returns. Each property is computed on first use.

    Each edge fills two *slots*, one in the column of each end. Slots 2e and 2e + 1 are edge e's.
    """

    def __init__(
        self, A: Array, B: Array, rows: Array, cols: Array, weights: Array, shunts: bool
    ) -> None:
        self.A, self.B, self.rows, self.cols, self.weights = A, B, rows, cols, weights
        self.shunts, self._edges, n = shunts, rows != cols, B.shape[1]
        self._diagonal = rows[~self._edges]
        self._size = np.vecdot(B.T, B.T).real
        self._free = np.isin(np.arange(n), self._diagonal) & shunts
        self._reciprocal = self._free / np.where(self._size > 0, self._size, RIDGE)
        ends = np.column_stack([rows, cols])[self._edges]
        far, self._column = ends.ravel(), ends[:, ::-1].ravel()
        # What a unit in each slot adds to its column of A, less a share of the column's own vector.
        vectors, own = B.T[far], B.T[self._column]
        self._share = np.where(shunts, np.vecdot(own, vectors) * self._reciprocal[self._column], 1)
        vectors = (vectors - self._share[:, None] * own) * weights[self._column, None] ** 0.5
        # Edges are scaled to length 1, but not one that is so short that it is only rounding.
        whole = np.sqrt(self._size[far] * weights[self._column]).reshape(-1, 2).max(axis=1)
        lengths = np.linalg.norm(vectors.reshape(len(whole), 2 * len(B)), axis=1)
        self._lengths = np.where(whole > 0, np.maximum(lengths, 1e-9 * whole), 1)
        self._scaled = vectors / self._lengths.repeat(2)[:, None]
        places = (self._column[:, None] * len(B) + np.arange(len(B))).ravel()
        starts = 2 * len(B) * np.arange(len(ends) + 1)
        self._J = sparse.csc_array((self._scaled.ravel(), places, starts), (B.size, len(ends)))
        """The regression written out: a column for each edge, a row for each entry of A."""
        self._adjoint = self._J.conj().T
        self._by_column = sparse.eye_array(n, format="csc")[:, self._column]
        """Sums the slots of each column."""

    @cached_property
    def values(self) -> Array:
        """The fitted entries."""
        return self.regress(self.A.T[..., None])[0][:, 0]

    @cached_property
    def Y(self) -> sparse.csr_array:
        """The fit as a sparse symmetric matrix."""
        return symmetric_matrix(self.values, self.rows, self.cols, len(self.weights))

    @cached_property
    def residual(self) -> Array:
        """``A - B Y``."""
        return self.A - (self.Y @ self.B.T).T

    @cached_property
    def variances(self) -> Array:
        """The variance of each fitted entry."""
        variances = np.empty(len(self.rows))
        variances[self._edges] = self._covariance.diagonal()[::2].real / self._lengths**2
        shares = self._share / self._lengths.repeat(2)  # of each edge in the diagonal of a column
        inherited = np.abs(self._by_column @ (shares * (self._covariance @ shares.conj())).real)
        variances[~self._edges] = (inherited + self._reciprocal / self.weights)[self._diagonal]
        return variances

    @cached_property
    def leverage(self) -> Array:
        """How many degrees of freedom the fit takes from each column; they sum to the unknowns."""
        taken = np.vecdot(self._scaled.conj(), self._covariance @ self._scaled.conj()).real
        return self._free + self._by_column @ taken

    def regress(self, R: Array) -> tuple[Array, Array]:
        """Fit c sets of data at once. ``R[j, :, k]`` is column j of the k-th A.

        Returns the entries, a column for each set, and the weighted residuals in the shape of R.
        """
        own = self.B.T[..., None]
        alone = own.conj().mT @ R * self._reciprocal[:, None, None]
        left = ((R - own * alone) * self.weights[:, None, None] ** 0.5).reshape(-1, R.shape[2])
        x = np.zeros((len(self._lengths), R.shape[2]), dtype=left.dtype)
        for _ in range(REFINEMENTS):
            step = self._solve(self._adjoint @ left)
            x, left = x + step, left - self._J @ step
            if (np.linalg.norm(step, axis=0) <= 1e-6 * np.linalg.norm(x, axis=0)).all():
                break
        entries, x = np.empty((len(self.rows), x.shape[1]), x.dtype), x / self._lengths[:, None]
        taken = self._by_column @ (self._share[:, None] * x.repeat(2, axis=0))
        entries[self._edges], entries[~self._edges] = x, (alone[:, 0] - taken)[self._diagonal]
        return entries, left.reshape(R.shape)

    def undetermined(self) -> Array:
        """For each edge, whether other weights on the same edges would fit as well.

        Made-up weights are fitted to their own measurements. Those that come out wrong are loose.
        """
        x = np.random.default_rng(0).normal(size=(len(self._lengths), 1)).astype(self.B.dtype)
        for _ in range(REFINEMENTS):
            x -= self._solve(self._adjoint @ (self._J @ x))
        return np.abs(x[:, 0]) > 1e-8

    def additions(self) -> tuple[Array, Array]:
        """The slope and the curvature of column j's cost in one more entry i, at ``[j, i]``.

        An entry y lowers that cost by ``2 Re(conj(y) slope) - curvature |y|^2``, once the column's
        other entries are refitted. The sum over ``[j, i]`` and ``[i, j]`` is the gain of a pair,
        but for the correlation between the two columns, which would need the whole covariance.
        """
        gram, slope = self.B.conj().T @ self.B, self.residual.T @ self.B.conj()
        curvature = self._size - np.abs(gram) ** 2 * self._reciprocal[:, None]
        own = np.vecdot(self._scaled, self.B.T[self._column])[:, None] * (not self.shunts)
        if not self.shunts:
            curvature += self._size[:, None] - 2 * gram.real
            slope -= slope.diagonal()[:, None].copy()
        for part in blocks(len(gram), len(own)):
            products = self._scaled.conj() @ self.B[:, part] - own
            explained = (products.conj() * (self._covariance @ products)).real
            curvature[:, part] -= self._by_column @ explained
        curvature = np.maximum(curvature, RIDGE * self._size)
        return slope * self.weights[:, None], curvature * self.weights[:, None]

    @cached_property
    def _covariance(self) -> sparse.csr_array:
        """The covariance of the scaled edges in each two slots of one column."""
        pattern = (self._by_column.T @ self._by_column).astype(self.B.dtype)
        size = len(self._lengths)
        a, b = np.arange(2 * size).repeat(np.diff(pattern.indptr)) // 2, pattern.indices // 2
        for part in blocks(size, size):
            unit = np.eye(size, part.stop - part.start, -part.start, self.B.dtype, "F")
            inside = (part.start <= b) & (b < part.stop)
            pattern.data[inside] = self._factor(unit)[a[inside], b[inside] - part.start]
        return pattern

    def _solve(self, right: Array) -> Array:
        """Solve the normal equations; by conjugate gradients if their factors would be full."""
        degrees = np.bincount(self._column)[self._column].reshape(-1, 2).min(axis=1)
        if len(right) <= 1500 or np.median(degrees) <= 8 or "_factor" in vars(self):
            return self._factor(right)
        normal = aslinearoperator(self._adjoint) @ aslinearoperator(self._J)
        return np.column_stack([cg(normal, b, rtol=1e-7, maxiter=500)[0] for b in right.T])

    @cached_property
    def _factor(self) -> Callable[[Array], Array]:
        """Factor the normal equations, with those of the hubs kept apart as a border."""
        if (edges := len(self._lengths)) == 0:
            return np.copy
        hubs = np.bincount(self._column, minlength=len(self.weights)) * (self.weights > 0) > HUB
        if not hubs.any():
            system = self._adjoint @ self._J + RIDGE * sparse.eye_array(edges, format="csr")
        else:
            J, apart = self._J.tocsr(), hubs.repeat(len(self.B))
            normal, border = J[~apart].conj().T @ J[~apart], J[apart]
            only_at_hubs = hubs[self._column].reshape(-1, 2).any(axis=1)
            only_at_hubs &= normal.diagonal().real < 1e-9  # a pivot needs more than the ridge
            normal += sparse.diags_array(np.where(only_at_hubs, 1e-9, RIDGE))
            corner = -sparse.eye_array(border.shape[0])
            system = sparse.block_array([[normal, border.conj().T], [border, corner]])
        lu = splu(system.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        border_rows = lu.shape[0] - edges
        return lambda b: lu.solve(np.vstack([b, np.zeros((border_rows, b.shape[1]))]))[:edges]
