"""What the columns of a detector file hold: by their headers, and by what the user says of them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ..errors import InputError, unknown
from ..io.headers import Header, Role, Vocabulary, name_and_unit, plain_name, spoken
from ..io.numbers import NUMBER
from ..schema.units import size_of, unknown_unit

Assignments = Mapping[str, str] | Iterable[str]  # {"flow": "AggFlow"}, or ["flow=AggFlow"]

MEASURED = ("density", "velocity", "flow")
_OVER_LANES = r"(?:(?:total|mean|average|avg\.?)[ _]+)?"
ROLES = {
    "t": Role(("t|time", "timestamp", "time_stamp", "datetime", "date_time", "time_of_day", "clock"), "time"),
    "date": Role(("date",)),
    "x": Role(("x|position", "milepost", "mile_post", "postmile", "mile_marker", "distance", "location"), "length"),
    "density": Role(("density", "rho", "ρ", "k"), "density", _OVER_LANES),
    "velocity": Role(("speed|velocity", "v"), "speed", _OVER_LANES),
    "flow": Role(("flow", "flow_rate", "volume", "q"), "flow", _OVER_LANES),
    "lanes": Role(("lanes", "lane_count", "number_of_lanes", "num_lanes", "n_lanes")),
    "lane": Role(("lane", "lane_id", "lane_number")),
    "station": Role(("station", "station_id", "detector", "detector_id", "sensor", "sensor_id")),
    "direction": Role(("direction",)),
}
_LANE = re.compile(r"(?:^|[ _-]+)(?:lane|ln)[ _#-]*(\d+)(?![^ _-])")
_OF_LANES = re.compile(r"[ _,]+(per[ _]lane|all[ _]lanes|total)$")
_LAST = 100  # a rank after every plain name
_POSITION = re.compile(r"(?:at |x ?= ?|@ ?)?(-?\d+(?:\.\d+|,\d\d?)?)[ _]?([a-z]*)")


def by_role(option: str, assignments: Assignments | None) -> dict[str, str]:
    """The values of --column or --unit, checked."""
    given = [assignments] if isinstance(assignments, str) else assignments or ()
    pairs = given.items() if isinstance(given, Mapping) else [str(each).partition("=")[::2] for each in given]
    allowed = {spoken(role): role for role in ROLES if option == "column" or ROLES[role].kind}
    found: dict[str, str] = {}
    for name, value in pairs:
        role, value = allowed.get(spoken(str(name).strip())), str(value).strip()
        if not value:
            raise InputError(
                f"--{option} {name}: write it as in {'flow=AggFlow' if option == 'column' else 'speed=mph'}"
            )
        if not role:
            raise InputError(f"--{option}: {unknown('role', name, allowed)}")
        if found.setdefault(role, value) != value:
            raise InputError(f"--{option}: {name} is given twice, as {found[role]!r} and {value!r}")
        kind = ROLES[role].kind
        if option == "unit" and kind and not size_of(value, kind) and not (role == "t" and "mm" in value.lower()):
            raise InputError(f"--unit {name}: {unknown_unit(value, kind)}")
    if option == "column" and len(set(found.values())) < len(found):
        raise InputError("--column: one header is given for two roles")
    return found


def label_of(cell: str) -> str:
    """The name of a station or a lane, the same after a spreadsheet has taken it for a number."""
    if re.fullmatch(r"\d{1,3}([,.\s]\d{3})+", cell):  # thousands
        return re.sub(r"\D", "", cell)
    return re.sub(r"^0*(\d+)([.,]0+)?$", r"\1", cell[:200].casefold())


class Channel(NamedTuple):
    """Whose readings a column holds, where its header says so. Empty is where the rows say it."""

    station: str = ""
    position: tuple[float, str] | None = None  # with its unit
    lane: str = ""


@dataclass(frozen=True)
class Layout(Vocabulary):
    """The vocabulary of detector files. A column for one lane or one place is kept under its own header.

    Args:
        column: the user's header for some roles.
        unit: the user's unit for some roles.
        stations: the labels in the table of stations.
        settled: the roles whose header was found in that table.
    """

    column: Mapping[str, str] = field(default_factory=dict)
    unit: Mapping[str, str] = field(default_factory=dict)
    stations: frozenset[str] = frozenset()
    settled: frozenset[str] = frozenset()

    @property
    def wanted(self) -> str:
        return super().wanted if self.required else "t (or time) and some of x, density, speed and flow"

    def is_header(self, cells: list[str]) -> bool:
        if self.required:
            return super().is_header(cells)
        found = {each[0] for cell in cells if (each := self.match(cell))}
        if not found & {"t", "date"}:
            return False
        # A title such as "Date,2024-05-14,Station,4001" has names too, with their values between.
        is_placed = bool(found & {"x", "station"}) and not any(cell[:1].isdigit() for cell in cells)
        return is_placed or bool(found & set(MEASURED)) or any(map(self.channel, cells))

    def match(self, cell: str) -> tuple[str, str, float] | None:
        (name, unit), known = name_and_unit(cell), super().match(cell)
        for role, header in self.column.items():
            if role in self.roles and plain_name(header) == plain_name(name) and name_and_unit(header)[1] in ("", unit):
                return role, known[1] if known and known[0] == role else unit, -1 - (header == cell)
        if not known and (bare := super().match(_OF_LANES.sub("", name) + f" ({unit})" * bool(unit))):
            return (*bare[:2], bare[2] + _LAST) if bare[0] in MEASURED else None
        return known

    def channel(self, cell: str) -> tuple[str, str, Channel] | None:
        """The role, the unit and the owner of `Lane 2 Flow (veh/h)`, `speed 0.5 km (mph)` or `flow_4001`."""
        name, unit = name_and_unit(re.sub(r"^([^(]*)(\([^()]*\))(.+)", r"\1\3 \2", cell[:200]))
        lane = label_of(found[1]) if (found := _LANE.search(name)) else ""
        name = _LANE.sub("", name).strip(" _-")
        cuts = [(name[: cut.start()], name[cut.end() :]) for cut in re.finditer(r"[ _]+", name)]
        for quantity, place in [*cuts, *(cut[::-1] for cut in cuts), *([(name, "")] if lane else [])]:
            known = super().match(f"{quantity} ({unit})" if unit else quantity)
            if not known or known[0] not in MEASURED:
                continue
            if not place or label_of(place) in self.stations:
                return *known[:2], Channel(label_of(place), None, lane)
            if (found := _POSITION.fullmatch(place)) and size_of(
                length := found[2] or self.unit.get("x", ""), "length"
            ):
                return *known[:2], Channel("", (float(found[1].replace(",", ".")), length), lane)
        return None

    def headers(self, cells: list[str], where: str) -> dict[str, Header]:
        split = {index: found for index, cell in enumerate(cells) if (found := self.channel(cell))}
        if len({role for role, _, _ in split.values()}) < 2 or self.column.keys() & set(MEASURED):
            headers = super().headers(cells, where)
        else:
            if len({(role, channel) for role, _, channel in split.values()}) < len(split):
                raise InputError(f"{where}: two columns hold one quantity for the same lane and place. Keep one.")
            plain = super().headers(["" if index in split else cell for index, cell in enumerate(cells)], where)
            headers = {role: header for role, header in plain.items() if role not in MEASURED}
            headers |= {
                cells[index]: Header(index, cells[index], role, unit) for index, (role, unit, _) in split.items()
            }
        if "t" not in headers and "date" in headers:
            headers["t"] = headers.pop("date")._replace(role="t")
        # A header may be meant for the table of stations, which is read first, or for the readings.
        if not self.required and (absent := sorted(self.column.keys() - self.named(cells) - self.settled)):
            others = [cell[:80] for cell in cells if cell and not NUMBER.fullmatch(cell)]
            raise InputError(
                f"{where}: --column {spoken(absent[0])}: {unknown('header', self.column[absent[0]], others)}"
            )
        return headers

    def named(self, cells: Iterable[str]) -> frozenset[str]:
        """The roles for which the user's header is among `cells`."""
        return frozenset(found[0] for cell in cells if (found := self.match(cell)) and found[2] < 0)

    def with_unit(self, header: Header, name: str) -> Header:
        """With the user's unit, or else the one that its name implies. `name` is the file's."""
        kind, stated = self.roles[header.role].kind, self.unit.get(header.role, "").casefold()
        own = size_of(header.unit, kind) if kind else None
        # A time may be restated: its format is no unit, and the span that is printed shows a wrong one.
        if kind and kind != "time" and stated and own and abs(own / (size_of(stated, kind) or own) - 1) > 1e-9:
            raise InputError(
                f"{name}: --unit {spoken(header.role)}={stated} contradicts the header {header.text!r}. "
                "Leave the option out, or correct the header"
            )
        implied = "mi" if kind == "length" and "mile" in name_and_unit(header.text)[0] else ""
        if own and not (stated and kind == "time"):
            return header
        return header._replace(unit=stated or implied or header.unit)
