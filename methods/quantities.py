"""The quantities that every solve reports: one row for each column of a result."""

from typing import Literal, NamedTuple

from ..cases import Case


class Quantity(NamedTuple):
    name: str  # of the column
    label: str  # for a table's header or a figure's axis
    description: str
    scale: Literal["density", "speed", "probability"]  # the kind of its unit
    statistic: Literal["mean", "std", "quantile", "probability"]  # how the realisations are averaged into it
    group: str  # the studies report on it under this name


QUANTITIES = {
    row.name: row
    for row in (
        Quantity("density_mean", "mean density", "mean density", "density", "mean", "mean"),
        Quantity("density_std", "std of density", "standard deviation of density", "density", "std", "std"),
        Quantity("density_q025", "bottom of band", "2.5% quantile of density", "density", "quantile", "band"),
        Quantity("density_q975", "top of band", "97.5% quantile of density", "density", "quantile", "band"),
        Quantity("velocity_mean", "mean speed", "mean velocity", "speed", "mean", "speed"),
        Quantity("velocity_std", "std of speed", "standard deviation of velocity", "speed", "std", "speed"),
        Quantity("p_unstable", "risk", "P(μ < 0) under the case's closure", "probability", "probability", "risk"),
    )
}
COLUMNS = tuple(QUANTITIES)
# The columns of each group.
GROUPS = {
    row.group: tuple(name for name in COLUMNS if QUANTITIES[name].group == row.group) for row in QUANTITIES.values()
}


def scale_of(case: Case, column: str) -> float:
    """The jam density, the free speed, or 1 for a probability."""
    return {"density": case.scales.density, "speed": case.scales.speed, "probability": 1.0}[QUANTITIES[column].scale]
