"""Open questions and errors, as boxes with a button for each answer."""

from collections.abc import Sequence

from popwidgets.common.display import plain
from popwidgets.errors import DataError
from popwidgets.panels.analysis.wording import Reworded, Wording
from popwidgets.panels.screen.blocks import Box, button, link_to_control
from popwidgets.tables.reading import Question, Reading


class Waiting(DataError):
    """Nothing is wrong, but nothing can be estimated until the user has said more."""

    def __init__(
        self, message: str, questions: Sequence[Question] = (), reading: Reading | None = None
    ) -> None:
        super().__init__(message)
        self.questions, self.reading = questions, reading


def question_box(question: Question, wording: Wording) -> Box:
    """A choice that settles the question is a button. One that needs values names its controls."""
    buttons, others = [], []
    for choice in question.choices:
        meaning = wording.reword(choice.meaning).text
        if choice.settings and not choice.example:
            buttons.append(button(meaning, "answer", settings=choice.settings))
            continue
        names = [name for name in choice.settings if name in wording.controls]
        links = ", ".join(_link(name, wording) for name in names)
        others.append(f"{plain(meaning)}: fill in {links}." if links else f"{plain(meaning)}.")
    noticed = wording.reword(question.noticed).text
    if buttons and not question.choices[0].settings:  # the likeliest answer is to be read first
        first = wording.reword(question.choices[0].meaning).text
        return Box("question", f"{noticed} {first}. Otherwise:", buttons, others[1:])
    return Box("question", noticed, buttons, others)


def error_box(error: Reworded, wording: Wording) -> Box:
    """An error, with a button for each change that it suggests and a way to each control."""
    buttons = [button(label, "mend", settings=settings) for label, settings in error.fixes]
    links = ", ".join(_link(name, wording) for name in error.controls)
    text = error.text
    if text.startswith(tuple(f"{name} " for name in error.controls)):
        text = text[0].upper() + text[1:]
    return Box("error", text, buttons, [f"Go to {links}."] if links else [])


def _link(name: str, wording: Wording) -> str:
    return link_to_control(name, wording.controls[name].description)
