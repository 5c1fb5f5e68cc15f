"""A right idea is never refused for its spelling or its rounding, and a wrong one never passes."""

import numpy as np
import pandas as pd
import pytest

from popwidgets import DataError, course
from popwidgets.course.judging import as_saved, judge
from popwidgets.course.questions import DIRECTIONS, LabQuestion, choose
from tests.course.support import METHODS


def said(question, answer):
    return judge(question, as_saved(answer))[1]


@pytest.mark.parametrize(
    ("target", "answer"),
    [
        *[(0.4748, x) for x in (0.47, "0.47", "0,47", "47%", "47.5 %", np.float32(0.475), ".47")],
        *[(2501.3, x) for x in (2500, "2,501", "2 501", "about 2500 hares", pd.Series([2501]))],
        *[(12.8, x) for x in ("12.8", "12.8 km²", "12.8 km2", 13, "１２.８")],
        *[(4, x) for x in ("4", "four", "4 times", "4x")],
        *[(7, x) for x in ("line 7", "Transect 7", "21/3")],
        (0.0549, 0.05),
        (-0.003, 0),
        (1.234, "1,234"),
    ],
)
def test_a_number_may_be_rounded_or_written_as_text(target, answer):
    assert said(LabQuestion(target, "Hint."), answer) == "Right."


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (0.5, "Close; give more digits"),
        (47.5, "as a share"),
        (0.46, "Close, but more than rounding"),
        (0.95, "Not yet. Doubled."),
        (0.2, "Not yet. Hint."),
        (..., "Replace the ..."),
        *[
            (x, "Give one number")
            for x in ("lots", "0.47 or 2", "0.4 to 0.5", "1.2.3", [0.47, 1], np.nan, True)
        ],
        ((1, 906), "leave out any comma"),
        (10**400, "Give one number"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_close_is_told_from_a_wrong_idea(answer, words):
    assert words in said(LabQuestion(0.4748, "Hint.", {0.9496: "Doubled."}), answer)


def test_a_count_must_be_exact():
    question = LabQuestion(702, "Hint.", tolerance=0)
    assert [said(question, x) for x in ("702", 700)] == ["Right.", "Not yet. Hint."]


def test_words():
    question = choose("lower", DIRECTIONS, "Hint.")
    for answer in ("low", " Too low. ", "smaller", "It's lower", "'lower'"):
        assert said(question, answer) == "Right."
    assert said(question, "high") == said(question, "no change") == "Not yet. Hint."
    for answer in ("not lower", "higher or lower", 3, ""):
        assert 'Choose one of "higher", "lower", "same"' in said(question, answer)


def test_the_first_edition_has_the_fair_checks_too():
    lab = course.Lab("hidden", "Ada")
    assert lab.check("bias", "lower") and lab.check("model", "Negative binomial")
    assert not lab.check("bias", "higher")
    right, text = lab.check("coverage", "worse")
    assert right and text == "Right."


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize("method", METHODS)
def test_every_question_takes_its_rounded_answer_and_refuses_the_rest(method, edition):
    for student in range(15):
        lab = course.Lab(method, student, edition)
        for name, question in lab.questions.items():
            if isinstance(question.answer, str):
                right = [choice for choice in question.choices if lab.check(name, choice)]
                assert set(right) == {question.answer, *question.also} or edition == 1
                assert lab.check(name, question.answer.upper()) and not lab.check(name, "nonsense")
                continue
            assert lab.check(name, round(question.answer, 2)) and lab.check(
                name, str(question.answer)
            )
            assert not lab.check(name, 1.2 * question.answer + 1)
            for slip, hint in question.slips.items():
                if abs(slip - question.answer) > 0.1 * abs(question.answer) + 0.02:
                    assert hint in repr(lab.check(name, slip)), name


def test_an_answer_worked_out_from_rounded_ones_is_right():
    for student in range(40):
        lab = course.Lab("distance", student, edition=2)
        naive, p = (float(f"{lab.questions[name].answer:.2g}") for name in ("naive", "rough_p"))
        assert lab.check("naive", naive) and lab.check("rough_total", naive / p * 50)


def test_names():
    same = [course.Lab("ktree", name, 2).data for name in ("Ada  King", " ada king ")]
    assert same[0].equals(same[1]) and not same[0].equals(course.Lab("ktree", "Bo", 2).data)
    for unchanged in ("your name", "Your Name ", "", ...):
        assert "not your own data" in repr(course.Lab("ktree", unchanged, 2).check("gaps", "lower"))
    with pytest.raises(DataError, match="edition"):
        course.Lab("ktree", "Ada", edition=3)


def test_the_truth_is_revealed_only_for_an_interval():
    lab = course.Lab("hidden", "Ada", edition=2)
    truth = f"{lab.truth:,}"
    assert truth not in repr(lab.reveal(..., ..., ...)) + repr(lab.reveal(5, 6, 7))
    assert f"There were {truth}" in repr(lab.reveal("900", 1, "2,000"))
    assert "holds" in repr(lab.reveal(900, 1, 2000)) and "misses" in repr(lab.reveal(2, 1, 3))
