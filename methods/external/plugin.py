"""Users' own methods, adapted to the interface of the built-in ones. docs/own-method.md is the protocol."""

import copy
import inspect
import json
from collections.abc import Mapping
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...cases.errors import InputError, unknown
from ..errors import SolveError, require_positive
from ..ladder import Ladder
from ..limits import Cost, ensemble_cost
from ..method import Method, Order, Outcome
from ..models.stability import CLOSURES
from ..problem import Problem
from ..quantities import COLUMNS
from ..result import VARIABLES
from ..schemes.realisations import Ensemble
from .loading import Loaded, digest_of, packed

# A study never makes a class work more than this many times as hard as it was asked to.
_MOST_EXTRA_WORK = 16

_has_simulated = ContextVar("has_simulated", default=False)


class _Watched(Problem):
    """Records whether the class calls the built-in kernel. If it does, that kernel is no independent reference."""

    def simulate(self, xi: ArrayLike, with_risk: bool = True) -> Ensemble:
        _has_simulated.set(True)
        return super().simulate(xi, with_risk)


def ran_kernel(result: xr.Dataset) -> bool:
    """Whether the class that gave `result` called `problem.simulate`, whatever it declares."""
    return json.loads(result.attrs["details"]).get("ran_kernel", False)


@dataclass(frozen=True, kw_only=True)
class Plugin(Method):
    """A user's object with a `solve` method. `options` are its constructor's arguments."""

    is_external = True

    instance: Any
    options: dict[str, Any] = field(default_factory=dict)
    source_digest: str = ""  # an edited class must not find its old results in the store
    can_rebuild: bool = True  # `options` holds all that the constructor was given

    @staticmethod
    def wrapping(instance: Any) -> "Plugin":
        if isinstance(instance, type) or not callable(getattr(instance, "solve", None)):
            raise InputError(f"method = {instance!r}: must be an object with a solve(problem) method")
        names = inspect.signature(type(instance)).parameters
        options = {name: getattr(instance, name) for name in names if hasattr(instance, name)}
        return Plugin(instance=instance, options=options, can_rebuild=len(options) == len(names))

    @staticmethod
    def built(loaded: Loaded, options: Mapping[str, Any]) -> "Plugin":
        """An object of the `loaded` class, whose constructor is given `options`."""
        try:
            instance = loaded.value(**options)
            parameters = inspect.signature(loaded.value).parameters.values()
        except Exception as error:
            raise InputError(f"cannot build method {loaded.label!r}: {type(error).__name__}: {error}") from None
        defaults = {each.name: each.default for each in parameters if isinstance(each.default, int | float | str)}
        defaults |= {each.name: None for each in parameters if each.name == "seed" and each.default is None}
        digest = digest_of(loaded.digest, type(instance).__mro__)
        Plugin.wrapping(instance)  # refuses an object without `solve`
        return Plugin(instance=instance, options={**defaults, **options}, source_digest=digest)

    def __reduce__(self) -> tuple:
        return packed(self, self.instance)

    @property
    def name(self) -> str:  # type: ignore[override]
        return str(getattr(self.instance, "name", type(self.instance).__name__))

    @property
    def resolution(self) -> str:  # type: ignore[override]
        return getattr(self.instance, "resolution", "")

    @property
    def shares_kernel(self) -> bool:  # type: ignore[override]
        return bool(getattr(self.instance, "shares_kernel", False))

    @property
    def spatial_order(self) -> float | None:  # type: ignore[override]
        if (order := getattr(self.instance, "spatial_order", None)) is not None:
            require_positive("spatial_order", order)
        return order

    def settings(self) -> dict[str, Any]:
        return dict(self.options)

    def changed(self, **settings: Any) -> Self:
        options = self.options | settings
        try:
            if self.can_rebuild:
                return replace(self, instance=type(self.instance)(**options), options=options)
            # A new object would take the defaults for the arguments that we cannot see, and be another solver.
            twin = copy.copy(self.instance)
            vars(twin).update(settings)
            return replace(self, instance=twin, options=options)
        except Exception as error:
            raise InputError(f"cannot build {self.name} with {options}: {type(error).__name__}: {error}") from None

    def ladder(self, dimension: int) -> list[Any]:
        return list(getattr(self.instance, "ladder", ())) if self.resolution else []

    def order(self, quantity: str, dimension: int) -> Order:
        declared, on_a_jump = float(getattr(self.instance, "order", "nan")), 1 if dimension == 1 else 0.5
        if quantity == "risk" and declared > on_a_jump:
            return Order(on_a_jump, reason="a quadrature of an indicator function")
        return Order(declared, reason="declared by the method")

    def size(self) -> float:
        return Ladder(self.ladder(1)).size(self.options[self.resolution])

    def scaled(self, factor: float, dimension: int = 1) -> Self | None:
        """None also where the work might grow too much: a rule may count its nodes in each input, and not in all."""
        value, ladder = self.options.get(self.resolution), Ladder(self.ladder(dimension))
        if not isinstance(value, int | float):
            return None
        if len(ladder.values) < 2 and not self.is_random and factor > 1:  # nothing tells what the resolution counts
            return None
        most = _MOST_EXTRA_WORK if self.is_random else max(_MOST_EXTRA_WORK ** (1 / dimension), 2)
        if factor > most and not ladder.is_tolerance:
            return None
        with suppress(InputError):
            return self.at(wanted) if (wanted := ladder.scaled(value, factor)) > 0 else None
        return None

    def coarser(self, dimension: int) -> Self | None:
        """At a value of `ladder` where one is near, since the class is sure to take those."""
        levels = [self.at(value) for value in self.ladder(dimension)]
        if not levels or self.size() > 2 * levels[-1].size():
            return super().coarser(dimension)
        return next((each for each in reversed(levels) if each.size() < self.size()), None)

    def finer(self, dimension: int) -> Self | None:
        return super().finer(dimension) if self.resolution in self.options else None

    def resolved(self, problem: Problem) -> Self:
        """Studies count seeds up from the given one, and need the same samples on every grid."""
        return self.changed(seed=0) if self.is_random and self.options["seed"] is None else self

    def decline(self, problem: Problem) -> str | None:
        return self.instance.decline(problem) if hasattr(self.instance, "decline") else None

    def cost(self, problem: Problem) -> Cost:
        """A guess: one solve for each unit of resolution."""
        solves = self.options.get(self.resolution)
        return ensemble_cost(problem, solves if isinstance(solves, int) else 1, 1, "Lower cells or the resolution")

    def run(self, problem: Problem) -> Outcome:
        _has_simulated.set(False)
        answer = self.instance.solve(_Watched(**problem.arguments()))
        if not isinstance(answer, Mapping) or "density_mean" not in answer:
            raise SolveError(f"{self.name}.solve must return a mapping that holds density_mean")
        found = {str(name): np.asarray(value, dtype=float) for name, value in answer.items()}
        updates = float(found.pop("cell_updates", np.nan))
        expected = (len(problem.t), problem.cells)
        for name, value in found.items():
            if name not in VARIABLES:
                raise SolveError(f"{self.name}.solve returned the {unknown('field', name, COLUMNS)}")
            if value.ndim != len(VARIABLES[name][0]) or value.shape[-2:] != expected:
                raise SolveError(f"{self.name}: {name} has shape {value.shape}, not (times, cells) = {expected}")
        if "p_unstable" in found and "p_unstable_by_closure" in found:  # the class's own risk is the one to judge
            found["p_unstable_by_closure"] = risks = found["p_unstable_by_closure"].copy()
            risks[CLOSURES.index(problem.case.model.closure)] = found["p_unstable"]
        return Outcome(found, updates, details={"ran_kernel": _has_simulated.get()})
