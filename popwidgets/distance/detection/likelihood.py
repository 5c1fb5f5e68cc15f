"""The likelihood of observed distances, with its gradient.

Parameters are ordered: log shape (hazard-rate), the coefficients of log scale, adjustment terms.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from popwidgets.common.arrays import Array, in_batches
from popwidgets.distance.detection.curves import TINY, Curve, SharedParameters
from popwidgets.distance.survey.truncation import Detections

_LEAST_AREA = 1e-250


@dataclass(frozen=True)
class DistinctDistances:
    """Detections reduced to cells: the distinct pairs of covariate row and distance (or bin)."""

    edges: Array
    """The limits of the range, with any bin edges between, as fractions of the truncation."""
    matrix: Array
    """The distinct rows of the model matrix."""
    row: Array
    """Each cell's row of that matrix."""
    place: Array
    """Each cell's distance as a fraction of the truncation, or its bin number."""
    counts: Array
    cell_of: Array
    """Each detection's cell."""
    binned: bool
    constant: Array
    """The part of each cell's log-likelihood that no parameter touches."""

    @classmethod
    def of(cls, detections: Detections, matrix: Array) -> "DistinctDistances":
        """Reduce detections and their model matrix."""
        row = np.zeros(len(matrix), int)
        for column in matrix.T[1:]:
            codes, values = pd.factorize(column)
            row = pd.factorize(row * len(values) + codes)[0]
        distinct = np.empty((row.max() + 1, matrix.shape[1]))
        distinct[row] = matrix
        binned = detections.bins is not None
        place, places = pd.factorize(
            detections.bins if binned else detections.distance / detections.width
        )
        cell_of, cells = pd.factorize(row * len(places) + place)
        place = places[cells % len(places)]
        constant = np.full(len(cells), 0 if binned else -np.log(detections.width))
        if detections.survey.points and not binned:
            # A distance of 0 has no density at a point. This factor holds no parameter, so
            # standing in half the least positive distance moves no estimate and no ΔAIC.
            constant += np.log(np.maximum(place, place[place > 0].min(initial=1) / 2))
        counts = np.bincount(cell_of).astype(float)
        edges = detections.edges / detections.width
        return cls(edges, distinct, cells // len(places), place, counts, cell_of, binned, constant)

    def weighted(self, weights: Array) -> "DistinctDistances":
        """The same cells, with each detection counted a given number of times."""
        return replace(self, counts=np.bincount(self.cell_of, weights, len(self.counts)))


class Likelihood:
    """A curve set against the distances. `shapes` and `scales` count those parameters."""

    def __init__(self, distinct: DistinctDistances, curve: Curve) -> None:
        self.distinct, self.curve = distinct, curve
        self.shapes = int(curve.key == "hr")
        self.scales = 0 if curve.key == "unif" else distinct.matrix.shape[1]
        self.size = self.shapes + self.scales + len(curve.orders)
        self.n = distinct.counts.sum()
        self._log_u = np.log(np.maximum(distinct.place, TINY))
        self._constant = distinct.counts @ distinct.constant
        self._row = distinct.row if self.scales > 1 else slice(None)
        self._cell_matrix = distinct.matrix[self._row]

    def unpack(self, theta: Array, matrix: Array | None = None) -> tuple[Array, SharedParameters]:
        """Each row's log scale, and the shared parameters."""
        matrix = self.distinct.matrix if matrix is None else matrix
        end = self.shapes + self.scales
        eta = matrix[:, : self.scales] @ theta[self.shapes : end]
        return eta, SharedParameters(np.exp(theta[0]) if self.shapes else 1.0, theta[end:])

    def __call__(self, theta: Array) -> tuple[float, Array]:
        """The log-likelihood and its gradient."""
        counts = self.distinct.counts
        logs, slopes = self._cells(theta)
        gradient = slopes @ counts
        if self.scales > 1:
            by_scale = (slopes[self.shapes] * counts) @ self._cell_matrix
            gradient = np.concatenate(
                [gradient[: self.shapes], by_scale, gradient[self.shapes + 1 :]]
            )
        return logs @ counts + self._constant, gradient

    def information(self, theta: Array) -> Array:
        """The summed outer products of the detections' scores."""
        scores = self._spread(self._cells(theta)[1], self._cell_matrix)
        return scores.T @ (scores * self.distinct.counts[:, None])

    def detectability(self, theta: Array, matrix: Array | None = None) -> tuple[Array, Array]:
        """p for each covariate row, and its gradient."""
        matrix = self.distinct.matrix if matrix is None else matrix
        ends, m = self.distinct.edges[[0, -1]], self.curve.power
        stack = self.curve.areas_by_row(ends, *self.unpack(theta, matrix))[..., 0]
        stack = stack * m / (1 - ends[0] ** m)
        return stack[0], self._spread(stack[1:], matrix)

    def expected_counts(self, theta: Array, edges: Array) -> Array:
        """The detections expected between successive edges, as fractions of the truncation."""
        eta, shared = self.unpack(theta)
        weights = np.bincount(self.distinct.row, self.distinct.counts) / self._areas(eta, shared)
        expected = np.zeros(len(edges) - 1)
        for rows in in_batches(len(eta), 50_000):
            expected += weights[rows] @ self.curve.areas_by_row(edges, eta[rows], shared)[0]
        return expected

    def cdf(self, theta: Array) -> Array:
        """For each exact distance, the fitted chance that a detection like it would be nearer."""
        distinct, (eta, shared) = self.distinct, self.unpack(theta)
        start = distinct.edges[:1]
        below = [
            self.curve.areas(start, distinct.place[cells], eta[distinct.row[cells]], shared)[0]
            for cells in in_batches(len(distinct.row))
        ]
        return (np.concatenate(below) / self._areas(eta, shared)[distinct.row])[distinct.cell_of]

    def _areas(self, eta: Array, shared: SharedParameters) -> Array:
        """The area under each covariate row's curve, over the whole range."""
        return self.curve.areas_by_row(self.distinct.edges[[0, -1]], eta, shared)[0, :, 0]

    def _cells(self, theta: Array) -> tuple[Array, Array]:
        """Each cell's log-likelihood, and its derivatives as (log shape, eta and terms; cells)."""
        distinct, curve, row = self.distinct, self.curve, self._row
        eta, shared = self.unpack(theta)
        stack = curve.areas_by_row(distinct.edges, eta, shared)  # (parts, rows, bins)
        whole = stack.sum(axis=-1)
        # A curve that has died away before the left truncation has an area that rounds to 0.
        # Dividing by that would make it the best of all curves, so it is given no likelihood.
        whole[0, np.abs(whole[0]) < _LEAST_AREA] = np.nan
        if distinct.binned:
            own = stack[:, distinct.row, distinct.place]
            logs, area = _soft_log(own[0], 1e-9 if curve.orders else TINY)
            slopes = own[1:] / area
        else:
            logs, parts = curve.log_key(self._log_u, eta[row], shared.shape)
            if curve.orders:
                factor, by_eta, terms = curve.adjust(distinct.place, eta[row], shared.terms)
                log_factor, factor = _soft_log(factor)
                if curve.by_sigma:
                    parts[-1] = parts[-1] + by_eta / factor
                logs, parts = logs + log_factor, parts + [term / factor for term in terms]
            slopes = np.array(parts).reshape(len(parts), len(logs))
        return logs - np.log(whole[0])[row], slopes - (whole[1:] / whole[0])[:, row]

    def _spread(self, slopes: Array, matrix: Array) -> Array:
        """Turn the derivative in eta into one for each scale coefficient."""
        if self.scales <= 1:
            return slopes.T
        k = self.shapes
        return np.hstack([slopes[:k].T, slopes[k][:, None] * matrix, slopes[k + 1 :].T])


def _soft_log(x: Array, floor: float = 1e-6) -> tuple[Array, Array]:
    """log(x) and the reciprocal of its slope, continued below `floor` so a search can turn back."""
    if x.min() >= floor:
        return np.log(x), x
    mirrored = np.where(x >= floor, x, 2 * floor - x)
    return np.where(x >= floor, np.log(mirrored), 2 * np.log(floor) - np.log(mirrored)), mirrored


class Detectability(NamedTuple):
    """What a detection model gives: each detection's p, its gradient, and their covariance."""

    p: Array
    gradient: Array
    """As (detections, parameters)."""
    covariance: Array
