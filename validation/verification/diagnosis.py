"""From the tests that failed, and the shapes of their errors, to the likeliest cause.

Each rule names one cause, or none. They run from the most specific evidence to the least, and a failure that one has
explained is no evidence for the next. Truncation errors can resemble these shapes, so only failed tests are examined.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...methods.arrays import Array
from .runs import Refinement, Run
from .verdicts import NEGLIGIBLE, PLAIN, limits_of

# The share of the squared error that a shape, or a part of the road, must hold to explain it.
_MOST = 0.9
# A displacement below this share of a cell is a scheme's own phase error.
_PHASE_ERROR = 0.05
# A last step that overshoots is shorter than so many cells over the free speed.
_LONGEST_STEP = 4.0
_WRONG = ("limit", "runs")


class Cause(NamedTuple):
    cause: str
    evidence: str
    explains: Sequence[Refinement] = ()


class Evidence(NamedTuple):
    every: Sequence[Refinement]  # that ran
    open: Sequence[Refinement]  # those that failed, and that no rule has explained yet

    def ran(self, *kinds: str) -> list[Refinement]:
        return [each for each in self.every if each.trial.kind in kinds]

    def failing(self, *kinds: str) -> list[Refinement]:
        return [each for each in self.open if each.trial.kind in kinds]

    @property
    def jumps(self) -> list[Refinement]:
        return [each for each in self.every if not each.trial.is_smooth]

    def never_answers(self, on_ring: bool) -> bool:
        """With that boundary condition, while it passes a test with the other."""
        has_passed = any(each.passed for each in self.every)
        return has_passed and not any(each.runs for each in self.every if each.trial.is_ring == on_ring)

    @property
    def is_erratic(self) -> bool:
        """A last step may overshoot by the same time on a few grids running, but only a wrong speed does so on all."""
        balances = [[run.surplus for run in each.runs[-4:]] for each in self.ran("shock") if each.failed("balance")]
        return any(np.ptp(each) > np.abs(each).max() / 4 for each in balances)

    @property
    def is_right_when_smooth(self) -> bool:
        return not any(each.failed(*_WRONG) for each in self.ran("smooth"))


def diagnose(tests: Sequence[Refinement], has_weights: bool = False) -> list[Cause]:
    """The likeliest first, and none if nothing failed. `has_weights` says that the answers are sums over ξ."""
    every, causes = [each for each in tests if each.runs or each.failed()], []
    unexplained = [each for each in every if each.failed()]
    for rule in (_weights, *_RULES) if has_weights else _RULES:
        if unexplained and (found := rule(Evidence(every, unexplained))):
            causes.append(found)
            unexplained = [each for each in unexplained if all(each is not other for other in found.explains)]
    return causes


def _names(tests: Iterable[Refinement]) -> str:
    return "; ".join(each.trial.name for each in tests)


def _fit(error: Array, shape: Array) -> tuple[float, float]:
    """The least-squares multiple of `shape`, and the share of the squared error that it explains."""
    multiple = float(error @ shape / (shape @ shape + 1e-300))
    return multiple, float(multiple * (error @ shape) / (error @ error + 1e-300))


def _explained(tests: Sequence[Refinement], variable: str) -> float:
    """The share of their squared errors, with a multiple of the derivative for each."""
    faults = [_fault(each) for each in tests]
    shares = [_fit(fault, _shape(each, variable))[1] for each, fault in zip(tests, faults, strict=True)]
    return float(np.average(shares, weights=[fault @ fault + 1e-300 for fault in faults]))


def _shape(found: Refinement, variable: str) -> Array:
    run = found.runs[-1]
    slopes = [run.judged(name, run.truth.slope_in(variable, name)) for name in found.quantities]
    return np.concatenate([run.smoothed(slope) for slope in slopes])


def _fault(found: Refinement) -> Array:
    """The error that stays in the limit if there is one, and else the larger of the last two, for their cells."""
    if found.failed("limit"):
        limits = [limits_of(found, name) for name in found.quantities]
        sharper = int(np.argmin([sum(each.to_come for each in view) for view in zip(*limits, strict=True)]))
        return np.concatenate([each[sharper].error for each in limits])
    return max(_last_errors(found, 2), key=lambda pair: pair[0].cells * np.abs(pair[1]).sum())[1]


def _last_errors(found: Refinement, count: int) -> list[tuple[Run, Array]]:
    errors = np.hstack([found.smoothed_errors(name) for name in found.quantities])
    return list(zip(found.runs, errors, strict=True))[-count:]


def _with_errors(tests: Iterable[Refinement]) -> list[Refinement]:
    return [each for each in tests if each.failed("limit", "order")]


def _weights(evidence: Evidence) -> Cause | None:
    runs = [each.runs[-1] for each in evidence.every if each.runs and each.trial.judged == (0, 1)]
    excess = np.array([run.surplus / run.truth.final["density"].mean() for run in runs])
    ends = [run.error("density")[0] / run.truth.final["density"][0] for run in runs if run.truth.trial.kind == "shock"]
    if not ends or np.ptp([*excess, *ends]) >= (1 - _MOST) * abs(np.median(excess)) or abs(ends[0]) < NEGLIGIBLE:
        return None
    words = f"In every test the mean density is {1 + np.median(excess):.5g} times the true one, even where no wave has "
    return Cause("quadrature", words + "come. The weights in ξ do not sum to 1.", evidence.open)


def _open_ends(evidence: Evidence) -> Cause | None:
    failing = [each for each in evidence.open if not each.trial.is_smooth]
    passes_smooth = all(each.passed for each in evidence.ran("smooth"))
    explained = [each for each in evidence.open if not (each.trial.is_ring and passes_smooth)]
    for found in (each for each in _with_errors(failing) if each.trial.kind != "leaving"):
        error = found.smoothed_errors("density")[-1]
        for end, inward in (("upstream", error), ("downstream", error[::-1])):
            # A wave from the jump that is too fast would leave errors all the way to the end.
            is_apart = abs(inward[: len(error) // 3]).min() < (1 - _MOST) * abs(inward[0])
            if abs(inward[0]) > PLAIN and (passes_smooth or is_apart):
                words = f"In the test '{found.trial.name}' the density at the {end} end is off by {inward[0]:+.2g}, "
                words += "though no wave comes there. At an open end the road goes on as it ends: copy the last cell."
                return Cause("boundary", words, explained)
    if failing and passes_smooth and all(each.trial.kind == "leaving" for each in failing):
        return Cause("boundary", f"A jump fails only where a wave leaves the road ({_names(failing)}).", failing)
    if evidence.never_answers(on_ring=False) and failing:
        return Cause("boundary", "It passes on a ring, and breaks down on every open road.", explained)
    return None


def _seam(evidence: Evidence) -> Cause | None:
    rings = [each for each in evidence.open if each.trial.is_ring]
    plain, shocks = [each for each in rings if each.trial.kind == "smooth"], evidence.ran("shock")
    if not plain or not shocks or any(each.failed() for each in shocks):
        return None
    for found in (each for each in _with_errors(plain) if each.trial.is_simple_wave):
        run, road = found.runs[-1], found.trial.case.road
        swept = (1 - 2 * run.truth.initial["density"][0]) * road.final_time / road.length
        # The characteristic through the seam, with a tenth of the road on each side for what it smears.
        is_near = abs((run.shares - swept / 2 + 0.5) % 1 - 0.5) < abs(swept) / 2 + 0.1
        squares = run.error("density") ** 2
        if (share := squares[is_near].sum() / (squares.sum() + 1e-300)) > _MOST:
            words = f"{share:.0%} of the error on the ring lies on the {is_near.mean():.0%} of the road that waves "
            return Cause("boundary", words + "from the seam have reached. Look at the periodic ghost cells.", rings)
    if leaking := [each for each in plain if each.failed("balance")]:
        words = (
            f"On a ring the mean density changes by {leaking[0].runs[-1].surplus:+.2g}, while an open road balances "
        )
        return Cause("boundary", words + "its vehicles. The two sides of the seam have different fluxes.", rings)
    if evidence.never_answers(on_ring=True):
        return Cause("boundary", "It passes on an open road, and breaks down on every ring.", rings)
    return None


def _displacement(evidence: Evidence) -> Cause | None:
    """A shift adds a multiple of ∂u/∂x to the solution, and a wrong time or speed one of ∂u/∂t."""
    if not (failing := _with_errors(evidence.failing("smooth"))):
        return None
    shares = {name: _explained(failing, name) for name in ("x", "t")}
    variable, found = max(shares, key=lambda name: shares[name]), failing[0]
    # Where only a short stretch is judged, the two derivatives have one shape. But a shift would move the fan too.
    if min(shares.values()) >= _MOST and (fans := [each for each in evidence.ran("fan") if each.runs]):
        variable = "t" if _is_balanced(fans[0].runs[-1]) else "x"
    shape, words = (
        _shape(found, variable),
        f"∂u/∂{variable} explains {shares[variable]:.1%} of the error on smooth data",
    )
    if shares[variable] < _MOST:
        return None
    size = _fit(_fault(found), shape)[0]
    if found.failed("limit") and not (evidence.is_erratic and abs(size) < _LONGEST_STEP * found.runs[-1].dx):
        if variable == "x":
            return Cause("shift", f"{words}: the solution lies {-size:+.3g} further along the road.", evidence.open)
        return _speed_or_time(evidence, size / found.trial.case.road.final_time, words)
    sizes = np.array([_fit(error, shape)[0] / run.dx for run, error in _last_errors(found, 3)])
    if abs(sizes[-2:]).max() < _PHASE_ERROR:
        return None
    return (_shifted(-sizes, words) if variable == "x" else _mistimed(sizes, words))._replace(explains=evidence.open)


def _is_balanced(fan: Run) -> bool:
    """The fan's two ends have the same flow, so its vehicles are those of any time and any speed, but of one place."""
    return abs(fan.surplus) < NEGLIGIBLE / 10


def _shifted(cells: Array, words: str) -> Cause:
    words += f": on the finest grids the solution lies {', '.join(f'{each:+.2f}' for each in cells)} cells further "
    return Cause("shift", words + "along the road. Look at which cells are read and written, and at centres or faces.")


def _mistimed(cells: Array, words: str) -> Cause:
    words += f": on the finest grids the solution is that of T {', '.join(f'{each:+.2f} Δx' for each in cells)}. "
    return Cause("time", words + "The last step must end at the final time.")


def _speed_or_time(evidence: Evidence, excess: float, words: str) -> Cause:
    """Faster waves are the same as a longer time, except that they leave the relaxation as it is."""
    relaxed = [each for each in evidence.failing("relaxation") if each.failed("limit")]
    for found in relaxed[:1]:
        error, later = _fault(found), _shape(found, "t")
        faster = found.trial.case.road.final_time * later + _shape(found, "log ε")
        if _fit(error, later)[1] > max(_fit(error, faster)[1], _MOST):
            words += f", and with relaxation too: the solution is that of {1 + excess:.4g} times the final time."
            return Cause("time", words, evidence.open)
    words += f": every wave runs at {1 + excess:.4g} times its speed."
    return Cause("flux", words + " A wrong final time would look the same." * (not relaxed), evidence.open)


def _imbalance(evidence: Evidence) -> Cause | None:
    """Where the error is too small to show its shape, the balance of vehicles on an open road still tells."""
    shocks, fans = evidence.failing("shock"), [each for each in evidence.ran("fan") if each.passed]
    if not shocks or not fans or any(each.failed("runs") for each in evidence.open):
        return None
    if not shocks[0].failed("balance") or any(each.failed("balance") for each in evidence.ran("smooth")):
        return None
    runs, fan = shocks[0].runs[-3:], fans[0].runs[-1]
    # An overshoot that stays the same on a few grids looks like a wrong limit. It then repeats its surplus exactly,
    # while that of a scheme that is not conservative only tends to its own.
    repeats = abs(runs[-1].surplus - runs[-2].surplus) < NEGLIGIBLE / 100
    wrong = [each for each in evidence.open if each.failed("limit")]
    if not all(evidence.is_erratic if each.trial.is_smooth else repeats for each in wrong):
        return None

    def per_cell(run: Run, speed: bool) -> float:
        """The surplus as a displacement of the jump, or as a time of flow through the ends."""
        held = run.truth.initial["density"] * (run.truth.initial["velocity"] if speed else 1)
        return run.surplus * run.cells / (held[0] - held[-1])

    if _is_balanced(fan):
        times = np.array([per_cell(run, speed=True) for run in runs])
        words = "The vehicles on an open road are those of another time"
        return _mistimed(times, words)._replace(explains=evidence.open) if abs(times).max() < _LONGEST_STEP else None
    shifts = np.array([per_cell(run, speed=False) for run in runs])
    if np.allclose(shifts, per_cell(fan, speed=False), rtol=0.5):
        words = "A shock and a fan both have the vehicles of a displaced solution"
        return _shifted(shifts, words)._replace(explains=evidence.open)
    return None


def _velocity_alone(evidence: Evidence) -> Cause | None:
    smooth = [each for each in evidence.failing("smooth") if each.failed("limit of velocity")]
    if not smooth or any(each.failed("limit of density") for each in smooth):
        return None
    words = "On smooth data the density is right and the velocity is not. It should be written as q/ρ − h(ρ)."
    return Cause("unknown", words, [each for each in evidence.open if not each.failed("limit of density", "runs")])


def _flux(evidence: Evidence) -> Cause | None:
    if not (wrong := [each for each in evidence.failing("smooth") if each.failed("limit")]):
        return None
    for found in (each for each in wrong if each.failed("balance")):
        error = found.smoothed_errors("density")
        if _fit(2 * error[-1] - error[-2], np.ones(error.shape[1]))[1] > 0.5:
            words = f"A ring's mean density changes by {found.runs[-1].surplus:+.2g}, however fine the grid: vehicles "
            return Cause("conservation", words + "appear or vanish.", evidence.open)
    words = f"Without relaxation, shocks or ends it misses the true solution ({_names(wrong)})."
    if any(each.passed for each in evidence.ran("smooth")) and all(each.trial.case.model.gamma != 1 for each in wrong):
        words += " With γ = 1 it is right: look at h(ρ) = ρ^γ and its derivative."
    if not any(limit.is_settled for each in wrong for limit in limits_of(each, "density")):
        words += " Its errors do not settle, so it may be unstable: compare its wave speeds and its step with the flux."
    return Cause("flux", words, evidence.open)


def _conservation(evidence: Evidence) -> Cause | None:
    failing = [each for each in evidence.failing("shock", "contact") if each.failed("limit", "order", "balance")]
    if not failing or not evidence.is_right_when_smooth:
        return None
    words = f"It converges on smooth data, but not across a jump ({_names(failing)}), where the mean density is off by "
    words += f"{failing[0].runs[-1].surplus:+.2g}. Update ρ and q by differences of fluxes."
    explained = [each for each in evidence.open if each.trial.kind != "fan" and not each.trial.is_smooth]
    rings = [each for each in evidence.open if each.trial.is_smooth and not each.failed("limit", "order", "runs")]
    return Cause("conservation", words, explained + rings)


def _entropy(evidence: Evidence) -> Cause | None:
    for found in _with_errors(evidence.failing("fan")):
        before, jump = (np.abs(np.diff(run.values["density"])).max() for run in found.runs[-3::2])
        if jump > max(PLAIN, before / 2):
            words = f"Where a fan should open through the sonic point, the density still jumps by {jump:.2g} between "
            words += f"two of {found.runs[-1].cells} cells. The flux needs an entropy fix."
            return Cause("entropy", words, evidence.failing("fan", "leaving", "vacuum"))
        if not found.failed("limit") and all(each.passed for each in evidence.ran("smooth", "shock")):
            error, x = abs(found.runs[-1].error("density")), found.runs[-1].truth.x
            words = (
                f"The fan's largest error stays at {error.max():.2g} near x = {x[error.argmax()]:.2f}, however fine "
            )
            words += "the grid. A compressive limiter such as superbee can keep a small jump at the edge of a fan."
            return Cause("entropy", words, [found])
    return None


def _relaxation(evidence: Evidence) -> Cause | None:
    failing = evidence.failing("relaxation")
    if wrong := [each for each in failing if each.failed(*_WRONG)]:
        if not evidence.is_right_when_smooth:
            return None
        words = f"It is right without relaxation, and not with it ({_names(wrong)})."
        if wrong[0].failed("limit"):
            size, share = _fit(_fault(wrong[0]), _shape(wrong[0], "log ε"))
            found = f" ∂u/∂ε explains {share:.1%} of the error: ε acts about {np.exp(size):.3g} times as long."
            words += found if share > _MOST else " The source is (ρV + ρh − q)/ε, in the equation of q alone."
        return Cause("relaxation", words, failing)
    if (slow := _with_errors(failing)) and not any(each.failed("order") for each in evidence.ran("smooth")):
        words = (
            f"It has its order without relaxation, and {_least_order(slow):.2f} with it. Lie splitting, or an Euler "
        )
        return Cause("relaxation", words + "step of the source, has order 1; Strang splitting has order 2.", failing)
    return None


def _least_order(tests: Sequence[Refinement]) -> float:
    checks = (check for each in tests for check in each.checks if check.status == "fail" and "/order" in check.name)
    return min(float(check.measured) for check in checks)


def _order(evidence: Evidence) -> Cause | None:
    slow = [each for each in evidence.failing("smooth", "relaxation") if each.failed("order")]
    if not slow or _least_order(slow) <= 0:  # an error that grows is no slow convergence
        return None
    words = (
        f"It converges on smooth data, but at order {_least_order(slow):.2f}. The reconstruction, the time stepping "
    )
    return Cause("order", words + "and the use of cell averages must each have the declared order.", slow)


def _unknown(evidence: Evidence) -> Cause:
    broken = [each for each in evidence.open if each.failed("runs")]
    words = f"It breaks down in: {_names(broken)}." if broken else f"It fails: {_names(evidence.open)}."
    if any(each.runs and each.trial.is_smooth for each in broken):
        words += " On smooth data it does so only on the finer grids, as an unstable scheme would: look at its step."
    return Cause("unknown", words, evidence.open)


_RULES: tuple[Callable[[Evidence], Cause | None], ...] = (
    _open_ends,
    _seam,
    _displacement,
    _imbalance,
    _velocity_alone,
    _flux,
    _conservation,
    _entropy,
    _relaxation,
    _order,
    _unknown,
)
