"""Users' own methods, adapted to the interface of the built-in ones. docs/own-method.md is the protocol."""

import copy
import hashlib
import importlib
import inspect
import json
import math
import sys
from collections.abc import Mapping
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..cases.errors import InputError, unknown
from .errors import SolveError, require_positive
from .limits import Cost, ensemble_cost
from .method import Method, Order, Outcome
from .models.stability import CLOSURES
from .problem import Problem
from .quantities import COLUMNS
from .result import VARIABLES
from .schemes.realisations import Ensemble

_has_simulated = ContextVar("has_simulated", default=False)


class _Watched(Problem):
    """Notes a call of the kernel, so that no verdict calls that kernel an independent reference."""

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
    def imported(path: str, options: Mapping[str, Any], folder: Path) -> "Plugin":
        """Build the class at `module:Class` or `module.Class`. The module may lie in `folder`."""
        module_name, _, class_name = path.rpartition(":" if ":" in path else ".")
        if (location := str(folder.resolve())) not in sys.path:
            sys.path.append(location)
        importlib.invalidate_caches()
        try:
            factory = getattr(importlib.import_module(module_name), class_name)
            instance = factory(**options)
            parameters = inspect.signature(factory).parameters.values()
        except Exception as error:
            raise InputError(f"cannot build method {path!r}: {type(error).__name__}: {error}") from None
        Plugin.wrapping(instance)
        defaults = {each.name: each.default for each in parameters if isinstance(each.default, int | float | str)}
        defaults |= {each.name: None for each in parameters if each.name == "seed" and each.default is None}
        digest = hashlib.sha256(path.encode())
        for ancestor in type(instance).__mro__:
            with suppress(TypeError, OSError):  # built-in classes have no file
                digest.update(Path(inspect.getfile(ancestor)).read_bytes())
        return Plugin(instance=instance, options={**defaults, **options}, source_digest=digest.hexdigest())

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
            # A new object would fall back on the defaults, and another solver would be judged.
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
        """A ladder that falls, as of a tolerance, is one of inverse sizes."""
        ladder, value = self.ladder(1), self.options[self.resolution]
        return 1 / value if ladder and ladder[0] > ladder[-1] else value

    def scaled(self, factor: float, dimension: int = 1) -> Self | None:
        """The resolution may be a tolerance, count points in all or in each input, or count doublings of the work.

        The end of `ladder` tells which. No reading of it makes the work more than about 16 times as large.
        """
        value, ladder = self.options.get(self.resolution), self.ladder(dimension)
        if not isinstance(value, int | float):
            return None
        if len(ladder) > 1 and ladder[-1] < ladder[-2]:
            wanted = value / factor
        elif factor > (16 if self.is_random else max(16 ** (1 / dimension), 2)):
            return None
        elif len(ladder) > 1 and ladder[-1] < 1.8 * ladder[-2]:
            wanted = value + round(math.log2(factor)) * (ladder[-1] - ladder[-2])
        elif len(ladder) > 1 or self.is_random or factor <= 1:
            wanted = value + round(value * (factor - 1))
        else:
            return None
        with suppress(InputError):
            return self.at(wanted) if wanted > 0 else None
        return None

    def coarser(self, dimension: int) -> Self | None:
        """A value of `ladder` is sure to be one that the class takes."""
        levels = [self.at(value) for value in self.ladder(dimension)]
        if not levels or self.size() > 2 * levels[-1].size():
            return super().coarser(dimension)
        return next((each for each in reversed(levels) if 0 < each.size() < self.size()), None)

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
