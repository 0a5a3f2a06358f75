"""A formula in the density, as data: a list of arithmetic steps for its value and its derivative.

The text is only parsed. Nothing in it is ever run.
"""

import ast
import math
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import unknown

FUNCTIONS = ("exp", "log", "sqrt", "tanh", "abs", "min", "max")
# Published diagrams take up to about 100 characters. These limits keep the compilation to a few seconds.
MOST_CHARACTERS, MOST_OPERATIONS = 400, 60
# A formula is taken at this density in place of 0, so that one with 1/rho has its limit there.
TINY = 1e-30

_OPERATORS = {ast.Add: "add", ast.Sub: "subtract", ast.Mult: "multiply", ast.Div: "divide", ast.Pow: "power"}
_ARITHMETIC = f"a formula has only numbers, rho, its parameters, + - * / ** ^, and {', '.join(FUNCTIONS)}"
# Whole exponents up to this one become products, which are exact, quick, and defined for a negative base.
_HIGHEST_PRODUCT = 64

_IN_NUMPY: dict[str, Any] = {
    "add": np.add,
    "subtract": np.subtract,
    "multiply": np.multiply,
    "divide": np.divide,
    "power": lambda base, exponent: np.where(base < 0, np.nan, np.abs(base) ** exponent),
    "lowered_power": lambda base, exponent: np.abs(base) ** (exponent - 1),
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "tanh": np.tanh,
    "if_less": lambda a, b, first, second: np.where(a < b, first, np.where(a >= b, second, np.nan)),
}

# ("rho",), ("number", value), ("parameter", its index), or an operation and the indices of earlier steps.
Step = tuple[Any, ...]


class Formula(NamedTuple):
    """`value` and `slope` are the indices of the steps that give the formula and its derivative in ρ."""

    steps: tuple[Step, ...]
    value: int
    slope: int

    def evaluate(self, density: Any, parameters: Sequence[Any], *wanted: int) -> list[NDArray[np.float64]]:
        """The steps `wanted`, broadcast over the densities and the parameters. What is undefined is NaN."""
        rho, found = np.maximum(density, TINY), []
        with np.errstate(all="ignore"):
            for operation, *operands in self.steps[: max(wanted) + 1]:
                if operation in _IN_NUMPY:
                    found.append(_IN_NUMPY[operation](*(found[index] for index in operands)))
                elif operation == "parameter":
                    found.append(np.asarray(parameters[operands[0]], dtype=float))
                else:
                    found.append(np.float64(operands[0]) if operation == "number" else rho)
        shape = np.broadcast_shapes(np.shape(rho), *map(np.shape, parameters))
        return [np.broadcast_to(found[index], shape) for index in wanted]

    @property
    def switches(self) -> list[tuple[int, int]]:
        """The pairs of steps that a min, max or abs compares. The formula may have a kink where two of them cross."""
        return list(dict.fromkeys(step[1:3] for step in self.steps if step[0] == "if_less"))

    @property
    def used_parameters(self) -> set[int]:
        return {step[1] for step in self.steps if step[0] == "parameter"}


@lru_cache(maxsize=64)
def parse(text: str, parameters: tuple[str, ...], sign: float = 1.0) -> Formula:
    """Read a formula in `rho` and the named `parameters`, and multiply it by `sign`.

    Raises ValueError with the cause, and a mark below the place.
    """
    if len(text) > MOST_CHARACTERS:
        raise ValueError(f"the formula has {len(text)} characters, and may have {MOST_CHARACTERS}")
    source, tape = " ".join(text.replace("^", "**").split()), _Tape()

    def refusal(column: int, cause: str) -> ValueError:
        return ValueError(f"{cause}\n    {source}\n    {' ' * column}^")

    if stray := re.search(r"[^A-Za-z0-9_.,+\-*/() ]", source):
        raise refusal(stray.start(), f"{stray[0]!r} is not allowed: {_ARITHMETIC}")
    if glued := re.search(r"(?<![\w.])[\d.]+(?:[eE][+-]?\d+)?(?![\d.]|[eE][+-]?\d)(?=[A-Za-z_(])", source):
        raise refusal(glued.end(), "an operator is missing after the number")
    try:
        body = ast.parse(source, mode="eval").body
    except SyntaxError as error:
        raise refusal((error.offset or len(source) + 1) - 1, "this cannot be read as a formula") from None
    if (
        count := sum(isinstance(node, ast.BinOp | ast.UnaryOp | ast.Call) for node in ast.walk(body))
    ) > MOST_OPERATIONS:
        raise ValueError(f"the formula has {count} operations, and may have {MOST_OPERATIONS}")

    def read(node: ast.expr) -> int:
        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool) and abs(value) < 1e300:
                return tape.number(value)
            case ast.Name(id=name) if name == "rho" or name in parameters:
                return tape.step("rho") if name == "rho" else tape.step("parameter", parameters.index(name))
            case ast.Name(id=name) if name not in FUNCTIONS:
                raise refusal(node.col_offset, unknown("name", name, ("rho", *parameters)))
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as operator, operand=operand):
                return tape.apply("multiply", tape.number(-1 if isinstance(operator, ast.USub) else 1), read(operand))
            case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
                return tape.apply(_OPERATORS[type(operator)], read(left), read(right))
            case ast.Call(func=ast.Name(id=name)) if name not in FUNCTIONS:
                raise refusal(node.col_offset, unknown("function", name, FUNCTIONS))
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                is_choice = name in ("min", "max")
                if not arguments or is_choice == (len(arguments) == 1):
                    raise refusal(node.col_offset, f"{name} takes {'two or more arguments' if is_choice else 'one'}")
                return tape.call(name, [read(each) for each in arguments])
        raise refusal(node.col_offset, _ARITHMETIC)

    value = tape.apply("multiply", tape.number(sign), read(body))
    slope = tape.differentiate(value)
    return Formula(tuple(tape.steps), value, slope)


class _Tape:
    """The steps of a formula while it is built. Each method returns the index of a step, and no step stands twice."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.zero, self.one = self.number(0), self.number(1)

    def step(self, *step: Any) -> int:
        if step not in self.steps:
            self.steps.append(step)
        return self.steps.index(step)

    def number(self, value: float) -> int:
        return self.step("number", float(value))

    def apply(self, operation: str, *operands: int) -> int:
        """One operation. It is left out if it only combines numbers, adds 0 or multiplies by 1."""
        numbers = [self.steps[index][1] if self.steps[index][0] == "number" else None for index in operands]
        if None not in numbers:
            with np.errstate(all="ignore"):
                if math.isfinite(value := float(_IN_NUMPY[operation](*map(np.float64, numbers)))):
                    return self.number(value)
        if (operation, numbers[-1]) in (("add", 0), ("subtract", 0), ("multiply", 1), ("divide", 1)):
            return operands[0]
        if (operation, numbers[0]) in (("add", 0), ("multiply", 1)):
            return operands[-1]
        if (
            operation == "power"
            and (count := numbers[-1]) is not None
            and count.is_integer()
            and abs(count) <= _HIGHEST_PRODUCT
        ):
            return self._product(operands[0], int(count))
        return self.step(operation, *operands)

    def _product(self, base: int, count: int) -> int:
        if count <= 0:
            return self.apply("divide", self.one, self._product(base, -count)) if count else self.one
        half = self._product(base, count // 2)
        return self.apply("multiply", self.apply("multiply", half, half), base if count % 2 else self.one)

    def call(self, name: str, arguments: list[int]) -> int:
        """min, max and abs all become choices between two values."""
        first, *others = arguments
        if name == "abs":
            return self.apply("if_less", first, self.zero, self.apply("subtract", self.zero, first), first)
        for other in others:
            first = self.apply("if_less", first, other, *((first, other) if name == "min" else (other, first)))
        return first if others else self.apply(name, first)

    def differentiate(self, last: int) -> int:
        """Add the derivative in ρ of each step up to `last`, by the chain rule."""
        slopes: list[int] = []
        for index, (operation, *operands) in enumerate(self.steps[: last + 1]):
            if operation not in _IN_NUMPY:
                slopes.append(self.one if operation == "rho" else self.zero)
            elif operation == "if_less":
                slopes.append(self.apply(operation, *operands[:2], *(slopes[each] for each in operands[2:])))
            else:
                total = self.zero
                for place, operand in enumerate(operands):
                    if slopes[operand] != self.zero:
                        term = self.apply("multiply", self._partial(index, place), slopes[operand])
                        total = self.apply("add", total, term)
                slopes.append(total)
        return slopes[last]

    def _partial(self, index: int, place: int) -> int:
        """The derivative of step `index` in its operand number `place`."""
        (operation, *operands), apply = self.steps[index], self.apply
        first, last = operands[0], operands[-1]
        match operation, place:
            case ("add", _) | ("subtract", 0):
                return self.one
            case "subtract", _:
                return self.number(-1)
            case "multiply", _:
                return operands[1 - place]
            case ("divide", 0) | ("log", _):
                return apply("divide", self.one, last)
            case "divide", _:
                return apply("multiply", apply("subtract", self.zero, index), apply("divide", self.one, last))
            case "power", 0:
                return apply("multiply", last, apply("lowered_power", first, last))
            case "power", _:
                return apply("multiply", index, apply("log", first))
            case "sqrt", _:
                return apply("divide", self.number(0.5), index)
            case "tanh", _:
                return apply("subtract", self.one, apply("multiply", index, index))
        return index  # exp
