"""Physical units, as people spell them."""

import re
import unicodedata
from typing import Any, Literal, NamedTuple

from pydantic import ValidationInfo, field_validator

from ..errors import Section

Kind = Literal["length", "time", "speed", "density", "flow"]

_METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344}
_SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0}

# The units of a case, each with its size in metres, seconds and vehicles.
UNITS: dict[Kind, dict[str, float]] = {
    "length": _METRES,
    "time": _SECONDS,
    "speed": {"m/s": 1.0, "km/h": 1 / 3.6, "ft/s": 0.3048, "mph": 0.44704},
    "density": {f"veh/{name}": 1 / size for name, size in _METRES.items()},
    "flow": {f"veh/{name}": 1 / size for name, size in _SECONDS.items()},
}

_LENGTHS = {
    r"m|met(er|re)s?": 1.0,
    r"kms?|kilomet(er|re)s?": 1000.0,
    r"ft|f[eo]{2}t": 0.3048,
    r"mi|miles?": 1609.344,
    r"yds?|yards?": 0.9144,
}
_TIMES = {
    r"ms|msecs?|milliseconds?": 1e-3,
    r"s|se[ck]s?|seconds?": 1.0,
    r"mins?|minutes?": 60.0,
    r"h|hrs?|hours?": 3600.0,
    r"d|days?": 86400.0,
}
_ABBREVIATIONS: dict[Kind, dict[str, str]] = {
    "speed": {"kph": "km h", "kmh": "km h", "kmph": "km h", "mph": "mi h", "mps": "m s", "fps": "ft s"},
    "density": {"vpk": "km", "vpkm": "km", "vpkpl": "km", "vpkmpl": "km", "vpm": "mi", "vpmpl": "mi"},
    "flow": {"vph": "h", "vphpl": "h", "vps": "s"},
}
_COUNTED = re.compile(r"v|vehs?|vehicles?|cars?|pc[eu]?|k?fz|1|#")
_LANE = re.compile(r"lanes?|ln")
_DIVIDED = re.compile(r"/|\bper\b|-1|^v\w*p")


def size_of(spelling: str, kind: Kind) -> float | None:
    """The size of a unit in metres, seconds and vehicles, or None if it is no unit of that kind."""
    text = unicodedata.normalize("NFKC", spelling).casefold().replace("\u2212", "-").replace("_", " ").strip()
    text = re.sub(r"(?<=\d)[\s-]+(?=[a-z])", "", re.sub(r"\^?\{?-1\}?", "-1/", text))
    words = [word for word in re.split(r"-1|\bper\b|[\s/*·⋅]|\.(?!\d)", text) if word]
    words = " ".join(_ABBREVIATIONS.get(kind, {}).get(word, word) for word in words).split()
    if kind in ("length", "time"):
        is_plain = len(words) == 1 and not _DIVIDED.search(text)
        return _size(words[0], _LENGTHS if kind == "length" else _TIMES) if is_plain else None
    if kind == "speed":
        sizes = [_size(word, table) for word, table in zip(words, (_LENGTHS, _TIMES), strict=False)]
        return sizes[0] / sizes[1] if len(words) == 2 and sizes[0] and sizes[1] else None
    rest = [word for word in words if not _COUNTED.fullmatch(word) and not _LANE.fullmatch(word)]
    if len(rest) != 1 or (len(words) == 1 and not _DIVIDED.search(text)):
        return None
    size = _size(rest[0], _LENGTHS if kind == "density" else _TIMES)
    return 1 / size if size else None


def _size(word: str, table: dict[str, float]) -> float | None:
    """A word may start with a multiple, as in vehicles per 30s."""
    multiple, name = re.findall(r"^(\d+(?:\.\d+)?)?(.*)$", word)[0]
    return next((float(multiple or 1) * size for known, size in table.items() if re.fullmatch(known, name)), None)


def standard_name(size: float, kind: Kind) -> str | None:
    """The name under [units] of the unit with this size."""
    return next((name for name, known in UNITS[kind].items() if abs(size / known - 1) < 1e-12), None)


def unknown_unit(spelling: object, kind: Kind) -> str:
    return f"{spelling!r} is no unit of {kind}. Use one of {', '.join(UNITS[kind])}"


class Units(Section):
    """The table [units] of a case: a key of `UNITS` for each kind, in any spelling that `size_of` knows."""

    length: str
    time: str
    speed: str
    density: str

    @field_validator("*", mode="before")
    @classmethod
    def _standard(cls, spelling: Any, info: ValidationInfo) -> str:
        kind: Any = info.field_name
        size = size_of(spelling, kind) if isinstance(spelling, str) else None
        name = standard_name(size, kind) if size else None
        if not name:
            raise ValueError(unknown_unit(spelling, kind))
        return name

    def size(self, kind: Kind) -> float:
        """The unit of `kind` in metres, seconds and vehicles. That of flow is density's times speed's."""
        return self.size("density") * self.size("speed") if kind == "flow" else UNITS[kind][getattr(self, kind)]

    def factor(self, spelling: str, kind: Kind) -> float:
        """What turns a number in the unit `spelling` into one in these units."""
        size = size_of(spelling, kind)
        if size is None:
            raise ValueError(unknown_unit(spelling, kind))
        ratio = size / self.size(kind)
        return 1.0 if abs(ratio - 1) < 1e-12 else ratio

    @property
    def pace(self) -> float:
        """One unit of speed, in units of length per unit of time."""
        return self.size("speed") * self.size("time") / self.size("length")


class Scales(NamedTuple):
    """The nominal jam density and free speed in a case's units, and that speed in its length per its time."""

    density: float = 1.0
    speed: float = 1.0
    pace: float = 1.0


# The kind of each key and column that has a unit.
KINDS: dict[str, Kind] = {
    **dict.fromkeys(("x", "position"), "length"),
    **dict.fromkeys(("t", "epsilon"), "time"),
    **dict.fromkeys(("velocity", "free_speed", "wave_speed"), "speed"),
    **dict.fromkeys(("density", "mean", "amplitude", "std", "jam_density"), "density"),
    "flow": "flow",
}
