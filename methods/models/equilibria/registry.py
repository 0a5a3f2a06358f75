"""The laws of a case, from its [model] table."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

import numpy as np

from ....cases.case import Model
from ....cases.schema.distributions import support
from ....cases.schema.formula import parse
from ....cases.schema.laws import parameter_names, spanning_values
from ...arrays import Array
from ..caching import for_each_case
from .equilibrium import Equilibrium
from .formulas import FormulaDiagram, FormulaHesitation
from .laws import Diagram
from .power_law import PowerLaw

# The keys of [model] from which a diagram may take its first parameter.
_KEYS = ("gamma", "wave_speed", "free_speed")


def built_in(name: str, velocities: int = 5) -> Diagram:
    """The diagram of the file that has this name."""
    return import_module(f"{__package__}.{name}").diagram(velocities)


def _diagram(model: Model) -> Diagram:
    if model.speed is not None:
        return FormulaDiagram(model.speed, parameter_names(model.parameters))
    return built_in(str(model.equilibrium), model.velocities)


def parameters_of(model: Model, values: Mapping[str, Any]) -> Array:
    """The laws' parameters on a last axis, from `values` by their keys in the case."""
    own = (values[name] for name in parameter_names(model.parameters))
    return np.stack([_diagram(model).first_parameter(values), *own], axis=-1)


@for_each_case
def spanning_parameters(model: Model) -> Array:
    """Rows of parameters that span those of all realisations."""
    given = {key: getattr(model, key) for key in _KEYS if getattr(model, key) is not None}
    corners = dict(zip(given, spanning_values([support(each) for each in given.values()]).T, strict=True))
    first = _diagram(model).first_parameter(corners)
    return spanning_values([(first.min(), first.max()), *(support(each) for _, each in model.parameters or ())])


@for_each_case
def equilibrium_of(model: Model) -> Equilibrium:
    """Where a parameter is random, the laws need the realisations' own values: see `Equilibrium.at`."""
    diagram, rows = _diagram(model), spanning_parameters(model)
    if model.hesitation is not None:
        hesitation = FormulaHesitation(parse(model.hesitation, parameter_names(model.parameters)))
    else:
        hesitation = diagram.own_hesitation if model.gamma is None else diagram.hesitation_beside(PowerLaw())
    assert hesitation is not None
    parameters = tuple(float(each[0]) if np.ptp(each) == 0 else None for each in rows.T)
    return Equilibrium(diagram, hesitation, model.velocities, parameters)


def realised(model: Model, parameters: Array) -> Equilibrium:
    """The laws with each realisation's row of `parameters` as columns, unless they are the same in all."""
    equilibrium = equilibrium_of(model)
    return equilibrium if equilibrium.is_fixed else equilibrium.at(parameters.reshape(len(parameters), 1, -1))


def extremes_of(model: Model) -> Equilibrium:
    """The laws with columns of `spanning_parameters`."""
    return equilibrium_of(model).at(spanning_parameters(model)[:, None])
