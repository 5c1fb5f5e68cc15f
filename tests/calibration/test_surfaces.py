"""A small seeded slice of the studies of density surfaces."""

import pytest
from scipy import stats

from calibration.study import run
from calibration.surfaces import STUDIES

TRIALS = 40
LEAST = stats.binom.ppf(0.01, TRIALS, 0.95) / TRIALS
"""The share below which so few trials would fall once in a hundred times."""


@pytest.mark.parametrize("setting", ["Good and bad days", "Points", "Groups, Tweedie"])
def test_the_jackknife_covers_the_total_and_a_half_and_a_small_part_is_warned_of(setting):
    figures = run(setting, STUDIES[setting], TRIALS)["measured"]
    assert figures["the total: jackknife covers"] >= LEAST
    assert figures["the western half: jackknife covers"] >= LEAST
    assert figures["a crowded twelfth: warned"] == 1
    if setting == "Good and bad days":
        assert figures["the total: standard covers"] < figures["the total: jackknife covers"]
