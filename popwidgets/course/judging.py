"""Deciding whether an answer is right, and what to say if it is not.

A right idea should never be refused for its spelling or its rounding.
"""

import math
import re
import unicodedata

import numpy as np
import pandas as pd

from popwidgets.course.questions import LabQuestion, roundings

Answer = float | str | None
"""What a student gave, in a form that a notebook can save. None is no answer."""

_LOWER = "low, lower, less, small, smaller, down, falls, decreases, under, underestimate, below"
_HIGHER = (
    "high, higher, more, large, larger, big, bigger, greater, up, rises, increases, over, "
    "overestimate, above"
)
_CLUMPED = "clumped, clumpy, clustered, aggregated, patchy"
_EVEN = "even, evenly spaced, regular, uniform"
_SYNONYMS = {
    **dict.fromkeys(["low", "lower", "below"], _LOWER),
    **dict.fromkeys(["high", "higher", "above"], _HIGHER),
    **dict.fromkeys(["clumped", "aggregated"], _CLUMPED),
    **dict.fromkeys(["even", "regular"], _EVEN),
    "same": "unchanged, no change, equal, about the same, stays the same",
    "worse": "poorer, lower, less, falls, decreases",
    "better": "improves, higher, more, rises, increases",
    "unclear": "uncertain, inconclusive, not significant, cannot tell, cant tell",
    "random": "at random, poisson",
    "points": "point, more points",
    "trees": "tree, more trees",
    "yes": "y, true",
    "no": "n, false",
    "half-normal": "hn, halfnormal",
    "hazard-rate": "hr, hazard, hazardrate",
    "negbin": "negative binomial, neg binomial, neg bin, nb",
    "negative binomial": "negbin, neg binomial, neg bin, nb",
    "pi": "π",
    "A": "crew a",
    "B": "crew b",
    "rowan": "mountain ash",
}
_NUMBER_WORDS = {"two": 2, "twice": 2, "three": 3, "four": 4}
_CLOSE = 0.05


def as_saved(answer: object) -> Answer:
    """An answer as a number or as text. A table or an array of one value is that value."""
    if answer is ... or answer is None:
        return None
    if isinstance(answer, np.ndarray | pd.Series | pd.DataFrame) and answer.size == 1:
        answer = np.asarray(answer).ravel()[0]
    if isinstance(answer, bool | np.bool_):
        return "yes" if answer else "no"
    if isinstance(answer, int | float | np.integer | np.floating):
        is_usable = -(10**15) < answer < 10**15  # which NaN is not
        return float(answer) if is_usable else "a value that is missing or huge"
    return answer[:200] if isinstance(answer, str) else f"a {type(answer).__name__}"


def judge(question: LabQuestion, answer: Answer) -> tuple[bool, str]:
    """Whether an answer is right, and what to tell the student."""
    if answer is None:
        return False, "Replace the ... with your answer."
    if isinstance(question.answer, str):
        return _judge_word(question, question.answer, answer)
    return _judge_number(question, question.answer, answer)


def _judge_word(question: LabQuestion, target: str, answer: float | str) -> tuple[bool, str]:
    if any(_means(answer, str(word)) for word in (target, *question.also)):
        return True, "Right."
    if question.choices and not any(_means(answer, choice) for choice in question.choices):
        offered = ", ".join(f'"{choice}"' for choice in question.choices)
        return False, f"That is not one of the choices. Choose one of {offered}."
    return False, f"Not yet. {question.hint}"


def _means(answer: float | str, word: str) -> bool:
    synonyms = _SYNONYMS[word].split(", ") if word in _SYNONYMS else []
    return _plain(str(answer)) in map(_plain, [word, *synonyms])


def _plain(text: str) -> str:
    """Lower-case words, without punctuation or a leading 'too', 'the' or 'it is'."""
    words = re.findall(r"\w+", re.sub("['’]", "", text.casefold()))
    while len(words) > 1 and words[0] in ("it", "its", "is", "too", "the", "an"):
        words.pop(0)
    return " ".join(words)


def _judge_number(question: LabQuestion, target: float, answer: float | str) -> tuple[bool, str]:
    readings = numbers_in(answer)
    if answer == "a tuple":
        return False, "Give one number. Python reads 1,906 as two, so leave out any comma."
    if not readings:
        return False, f"Give one number, and not {answer!r}. Hint: {question.hint}"
    rights = [target, *map(float, question.also)]
    if any(_agrees(value, right, question.tolerance) for value in readings for right in rights):
        return True, "Right."
    for slip, hint in question.slips.items():
        if any(_agrees(value, slip, question.tolerance) for value in readings):
            return False, f"Not yet. {hint}"
    value = readings[0]
    if question.tolerance:
        if value and math.isclose(value, float(f"{target:.1g}")):
            return False, "Close; give more digits."
        if 0 < target < 1 and _agrees(value / 100, target, question.tolerance):
            return False, "Close; give it as a share, such as 0.5, and not in percent."
        if abs(value - target) <= min(_CLOSE, 5 * question.tolerance) * abs(target):
            return False, f"Close, but more than rounding. {question.hint}"
    return False, f"Not yet. {question.hint}"


def _agrees(value: float, target: float, tolerance: float) -> bool:
    """Whether a number is near the target, or is the target to two digits or two decimals."""
    if abs(value - target) <= tolerance * abs(target):
        return True
    return bool(tolerance) and any(math.isclose(value, each) for each in roundings(target))


def numbers_in(answer: Answer) -> list[float]:
    """The numbers that an answer could mean. Text may have a unit, a percent sign or a comma."""
    if not isinstance(answer, str):
        return [] if answer is None else [answer]
    text = unicodedata.normalize("NFKC", answer).casefold().replace("−", "-").strip()
    if (word := text.removesuffix(" times")) in _NUMBER_WORDS:
        return [_NUMBER_WORDS[word]]
    if fraction := re.fullmatch(r"(\d{1,9}) ?/ ?([1-9]\d{0,8})", text):
        return [int(fraction[1]) / int(fraction[2])]
    text = re.sub(r"^(about|line|transect|~) ?", "", text)
    # A number, and then perhaps a unit, in which the only digit may be a square.
    found = re.fullmatch(r"([-+]?[\d., ]*\d(?:e[-+]?\d+)?)\.? *(%|[a-z/× ]*|[a-z/ ]*m2)", text)
    if not found:
        return []
    digits, unit = found[1].replace(" ", ""), found[2]
    spellings = [digits.replace(",", ".")]
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?", digits):  # 2,501 may be thousands
        spellings.insert(0, digits.replace(",", ""))
    values = [float(each) for each in spellings if each.count(".") <= 1]
    return [value / 100 if unit == "%" else value for value in values if math.isfinite(value)]
