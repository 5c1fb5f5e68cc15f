"""A project's survey: its kind, and the layer and the field that play each part in it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from popwidgets.errors import DataError
from popwidgets.tables import units
from popwidgets.tables.files.access import Database
from popwidgets.tables.projects.commands import Command, Definition, Unsupported
from popwidgets.tables.projects.layers import STRATUM, TRANSECT, Layer, Layers

_ANGLES = {"degree": "degrees", "radian": "radians"}


class Field(NamedTuple):
    """A field, by its layer's place below the study area and its own name."""

    depth: int
    name: str


@dataclass(frozen=True)
class ProjectSurvey:
    """One survey of a project. Counts of cues are points, whose effort is the time spent."""

    layers: list[Layer]
    """From the study area down to the observations."""
    sample_depth: int
    transect: str
    sampling_fraction: float
    roles: Mapping[str, Field]
    """Under their names in a flat file."""
    counts_cues: bool
    unknown: list[Command]
    """Commands of no known meaning. The data can still be read, but no analysis repeated."""

    @property
    def has_two_observers(self) -> bool:
        return "observer" in self.roles

    @property
    def stratum_depth(self) -> int | None:
        """The layer of the strata, if there is one."""
        depths = [i for i, layer in enumerate(self.layers) if STRATUM <= layer.type < TRANSECT]
        return depths[0] if depths else None

    def depth_of(self, layer_type: float) -> int:
        """The layer that a filter or a model names by its type."""
        for depth, layer in enumerate(self.layers):
            if layer.type == layer_type:
                return depth
        raise Unsupported(f"It uses a layer of type {layer_type:g}, and its survey has none.")

    def field(self, layer_type: float, name: str) -> Field:
        depth = self.depth_of(layer_type)
        return Field(depth, self.layers[depth].field(name))

    def unit_of(self, role: str) -> str | None:
        """Our name for the unit of a role's field; None if it has no field or no unit."""
        if role not in self.roles:
            return None
        depth, name = self.roles[role]
        words = self.layers[depth].units.get(name, "none")
        if words.lower() == "none":
            return None
        unit = _ANGLES.get(words.lower()) if role == "angle" else units.spelt(words)
        if unit is None:
            raise Unsupported(f"The field {name!r} is in a unit that is not supported: {words}.")
        return unit


def read_survey(text: str | None, layers: Layers) -> ProjectSurvey:
    """A survey from its definition."""
    definition = Definition(text)
    kind = definition.one("type", "Line").word(None, ("line", "point", "cue"))
    observations = definition.one("obslyr").named(None)
    if observations is None:
        raise DataError(
            "The survey has no layer of observations, as in a project for design alone."
        )
    chain = layers.down_to(observations)

    def depth_of(name: str | None) -> int:
        for depth, layer in enumerate(chain):
            if layer.name.lower() == str(name).lower():
                return depth
        raise DataError(f"The survey names a layer {name!r}, which is not above its observations.")

    roles = {}
    for role, name in _commands_by_role(definition, is_line=kind == "line").items():
        command = definition.one(name)
        if field := command.named("fld"):
            # Distance writes a wrong layer beside some of the observations' own fields.
            is_above = role in ("Area", "Effort")
            depth = depth_of(command.named("lyr")) if is_above else len(chain) - 1
            roles[role] = Field(depth, chain[depth].field(field))
        elif role not in ("Area", "Effort"):
            raise DataError(f"The survey names no field for {role!r}. Choose one in Distance.")
    definition.pass_over("distance", "pdist", "rdist", "angle", "csize", "objid", "obs", "detected")
    return ProjectSurvey(
        layers=chain,
        sample_depth=depth_of(definition.one("samplyr").named(None)),
        transect="line" if kind == "line" else "point",
        sampling_fraction=definition.one("sf", "1").number(None),
        roles=roles,
        counts_cues=kind == "cue",
        unknown=definition.the_rest(),
    )


def _commands_by_role(definition: Definition, *, is_line: bool) -> dict[str, str]:
    """The roles that this kind of survey has, each with the command that names its field."""
    commands = {"Area": "area", "Effort": "effort"}
    if not is_line:
        commands["distance"] = "rdist"
    elif definition.one("distance", "Perp").word(None, ("perp", "radial")) == "perp":
        commands["distance"] = "pdist"
    else:
        commands |= {"radial": "rdist", "angle": "angle"}
    if definition.one("object", "Single").word(None, ("single", "cluster")) == "cluster":
        commands["size"] = "csize"
    if definition.one("configuration", "s").word(None, ("s", "d")) == "d":
        commands |= {"object": "objid", "observer": "obs", "detected": "detected"}
    return commands


def main_survey(definitions: Database, layers: Layers) -> ProjectSurvey:
    """The first survey that can be read. Those made by a design have no observations."""
    errors = []
    for row in sorted(definitions.rows("Surveys"), key=lambda row: row["ID"]):
        try:
            return read_survey(row["Definition"], layers)
        except DataError as error:
            errors.append(error)
    if not errors:
        raise DataError(f"{definitions.name} defines no survey, so it has no data to analyse.")
    raise errors[0]
