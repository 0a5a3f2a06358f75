"""The built-in methods by name."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from ..cases.errors import InputError, unknown
from .collocation import Collocation
from .exact import Exact
from .galerkin import Galerkin
from .method import Method
from .sampling.mfmc import MultifidelityMonteCarlo
from .sampling.mlmc import MultilevelMonteCarlo
from .sampling.monte_carlo import MonteCarlo
from .sampling.qmc import QuasiMonteCarlo

METHODS: dict[str, type[Method]] = {
    each.name: each
    for each in (
        Galerkin,
        MonteCarlo,
        QuasiMonteCarlo,
        MultilevelMonteCarlo,
        MultifidelityMonteCarlo,
        Collocation,
        Exact,
    )
}


def setting_names(name: str) -> list[str]:
    return [field.name for field in fields(METHODS[name])]


def make_method(name: str, settings: Mapping[str, Any]) -> Method:
    if name not in METHODS:
        raise InputError(unknown("method", name, METHODS))
    allowed = setting_names(name)
    for key, value in settings.items():
        if key in allowed:
            continue
        if owners := [other for other in METHODS if key in setting_names(other)]:
            raise InputError(
                f"{key} = {value!r} does not apply to method {name}, only to {', '.join(owners)}. "
                f"{name} takes: {', '.join(allowed)}"
            )
        raise InputError(unknown(f"{name} setting", key, allowed))
    return METHODS[name](**settings)
