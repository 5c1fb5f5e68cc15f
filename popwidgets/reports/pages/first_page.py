"""The first page of a report, which is all that some readers will see."""

import datetime
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import pandas as pd

from popwidgets.charts.theme import page_html
from popwidgets.common.display import Block, plain
from popwidgets.common.intervals import quantile
from popwidgets.common.settings import Arguments
from popwidgets.errors import PopwidgetsWarning, QuestionWarning
from popwidgets.reports.pages.telling import sentence
from popwidgets.reports.sources import PREFIX
from popwidgets.tables.reading import Question, Reading
from popwidgets.views.figures import Answer

NO_UNITS = "No units were named"
"""How the warning begins that a survey's sizes cannot all be in one unit."""
WIDE = 2.0
"""An upper limit this many times the lower makes an estimate too rough to call sound."""


@dataclass(frozen=True)
class About:
    """What a report says of itself. Each is empty if it was not given."""

    title: str
    species: str
    site: str
    author: str
    data: str
    """The file's name, with any sheet or part."""

    @property
    def where(self) -> str:
        """The site, to follow a noun."""
        return f" in {self.site}" if self.site else ""

    def heading(self, what: str) -> str:
        """The title; by default what was estimated, of what and where."""
        if self.title:
            return self.title
        if not (self.species or self.site):
            return f"{what}: {self.data.removeprefix(PREFIX)}"
        return f"{what}{f' of {self.species}' if self.species else ''}{self.where}"


@dataclass(frozen=True)
class FirstPage:
    """What a method has to say on the first page."""

    method: str
    what: str
    """What was estimated, for the title."""
    reading: Reading
    answer: Answer
    basis: str
    """What the answer rests on."""
    chart: Sequence[Block]
    precision: str
    assumptions: str
    """What the data cannot check."""
    passed: Sequence[str] = ()
    """The checks that found nothing wrong."""
    concerns: Sequence[str] = ()
    """Reasons for caution, beside the warnings."""
    answers: Sequence[Arguments] = field(default=())
    """The headline figures, for the index to compare."""
    is_impossible: bool = False
    """Whether a warning shows that the answer cannot be right as it stands."""

    def unsettled(self, doubts: Iterable[PopwidgetsWarning]) -> list[str]:
        """Whatever makes the answer provisional."""
        asked = [question.worded(flags=True) for question in self.reading.questions]
        impossible = [str(doubt) for doubt in doubts if str(doubt).startswith(NO_UNITS)]
        return [*asked, *dict.fromkeys(impossible)]

    def html(self, about: About, doubts: Iterable[PopwidgetsWarning]) -> str:
        questions = self.reading.questions
        today = datetime.date.today()
        byline = [about.author, f"{today.day} {today:%B %Y}", f"Data: {about.data}"]
        answer = f"{'Provisional. ' if questions or self.is_impossible else ''}{self.answer}"
        return (
            f'<section class="first-page"><h1>{plain(about.heading(self.what))}</h1>'
            f'<p class="byline">{plain(" · ".join(filter(None, byline)))}</p>'
            f"{_questions(questions)}"
            f'<p class="answer"><b>{plain(answer)}</b></p>'
            f"{page_html([self.answer, self.basis, *self.chart])}"
            f"{self._verdict(doubts)}</section>"
        )

    def _verdict(self, doubts: Iterable[PopwidgetsWarning]) -> str:
        warnings = [str(doubt) for doubt in doubts if not isinstance(doubt, QuestionWarning)]
        concerns = [*self.concerns, *(sentence(self.method, w) for w in dict.fromkeys(warnings))]
        if self.reading.questions:
            tone, verdict = "caution", "Do not rely on it until the questions above are settled."
        elif self.is_impossible:
            tone, verdict = "caution", "Do not rely on it as it stands."
        elif concerns:
            tone, verdict = "caution", "Use it with caution."
        else:
            tone, verdict = "sound", "The checks found nothing wrong."
        points = [
            *concerns,
            self.precision,
            *self.passed,
            f"The data cannot check these assumptions: {self.assumptions}",
        ]
        items = "".join(f"<li>{plain(point)}</li>" for point in points if point)
        return (
            f'<div class="verdict {tone}"><p><b>How far to trust it. {verdict}</b></p>'
            f"<ul>{items}</ul></div>"
        )


def _questions(questions: Sequence[Question]) -> str:
    if not questions:
        return ""
    asked = "".join(
        f"<p>{plain(question.noticed)}</p><ul>"
        + "".join(f"<li>{plain(choice.worded(flags=True))}</li>" for choice in question.choices)
        + "</ul>"
        for question in questions
    )
    return (
        '<div class="verdict caution"><p><b>Open questions about the sheet.</b> The answer may be '
        "far out until they are settled, in the panel or by adding the flags of the true choice."
        f"</p>{asked}</div>"
    )


def precision(row: pd.Series, level: float) -> tuple[str, list[str]]:
    """How precise an estimate is, in words; as a concern instead if it is rough."""
    estimate, lower, upper = (float(row[name]) for name in ("estimate", "lower", "upper"))
    if not (estimate > 0 and math.isfinite(upper) and upper > lower):
        return "", ["There is no interval to speak of, so its precision is not known."]
    above = (
        f"{upper / estimate:.1f} times as high"
        if upper > 3 * estimate
        else f"{upper / estimate - 1:.0%} higher"
    )
    span = f"chance alone could put the truth {1 - lower / estimate:.0%} lower or {above}."
    # The ratio of the limits is brought to 95%, so that a lower level does not flatter it.
    if lower <= 0 or (upper / lower) ** (quantile(0.95) / quantile(level)) > WIDE:
        return "", [f"It is rough: {span}"]
    return span[0].upper() + span[1:], []


def recorded(row: pd.Series | Arguments, unit: str, level: float) -> Arguments:
    """A headline figure as run.json holds it, with null for what is unknown or has no end."""
    numbers = {name: float(row[name]) for name in ("estimate", "lower", "upper")}
    finite = {name: value if math.isfinite(value) else None for name, value in numbers.items()}
    return finite | {"unit": unit, "level": level}
