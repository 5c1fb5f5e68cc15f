"""The labs of release 0.1.0, whose data and questions never change: a class may be using them."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from popwidgets import distance, encounter, hidden, ktree, spatial
from popwidgets.course.questions import Exercise, LabQuestion


def _distance(rng: np.random.Generator) -> Exercise:
    plan = distance.Plan(
        abundance=int(rng.integers(1500, 3000)),
        scale=rng.uniform(25, 40),
        truncation=80,
        transects=16,
        clump_size=3,
    )
    data = plan.survey(rng).table.round(1)
    data.attrs["units"] = {"distance_unit": "m", "effort_unit": "km", "area_unit": "km2"}
    fit = plan.analyse(data)
    n = data["distance"].count()
    covered = fit.encounter_rate().loc["Total", "covered area"]
    total = fit.abundance().loc["Total", "estimate"]
    sides = {covered / 2: "The strip has two sides.", covered * 1000: "Convert 80 m to km."}
    questions = {
        "covered": LabQuestion(
            covered,
            "Area is the strip's full width times the total length, counting each line once.",
            slips=sides,
        ),
        "naive": LabQuestion(
            n / covered, "Divide the number of animals seen by the area searched."
        ),
        "points": LabQuestion(
            "lower", "Where is most of a circle's area: near its centre, or near its edge?"
        ),
        "p": LabQuestion(fit.p, "Use the half-normal key, no adjustment, and a truncation of 80."),
        "abundance": LabQuestion(
            total,
            "Divide the naive density by p, then multiply by Area.",
            slips={total * fit.p**2: "Missed animals make the truth larger: divide by p."},
        ),
        "effort": LabQuestion(
            4,
            "Variance falls as 1 / effort, and the CV is its square root.",
            slips={2: "That halves the variance, not the CV."},
        ),
    }
    return Exercise(data, plan.abundance, questions)


def _ktree(rng: np.random.Generator) -> Exercise:
    window = spatial.Window(200, 200)
    count = int(rng.integers(1200, 2400))
    clumped = spatial.scatter(window, count, clump_size=15, clump_spread=5, seed=rng)
    stems = clumped if rng.random() < 0.7 else spatial.inhibited(window, count, 2.8, seed=rng)
    r = spatial.nearest(stems, spatial.random_points(stems, 30, seed=rng), 6, torus=True).round(2)
    data = pd.DataFrame(r, columns=[f"r{j}" for j in range(1, 7)])
    data.insert(0, "point", np.arange(1, 31))
    area = np.pi * (r[:, -1] ** 2).mean()
    vr = ktree.com_weights(data)["VR"]
    robust = ktree.estimate(data, per="ha").loc["robust", "estimate"]
    per_metre = "That is per m². A hectare is 10,000 m²."
    questions = {
        "area": LabQuestion(
            area,
            "Take π r² at each point, then the mean.",
            slips={np.pi * r[:, -1].mean() ** 2: "Square first, then average."},
            tolerance=0.002,
        ),
        "naive": LabQuestion(
            6e4 / area,
            "Divide 6 by the mean area, and scale to a hectare.",
            slips={6 / area: per_metre},
        ),
        "bias": LabQuestion("low", "Do random points land more often in a clump, or in a gap?"),
        "vr": LabQuestion(vr, "It is the entry called VR."),
        "pattern": LabQuestion(
            "clumped" if vr > 1 else "regular",
            "VR is 1 in a random forest. Do your distances vary more, or less?",
        ),
        "density": LabQuestion(
            robust, "Read the estimate in the row called robust.", slips={robust / 1e4: per_metre}
        ),
        "effort": LabQuestion(
            "points", "Which tells you about a part of the stand that you have not seen?"
        ),
    }
    return Exercise(data, 1e4 * stems.density, questions)


def _hidden(rng: np.random.Generator) -> Exercise:
    size = int(rng.integers(600, 1500))
    counts = rng.negative_binomial(2, 2 / (2 + rng.uniform(2, 3)), size)
    data = hidden.frequency_table(counts[counts > 0]).rename_axis("count").reset_index()
    table = hidden.estimate(data)
    seen = (counts > 0).sum()
    chao = table.loc["chao", "estimate"]
    model = table.loc[["poisson", "negbin"], "aic"].idxmin()
    questions = {
        "seen": LabQuestion(
            seen,
            "Add up the frequencies.",
            slips={counts.sum(): "That is the number of captures, not of animals."},
            tolerance=0,
        ),
        "chao": LabQuestion(
            chao,
            "Use the numbers seen exactly once and exactly twice.",
            slips={chao - seen: "Add the animals that were seen."},
            tolerance=0.002,
        ),
        "bias": LabQuestion(
            "low", "Are the animals that you caught typical of those that you did not?"
        ),
        "coverage": LabQuestion("worse", "More data shrink the interval. Do they shrink the bias?"),
        "model": LabQuestion(model, "Look down the aic column: lower is better."),
        "size": LabQuestion(
            table.loc[model, "estimate"],
            "Read that model's estimate.",
            slips={chao: "That is Chao's estimate."},
            tolerance=0.002,
        ),
    }
    return Exercise(data, size, questions)


def _encounter(rng: np.random.Generator) -> Exercise:
    pi = rng.uniform(0.25, 0.5)
    codes = encounter.simulate(rng.dirichlet(np.full(6, 3)), pi, 80, seed=rng)[0]
    data = pd.DataFrame({"species": np.array(list("ABCDEF"))[codes]})
    index = encounter.index(data)
    questions = {
        "v": LabQuestion(
            index.v,
            "Count the matching neighbours, and divide by the number of pairs.",
            slips={index.v * 79 / 80: "80 plants make 79 pairs."},
            tolerance=0.005,
        ),
        "null": LabQuestion(
            index.null, "Work out n(n − 1) for each species, add them, and divide by m(m − 1)."
        ),
        "richness": LabQuestion(
            "higher", "How often would neighbours match if there were only two species?"
        ),
        "width": LabQuestion(
            "lower", "In a wide strip, is the next plant along it always a close neighbour?"
        ),
        "verdict": LabQuestion(
            "aggregated" if index.test(seed=1).p <= 0.05 else "unclear", "Is p at most 0.05?"
        ),
        "species": LabQuestion(
            index.contributions().index[0], "Look for the largest excess, not the largest v."
        ),
    }
    return Exercise(data, pi, questions)


EXERCISES: dict[str, Callable[[np.random.Generator], Exercise]] = {
    "distance": _distance,
    "ktree": _ktree,
    "hidden": _hidden,
    "encounter": _encounter,
}
