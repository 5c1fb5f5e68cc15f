"""The labs as students meet them, and every claim that their solutions make."""

import hashlib
from collections import Counter
from functools import cache

import nbformat
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from popwidgets import course, datasets, distance, encounter, hidden, ktree, panels, spatial
from popwidgets.common.resources import NOTEBOOKS
from popwidgets.course.edition_2.nearest_stems import RANDOM_VR
from popwidgets.course.notebooks import LABS
from tests.course.support import METHODS, blank, solutions, solved, work

PILOT = {"truncation": 80, "adjustment": None, "key": "hn", "confirm": ["lines"]}


@cache
def a_class(method):
    return [course.Lab(method, number, edition=2) for number in range(20400, 20500)]


@pytest.mark.parametrize("method", METHODS)
def test_the_solutions_are_right_for_any_student(method):
    for student in ["Émile Z", *map(str, range(9))]:
        lab = work(solved(method, student))["lab"]
        assert "Still to do" not in repr(lab.progress()), student


@pytest.mark.parametrize("method", METHODS)
def test_the_blank_lab_runs_gives_nothing_away_and_notices_the_name(method):
    handout = nbformat.read(NOTEBOOKS / "course" / f"{LABS[method]}.ipynb", 4)
    assert handout == course.student_version(solutions(method))
    text = "\n".join(cell.source for cell in handout.cells)
    assert not any(word in text for word in ("# solution", "# step", "Model answer", "model write"))
    lab = work(handout)["lab"]
    assert repr(lab.progress()).startswith("0 of") and "your name" in repr(lab.progress())
    assert all(f'lab.check("{name}"' in text for name in lab.questions)
    assert "your name" not in repr(work(blank(method, "Ada"))["lab"].progress())


@pytest.mark.parametrize(
    ("method", "question"),
    [("distance", "abundance"), ("ktree", "density"), ("hidden", "once"), ("encounter", "sheet_v")],
)
def test_skipping_any_step_of_the_mending_is_caught(method, question):
    lines = [line for cell in solutions(method).cells for line in cell.source.split("\n")]
    for step in [line for line in lines if line.endswith("# step")]:
        notebook = solved(method, "Ada")
        for cell in notebook.cells:
            cell.source = cell.source.replace(step, "")
        assert question in repr(work(notebook)["lab"].progress()), step


@pytest.mark.parametrize(
    ("method", "question", "conclusions"),
    [
        ("distance", "key", 2),
        ("distance", "verdict", 3),
        ("ktree", "pattern", 3),
        ("hidden", "model", 2),
        ("encounter", "verdict", 2),
    ],
)
def test_the_right_conclusion_differs_between_students(method, question, conclusions):
    counts = Counter(lab.questions[question].answer for lab in a_class(method))
    assert len(counts) == conclusions and min(counts.values()) >= 15


def interval_of(lab):
    """The interval that a student who does everything right hands in."""
    sheet, answers = lab.sheet, {name: each.answer for name, each in lab.questions.items()}
    if lab.method == "distance":
        mended = sheet.drop_duplicates("Record").assign(**{"Length (km)": 5})
        key = "hn" if answers["key"] == "half-normal" else "hr"
        return distance.fit(mended, **PILOT | {"key": key}).abundance().loc["Total"]
    if lab.method == "ktree":
        metres = sheet["Distance"].where(
            sheet["Crew"] != answers["crew"], 0.3048 * sheet["Distance"]
        )
        return ktree.estimate(metres.to_numpy().reshape(-1, 6), per="ha").loc["robust"]
    if lab.method == "hidden":
        counts = sheet.drop_duplicates("Record")["Tag"].str.replace("-", "").value_counts()
        model = "poisson" if answers["model"] == "Poisson" else "negbin"
        return hidden.fit(counts, model).estimate().loc["Total"]
    species = sheet.sort_values("Tape (m)")["Species"].replace("mountain ash", "rowan")
    return encounter.index(species.tolist()).table().loc["Total"]


@pytest.mark.parametrize("method", METHODS)
def test_a_class_s_intervals_hold_their_truths(method):
    labs = a_class(method)
    for lab in labs[:5]:
        assert lab.limits == approx(tuple(interval_of(lab)[["lower", "upper"]]), rel=0.002)
    # Three standard errors below 95 of 100.
    assert sum(lab.limits[0] <= lab.truth <= lab.limits[1] for lab in labs) >= 88


def better_key(lab):
    return "hn" if lab.questions["pilot_key"].answer == "half-normal" else "hr"


@pytest.mark.parametrize("edition", [1, 2])
def test_lab_1s_panel_agrees_with_the_sum_by_hand(edition):
    lab = course.Lab("distance", "Ada", edition)
    key = "hn" if edition == 1 else better_key(lab)
    panel = panels.DistanceAnalysis(lab.data, truncation=80, key=key, adjustment=None)
    by_hand = lab.questions["abundance" if edition == 1 else "pilot_total"].answer
    assert panel.result.abundance().loc["Total", "estimate"] == approx(by_hand)


def test_lab_1s_broken_assumptions():
    rng, rows = np.random.default_rng(1), []
    for lab in a_class("distance"):
        data, units = lab.data, lab.data.attrs["units"]
        distracted = distance.keep_detections(data, rng.random(len(data)) > 0.3)
        bolted = data.assign(distance=data["distance"] + 20)
        options = PILOT | units | {"key": better_key(lab)}
        fits = [distance.fit(each, **options) for each in (data, distracted, bolted)]
        totals = [fit.abundance().loc["Total", "estimate"] for fit in fits]
        rows.append([*np.divide(totals, totals[0]), *(fit.gof().cvm_p < 0.05 for fit in fits)])
    _, distracted, bolted, rejected, if_distracted, if_bolted = np.array(rows).T
    assert (
        distracted.mean() == approx(0.7, abs=0.03)
        and if_distracted.mean() <= rejected.mean() + 0.03
    )
    assert (bolted < 1).all() and if_bolted.all()


def test_lab_1s_curves_and_its_extension():
    assert distance.shape(transect="point").attrs["p"] < distance.shape().attrs["p"]
    plans = [{}, {"transects": 48}, {"clump_size": 20}]
    few, many, clumped = (
        distance.simulate(distance.Plan(**p), 150, seed=1).summary() for p in plans
    )
    assert 0.38 < many["cv"] / few["cv"] < 0.6
    assert clumped["cv"] > 1.3 * few["cv"] and abs(clumped["bias"]) < 3 * clumped["cv"] / 150**0.5


def test_lab_2s_three_forests():
    found = {}
    for name in ("MATERN", "RANDOM", "UNIFORM"):
        stems = spatial.paper_forest(name, seed=1).centre(600)  # as in the panel
        points = spatial.random_points(stems, 500 * 20, seed=1).reshape(500, 20, 2)
        sample = ktree.Sample(spatial.nearest(stems, points, 6, torus=True))
        found[name] = {
            "vr": np.median(sample.vr),
            "pollard low": (sample.pollard < stems.density).mean(),
            "robust low": (sample.robust < stems.density).mean(),
        }
    clumped, random, even = found.values()
    assert even["vr"] < 0.5 and random["vr"] == approx(1, abs=0.2) and clumped["vr"] > 2
    assert clumped["pollard low"] > 0.9 and 0.3 < random["pollard low"] < 0.7
    assert even["pollard low"] < 0.3
    assert all(0.2 < forest["robust low"] < 0.8 for forest in found.values())


def test_lab_2s_range_for_a_random_wood():
    gaps = np.random.default_rng(1).exponential(size=(20_000, 30, 6))
    vr = ktree.Sample(np.sqrt(gaps.cumsum(axis=2))).vr
    assert ((RANDOM_VR[0] < vr) & (vr < RANDOM_VR[1])).mean() == approx(0.95, abs=0.015)


def cell_with(method, words):
    (source,) = [cell.source for cell in solutions(method).cells if words in cell.source]
    return source


def test_lab_2s_tired_crews_and_its_extension():
    from_trees, overlooking = [], []
    for seed in range(20):
        scope = {"np": np, "spatial": spatial, "ktree": ktree}
        code = cell_with("ktree", "starting_trees =").replace("rng(1)", f"rng({seed})")
        exec(code.removesuffix("show(*lines)"), scope)
        careful, *tired = (ktree.Sample(each).robust[0] for each in scope["crews"].values())
        from_trees.append(tired[0] / careful)
        overlooking.append(tired[1] / careful)
    assert min(from_trees) > 1.5 and max(overlooking) < 1
    assert np.mean(overlooking) == approx(0.8, abs=0.03)
    window = spatial.Window(200, 200)
    woods = {
        i: spatial.scatter(window, 1600, clump_size=80, clump_spread=12, seed=i) for i in range(5)
    }
    errors = ktree.study(
        woods, k=[6, 12], n=[20, 40], estimators=["robust"], replicates=400, seed=1
    )
    errors = errors["rrmse"].unstack(["k", "n"])
    assert (errors[6, 40] < errors[12, 20]).all()


def test_lab_3s_panel():
    settings = [(1000, 8), (1000, 0.5), (250, 4), (4000, 4)]
    grid = {(size, s): (size, hidden.negative_binomial(3, s)) for size, s in settings}
    study = hidden.study(grid, models=["poisson", "chao", "negbin"], replicates=1000, seed=1)
    study = study.sort_index()
    even, uneven = study["rbias"][1000, 8], study["rbias"][1000, 0.5]
    assert uneven["poisson"] < uneven["chao"] < even["chao"] and abs(uneven["negbin"]) < 0.06
    assert study["rbias"][4000, 4, "poisson"] == approx(study["rbias"][250, 4, "poisson"], abs=0.01)
    assert study["lognormal"][4000, 4, "chao"] < study["lognormal"][250, 4, "chao"] - 0.2


def test_lab_3s_ratios_and_chaos_estimate():
    rises, chao = {True: [], False: []}, {True: [], False: []}
    for lab in a_class("hidden"):
        are_alike = "equally" in repr(lab.reveal(1, 0, 2))
        rises[are_alike].append(lab.questions["later_rate"].answer / lab.questions["rate"].answer)
        chao[are_alike].append(lab.questions["chao"].answer / lab.truth)
    assert np.mean(rises[True]) == approx(1, abs=0.06) and np.mean(chao[True]) == approx(
        1, abs=0.01
    )
    assert np.mean(rises[False]) > 1.4 and np.mean(chao[False]) < 0.96


@pytest.mark.parametrize(("loss", "rise"), [(0.2, 0.46), (0.05, 0.09)])
def test_lab_3s_lost_tags(loss, rise):
    fits = []
    for seed in range(30):
        scope = {"np": np, "pd": pd, "hidden": hidden, "show": str, "about": str}
        code = cell_with("hidden", "chance_of_loss =").replace("rng(1)", f"rng({seed})")
        exec(code.replace("= 0.2", f"= {loss}"), scope)
        fits.append(scope["fit"])
    assert np.mean([fit.size for fit in fits]) / 1000 - 1 == approx(rise, abs=0.04)
    assert np.mean([fit.limits[0] > 1000 for fit in fits]) > 0.8


def test_lab_3s_golf_tees():
    table = hidden.estimate(datasets.load("golf_tees")).sort_values("aic")
    holds = (table["lower"] <= 250) & (table["upper"] >= 250)
    assert list(table.index[:2]) == ["twoclass", "oiztpoisson"]
    assert holds["twoclass"] and holds["geometric"] and table.loc["oiztpoisson", "upper"] < 200


@pytest.mark.parametrize("seed", range(5))
def test_lab_4s_runs_and_skipped_saplings(seed):
    def p(text):
        return encounter.index(text).test(seed=seed).p

    assert p("AAABBBAAABBB" * 4) < 0.05 < p("AAABBBAAABBB")
    assert min(p("AABBAABBAABB"), p("AABBAABBAABB" * 4)) > 0.3
    walk = encounter.simulate(np.ones(6), 0.5, 3000, seed=seed)[0]
    every, third = encounter.index(walk), encounter.index(walk[::3])
    assert third.null < third.v < every.v
    few, many = (
        encounter.index(encounter.simulate(np.ones(count), 0.4, 2000, seed=seed)[0])
        for count in (2, 20)
    )
    assert few.v > many.v + 0.2 and few.pi == approx(many.pi, abs=0.08)


def test_lab_4s_length_of_walk():
    def power(saplings):
        walks = encounter.simulate(np.ones(6), 0.1, saplings, sequences=400, seed=2)
        return np.mean([encounter.index(walk).test(199, seed=1).p <= 0.05 for walk in walks])

    assert power(40) == approx(0.25, abs=0.08) and power(130) < 0.8 < power(220)


def test_lab_4s_species_that_avoid_their_own_kind():
    panel, gaps = panels.EncounterWalk(community="Strauss", strength=1, transects=8), []
    for seed in range(1, 16):
        panel.set(seed=seed)
        gaps.append(panel.result.v - panel.result.null)
    assert np.mean(gaps) < 0 and np.mean(np.less(gaps, 0)) > 0.7


@pytest.mark.parametrize(
    ("method", "fingerprint"),
    [
        ("distance", "1ab68f585e70"),
        ("ktree", "1d11909df581"),
        ("hidden", "8099d815b71a"),
        ("encounter", "421ad876308e"),
    ],
)
def test_the_first_edition_keeps_the_data_and_questions_of_release_0_1_0(method, fingerprint):
    lab = course.Lab(method, "Ada")
    answers = {
        n: q.answer if isinstance(q.answer, str) else f"{q.answer:.4g}"
        for n, q in lab.questions.items()
    }
    text = lab.data.to_csv(lineterminator="\n") + f"{lab.truth:.6g}{answers}"
    assert hashlib.sha256(text.encode()).hexdigest()[:12] == fingerprint
