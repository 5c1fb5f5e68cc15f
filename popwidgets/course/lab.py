"""`Lab`: one student's data, the checking of their answers, and the truth at the end."""

import hashlib
import sys
from collections.abc import Mapping
from types import EllipsisType
from typing import NamedTuple

import numpy as np

from popwidgets.common.display import Blocks, about
from popwidgets.course import edition_1, edition_2
from popwidgets.course.judging import Answer, as_saved, judge, numbers_in
from popwidgets.errors import DataError, collect_doubts, one_of, whole

EDITIONS = {1: edition_1.EXERCISES, 2: edition_2.EXERCISES}
UNNAMED = "your name"
RECORD_KEY = "popwidgets.lab"
"""Under this key, an output's metadata hold the answers that `popwidgets course mark` reads."""
_NO_NAME = 'You have not replaced "your name" in the first cell, so these are not your own data.'

Record = Mapping[str, object]
Bundle = tuple[dict[str, str], dict[str, Record]]


class Feedback(NamedTuple):
    """The outcome of a check, which is true if the answer was right."""

    right: bool
    text: str

    def __bool__(self) -> bool:
        return self.right

    def __repr__(self) -> str:
        return f"{'✓' if self.right else '✗'} {self.text}"


class _SavedFeedback(Feedback):
    """Feedback that leaves the answer in the notebook when it is shown."""

    record: Record

    def _repr_mimebundle_(self, **_: object) -> Bundle:
        return {"text/plain": repr(self)}, {RECORD_KEY: self.record}


class _ShownFeedback(Feedback):
    """Feedback that has been shown already, and so is not shown again at the end of a cell."""

    def _ipython_display_(self) -> None:
        pass


def _shown_at_once(feedback: _SavedFeedback) -> Feedback:
    """In a notebook, show feedback now. Otherwise a line after the check would lose the answer."""
    ipython = sys.modules.get("IPython")
    if ipython is None or not hasattr(ipython.get_ipython(), "kernel"):
        return feedback
    ipython.display.display(feedback)
    return _ShownFeedback(*feedback)


class _SavedBlocks(Blocks):
    """Sentences that leave a record in the notebook when they are shown."""

    def __init__(self, record: Record, *sentences: str) -> None:
        super().__init__(*sentences)
        self.record = record

    def _repr_mimebundle_(self, **_: object) -> Bundle:
        views = {"text/plain": repr(self), "text/html": self._repr_html_()}
        return views, {RECORD_KEY: self.record}


class Lab:
    """One student's lab on one method. The same `student`, a name or a number, gets the same data.

    `data` is their table, and in edition 2 `sheet` is their messy field sheet. For the lecturer,
    `questions` holds the answers, and `truth` is the value behind the data: abundance, stems per
    hectare, population size, or the mean of v. In edition 1 that last is π instead. `limits` is
    the interval that the mended sheet gives.

    Parameters
    ----------
    method
        ``"distance"``, ``"ktree"``, ``"hidden"`` or ``"encounter"``.
    student
        A name or a number. Case and extra spaces make no difference.
    edition
        2 for the labs that come with the package, or 1 for those of release 0.1.0.

    Examples
    --------
    >>> Lab("ktree", "Ada", edition=2).data.equals(Lab("ktree", "ada", edition=2).data)
    True
    """

    def __init__(self, method: str, student: str | int, edition: int = 1) -> None:
        self.edition = whole("edition", edition, 1, max(EDITIONS))
        exercises = EDITIONS[self.edition]
        self.method = one_of("method", method, exercises)
        self.student = str(student).strip()
        self._is_unnamed = student is ... or identity(student) in (UNNAMED, "")
        rng = np.random.default_rng(_seed(method, student, self.edition))
        with collect_doubts():
            exercise = exercises[method](rng)
        self.data, self.sheet = exercise.data, exercise.sheet
        self.limits = exercise.limits
        self.truth, self.questions, self._story = exercise.truth, exercise.questions, exercise.story
        self._given: dict[str, Answer] = {}

    def __repr__(self) -> str:
        return _NO_NAME if self._is_unnamed else f"This lab's data belong to {self.student}."

    @property
    def marked(self) -> list[str]:
        """The names of the questions that earn a mark, which are all but the extension."""
        return [name for name, question in self.questions.items() if not question.is_extension]

    def check(self, name: str, answer: float | str | EllipsisType) -> Feedback:
        """Say whether an answer is right, and if not give a hint that does not give it away.

        Parameters
        ----------
        name
            The name of the question.
        answer
            A number, which may be rounded to two digits or written as text, or a word.

        Returns
        -------
        Feedback that shows as a sentence, and is true if the answer was right.

        Examples
        --------
        >>> lab = Lab("distance", "Ada", edition=2)
        >>> lab.check("effort", 2)
        ✗ Not yet. That halves the variance, not the cv.
        >>> lab.check("effort", "4 times")
        ✓ Right.
        """
        question = self.questions[one_of("The question", name, self.questions)]
        self._given[name] = as_saved(answer)
        right, text = judge(question, self._given[name])
        feedback = _SavedFeedback(right, f"{text} {_NO_NAME}" if self._is_unnamed else text)
        feedback.record = self._record(answers={name: self._given[name]})
        return feedback if self.edition == 1 else _shown_at_once(feedback)

    def progress(self) -> Blocks:
        """How many answers are right, and which remain.

        Returns
        -------
        A sentence to show.

        Examples
        --------
        >>> Lab("hidden", "Ada").progress()
        0 of 6 right. Still to do: seen, chao, bias, coverage, model, size.
        """
        left = [n for n in self.marked if not judge(self.questions[n], self._given.get(n))[0]]
        text = f"{len(self.marked) - len(left)} of {len(self.marked)} right."
        if left:
            text += f" Still to do: {', '.join(left)}."
        warnings = [_NO_NAME] if self._is_unnamed else []
        return _SavedBlocks(self._record(so_far=dict(self._given)), text, *warnings)

    def reveal(
        self,
        estimate: float | EllipsisType,
        lower: float | EllipsisType,
        upper: float | EllipsisType,
    ) -> Blocks:
        """Commit to an estimate and its 95% interval, and learn the truth. For edition 2.

        Parameters
        ----------
        estimate, lower, upper
            Your result from the field sheet. It is saved in the notebook, for the class's chart.

        Returns
        -------
        Sentences to show.

        Examples
        --------
        >>> Lab("hidden", "Ada", edition=2).reveal(900, ..., ...)
        Give your estimate and both of its limits as numbers, and the truth will be revealed.
        """
        if not self._story:
            raise DataError("Only the labs of edition 2 reveal their truth. Pass edition=2.")
        readings = [numbers_in(as_saved(value)) for value in (estimate, lower, upper)]
        if not all(readings):
            return Blocks(
                "Give your estimate and both of its limits as numbers, and the truth will be "
                "revealed."
            )
        middle, low, high = (reading[0] for reading in readings)
        if not low <= middle <= high:
            return Blocks("The estimate must lie between its lower limit and its upper one.")
        verdict = "Your interval holds the truth."
        if not low <= self.truth <= high:
            verdict = (
                "Your interval misses the truth. About one in twenty do, even when the sheet is "
                "mended and the analysis is sound. A miss costs no marks."
            )
        row = {"estimate": middle, "lower": low, "upper": high}
        record = self._record(interval=[middle, low, high])
        return _SavedBlocks(record, f"You estimated {about(row)}.", self._story, verdict)

    def _record(self, **parts: object) -> Record:
        return {"method": self.method, "student": self.student, "edition": self.edition, **parts}


def identity(student: object) -> str:
    """A student's name or number, without the case and spacing that make no difference."""
    return " ".join(str(student).casefold().split())


def _seed(method: str, student: str | int, edition: int) -> int:
    """The same seed for one student on any machine."""
    text = f"{method} {identity(student)}" + ("" if edition == 1 else f", edition {edition}")
    return int.from_bytes(hashlib.sha256(text.encode(errors="replace")).digest()[:8])
