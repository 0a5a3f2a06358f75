"""A Gaussian random field of variance 1 on a road, as its truncated Karhunen-Loève expansion.

Every eigenfunction is a cosine wave, or a sum of such waves, so its average over any cell is closed-form and the
field belongs to no grid. Terms come largest first. Their signs and their order are fixed by formula:

- On a ring they are 1, cos, sin, cos, sin, … of the distance from the road's start.
- On an open road they are even and odd about its middle in turn, and positive or rising there.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating]

MOST_TERMS = 1024
DEFAULT_VARIANCE_SHARE = 0.99
# The field is cut at this many standard deviations, which a point passes with probability 2e-9. BGK's grid in w and
# the margins of an open road need a bound on the density.
REACH = 6.0
# An eigenvalue below this share of the variance is round-off, and its eigenvector would differ between machines.
_NEGLIGIBLE_VARIANCE = 1e-14
# At this many correlation lengths, or their inverse, a Gaussian correlation or spectrum has fallen to 3e-18.
_GAUSSIAN_SPAN = 9.0
# Of a Gaussian field on an open road: MOST_TERMS hold 99% of it up to 1250, and its eigenproblem grows as the cube.
_MOST_CORRELATION_LENGTHS = 2000
_VALUES_IN_BLOCK = 2**20


@dataclass(frozen=True, eq=False)
class RandomField:
    """Term j is row j of `weights` times the waves cos(wavenumbers · (x − origin) − phases)."""

    variances: Array  # each term's share of the variance: its eigenvalue over the road's length
    wavenumbers: Array
    phases: Array
    weights: Array  # (term, wave), or (term,) where each term is one wave
    origin: float = 0.0

    @property
    def terms(self) -> int:
        return len(self.variances)

    @property
    def variance_share(self) -> float:
        """What the truncation keeps of the variance, on average along the road."""
        return float(self.variances.sum())

    @property
    def waves(self) -> int:
        """About how many of its shortest waves fit on the road."""
        return max(int(np.count_nonzero(self.variances)) // 2, 1)

    def modes(self, low: Array, high: Array) -> Array:
        """Each term's averages over the cells from `low` to `high`, as (term, cell). A cell may be a point."""
        k, phases = self.wavenumbers[:, None], self.phases[:, None]
        waves = np.cos(k * ((low + high) / 2 - self.origin) - phases) * np.sinc(k * (high - low) / (2 * np.pi))
        return self.weights @ waves if self.weights.ndim == 2 else self.weights[:, None] * waves

    def averages(self, coefficients: Array, low: Array, high: Array) -> Array:
        """The cell averages of realisations, as (realisation, cell).

        Args:
            coefficients: standard normal, as (realisation, term).
            low: where the cells start: one row, or a row for each realisation.
            high: where they end. Where it equals `low`, the result is the value at that point.
        """
        cells = np.stack([np.atleast_2d(low), np.atleast_2d(high)])
        shared, size = np.median(cells, axis=1), _VALUES_IN_BLOCK // len(self.wavenumbers)
        blocks = (shared[:, first : first + size].tobytes() for first in range(0, shared.shape[1], size))
        values = np.hstack([coefficients @ _shared_modes(self, block) for block in blocks])
        own = np.argwhere((cells != shared[:, None]).any(axis=0))
        for row, cell in (own[first : first + size].T for first in range(0, len(own), size)):
            values[row, cell] = np.einsum("ij,ji->i", coefficients[row], self.modes(*cells[:, row, cell]))
        return np.clip(values, -REACH, REACH, out=values)


@lru_cache(maxsize=16)
def _shared_modes(field: RandomField, cells: bytes) -> Array:
    """Every batch of a solve asks for the same cells."""
    return field.modes(*np.frombuffer(cells).reshape(2, -1))


@lru_cache(maxsize=16)
def karhunen_loeve(
    covariance: str, correlation_length: float, terms: int | None, start: float, end: float, is_ring: bool
) -> RandomField:
    """The expansion on the road from `start` to `end`. Raises ValueError if it would need too many terms.

    Args:
        covariance: "gaussian" or "exponential".
        correlation_length: in the road's unit.
        terms: how many to keep. With None they hold 99% of the variance.
        start: of the road.
        end: of the road.
        is_ring: whether the covariance is summed over the periods.
    """
    length = end - start
    ratio = min(max(correlation_length / length, 1e-12), 1e12)  # beyond these no digit changes, and squares overflow
    if is_ring:
        field = _on_ring(covariance, ratio)
    else:
        field = _gaussian_on_interval(ratio) if covariance == "gaussian" else _exponential_on_interval(ratio)
    if terms is None:
        terms = int(np.searchsorted(np.cumsum(field.variances), DEFAULT_VARIANCE_SHARE)) + 1
        if terms > MOST_TERMS:
            raise ValueError(
                f"{DEFAULT_VARIANCE_SHARE:.0%} of the variance needs more than {MOST_TERMS} terms, which is the most. "
                f"Raise length, or set terms = {MOST_TERMS}, which hold {field.variance_share:.1%}"
            )
        # A cosine without its sine would make the variance depend on the place.
        terms = min(terms + (is_ring and terms % 2 == 0), MOST_TERMS)
    is_kept, waves = field.variances[:terms] > _NEGLIGIBLE_VARIANCE, slice(terms if field.weights.ndim == 1 else None)
    return RandomField(
        field.variances[:terms] * is_kept,
        field.wavenumbers[waves] / length,
        field.phases[waves],
        (field.weights[:terms].T * is_kept).T,
        start + field.origin * length,
    )


# Each of these gives MOST_TERMS terms on the road [0, 1], for the correlation length `ratio`.


def _on_ring(covariance: str, ratio: float) -> RandomField:
    """Fourier modes, whose eigenvalues are the covariance's spectrum."""
    index = np.arange(MOST_TERMS)
    k = 2 * np.pi * ((index + 1) // 2)
    if covariance == "gaussian":
        spectrum = np.exp(-((k * ratio) ** 2) / 2)
        # By Poisson's formula, where the periods are too far apart to overlap.
        total = spectrum.sum() if _GAUSSIAN_SPAN * ratio > 1 else 1 / (ratio * math.sqrt(2 * math.pi))
    else:
        spectrum, total = 1 / (1 + (k * ratio) ** 2), 1 / (2 * ratio * math.tanh(1 / (2 * ratio)))
    variances, is_wave = spectrum / total, index > 0
    return RandomField(variances, k, np.pi / 2 * (is_wave & (index % 2 == 0)), np.sqrt((1 + is_wave) * variances))


def _exponential_on_interval(ratio: float) -> RandomField:
    """Term j is one wave, whose wavenumber solves k = jπ + 2 arctan(1/(k · ratio)) (Ghanem and Spanos, 1991)."""
    index = np.arange(MOST_TERMS)
    low, high = np.pi * index, np.pi * (index + 1)
    for _ in range(80):
        k = (low + high) / 2
        is_above = k > np.pi * index + 2 * np.arctan2(1, k * ratio)
        low, high = np.where(is_above, low, k), np.where(is_above, k, high)
    variances = 2 * ratio / (1 + (high * ratio) ** 2)
    return RandomField(variances, high, np.pi / 2 * (index % 2), np.sqrt(2 * variances / (1 + variances)), 0.5)


def _gaussian_on_interval(ratio: float) -> RandomField:
    """The road is part of a ring so long that its periods do not overlap. Rotate that ring's terms to be orthogonal.

    The kernel is totally positive, so its eigenvalues are simple, and its even and odd eigenfunctions alternate.
    """
    if ratio * _MOST_CORRELATION_LENGTHS < 1:
        raise ValueError(
            f"on an open road a gaussian field's length must be at least 1/{_MOST_CORRELATION_LENGTHS} of the road's, "
            f"since {MOST_TERMS} terms are the most. Raise length, or shorten the road"
        )
    period = 1 + _GAUSSIAN_SPAN * ratio
    k = np.arange(0, _GAUSSIAN_SPAN / ratio, 2 * np.pi / period)
    amplitudes = np.sqrt((1 + (k > 0)) * math.sqrt(2 * math.pi) * ratio / period) * np.exp(-((k * ratio) ** 2) / 4)
    differences, sums = (np.sinc((k[:, None] + sign * k) / (2 * np.pi)) / 2 for sign in (-1, 1))
    variances, weights = np.zeros(MOST_TERMS), np.zeros((MOST_TERMS, 2, len(k)))
    for parity, overlaps in enumerate((differences + sums, differences - sums)):
        values, vectors = np.linalg.eigh(amplitudes[:, None] * overlaps * amplitudes)
        rows = np.arange(parity, MOST_TERMS, 2)[: len(k)]
        own = vectors.T[::-1][: len(rows)] * amplitudes
        variances[rows], weights[rows, parity] = values[::-1][: len(rows)], own * np.sign(own @ k**parity)[:, None]
    phases = np.repeat([0, np.pi / 2], len(k))
    return RandomField(np.maximum(variances, 0), np.tile(k, 2), phases, weights.reshape(MOST_TERMS, -1), 0.5)
