"""What an analysis panel says about its table, from before there is one to how it was read."""

from collections.abc import Sequence

import pandas as pd

from popwidgets.common.display import Block, Lead, plain
from popwidgets.common.settings import Arguments
from popwidgets.errors import DataError, listing
from popwidgets.panels.data import columns
from popwidgets.panels.screen.blocks import Caption, Markup, button, sends
from popwidgets.tables.columns import Columns, Roles
from popwidgets.tables.read import SEVERAL_TABLES
from popwidgets.tables.reading import Choice, Question, Reading

TAB = "Your table"


def tools(*, can_save: bool, has_answer: bool) -> str:
    """The buttons above the page."""
    unless_data = "" if can_save else " disabled"
    unless_answer = "" if has_answer else " disabled"
    return (
        '<button type="button" data-uploads="open" title="Open saved work">Open</button>'
        f'<button type="button" {sends("save")}{unless_data} '
        'title="The data and all your choices, as one file">Save</button>'
        f'<button type="button" {sends("download")}{unless_answer} '
        'title="The estimates, for a spreadsheet">Download the results</button>'
        f'<button type="button" class="pw-first" {sends("report")}{unless_answer} '
        'title="A page to print or to send">Get the report</button>'
    )


def empty(needs: str, example: str) -> Markup:
    """The page of a panel that has no data yet."""
    buttons = [
        '<button type="button" class="pw-first" data-uploads="upload">Choose a file</button>',
        button("Try an example", "answer", settings={"data": example}),
        button("Download an example file", "example file"),
    ]
    words = f"<p><b>Drop your file here</b></p><p>{plain(needs)}</p>"
    return Markup(
        f'<div class="pw-empty">{words}<div class="pw-buttons">{"".join(buttons)}</div></div>'
    )


def waiting(questions: Sequence[Question]) -> Lead:
    """What stands in place of the answer."""
    count = len(questions)
    return Lead(f"The estimate waits on {'a question' if count == 1 else f'{count} questions'}")


def which_sheet(error: Exception, sheets: Sequence[str]) -> Question | None:
    """The question, if the error is that several sheets could be the data."""
    if not isinstance(error, DataError) or SEVERAL_TABLES not in str(error):
        return None
    choices = tuple(Choice(name, {"sheet": name}) for name in sheets)
    return Question("This file holds several tables. Which is to be analysed?", choices)


def design(reading: Reading) -> str:
    """The layout of a survey, and its units."""
    return f"{reading.layout}; {reading.units}" if reading.units else reading.layout


def caption(name: str, reading: Reading, table: pd.DataFrame) -> Caption:
    """The line above an answer, which says what it is an answer about."""
    unused = [columns.as_written(table, column) for column in reading.unused]
    parts = [name, reading.layout, reading.units, unused and f"not used: {listing(unused, 5)}"]
    return Caption(" · ".join(str(part) for part in parts if part))


def found_by_name(table: pd.DataFrame, roles: Roles, mapping: Arguments | None) -> columns.Found:
    """The columns of each role, as far as their names and the user's choices tell."""
    known = {role: names for role, names in (mapping or {}).items() if role in roles}
    try:
        found = Columns(table, roles, known)
    except DataError:
        return {}
    return {role: found.sources(role) for role in roles if found.has(role)}


def account(
    table: pd.DataFrame, reading: Reading | None, found: columns.Found, roles: Roles
) -> list[Block]:
    """Each column with its role, which can be changed there, and then the rest of the reading."""
    example = Markup(f"<p>{button('Download an example file', 'example file')}</p>")
    if reading is None:
        meanings = {c: roles[role].meaning for role, names in found.items() for c in names}
        unknown = dict.fromkeys(table.columns, "not known yet")
        note = f"{len(table):,} rows. More columns may be recognised once the error is mended."
        return [columns.preview(table, unknown | meanings, roles), note, example]
    layout, _, *rest = reading.account()
    return [columns.preview(table, reading.roles, roles), layout, *rest, example]
