"""Big groups are easier to see far off, so the groups that were seen are bigger than the rest."""

import numpy as np
from scipy.special import stdtr

from popwidgets.common.arrays import Array
from popwidgets.distance.survey.truncation import Detections
from popwidgets.errors import AssumptionWarning

FEWEST = 10
"""The detections that a regression needs."""


def is_regression(size_bias: str | None) -> bool:
    """Whether a value of that setting asks for a regression, and not for a mean."""
    return size_bias in ("regression", "pooled regression")


def sizes_of(detections: Detections) -> Array | None:
    """The size of each group that was seen, or None if they are all alike."""
    if detections.survey.size is None:
        return None
    sizes = np.asarray(detections.survey.size)[detections.rows]
    return sizes if np.ptp(sizes) > 0 else None


def size_term(detections: Detections) -> str | None:
    """The term of a formula for log group size, if sizes vary."""
    if sizes_of(detections) is None:
        return None
    name = str(detections.survey.column_for("size"))
    return f"log({name})" if name.isidentifier() else f"log(`{name}`)"


def doubts(detections: Detections) -> list[AssumptionWarning]:
    """A warning if groups are clearly bigger at greater distances: a one-sided test at 1%."""
    sizes, df = sizes_of(detections), len(detections.rows) - 2
    if sizes is None or len(sizes) < FEWEST or np.ptp(detections.distance) == 0:
        return []
    z, x = np.log(sizes), detections.distance
    z, x = z - z.mean(), x - x.mean()
    r = min(z @ x / np.sqrt((z @ z) * (x @ x)), 1 - 1e-12)
    p = stdtr(df, -r * np.sqrt(df / (1 - r**2))) if r > 0 else 1
    if p >= 0.01:
        return []
    term = size_term(detections)
    if is_regression(detections.survey.size_bias):
        message = (
            "Big groups are clearly easier to see, and the regression then tends to correct too "
            f"much, with too narrow an interval. Compare with {term} in the formula."
        )
        return [AssumptionWarning(message)]
    message = (
        f"Group size rises with distance (r = {r:.2f}), so big groups are easier to see, and this "
        f"model overstates the number of individuals. Add {term} to the formula, or "
        "use size_bias='regression'."
    )
    return [AssumptionWarning(message)]


def expected_size(sizes: Array, heights: Array, weights: Array) -> tuple[float, float]:
    """The mean size of groups where detection is certain, and its cv².

    Log size is regressed on the height g(x) of the detection function, and read off at g = 1.
    Each detection counts `weights` times. With too few, this is the plain mean.
    """
    n, z = weights.sum(), np.log(sizes)
    if n <= 0:
        return 0.0, 0.0
    mean_g, mean_z = weights @ heights / n, weights @ z / n
    spread = weights @ (heights - mean_g) ** 2
    if len(sizes) < FEWEST or np.count_nonzero(weights) < 4 or spread < 1e-6 * n:
        mean = weights @ sizes / n
        return mean, weights @ (sizes / mean - 1) ** 2 / (n * max(n - 1, 1))
    slope = weights @ ((heights - mean_g) * z) / spread
    residual = weights @ (z - mean_z - slope * (heights - mean_g)) ** 2 / (n - 2)
    # v is the variance of one more log size at g = 1, and v / 2 undoes the bias of taking logs.
    v = residual * (1 + 1 / n + (1 - mean_g) ** 2 / spread)
    return float(np.exp(mean_z + slope * (1 - mean_g) + v / 2)), v * (1 + v / 2) / n


class ExpectedSizes:
    """A size for each kind of detection in each block, or over all blocks if those are pooled.

    A block with too few detections for a regression takes that of all the blocks.
    """

    def __init__(self, size_bias: str, sizes: Array, block: Array, kind: Array) -> None:
        self.sizes, self.by_regression = sizes, is_regression(size_bias)
        self.are_pooled = size_bias.startswith("pooled")
        if self.are_pooled:
            block = np.zeros_like(block)
        fewest = FEWEST if self.by_regression else 1
        self.cells: list[tuple[Array, Array]] = []
        """For each size, the detections that it serves and those to which it is fitted."""
        for of_kind in (np.flatnonzero(kind == k) for k in np.unique(kind)):
            counts = np.bincount(block[of_kind])
            for b in np.flatnonzero(counts >= fewest):
                own = of_kind[block[of_kind] == b]
                self.cells.append((own, own))
            if len(few := of_kind[counts[block[of_kind]] < fewest]):
                self.cells.append((few, of_kind))

    @property
    def borrow(self) -> bool:
        """Whether any block takes its sizes from others."""
        return any(len(used) > len(served) for served, used in self.cells)

    @property
    def note(self) -> str:
        """What was done, for the reader of a table of estimates."""
        size = "that expected where detection is certain, by regression"
        pooled = ", over all strata" if self.are_pooled else ""
        return f"Group size is {size if self.by_regression else 'the mean of those seen'}{pooled}."

    def fit(self, heights: Array, weights: Array) -> tuple[Array, list[float]]:
        """The size for which each detection stands, and the cv² of each such size."""
        if not self.by_regression:
            heights = np.ones(len(heights))  # with no slope to fit, the result is the mean
        expected, errors = np.zeros(len(self.sizes)), []
        for served, used in self.cells:
            expected[served], error = expected_size(self.sizes[used], heights[used], weights[used])
            errors.append(error)
        return expected, errors
