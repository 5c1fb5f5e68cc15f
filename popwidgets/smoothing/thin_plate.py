"""Thin-plate regression splines in one or two dimensions (Wood 2003).

The full spline has a bump at every data point. A few leading eigenvectors of the bumps' matrix keep
nearly all that it can do, and those are the basis.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh, null_space
from scipy.sparse.linalg import eigsh
from scipy.spatial.distance import cdist

from popwidgets.common.arrays import Array, in_batches

MOST_KNOTS = 2_000
_CELLS_AT_ONCE = 16_000
"""Of the matrix of bumps. More would not fit in the processor's cache."""


@dataclass(frozen=True)
class ThinPlate:
    """A basis of k − 1 columns: the curved ones, and then a straight one for each variable.

    The curved columns are scaled so that the penalty is the sum of their squared coefficients.
    """

    knots: Array
    to_curved: Array
    """From the bumps at the knots to the curved columns."""
    origin: Array
    spread: Array
    means: Array
    """The curved columns' means over the data. They are taken off, to leave the intercept free."""

    @property
    def curved(self) -> int:
        """The number of columns that are penalised."""
        return self.to_curved.shape[1]

    def columns(self, places: Array) -> Array:
        """The basis at some places, each a row of one or two numbers."""
        centred = places - self.origin
        curved = _curved(centred, self.knots, self.to_curved) - self.means
        return np.hstack([curved, centred / self.spread])


def thin_plate(places: Array, k: int) -> tuple[ThinPlate, Array]:
    """The basis of size k for the data at these places, and its columns there."""
    origin = places.mean(axis=0)
    centred = places - origin
    knots, knot_of = distinct_rows(centred)
    has_all = len(knots) <= MOST_KNOTS
    if not has_all:  # the same ones every time, whatever the order of the rows
        knots = knots[np.random.default_rng(1).permutation(len(knots))[:MOST_KNOTS]]
    values, vectors = _leading(_bumps(knots, knots), k)

    # The bumps must add up to nothing straight, since the straight columns do that.
    straight = np.column_stack([np.ones(len(knots)), knots / centred.std(axis=0)])
    allowed = null_space(straight.T @ vectors)
    wiggles, directions = eigh(allowed.T @ (values[:, None] * allowed))
    wiggles = np.maximum(wiggles, 1e-14 * wiggles.max())
    scaled = allowed @ directions / np.sqrt(wiggles)
    to_curved = vectors @ scaled
    # At the knots, the bumps times an eigenvector are that vector times its eigenvalue.
    at_knots = (vectors * values) @ scaled
    curved = at_knots[knot_of] if has_all else _curved(centred, knots, to_curved)
    basis = ThinPlate(knots, to_curved, origin, centred.std(axis=0), curved.mean(axis=0))
    return basis, np.hstack([curved - basis.means, centred / basis.spread])


def distinct_rows(places: Array) -> tuple[Array, Array]:
    """The distinct places in order, and which of them each row is."""
    # As complex numbers, pairs sort many times faster than as rows.
    keys = places[:, 0] if places.shape[1] == 1 else places[:, 0] + 1j * places[:, 1]
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    return places[first], which


def _bumps(places: Array, knots: Array) -> Array:
    """|r|³ in one dimension, and r² log r in two, from each place to each knot."""
    squares = cdist(places, knots, "sqeuclidean")
    if knots.shape[1] == 1:
        bumps = np.sqrt(squares)
    else:
        bumps = np.log(np.maximum(squares, 1e-300))
        bumps *= 0.5
    bumps *= squares
    return bumps


def _curved(places: Array, knots: Array, to_curved: Array) -> Array:
    batches = in_batches(len(places), max(_CELLS_AT_ONCE // len(knots), 1))
    return np.vstack([_bumps(places[rows], knots) @ to_curved for rows in batches])


def _leading(matrix: Array, k: int) -> tuple[Array, Array]:
    """The k eigenvalues of largest magnitude, and their vectors."""
    if len(matrix) <= 4 * k + 20:
        values, vectors = eigh(matrix)
        leading = np.argsort(-np.abs(values))[:k]
        return values[leading], vectors[:, leading]
    start = np.random.default_rng(1).standard_normal(len(matrix))
    return eigsh(matrix, k, which="LM", v0=start, tol=1e-9)
