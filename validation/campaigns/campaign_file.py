"""The campaign file: which studies to run, on which cases, with which models and methods."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise, product
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from ...cases import Case, InputError, builtin_cases, load_case
from ...cases.errors import validated
from ...cases.io.text import builtin_names, expanded, locate, read_toml
from ...methods.external.loading import Loaded, load
from ...methods.external.plugin import Plugin
from ...methods.external.scheme import ExternalScheme
from ...methods.method import Method
from ...methods.registry import METHODS, make_method, setting_names
from .registry import STUDIES, Plan
from .settings import Settings, StudyEntry, listed, one_of

BUILTIN = Path(__file__).parent / "builtin"


class _KnownStudy(StudyEntry):
    study: Annotated[str, one_of("study", STUDIES)]


def _as_entries(value: Any) -> Any:
    return [{"study": each} if isinstance(each, str) else each for each in listed(value)]


class CampaignFile(Settings):
    name: str
    description: str = ""
    studies: Annotated[list[_KnownStudy], BeforeValidator(_as_entries), Field(min_length=1)] = Field(
        default=[{"study": "compare"}], validate_default=True
    )


@dataclass(frozen=True)
class Campaign:
    name: str
    description: str
    plans: list[Plan]


def builtin_campaigns() -> list[str]:
    """The names that `run_campaign` takes in place of a file."""
    return builtin_names(BUILTIN)


def load_campaign(source: str | Path) -> Campaign:
    """Load a built-in campaign by name, or a TOML file by path. Every case and method is checked now."""
    path = locate("campaign", source, BUILTIN)
    file = validated(CampaignFile, {"name": path.stem, **read_toml(path)}, str(source))
    shared = {key: getattr(file, key) for key in Settings.model_fields}
    plans, loaded, solvers = [], dict[str, Case](), dict[str, ExternalScheme]()
    load_once = cache(partial(load, folder=path.parent))
    for entry in file.studies:
        entry = entry.model_copy(
            update={key: value for key, value in shared.items() if key not in entry.model_fields_set}
        )
        try:
            _check_entry(entry)
            for name in entry.cases:
                loaded[name] = loaded.get(name) or _case(name, path.parent)
            cases = [loaded[name] for name in dict.fromkeys(entry.cases)]
            names = [
                each if isinstance(each, str) else _own(each, path.parent, cases, solvers) for each in entry.schemes
            ]
            entry = entry.model_copy(update={"schemes": names})
            plans.append(Plan(entry, cases, _methods(entry, load_once), solvers))
        except InputError as error:
            raise InputError(f"{source}, study {entry.study}: {error}") from None
    for (first, one), (second, other) in product(loaded.items(), repeat=2):
        if one.name == other.name and one != other:
            raise InputError(f"{source}: cases {first!r} and {second!r} are both called {one.name!r}. Give one a name")
    return Campaign(file.name, file.description, plans)


def _case(name: str, folder: Path) -> Case:
    file = folder / expanded(name)
    return load_case(file if name not in builtin_cases() and (name.endswith(".toml") or file.exists()) else name)


def _own(table: dict[str, Any], folder: Path, cases: list[Case], solvers: dict[str, ExternalScheme]) -> str:
    """Add a user's solver to `solvers`, and return its name."""
    own = ExternalScheme.of(table, folder, cases)
    first = solvers.setdefault(own.name, own)
    if (first.digest, first.order, first.solver.time_limit) != (own.digest, own.order, own.solver.time_limit):
        raise InputError(f"two solvers are called {own.name!r}. Give one a name")
    return own.name


def check_levels(levels: list[Any] | None) -> None:
    if levels is not None and (
        len(levels) < 2 or len({a < b for a, b in pairwise(levels)}) > 1 or len(set(levels)) < len(levels)
    ):
        raise InputError(f"levels = {levels}: needs at least two different values, in order")


def _check_entry(entry: StudyEntry) -> None:
    if not entry.cases and STUDIES[entry.study].takes_cases:
        raise InputError('cases is missing: give built-in names or TOML files, such as cases = ["shock"]')
    if entry.levels is not None and not STUDIES[entry.study].takes_levels:
        *others, last = (name for name, kind in STUDIES.items() if kind.takes_levels)
        raise InputError(f"levels applies to the studies {', '.join(others)} and {last}")
    check_levels(entry.levels)


def _methods(entry: StudyEntry, load_class: Callable[[str], Loaded]) -> dict[str, Method]:
    """By label. Two that would share one are told apart by the settings that the file gives them."""
    built = [_method(each, entry.seed, load_class) for each in entry.methods]
    labels, methods = [label for label, _, _ in built], {}
    for label, method, settings in built:
        if labels.count(label) > 1:
            label += "".join(f" {key}={value}" for key, value in settings.items())
        if label in methods:
            raise InputError(f"the method {label!r} is listed twice")
        methods[label] = method
    return methods


def _method(item: Any, seed: int, load_class: Callable[[str], Loaded]) -> tuple[str, Method, dict[str, Any]]:
    if isinstance(item, str):
        item = {"method": item}
    if not isinstance(item, Mapping) or ("method" in item) == ("import" in item):
        raise InputError(
            f'methods: {item!r} must be a name, {{ method = "galerkin", … }} or {{ import = "file.py:Class", … }}'
        )
    settings = dict(item)
    label, name = settings.pop("name", None), str(settings.pop("method", None) or settings.pop("import", ""))
    if "import" in item or ":" in name or "." in name:
        method = Plugin.built(load_class(name), settings)
        if method.is_random and "seed" not in settings:
            method = method.changed(seed=seed)
    else:
        seeded = {"seed": seed} if name in METHODS and "seed" in setting_names(name) else {}
        method = make_method(name, seeded | settings)
    return str(label or method.label), method, settings
