"""`popwidgets course`: from a class list to a table of marks."""

import json
from pathlib import Path

import nbformat
import openpyxl
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output

from popwidgets import DataError, course
from popwidgets.course import roster
from popwidgets.tables.export import to_xlsx
from tests.course.support import blank, solved, work
from tests.support import run

ODD_NAMES = ["00417", "=1+1", 'O"Neil \\ "); print("', "Łucja <b>Ż</b>", "../up", "Ann", "Ann Lee"]


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()


def listed(name, content, columns=()):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return roster.read(Path(name), columns).students


@pytest.mark.parametrize(
    ("name", "content", "students"),
    [
        ("a.txt", "King, Ada\n\nBo Li\n", ["King, Ada", "Bo Li"]),
        ("a.csv", "00417\r\n20418\r\n", ["00417", "20418"]),
        ("a.csv", "Ada King\nBo Li", ["Ada King", "Bo Li"]),
        ("a.csv", "\ufeffStudent\n00417\n", ["00417"]),
        ("a.csv", "Name;Student number\nAda;007\nAda;008\n", ["007", "008"]),
        ("a.csv", "Name,Group\nÉmile,1\n".encode("cp1252"), ["Émile"]),
        ("a.csv", "BIO 301, autumn\n\nName;ID\nKing, Ada;007\nLi, Bo;008\n", ["007", "008"]),
        ("a.csv", 'No.,Name,Registration number\n1,Ada,"=""007"""\n', ["007"]),
        ("a.csv", "Student,ID,SIS User ID\n    Points Possible,,\nAda,5,007\n", ["007"]),
        ("a.txt", "Ada\nMatrika\nBo", ["Ada", "Matrika", "Bo"]),
        ("a.xlsx", to_xlsx({"a": pd.DataFrame({"ID": ["007", 20418]})}), ["007", "20418"]),
    ],
    ids=range(11),
)
def test_class_lists(name, content, students):
    assert listed(name, content) == students


def test_zeros_that_excel_only_shows_are_kept_and_two_columns_can_be_joined():
    book = openpyxl.Workbook()
    book.active.append(["First", "Last", "ID"])
    book.active.append(["Ada", "King", 417])
    book.active["C2"].number_format = "00000"
    book.save("a.xlsx")
    assert roster.read(Path("a.xlsx")).students == ["00417"]
    assert roster.read(Path("a.xlsx"), ["first", "last"]).students == ["Ada King"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "lists no students"),
        ("Student\n", "lists no students"),
        ("Ada\nBo\nada\n", r"'Ada' \(row 1\), 'ada' \(row 3\)"),
        ("Ada,1\nBo,2\n", "--column"),
        ("ID,Group\n1,a\n,b\n", "no student in row 3"),
    ],
)
def test_a_class_list_that_would_lose_or_merge_students_is_refused(content, words):
    with pytest.raises(DataError, match=words):
        listed("a.csv", content)


def column_of(file, sheet=0):
    return [row[0] for row in openpyxl.load_workbook(file).worksheets[sheet].iter_rows(min_row=2)]


def test_each_handout_holds_its_students_data_and_the_sheet_their_answers():
    Path("class.txt").write_text("\n".join([*ODD_NAMES, "Ann/Lee"]), encoding="utf-8")
    assert run("course", "assign", "class.txt", "--lab", 4).exit_code == 0
    files = sorted(Path("handouts/students").glob("*/*.ipynb"))
    labs = [work(nbformat.read(file, 4))["lab"] for file in files]
    assert sorted(lab.student for lab in labs) == sorted([*ODD_NAMES, "Ann/Lee"])
    names = column_of("handouts/answers.xlsx", 3)
    assert [cell.value for cell in names[:-1]] == ODD_NAMES
    assert {cell.data_type for cell in names} == {"s"}
    answers = pd.read_excel("handouts/answers.xlsx", "4-aggregation", dtype={"student": str})
    lab = course.Lab("encounter", "00417", edition=2)
    assert answers.loc[0, "truth"] == pytest.approx(lab.truth, abs=1e-4)
    assert all(lab.check(name, answers.loc[0, name]) for name in lab.questions)

    files[0].write_text("my work")
    assert "Kept" in run("course", "assign", "class.txt", "--lab", 4).output
    assert files[0].read_text() == "my work" and not Path("handouts/answers-2.xlsx").exists()
    Path("late.txt").write_text("Zed")
    assert "answers-2.xlsx" in run("course", "assign", "late.txt", "--lab", 4).output
    assert len(column_of("handouts/answers.xlsx")) == 8


def done(student):
    """A student's handout of Lab 4, with the code of its blanks filled in and nothing written."""
    notebook, right = blank("encounter", student), solved("encounter", student)
    code = {cell.id: cell.source for cell in right.cells if cell.cell_type == "code"}
    for cell in notebook.cells:
        cell.source = code.get(cell.id, cell.source)
    return notebook


def hand_in(name, notebook, write_up=None):
    work(notebook)
    for cell in notebook.cells:
        if write_up and "write-up" in cell.metadata.get("tags", []):
            cell.source = write_up
    nbformat.write(notebook, Path("in") / name)
    return notebook


def marks(*options):
    result = run("course", "mark", "in", *options)
    assert result.exit_code == 0, result.output
    texts = ["student", "notes", "file"]
    table = pd.read_excel("marks/marks.xlsx", dtype=dict.fromkeys(texts, object))
    return table.fillna(dict.fromkeys(texts, ""))


def test_every_file_and_every_student_gets_a_row():
    students = ["00417", "=1+1", "Ann", "Ann Lee", "Bo", "Cy", "Di", "Ed", "Flo"]
    Path("class.txt").write_text("\n".join(students))
    lab = "4-aggregation"
    hand_in("a.ipynb", done("00417"), "I found <script>alert(1)</script> clumps.")
    hand_in("b.ipynb", done("=1+1"))
    hand_in(f"{lab}-Ann_Lee.ipynb", blank("encounter", "ann lee"))
    hand_in(f"{lab}-Bo.ipynb", done("00417"))
    hand_in(f"{lab}-Di.ipynb", done("your name"))
    Path(f"in/{lab}-Cy.ipynb").write_text('{"cells": [{"cell_ty')
    Path(f"in/Ed {lab}.pdf").write_text("%PDF")
    Path("in/.ipynb_checkpoints").mkdir()
    hand_in(".ipynb_checkpoints/x.ipynb", done("Flo"))

    table = marks("--students", "class.txt")
    assert table[["student", "status"]].to_numpy().tolist() == [
        *[["00417", "check"]] * 2,
        ["=1+1", "marked"],
        ["Ann", "missing"],
        ["Ann Lee", "check"],
        ["Bo", "missing"],
        ["Cy", "unreadable"],
        ["Di", "check"],
        ["Ed", "unreadable"],
        ["Flo", "missing"],
    ]
    by_file = table.set_index("file")
    assert list(by_file.loc["b.ipynb", ["right", "out of"]]) == [17, 17]
    assert by_file.loc[f"{lab}-Ann_Lee.ipynb", "right"] == 0
    assert "named for Bo, but holds 00417's" in by_file.loc[f"{lab}-Bo.ipynb", "notes"]
    assert f"See {lab}-Bo.ipynb" in table.set_index("student").loc["Bo", "notes"]
    assert by_file.loc["b.ipynb", "interval is right"] == "yes"
    assert "No name" in by_file.loc[f"{lab}-Di.ipynb", "notes"]
    assert {cell.data_type for cell in column_of("marks/marks.xlsx")} == {"s"}
    assert "'=1+1" in Path("marks/marks.csv").read_text(encoding="utf-8-sig")
    page = Path("marks/write-ups.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;" in page and "<script" not in page and "left blank" in page
    chart = Path("marks/class-chart.html").read_text(encoding="utf-8")
    assert " of 3 intervals" in chart and "00417" not in chart
    again = run("course", "mark", "in")
    assert again.exit_code == 1 and "marks that you have added" in again.output


def test_marks_come_from_saved_answers_and_no_code_is_run():
    notebook = done("Ada")
    for cell in notebook.cells:
        cell.source = cell.source.replace("v = matches / 39", "v = 0.999")
    work(notebook)
    write_up = next(i for i, c in enumerate(notebook.cells) if "write-up" in str(c.metadata))
    notebook.cells.insert(write_up + 1, new_markdown_cell("An added paragraph."))
    notebook.cells.insert(0, new_code_cell("open('ran', 'w')"))
    Path("in/a.ipynb").write_text(nbformat.writes(notebook).replace("✗ Not yet.", "✓ Right."))
    (row,) = marks().to_dict("records")
    assert (row["right"], row["not right"]) == (14, "v, se, repeats") and not Path("ran").exists()
    assert "An added paragraph." in Path("marks/write-ups.html").read_text(encoding="utf-8")


def test_a_restart_shared_words_and_a_stray_lab_are_noticed():
    Path("class.txt").write_text("Ada\nBo\nCy")
    for student in ("Ada", "Bo"):
        hand_in(f"{student}.ipynb", done(student), "The same long passage. " * 5)
    notebook = hand_in("Cy.ipynb", done("Cy"))
    cell = next(cell for cell in notebook.cells if 'check("v"' in cell.source)
    cell.outputs = [new_output("error", ename="NameError", evalue="", traceback=[])]
    nbformat.write(notebook, "in/Cy.ipynb")
    nbformat.write(blank("hidden", "Cy"), "in/stray.ipynb")
    table = marks("--students", "class.txt").set_index("file")
    assert list(table["status"]) == ["check"] * 4
    assert "same as that of Bo" in table.loc["Ada.ipynb", "notes"]
    assert "after a restart: 1" in table.loc["Cy.ipynb", "notes"]


def test_no_damage_to_a_notebook_stops_the_marking():
    good = json.loads(nbformat.writes(hand_in("good.ipynb", done("Ada"))))
    record = {"method": "encounter", "student": "Ada", "edition": 2}
    spoilt = [{"answers": 3}, {"answers": {"v": [1]}}, {"interval": [1, None]}, {"method": []}]
    spoilt += [{"edition": [2]}, {"student": "\ud800\x0b"}, {"interval": [1, 1e999, "x"]}]
    documents = [[], None, {"cells": 3}, {"cells": [3]}, {"cells": []}]
    for change in spoilt:
        output = {"metadata": {"popwidgets.lab": record | change}}
        last = {"cell_type": "code", "source": "", "outputs": [output]}
        documents += [{"cells": [last]}, {"cells": [*good["cells"], last]}]
    for number, document in enumerate(documents):
        Path(f"in/{number}.ipynb").write_text(json.dumps(document))
    Path("in/deep.ipynb").write_text("[" * 100_000)
    Path("in/binary.ipynb").write_bytes(b"\xff\xfe\x00\x01\x80")
    table = marks().set_index("file")
    assert len(table) == len(documents) + 3 and table.loc["good.ipynb", "right"] == 17
