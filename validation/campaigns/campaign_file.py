"""The campaign file: which studies to run, on which cases, with which models and methods."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import pairwise, product
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from ...cases import Case, InputError, builtin_cases, load_case
from ...cases.errors import Section, unknown, validated
from ...cases.io.text import builtin_names, expanded, locate, read_toml
from ...cases.schema.distributions import Real
from ...methods.method import Method
from ...methods.models.registry import MODELS
from ...methods.plugin import Plugin
from ...methods.registry import METHODS, make_method, setting_names
from ...methods.schemes.registry import SCHEMES

BUILTIN = Path(__file__).parent / "builtin"
STUDIES = (
    "compare",
    "diagram",
    "K",
    "dx",
    "nxi",
    "work-precision",
    "dimension",
    "sensitivity",
    "hyperbolicity",
    "freeway",
    "hierarchy",
    "paper",
    "catalogue",
)


def _one_of(kind: str, names: Collection[str]) -> AfterValidator:
    def check(name: str) -> str:
        if name not in names:
            raise ValueError(unknown(kind, name, names))
        return name

    return AfterValidator(check)


_WITH_OWN_CASES = ("freeway", "hierarchy", "paper", "catalogue")

Whole = Annotated[int, Field(strict=True)]
ModelName = Annotated[str, _one_of("model", MODELS)]
SchemeName = Annotated[str, _one_of("scheme", SCHEMES)]


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


class Settings(Section):
    """Keys that hold for the whole campaign, and that each study may set anew."""

    cases: Annotated[list[str], BeforeValidator(_listed)] = Field(default_factory=list)
    models: Annotated[list[ModelName], BeforeValidator(_listed), Field(min_length=1)] = Field(default=["arz"])
    methods: Annotated[list[Any], BeforeValidator(_listed), Field(min_length=1)] = Field(
        default=["galerkin", "monte-carlo", "collocation"]
    )
    schemes: Annotated[list[SchemeName], BeforeValidator(_listed), Field(min_length=1)] = Field(default=["llf"])
    cells: Annotated[Whole, Field(ge=2)] = 100
    dt: Annotated[Real, Field(gt=0)] | None = None
    cfl: Annotated[Real, Field(gt=0, le=1)] | None = None
    w_nodes: Annotated[Whole, Field(ge=2)] | None = None
    seed: Annotated[Whole, Field(ge=0)] = 0
    replicates: Annotated[Whole, Field(ge=2)] = 16
    budget: Annotated[Real, Field(gt=0)] = 0.05


class StudyEntry(Settings):
    study: Annotated[str, _one_of("study", STUDIES)]
    levels: list[Whole | Real] | None = None
    stride: Annotated[Whole, Field(ge=1)] | None = None

    @property
    def takes_cases(self) -> bool:
        return self.study not in _WITH_OWN_CASES


def _as_entries(value: Any) -> Any:
    return [{"study": each} if isinstance(each, str) else each for each in _listed(value)]


class CampaignFile(Settings):
    name: str
    description: str = ""
    studies: Annotated[list[StudyEntry], BeforeValidator(_as_entries), Field(min_length=1)] = Field(
        default=[{"study": "compare"}], validate_default=True
    )


@dataclass(frozen=True)
class Plan:
    """One entry of `studies`, with the campaign's settings filled in and its files loaded."""

    entry: StudyEntry
    cases: list[Case]
    methods: dict[str, Method]


@dataclass(frozen=True)
class Campaign:
    name: str
    description: str
    plans: list[Plan]


def builtin_campaigns() -> list[str]:
    return builtin_names(BUILTIN)


def load_campaign(source: str | Path) -> Campaign:
    """Load a built-in campaign by name, or a TOML file by path. Every case and method is checked now."""
    path = locate("campaign", source, BUILTIN)
    file = validated(CampaignFile, {"name": path.stem, **read_toml(path)}, str(source))
    shared = {key: getattr(file, key) for key in Settings.model_fields}
    plans, loaded = [], dict[str, Case]()
    for entry in file.studies:
        entry = entry.model_copy(
            update={key: value for key, value in shared.items() if key not in entry.model_fields_set}
        )
        try:
            _check_entry(entry)
            for name in entry.cases:
                loaded[name] = loaded.get(name) or _case(name, path.parent)
            cases = [loaded[name] for name in dict.fromkeys(entry.cases)]
            plans.append(Plan(entry, cases, _methods(entry, path.parent)))
        except InputError as error:
            raise InputError(f"{source}, study {entry.study}: {error}") from None
    for (first, one), (second, other) in product(loaded.items(), repeat=2):
        if one.name == other.name and one != other:
            raise InputError(f"{source}: cases {first!r} and {second!r} are both called {one.name!r}. Give one a name")
    return Campaign(file.name, file.description, plans)


def _case(name: str, folder: Path) -> Case:
    file = folder / expanded(name)
    return load_case(file if name not in builtin_cases() and (name.endswith(".toml") or file.exists()) else name)


def check_levels(levels: list[Any] | None) -> None:
    if levels is not None and (
        len(levels) < 2 or len({a < b for a, b in pairwise(levels)}) > 1 or len(set(levels)) < len(levels)
    ):
        raise InputError(f"levels = {levels}: needs at least two different values, in order")


def _check_entry(entry: StudyEntry) -> None:
    if not entry.cases and entry.takes_cases:
        raise InputError('cases is missing: give built-in names or TOML files, such as cases = ["shock"]')
    if entry.levels is not None and entry.study not in ("K", "dx", "nxi"):
        raise InputError("levels applies to the studies K, dx and nxi")
    check_levels(entry.levels)


def _methods(entry: StudyEntry, folder: Path) -> dict[str, Method]:
    """By label. Two that would share one are told apart by the settings that the file gives them."""
    built = [_method(each, entry.seed, folder) for each in entry.methods]
    labels, methods = [label for label, _, _ in built], {}
    for label, method, settings in built:
        if labels.count(label) > 1:
            label += "".join(f" {key}={value}" for key, value in settings.items())
        if label in methods:
            raise InputError(f"the method {label!r} is listed twice")
        methods[label] = method
    return methods


def _method(item: Any, seed: int, folder: Path) -> tuple[str, Method, dict[str, Any]]:
    if isinstance(item, str):
        item = {"method": item}
    if not isinstance(item, Mapping) or ("method" in item) == ("import" in item):
        raise InputError(
            f'methods: {item!r} must be a name, {{ method = "galerkin", … }} or {{ import = "module:Class", … }}'
        )
    settings = dict(item)
    label, name = settings.pop("name", None), str(settings.pop("method", None) or settings.pop("import", ""))
    if "import" in item or ":" in name or "." in name:
        method = Plugin.imported(name, settings, folder)
        if method.is_random and "seed" not in settings:
            method = method.changed(seed=seed)
    else:
        seeded = {"seed": seed} if name in METHODS and "seed" in setting_names(name) else {}
        method = make_method(name, seeded | settings)
    return str(label or method.label), method, settings
