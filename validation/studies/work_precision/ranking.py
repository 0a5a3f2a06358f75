"""From runs to the cost at which each method reaches an accuracy, and to ranks with ties."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from ...findings import Row
from .search import AS_GOOD, BEST_SAMPLING_ORDER, sure_error

# Two costs differ only if one is above this multiple of the other: less is within the interpolation between runs.
TIE_FACTOR = 1.5
# Times must also differ by this much, which is the noise of a brief solve.
TIE_SECONDS = 0.005
# Work that the cost model prices may be off by this factor. Under muscl, on five built-in cases, the CPU time of a
# control of mfmc was 0.6 to 2.2 times its price: most where BGK skips the empty nodes in w that it is charged for.
_PRICE_UNCERTAINTY = 2.2
# The widest span of costs to interpolate over: one step in x and one in ξ, each of a factor of about four.
_NEAR = 20
_OF_THE_RUN = ("scheme", "settings", "wall_time", "cell_updates", "priced_work", "intrusive", "reduces_to")


class Need(NamedTuple):
    """What one method needs for an accuracy."""

    run: Row  # its cheapest that is sure to reach it, or else its most accurate
    cost: float
    reached: bool  # if not, `cost` is extrapolated, and errs on the low side
    spent: float = math.nan  # if not, the cost of the run from which it is extrapolated


def accuracies(scale: float) -> Iterator[float]:
    """1, 3, 10 in each decade, from about a hundredth of `scale` down to a hundred-millionth."""
    top = math.floor(math.log10(scale)) - 2
    for step in range(13):
        yield float(f"{3 if step % 2 else 1}e{top - (step + 1) // 2}")


def need_of(rows: list[Row], quantity: str, accuracy: float, cost: str, noise: float = 0) -> Need | None:
    """Runs are a factor of about four apart, so the cost is interpolated, along their lower hull in log-log.

    Where no run gets there it is extrapolated, giving the method the benefit of the doubt.

    Args:
        rows: one method's runs.
        quantity: whose error counts.
        accuracy: the error to reach.
        cost: the column that holds a run's cost.
        noise: so many standard errors over the seeds are added to each run's error.
    """

    def error(row: Row) -> float:
        return sure_error(row, quantity) + noise * row.get(f"{quantity}_error_se", 0)

    runs = sorted((row for row in rows if error(row) >= 0 and row[cost] > 0), key=lambda row: row[cost])
    if not runs:
        return None
    first = next((index for index, row in enumerate(runs) if error(row) <= accuracy), len(runs))
    if first == len(runs):
        return _extrapolated(runs, error, accuracy, cost, is_random=runs[0].get(f"{quantity}_error_se", 0) > 0)
    run, short = runs[first], min(runs[:first], key=error, default=None)
    if not short or error(run) <= 0:
        return Need(run, run[cost], True)

    def between(low: Row, high: Row) -> float:
        part = math.log(error(low) / accuracy) / math.log(error(low) / error(high))
        return low[cost] ** (1 - part) * high[cost] ** part

    # A run that was refined in the wrong direction costs as much as one that passes, and would hide the way there.
    passing = [row for row in runs if 0 < error(row) <= accuracy]
    near = [(low, high) for low in runs[:first] for high in passing if high[cost] <= _NEAR * low[cost]]
    return Need(run, min(between(*pair) for pair in [(short, run), *near]), True)


def _extrapolated(runs: list[Row], error: Callable[[Row], float], accuracy: float, cost: str, is_random: bool) -> Need:
    """None of `runs`, cheapest first, reaches the accuracy. Only an untried refinement of a good one could.

    Its error may fall as fast as the best sampler's. That of nodes or modes may go on falling exponentially.
    """
    best = min(runs, key=error)
    last = next((row for row in runs if error(row) <= AS_GOOD * error(best) and row.get("can_refine", True)), runs[-1])
    before = min((row for row in runs if row[cost] <= last[cost] / 2), key=error, default=last)
    to_fall, fell = math.log(error(best) / accuracy), math.log(error(before) / error(best))
    costs = [last[cost] * math.exp(to_fall / BEST_SAMPLING_ORDER)]
    if before is not last and fell > 0 and not is_random:
        costs.append(last[cost] + (last[cost] - before[cost]) * to_fall / fell)
    return Need(best, min(costs), False, last[cost])


def factor_over(winner: float, rival: Mapping[str, Any], cost: str) -> float:
    """A `rival`'s cost over the `winner`'s. An extrapolation can show a loss, but not how large that is."""
    if rival["reached"] or not rival.get("spent", math.nan) > 0:
        return rival[cost] / winner
    return max(rival["spent"] / winner, min(rival[cost] / winner, TIE_FACTOR))


def ranks(rows: list[Row], quantity: str, accuracy: float, cost: str = "wall_time") -> list[Row]:
    """By "wall_time" or by "work", cheapest first; none if no method gets there.

    A method's rank counts those that clearly beat it: by more than a tie with the prices against them, and with the
    luck of the seeds against them.
    """
    by_method = {name: [row for row in rows if row["method"] == name] for name in {row["method"]: 0 for row in rows}}
    needs: dict[str, list[Need]] = {}
    for name, own in by_method.items():
        cheap, costly = (_repriced(own, _PRICE_UNCERTAINTY**sign) for sign in (-1, 1))
        readings = (own, 0), (own, -1), (own, 1), (cheap, 0), (costly, 0)
        found = [need for runs, noise in readings if (need := need_of(runs, quantity, accuracy, cost, noise))]
        if len(found) == len(readings):
            needs[name] = found
    is_timed = cost == "wall_time"
    bars = [(costly.cost, unlucky.cost) for need, _, unlucky, _, costly in needs.values() if need.reached]
    ranked = []
    for name, (need, lucky, _, cheap, _) in needs.items() if bars else ():
        # The factor is rounded as it is shown. Two nodes against three are 1.5 but for a stray step, and always tie.
        least = cheap.cost - TIE_SECONDS * is_timed
        beaten = sum(round(least / costliest, 1) > TIE_FACTOR and lucky.cost > most for costliest, most in bars)
        row = {"method": name, "rank": 1 + beaten, "reached": need.reached, "time" if is_timed else cost: need.cost}
        row |= {"error": need.run[f"{quantity}_error"], "spent": need.spent}
        row |= {key: need.run[key] for key in _OF_THE_RUN if key in need.run}
        if is_timed:
            row["mostly_overhead"] = need.cost < 2 * _overhead(by_method[name])
        ranked.append(row)
    return sorted(ranked, key=lambda row: (not row["reached"], row["time" if is_timed else cost]))


def _repriced(runs: list[Row], factor: float) -> list[Row]:
    return [
        row | {"work": row["work"] + (factor - 1) * priced} if (priced := row.get("priced_work")) else row
        for row in runs
    ]


def _overhead(runs: list[Row]) -> float:
    """The seconds that a method takes however little it solves: those of its quickest run, beyond the cell updates."""
    quickest = min(runs, key=lambda row: row["wall_time"])
    return quickest["wall_time"] - quickest.get("estimated_time", quickest["wall_time"])
