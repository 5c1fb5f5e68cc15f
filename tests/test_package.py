"""The package as a whole: its layers, its weight, its wheel and its manual."""

import ast
import doctest
import graphlib
import json
import os
import re
import shlex
import subprocess
import sys
import tomllib

import pytest
import yaml

import popwidgets
from popwidgets import datasets, reports
from popwidgets.cli import notebooks
from scripts import lowest_versions
from tests.support import ROOT, load, run

METHODS = ["distance", "ktree", "hidden", "encounter"]
LAYERS = [
    ["errors"],
    ["common"],
    ["tables", "replicates", "published"],
    ["spatial", "geography", "smoothing"],
    ["datasets"],
    METHODS,
    ["forest", "course", "papers"],
    ["charts"],
    ["views"],
    ["reports"],
    ["panels"],
    ["cli"],
    ["__main__"],
]
RANK = {part: i for i, layer in enumerate(LAYERS) for part in layer}
PAGES = [
    ROOT / "README.md",
    *sorted((ROOT / "docs").glob("*.md")),
    ROOT / "notebooks/course/guide.md",
    ROOT / "notebooks/course/solutions/marking.md",
]


def imports_of(file):
    """The dotted names that a file imports when it runs. Those for the type checker are not."""
    tree = ast.parse(file.read_text(encoding="utf-8"))
    tree.body = [
        n for n in tree.body if "TYPE_CHECKING" not in ast.dump(getattr(n, "test", ast.Pass()))
    ]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                yield f"{getattr(node, 'module', '')}.{alias.name}".strip(".")


def test_imports_point_one_way():
    for file in (ROOT / "popwidgets").rglob("*.py"):
        part = file.relative_to(ROOT / "popwidgets").parts[0].removesuffix(".py")
        for name in imports_of(file) if part != "__init__" else []:
            first, *rest = name.split(".")
            if first == "popwidgets" and rest[0] not in (part, "__version__"):
                assert RANK[rest[0]] < RANK[part], f"{file} imports {rest[0]}"
            assert first not in ("altair", "ipywidgets") or RANK[part] >= RANK["charts"], file


def test_no_modules_import_each_other_in_a_circle():
    files = {
        ".".join(file.relative_to(ROOT).with_suffix("").parts): file
        for file in (ROOT / "popwidgets").rglob("*.py")
        if file.name != "__init__.py"
    }
    needs = {}
    for module, file in files.items():
        # An import names a module, or something in one.
        names = [part for name in imports_of(file) for part in (name, name.rpartition(".")[0])]
        needs[module] = files.keys() & names
    assert len(list(graphlib.TopologicalSorter(needs).static_order())) == len(files)


@pytest.mark.parametrize("method", METHODS)
def test_each_method_has_the_same_file_for_the_same_job(method):
    present = {path.stem for path in (ROOT / "popwidgets" / method).iterdir()}
    assert {"settings", "survey", "formulas", "estimating", "doubts", "result"} <= present


def test_the_paths_on_the_architecture_page_exist():
    text = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    files = [path.as_posix() for path in (ROOT / "popwidgets").rglob("*.py")]
    named = re.findall(r"[\w/]+\.py\b", text)
    assert [name for name in named if not any(f.endswith(f"/{name}") for f in files)] == []


@pytest.mark.parametrize(
    "statement",
    [
        *(f"import popwidgets.{m}" for m in METHODS),
        "from popwidgets.cli import main; main(['--help'], standalone_mode=False)",
    ],
)
def test_methods_and_help_load_no_front_end(statement):
    code = f"{statement}; import sys; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not [
        m for m in loaded if re.match("altair|ipywidgets|IPython|jupyter|ipykernel|nbformat", m)
    ]


def test_conda_has_the_same_dependencies():
    wanted = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert sorted(conda[2:] + pip["pip"][:-1]) == sorted(wanted)


def test_lab_refreshes_what_is_untouched_or_half_written(tmp_path, monkeypatch):
    shipped, mine = tmp_path / "shipped", tmp_path / "mine"
    shipped.mkdir()
    monkeypatch.setattr(notebooks, "NOTEBOOKS", shipped)
    names = ["untouched", "edited", "half", "broken", "start-here"]

    def release(version):
        for name in names:
            (shipped / f"{name}.ipynb").write_text(json.dumps({"version": version}))
        return notebooks.copy_notebooks(mine)

    release(1)
    (mine / "edited.ipynb").write_text('{"mine": 1}')
    (mine / "half.ipynb").write_text('{"ver')
    (mine / "broken.ipynb").write_text('{"cells": [{"my work')
    released = json.loads(notebooks._RELEASED.read_text())
    old = b'{"as 0.1.0 wrote it, with no ledger": 1}'
    (mine / "start-here.ipynb").write_bytes(old)
    assert {"start-here.ipynb", "course/guide.md"} <= set(released)
    monkeypatch.setattr(notebooks, "_RELEASED", tmp_path / "released.json")
    notebooks._RELEASED.write_text(json.dumps({"start-here.ipynb": notebooks._fingerprint(old)}))
    for version in (2, 3):
        copied, kept = release(version)
        assert [file.stem for file in kept] == ["edited"] and len(copied) == 4
    assert (mine / "edited.ipynb").read_text() == '{"mine": 1}'
    assert (mine / "untouched.ipynb").read_text() == '{"version": 3}'
    assert [file.read_text() for file in mine.glob("*.damaged")] == ['{"cells": [{"my work']


def test_an_upgrade_leaves_a_class_the_edition_that_it_began(tmp_path, monkeypatch):
    shipped, mine = tmp_path / "shipped", tmp_path / "mine"
    (shipped / "course").mkdir(parents=True)
    monkeypatch.setattr(notebooks, "NOTEBOOKS", shipped)
    for lab, first in {"old": "Lab()", "new": "Lab(edition=2)"}.items():
        for source in (first, "Lab(edition=2)  # mended"):
            (shipped / "course" / f"{lab}.ipynb").write_text(json.dumps({"source": source}))
            notebooks.copy_notebooks(mine)
    assert "edition" not in (mine / "course" / "old.ipynb").read_text()
    assert "mended" in (mine / "course" / "new.ipynb").read_text()


def test_the_lowest_versions_are_all_pinned():
    assert all(re.fullmatch(r"[\w-]+==[\d.]+", pin) for pin in lowest_versions.pins())


def test_lab_never_overwrites(tmp_path):
    run("lab", tmp_path, "--copy-only")
    (tmp_path / "start-here.ipynb").write_text("mine")
    (tmp_path / "one-forest.ipynb").unlink()
    assert "Kept your start-here.ipynb" in run("lab", tmp_path, "--copy-only").output
    assert (tmp_path / "start-here.ipynb").read_text() == "mine" and (
        tmp_path / "one-forest.ipynb"
    ).exists()
    assert not (tmp_path / "course" / "solutions").exists()


def test_the_wheel_works_outside_the_checkout(tmp_path):
    def python(*words, **options):
        return subprocess.run(
            [sys.executable, *map(str, words)],
            check=True,
            capture_output=True,
            text=True,
            **options,
        ).stdout

    python("-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    python("-m", "zipfile", "-e", next(tmp_path.glob("*.whl")), tmp_path / "site")
    away = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    assert str(tmp_path) in python(
        "-c", "from popwidgets.common import resources; print(resources.DATA)", **away
    )
    python("-m", "popwidgets", "lab", "mine", "--copy-only", **away)
    python(
        "-m",
        "popwidgets",
        "report",
        "distance",
        "dataset:lines",
        "-p",
        "key",
        "hn",
        "-p",
        "truncation",
        80,
        **away,
    )
    assert (tmp_path / "mine" / "distance-sampling.ipynb").exists()
    assert "Total,24771.5" in (tmp_path / "reports" / "lines" / "estimates.csv").read_text(
        encoding="utf-8"
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_manuals_examples_run_and_its_links_hold(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text(encoding="utf-8")
    for name in re.findall(r'datasets\.path\("(\w+)"\)', text):
        load(name)  # which skips a page whose examples need absent data
    for name, example in {
        "survey": "lines",
        "birds": "lines_species",
        "stand": "longleaf_points",
        "north": "golf_tees",
        "south": "cottontail_rabbits",
    }.items():
        datasets.load(example).to_csv(f"{name}.csv", index=False)
    for block in re.findall(r"```yaml\n(.*?)```", text, re.S):
        (tmp_path / "surveys.yml").write_text(block)
    examples = doctest.DocTestParser().get_doctest(text.replace("```", ""), {}, page.name, None, 0)
    assert (
        doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
        .run(examples)
        .failed
        == 0
    )
    for line in re.findall(r"(?m)^popwidgets ((?:report|check) .*)", text.replace("\\\n", "")):
        assert run(*shlex.split(line, comments=True)).exit_code == 0, line
    for target in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / target).exists(), target


def test_the_manual_names_everything_public():
    reference, parameters, credits = (
        (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")
        for name in ("reference", "settings", "data")
    )
    for module in (
        popwidgets,
        *(
            getattr(popwidgets, part)
            for part in (*METHODS, "spatial", "geography", "panels", "reports")
        ),
    ):
        assert [
            name for name in module.__all__ if not re.search(rf"`[\w.]*\b{name}\b", reference)
        ] == []
    assert [
        name
        for method in METHODS
        for name in reports.defaults(method)
        if f"`{name}`" not in parameters
    ] == []
    assert [name for name in datasets.catalogue().index if f"`{name}`" not in credits] == []
