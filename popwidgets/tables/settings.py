"""The settings that all four methods share: how a file is read, and how its table is."""

from popwidgets.common.settings import Setting, declare

_FILE = "Reading the file"
_ANSWERS = "Answers to questions"

FILE_SETTINGS = declare(
    Setting(
        "sheet",
        "text",
        None,
        "Sheet",
        "The sheet of a workbook, or the table of an R file.",
        {"automatic": None},
        group=_FILE,
    ),
    Setting(
        "decimal",
        "choice",
        None,
        "Decimal mark",
        "The decimal mark, if it is guessed wrongly.",
        {"automatic": None, "point": ".", "comma": ","},
        group=_FILE,
    ),
    Setting(
        "delimiter",
        "text",
        None,
        "Delimiter",
        "What parts the cells of a text file.",
        hint="automatic",
        group=_FILE,
    ),
    Setting(
        "encoding",
        "text",
        None,
        "Encoding",
        "The encoding of a text file, such as cp1252.",
        hint="automatic",
        group=_FILE,
    ),
    Setting(
        "header",
        "whole number",
        None,
        "Header row",
        "The number of the row that names the columns.",
        hint="automatic",
        group=_FILE,
    ),
    Setting(
        "text",
        "names",
        None,
        "Keep as text",
        "Columns that are not to be read as numbers.",
        hint="columns, with commas",
        python_default=(),
        group=_FILE,
    ),
)
"""The arguments of `read_table`."""

SHEET_SETTINGS = declare(
    Setting(
        "columns",
        "columns by role",
        None,
        "Joined columns",
        "Your column, or list of columns, for each role that its header does not tell.",
        hint="size: Adults + Young",
        group="Columns",
        tip="A role that takes several columns, with + between them.",
    ),
    Setting(
        "ignore",
        "names",
        None,
        "No bearing",
        "Columns that have no bearing, so that nothing is asked about them.",
        group=_ANSWERS,
    ),
    Setting(
        "confirm",
        "names",
        None,
        "Right as it is",
        "Topics on which the table is right as it stands. Each question names its own.",
        group=_ANSWERS,
        tip="What you have said is right as it stands.",
    ),
)
