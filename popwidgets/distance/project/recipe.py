"""What one analysis of a project asks for, gathered as its definitions are read."""

from dataclasses import dataclass, field

from popwidgets.common.settings import Arguments
from popwidgets.tables.projects.commands import Command
from popwidgets.tables.projects.flat import Grouping, column_names
from popwidgets.tables.projects.survey import Field, ProjectSurvey


@dataclass
class Recipe:
    """The `arguments` of `analyse` that are known so far, and how to make its table."""

    survey: ProjectSurvey
    engine: str
    grouping: Grouping
    arguments: Arguments = field(default_factory=dict)
    selections: list[Command] = field(default_factory=list)
    fields: list[Field] = field(default_factory=list)
    """Those that the arguments name."""
    of_multipliers: list[str] = field(default_factory=list)
    """The columns from which the multipliers were taken."""
    units: dict[str, str] = field(default_factory=dict)
    """Those to which the data are converted."""
    share_dropped: float | None = None
    """The share of the farthest detections to leave out, if that sets the truncation."""
    strata_field: Field | None = None
    """A field of the transects whose values take the place of the strata."""
    weight: str = "area"
    """What each stratum counts by in the overall density."""
    models: list[Arguments] = field(default_factory=list)
    """The keys and series, of which that with the least AIC is taken."""
    size_test: float | None = None
    """The level at which a size regression must be significant to be used."""
    other_variance: str = ""
    """How Distance took the variance, if that is not a way of ours."""
    cautions: list[str] = field(default_factory=list)
    """What is not done just as Distance did it."""

    @property
    def is_stratified(self) -> bool:
        is_divided = self.grouping.strata is not None or self.strata_field is not None
        return is_divided or "by" in self.arguments

    def column(self, wanted: Field) -> str:
        """The column of a field, which the table will then be sure to have."""
        self.fields.append(wanted)
        return column_names(self.survey)[wanted]

    def term(self, wanted: Field, *, is_factor: bool) -> str:
        """A field as a formula writes it."""
        column = self.column(wanted)
        name = column if column.isidentifier() else f"`{column}`"
        return f"factor({name})" if is_factor else name
