"""Machine code for a formula, which the kernels call through its address. So they are compiled once for all formulas.

The code is written from the formula's checked steps, each by a fixed template. None of the user's text is in it.
"""

import hashlib
import math
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import unpack_tuple
from numba.extending import intrinsic

from ....cases.schema.formula import TINY, Formula
from ..cells import larger, smaller
from ..compiling import Kernel, Parts, callback, inline, pasted
from ..powers import LEAST_EXPONENT, log2, times_exp2

# The entries of a formula's block of `law`. The function is F − OFFSET, and goes on along its tangent beyond JOIN.
# From PEAK_AT on, its (ρF)′ is taken to be at least PEAK, and up to VALLEY_AT at most VALLEY.
ROWS, POINT, OFFSET, JOIN, PEAK_AT, PEAK, VALLEY_AT, VALLEY, FIRST_PARAMETER = range(1, 10)

_POINTER = types.CPointer(types.float64)
_LOG2_OF_E = math.log2(math.e)


@inline
def _exp2(exponent: float) -> float:
    return times_exp2(1.0, smaller(larger(exponent, LEAST_EXPONENT), 1023.0))


@inline
def _exp(value: float) -> float:
    return _exp2(_LOG2_OF_E * value) if _LOG2_OF_E * value > LEAST_EXPONENT else 0.0


@inline
def _lowered_power(base: float, exponent: float) -> float:
    return _exp2((exponent - 1) * log2(base))


_NAMES = {"exp": _exp, "lowered_power": _lowered_power, "log2": log2, "sqrt": math.sqrt}
_TEMPLATES = {
    "add": "{} + {}",
    "subtract": "{} - {}",
    "multiply": "{} * {}",
    "divide": "{} * (1 / {})",  # the reciprocal of a constant leaves the loop, and the derivative shares any other
    "power": "lowered_power({0}, {1}) * {0}",  # its derivative needs the same power
    "lowered_power": "lowered_power({}, {})",
    "exp": "exp({})",
    "log": f"log2({{}}) * {math.log(2)!r}",
    "sqrt": "sqrt({})",
    "tanh": "1 - 2 / (exp(2 * {}) + 1)",
    "if_less": "{2} if {0} < {1} else {3}",
}


def _as_kernel(formula: Formula) -> Kernel:
    """(rho, parameters): the value and the slope."""
    lines = ["def evaluate(rho, parameters):"]
    for index, (operation, *operands) in enumerate(formula.steps):
        if operation in _TEMPLATES:
            code = _TEMPLATES[operation].format(*(f"step_{int(each)}" for each in operands))
        elif operation == "parameter":
            code = f"parameters[{int(operands[0])}]"
        else:
            code = repr(float(operands[0])) if operation == "number" else "rho"
        lines.append(f"    step_{index} = {code}")
    names: dict[str, Any] = {"__name__": __name__, **_NAMES}
    exec("\n".join([*lines, f"    return step_{formula.value}, step_{formula.slope}"]), names)
    return pasted(names["evaluate"])


@inline
def _parameters_in(block: Any) -> tuple:
    """As numbers, which the compiler then knows that no loop changes. A model has at most eight."""
    p = FIRST_PARAMETER
    return block[p], block[p + 1], block[p + 2], block[p + 3], block[p + 4], block[p + 5], block[p + 6], block[p + 7]


@cache
def compiled(formula: Formula) -> tuple[Any, Any]:
    """The two callbacks whose addresses go into the entries ROWS and POINT. They are cached on the disk too."""
    variant = hashlib.sha256(repr(formula).encode()).hexdigest()[:16]
    parts = Parts(variant, evaluate=_as_kernel(formula))

    def rows(density: Any, count: int, block: Any, values: Any, lags: Any) -> float:
        parameters, offset, join, peak_at, peak = (
            _parameters_in(block),
            block[OFFSET],
            block[JOIN],
            block[PEAK_AT],
            block[PEAK],
        )
        for i in range(count):
            rho = larger(density[i], TINY)
            inside = smaller(rho, join)
            value, slope = parts.evaluate(inside, parameters)
            value += slope * (rho - inside) - offset
            lags[i] = larger(rho * slope, peak - value if rho > peak_at else 0.0)
            values[i] = value
        return 0.0

    def point(density: float, weight: float, block: Any) -> float:
        rho = larger(density, TINY)
        inside = smaller(rho, block[JOIN])
        value, slope = parts.evaluate(inside, _parameters_in(block))
        return value - block[OFFSET] + slope * (rho - inside + weight * rho)

    return (
        callback(rows, types.float64(_POINTER, types.intp, _POINTER, _POINTER, _POINTER), variant),
        callback(point, types.float64(types.float64, types.float64, _POINTER), variant),
    )


@intrinsic
def call(_: Any, address: Any, arguments: Any) -> tuple:
    """Call the callback at `address`, which returns a float. An array among the `arguments` is passed as a pointer."""
    if any(isinstance(kind, types.Array) and kind.layout != "C" for kind in arguments):
        raise TypeError("a callback takes only contiguous arrays")

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        values = unpack_tuple(builder, given[1])
        values = [
            context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
            for kind, value in zip(arguments, values, strict=True)
        ]
        kind = ir.FunctionType(ir.DoubleType(), [each.type for each in values])
        return builder.call(builder.inttoptr(builder.fptoui(given[0], ir.IntType(64)), kind.as_pointer()), values)

    return types.float64(types.float64, arguments), generate
