"""Sizes past which work is refused at once, instead of exhausting time or memory."""

from popwidgets.errors import DataError

FILE_BYTES = 250_000_000
UNPACKED_BYTES = 500_000_000
ROWS = 5_000_000
COLUMNS = 2_000
CELLS = 50_000_000
REPLICATES = 1_000_000
POINTS = 20_000_000
COEFFICIENTS = 200
CURVES = 200
SEGMENTS = 1_000_000
SMOOTH_COEFFICIENTS = 600
STUDENTS = 5_000
NOTEBOOK_BYTES = 100_000_000
TIMES_SEEN = 100_000


def require(what: str, size: float, limit: int, fix: str) -> None:
    """Refuse a size that is past its limit."""
    if not size <= limit:
        raise DataError(f"Too many {what}: {size:,.0f}, and the limit is {limit:,}. {fix}")
