"""The keys of a campaign file."""

from collections.abc import Collection
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from ...cases.errors import Section, unknown
from ...cases.schema.distributions import Real
from ...methods.models.registry import MODELS
from ...methods.schemes.registry import SCHEMES


def one_of(kind: str, names: Collection[str]) -> AfterValidator:
    """Refuses a name that is not among `names`, as an unknown `kind`."""

    def check(name: str) -> str:
        if name not in names:
            raise ValueError(unknown(kind, name, names))
        return name

    return AfterValidator(check)


Whole = Annotated[int, Field(strict=True)]
ModelName = Annotated[str, one_of("model", MODELS)]


def _name_or_table(value: Any) -> Any:
    """A table is a user's solver, which is loaded with the campaign's other files."""
    if not (isinstance(value, dict) or (isinstance(value, str) and value in SCHEMES)):
        raise ValueError(f"{unknown('scheme', value, SCHEMES)}. Your own is {{ solver = … }} or {{ command = … }}")
    return value


SchemeEntry = Annotated[Any, AfterValidator(_name_or_table)]


def listed(value: Any) -> Any:
    """A single value stands for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


class Settings(Section):
    """Keys that hold for the whole campaign, and that each study may set anew."""

    cases: Annotated[list[str], BeforeValidator(listed)] = Field(default_factory=list)
    models: Annotated[list[ModelName], BeforeValidator(listed), Field(min_length=1)] = Field(default=["arz"])
    methods: Annotated[list[Any], BeforeValidator(listed), Field(min_length=1)] = Field(
        default=["galerkin", "monte-carlo", "collocation"]
    )
    schemes: Annotated[list[SchemeEntry], BeforeValidator(listed), Field(min_length=1)] = Field(default=["llf"])
    cells: Annotated[Whole, Field(ge=2)] = 100
    dt: Annotated[Real, Field(gt=0)] | None = None
    cfl: Annotated[Real, Field(gt=0, le=1)] | None = None
    w_nodes: Annotated[Whole, Field(ge=2)] | None = None
    seed: Annotated[Whole, Field(ge=0)] = 0
    replicates: Annotated[Whole, Field(ge=2)] = 16
    budget: Annotated[Real, Field(gt=0)] = 0.05


class StudyEntry(Settings):
    """One entry of `studies`."""

    study: str
    levels: list[Whole | Real] | None = None
    stride: Annotated[Whole, Field(ge=1)] | None = None
