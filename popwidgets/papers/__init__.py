"""What is checked of each paper, kept out of the notebooks so that they can teach.

Each class is a `Scorecard`. A notebook hands it the results behind a figure or a table, and gets
back one line with the verdict. Its `scoreboard()` adds the checks that have no figure of their own.
"""

from popwidgets.papers.chen import Chen
from popwidgets.papers.magnussen import Magnussen
from popwidgets.papers.miller import Miller
from popwidgets.papers.wongprachan import Wongprachan

__all__ = ["Chen", "Magnussen", "Miller", "Wongprachan"]
