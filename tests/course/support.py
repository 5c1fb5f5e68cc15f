"""Doing a lab as a student would, without a kernel."""

import ast
import copy
import warnings

from nbformat.v4 import new_output

from popwidgets import course
from popwidgets.common.resources import NOTEBOOKS
from popwidgets.course.notebooks import LABS
from popwidgets.errors import collect_doubts
from popwidgets.reports import executing

METHODS = list(LABS)


def solutions(method):
    return executing.read(NOTEBOOKS / "course" / "solutions" / f"{LABS[method]}.ipynb")


def solved(method, student):
    """A student's notebook with every blank filled in, but not yet run."""
    notebook = copy.deepcopy(solutions(method))
    for cell in notebook.cells:
        cell.source = cell.source.replace("Model answer", student)
    return notebook


def blank(method, student):
    return course.student_version(solutions(method), student)


def work(notebook):
    """Run the cells, but for panels and studies, and save the answers. Returns the variables."""
    scope, usual = {}, warnings.formatwarning
    for cell in notebook.cells:
        if cell.cell_type != "code":
            continue
        cell.outputs = []
        if "panels." in cell.source or "ktree.study" in cell.source:
            continue
        statements = ast.parse(cell.source).body
        last = statements.pop() if isinstance(statements[-1], ast.Expr) else None
        with collect_doubts():
            exec(compile(ast.Module(statements, []), "cell", "exec"), scope)
            shown = last and eval(compile(ast.Expression(last.value), "cell", "eval"), scope)
        if type(shown).__module__ == course.Lab.__module__ and hasattr(shown, "record"):
            data, metadata = shown._repr_mimebundle_()
            cell.outputs = [new_output("display_data", data=data, metadata=metadata)]
    warnings.formatwarning = usual
    return scope
