"""The laws as the kernels ask for them. Each function chooses among the compiled laws by an index in `law`.

The choice is made once for a row of cells, and never inside a loop that must vectorise.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from ....cases.schema.model import DIAGRAMS
from ...arrays import Array
from .. import cells
from ..cells import DIAGRAM_BLOCK, HESITATION_BLOCK, POWER
from ..compiling import Kernel, inline, inner
from . import formula_kernels
from .equilibrium import Equilibrium
from .laws import DiagramKernels, HesitationKernels
from .power_law import PowerLaw
from .registry import built_in

_BUILT_IN = [built_in(name) for name in DIAGRAMS]
_OWN_HESITATIONS = [each.own_hesitation.kernels for each in _BUILT_IN if each.own_hesitation]
_DIAGRAMS = list(dict.fromkeys([*(each.kernels for each in _BUILT_IN), formula_kernels.DIAGRAM]))
_HESITATIONS = list(dict.fromkeys([PowerLaw.kernels, *_OWN_HESITATIONS, formula_kernels.HESITATION]))


def law_rows(equilibrium: Equilibrium, members: int) -> Array:
    """The kernels' `law` of each realisation, with the entries that come from V and h."""
    rows = _fixed_row(equilibrium) if equilibrium.is_fixed else _rows_of(equilibrium)
    return np.repeat(rows, members // len(rows), axis=0)


def _rows_of(equilibrium: Equilibrium) -> Array:
    diagram, hesitation, parameters = equilibrium.diagram, equilibrium.hesitation_law, equilibrium.parameters
    exponent, follows_speed = equilibrium.exponent, hesitation == diagram.own_hesitation
    entries = {
        POWER: 0.0 if exponent is None else exponent,
        cells.IS_LINEAR: diagram.is_linear,
        cells.EMPTY_SPEED: equilibrium.empty_speed,
        cells.CLASSES: diagram.classes,
        cells.CRITICAL: diagram.critical_density(parameters),
        cells.RELAXED_SLOPE: 0.0 if follows_speed else diagram.steepest_slope(parameters),
    }
    for start, law, listed in ((HESITATION_BLOCK, hesitation, _HESITATIONS), (DIAGRAM_BLOCK, diagram, _DIAGRAMS)):
        entries |= enumerate([listed.index(law.kernels), *law.numbers(parameters)], start)  # type: ignore[arg-type]
    rows = np.zeros((np.size(parameters[0]), cells.LAW_SIZE))
    for index, entry in entries.items():
        rows[:, index] = np.ravel(entry)
    return rows


_fixed_row = lru_cache(maxsize=32)(_rows_of)


def _chosen(block: int, place: int, functions: Sequence[Kernel | None], index: int = 0) -> Kernel:
    """A function that passes its arguments to the one of `functions` that `law`, argument number `place`, names."""
    first, *others = functions
    if not others:
        assert first is not None
        return first
    rest = _chosen(block, place, others, index + 1)
    if first is None:
        return rest

    @inline
    def chosen(*arguments: Array) -> Array:
        return first(*arguments) if arguments[place][block] == index else rest(*arguments)

    return chosen


def for_each_hesitation(build: Callable[[HesitationKernels], Kernel], place: int) -> Kernel:
    """One kernel from those that `build` makes of each hesitation. Their argument number `place` is `law`."""
    return _chosen(HESITATION_BLOCK, place, [build(each) for each in _HESITATIONS])


def for_each_diagram(build: Callable[[DiagramKernels], Kernel], place: int) -> Kernel:
    """The same for each diagram whose waves have a bound."""
    return _chosen(DIAGRAM_BLOCK, place, [each.flow_and_wave and build(each) for each in _DIAGRAMS])


def _row_of(speed: Kernel) -> Kernel:
    @inner
    def speeds(density: Array, law: Array, out: Array) -> None:
        for i in range(len(density)):
            out[i] = speed(density[i], law)

    return speeds


# `laws.py` has the arguments of each.
_fill_hesitation = for_each_hesitation(lambda each: each.rows, 1)
hesitation_at = for_each_hesitation(lambda each: each.value, 1)
lag_at = for_each_hesitation(lambda each: each.lag, 2)
density_at = for_each_hesitation(lambda each: each.density, 1)
sonic_density = for_each_hesitation(lambda each: each.sonic_density, 3)
speed_at = _chosen(DIAGRAM_BLOCK, 1, [each.speed for each in _DIAGRAMS])
equilibrium_speeds = _chosen(DIAGRAM_BLOCK, 1, [_row_of(each.speed) for each in _DIAGRAMS])
equilibrium_flows = _chosen(DIAGRAM_BLOCK, 1, [each.flows for each in _DIAGRAMS])


@inline
def hesitation(density: Array, law: Array, out: Array, lags: Array) -> Array:
    """A row of h, which is `out` or `density` itself."""
    if _fill_hesitation(density, law, out, lags):
        return out
    return density


@inline
def lags_of(h: Array, lags: Array, law: Array) -> tuple[Array, float]:
    """A row and a factor whose product is ρh′. For a power law that is γh, which saves a pass over the cells."""
    return (h, law[POWER]) if law[POWER] > 0 else (lags, 1.0)
