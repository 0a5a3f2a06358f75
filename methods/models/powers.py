"""Powers and logarithms that vectorise. Those of the C library do not, and would take ten times the rest of a step."""

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from ..arrays import Array
from .cells import as_bits, from_bits, larger
from .compiling import inline, inner


def _economised(series: list[float], terms: int, low: float, high: float) -> tuple[float, ...]:
    """A power series, cut in the Chebyshev basis of [low, high]. Both below are good to 2e-16."""
    shortened = Polynomial(series).convert(kind=Chebyshev, domain=[low, high]).truncate(terms)
    return tuple(shortened.convert(kind=Polynomial).coef.tolist())


# log₂((1 + s)/(1 − s)) / s as a polynomial in s², and (2^f − 1) / f as one in f.
_LOG = _economised([2 / np.log(2) / (2 * k + 1) for k in range(12)], 8, 0, 0.0295)
_EXP = _economised(np.cumprod(np.log(2) / np.arange(1, 17)).tolist(), 11, -0.5, 0.5)
_ONE, _ROOT_HALF, _MANTISSA = 0x3FF0000000000000, 0x3FE6A09E667F3BCD, 0x000FFFFFFFFFFFFF
_WHOLE, _WHOLE_BITS = 2.0**52, 0x4330000000000000  # the last bit of 2⁵² is worth 1
# Below this, a product with the power could be subnormal, where arithmetic is slow.
LEAST_EXPONENT = -500.0


@inline
def log2(value: float) -> float:
    """log₂|value|. That of 0 is −1023."""
    a, bits = _LOG, as_bits(abs(value)) + (_ONE - _ROOT_HALF)
    octave = from_bits((bits >> 52) & 0x7FF | _WHOLE_BITS) - (_WHOLE + 1023)
    mantissa = from_bits((bits & _MANTISSA) + _ROOT_HALF)
    s = (mantissa - 1) / (mantissa + 1)
    z = s * s
    y = z * z
    series = a[0] + y * (a[2] + y * (a[4] + y * a[6])) + z * (a[1] + y * (a[3] + y * (a[5] + y * a[7])))
    return octave + s * series


@inline
def times_exp2(factor: float, exponent: float) -> float:
    """factor · 2^exponent, for an exponent between LEAST_EXPONENT and 1023."""
    b, shifted = _EXP, exponent + (_WHOLE + 1023)
    f = exponent - (shifted - (_WHOLE + 1023))
    y = f * f
    odd = b[0] + y * (b[2] + y * (b[4] + y * (b[6] + y * (b[8] + y * b[10]))))
    even = 1 + y * (b[1] + y * (b[3] + y * (b[5] + y * (b[7] + y * b[9]))))
    return (even + f * odd) * (from_bits(as_bits(shifted) << 52) * factor)


@inner
def powers(values: Array, exponent: float, out: Array) -> None:
    """|values|^exponent for an exponent above 0, as |x| · 2^((exponent − 1) log₂|x|), which keeps 0 and NaN.

    Two short loops overlap better than one long one.
    """
    for i in range(len(values)):
        out[i] = larger((exponent - 1) * log2(values[i]), LEAST_EXPONENT)
    for i in range(len(values)):
        out[i] = times_exp2(abs(values[i]), out[i])
