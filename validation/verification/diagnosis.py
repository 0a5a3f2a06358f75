"""From the tests that failed, and the shapes of their errors, to the likeliest cause.

Each rule names one cause, or none. They run from the most specific evidence to the least, and a failure that one has
explained is no evidence for the next. Truncation errors can resemble these shapes, so only failed tests are examined.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...methods.arrays import Array
from .runs import GUARD, Aspect, TrialResult, TrialRun
from .verdicts import PLAIN

# The share of the squared error that a shape, or a part of the road, must hold to explain it.
_MOST = 0.9
# A displacement below this share of a cell is a scheme's own phase error.
_PHASE_ERROR = 0.05
_OWN_TIME = "Or let it say which time it has reached, as `time` in its mapping or as a column t, to be judged at that."
_WRONG: tuple[Aspect, ...] = ("limit", "runs")


class Cause(NamedTuple):
    cause: str
    evidence: str
    explains: Sequence[TrialResult] = ()


class Symptoms(NamedTuple):
    every: Sequence[TrialResult]  # the tests that ran
    unexplained: Sequence[TrialResult]  # those that failed, and that no rule has explained yet

    def ran(self, *kinds: str) -> list[TrialResult]:
        return [each for each in self.every if each.trial.kind in kinds]

    def on_open_road(self, kind: str) -> list[TrialResult]:
        """Only there do the vehicles that have passed the ends tell anything."""
        return [each for each in self.ran(kind) if not each.trial.is_ring]

    def failing(self, *kinds: str) -> list[TrialResult]:
        return [each for each in self.unexplained if each.trial.kind in kinds]

    @property
    def jumps(self) -> list[TrialResult]:
        return [each for each in self.every if not each.trial.is_smooth]

    def never_answers(self, on_ring: bool) -> bool:
        """Whether no test with that boundary condition gives a result, while a test with the other passes."""
        has_passed = any(each.passed for each in self.every)
        return has_passed and not any(each.runs for each in self.every if each.trial.is_ring == on_ring)

    @property
    def is_erratic(self) -> bool:
        """Whether a shock's surplus of vehicles varies with the grid. A wrong speed leaves the same surplus on all."""
        balances = [[run.surplus for run in each.runs[-4:]] for each in self.ran("shock") if each.failures("balance")]
        return any(np.ptp(each) > np.abs(each).max() / 4 for each in balances)

    @property
    def is_right_when_smooth(self) -> bool:
        return not any(each.failures(*_WRONG) for each in self.ran("smooth"))


def diagnose(tests: Sequence[TrialResult], has_weights: bool = False, known: Cause | None = None) -> list[Cause]:
    """The causes of the failures, the likeliest first. `has_weights` says that the answers are sums over ξ.

    `known` is a cause that further runs of the solver have shown.
    """
    every, causes = [each for each in tests if each.has_run], [known] if known else []
    explained = [id(each) for each in known.explains] if known else []
    unexplained = [each for each in every if each.failures() and id(each) not in explained]
    for rule in (_weights, *_RULES) if has_weights else _RULES:
        # A run that passed the time limit shows no error, and has kept the later tests from running.
        evidence = [each for each in unexplained if rule is _unknown or not each.has_hung]
        if evidence and (found := rule(Symptoms(every, evidence))):
            causes.append(found)
            unexplained = [each for each in unexplained if all(each is not other for other in found.explains)]
    return causes


def _names(tests: Iterable[TrialResult]) -> str:
    return "; ".join(each.trial.name for each in tests)


def _fit(error: Array, shape: Array) -> tuple[float, float]:
    """The least-squares multiple of `shape`, and the share of the squared error that it explains."""
    multiple = float(error @ shape / (shape @ shape + 1e-300))
    return multiple, float(multiple * (error @ shape) / (error @ error + 1e-300))


def _explained(tests: Sequence[TrialResult], variable: str) -> float:
    """The share of the tests' squared errors that the derivative in `variable` explains, with a multiple for each."""
    faults = [_fault(each) for each in tests]
    shares = [_fit(fault, _shape(each, variable))[1] for each, fault in zip(tests, faults, strict=True)]
    return float(np.average(shares, weights=[fault @ fault + 1e-300 for fault in faults]))


def _shape(found: TrialResult, variable: str) -> Array:
    """The derivative of the true solution in `variable`, in the windows of each quantity in turn."""
    solution = found.runs[-1].solution
    return np.concatenate([found.in_windows(name, solution.slope_in(variable, name)) for name in found.quantities])


def _fault(found: TrialResult) -> Array:
    """The extrapolated error, if a limit failed. Otherwise the one of the last two errors that is larger in cells."""
    if found.failures("limit"):
        return np.concatenate([each.limit.error for each in found.verdicts if each.limit])
    return max(_last_errors(found, 2), key=lambda pair: pair[0].cells * np.abs(pair[1]).sum())[1]


def _last_errors(found: TrialResult, count: int) -> list[tuple[TrialRun, Array]]:
    errors = np.hstack([found.windowed_errors(name) for name in found.quantities])
    return list(zip(found.runs, errors, strict=True))[-count:]


def _with_errors(tests: Iterable[TrialResult]) -> list[TrialResult]:
    return [each for each in tests if each.failures("limit", "order")]


def _weights(symptoms: Symptoms) -> Cause | None:
    runs = [each.runs[-1] for each in symptoms.every if each.runs and each.trial.judged == (0, 1)]
    excess = np.array([run.surplus / run.solution.final["density"].mean() for run in runs])
    ends = [
        run.judged_error("density_mean")[0] / run.solution.final["density"][0]
        for run in runs
        if run.solution.trial.kind == "shock" and not run.solution.trial.is_ring
    ]
    if not ends or np.ptp([*excess, *ends]) >= (1 - _MOST) * abs(np.median(excess)) or abs(ends[0]) < GUARD:
        return None
    words = f"In every test the mean density is {1 + np.median(excess):.5g} times the true one, even where no wave has "
    return Cause("quadrature", words + "come. The weights in ξ do not sum to 1.", symptoms.unexplained)


def _open_ends(symptoms: Symptoms) -> Cause | None:
    failing = [each for each in symptoms.unexplained if not (each.trial.is_smooth or each.trial.is_ring)]
    passes_smooth = all(each.passed for each in symptoms.ran("smooth"))
    explained = [each for each in symptoms.unexplained if not (each.trial.is_ring and passes_smooth)]
    for found in (each for each in _with_errors(failing) if each.trial.kind != "leaving"):
        error = found.windowed_errors("density")[-1]
        for end, inward in (("upstream", error), ("downstream", error[::-1])):
            # A wave from the jump that is too fast would leave errors all the way to the end.
            is_apart = abs(inward[: len(error) // 3]).min() < (1 - _MOST) * abs(inward[0])
            if abs(inward[0]) > PLAIN and (passes_smooth or is_apart):
                words = f"In the test '{found.trial.name}' the density at the {end} end is off by {inward[0]:+.2g}, "
                words += "though no wave comes there. At an open end the road goes on as it ends: copy the last cell."
                return Cause("boundary", words, explained)
    if failing and passes_smooth and all(each.trial.kind == "leaving" for each in failing):
        return Cause("boundary", f"A jump fails only where a wave leaves the road ({_names(failing)}).", failing)
    if symptoms.never_answers(on_ring=False) and failing:
        return Cause("boundary", "It passes on a ring, and breaks down on every open road.", explained)
    return None


def _seam(symptoms: Symptoms) -> Cause | None:
    rings = [each for each in symptoms.unexplained if each.trial.is_ring]
    plain, shocks = [each for each in rings if each.trial.kind == "smooth"], symptoms.on_open_road("shock")
    if not plain or any(each.failures() for each in shocks):
        return None
    for found in sorted(_with_errors(plain), key=lambda each: not each.trial.is_simple_wave)[:1]:
        run, road = found.runs[-1], found.trial.case.road
        rho, v = (run.solution.initial[name][:1] for name in ("density", "velocity"))
        waves = [0.0, *(v - rho * run.problem.equilibrium.hesitation_slope(rho)), *v[found.trial.is_simple_wave :]]
        low, high = (each * road.final_time / road.length for each in (min(waves), max(waves)))
        # The characteristics through the seam, with a tenth of the road on each side for what they smear.
        is_near = ((run.problem.x - road.start) / road.length - low + 0.1) % 1 < high - low + 0.2
        squares = run.judged_error("density_mean") ** 2
        if (share := squares[is_near].sum() / (squares.sum() + 1e-300)) > max(_MOST, 1 - (~is_near).mean() / 5):
            words = f"{share:.0%} of the error on the ring lies on the {is_near.mean():.0%} of the road that waves "
            return Cause("boundary", words + "from the seam have reached. Look at the periodic ghost cells.", rings)
    if shocks and (leaking := [each for each in plain if each.failures("balance")]):
        words = (
            f"On a ring the mean density changes by {leaking[0].runs[-1].surplus:+.2g}, while an open road balances "
        )
        return Cause("boundary", words + "its vehicles. The two sides of the seam have different fluxes.", rings)
    if symptoms.never_answers(on_ring=True):
        return Cause("boundary", "It passes on an open road, and breaks down on every ring.", rings)
    return None


def _displacement(symptoms: Symptoms) -> Cause | None:
    """A shift adds a multiple of ∂u/∂x to the solution, and a wrong time or speed one of ∂u/∂t."""
    if not (failing := _with_errors(symptoms.failing("smooth"))):
        return None
    shares = {name: _explained(failing, name) for name in ("x", "t")}
    variable, found = max(shares, key=lambda name: shares[name]), failing[0]
    # On a short stretch, or for a nearly linear flow, the two derivatives have one shape. But a wrong time moves waves
    # of opposite directions in opposite ways, and only a shift changes the vehicles of the fan.
    if min(shares.values()) >= _MOST:
        steady = [
            name
            for name in shares
            if len({_fit(_last_errors(each, 1)[0][1], _shape(each, name))[0] > 0 for each in failing}) == 1
        ]
        if len(steady) == 1:
            variable = steady[0]
        elif fans := [each for each in symptoms.on_open_road("fan") if each.runs]:
            variable = "t" if _is_balanced(fans[0].runs[-1]) else "x"
    shape, words = (
        _shape(found, variable),
        f"∂u/∂{variable} explains {shares[variable]:.1%} of the error on smooth data",
    )
    if shares[variable] < _MOST:
        return None
    size = _fit(_fault(found), shape)[0]
    if found.failures("limit") and not (symptoms.is_erratic and abs(size) < _longest_step(found.runs[-1])):
        if variable == "x":
            return Cause(
                "shift", f"{words}: the solution lies {-size:+.3g} further along the road.", symptoms.unexplained
            )
        return _speed_or_time(symptoms, size / found.trial.case.road.final_time, words)
    sizes = np.array([_fit(error, shape)[0] / run.dx for run, error in _last_errors(found, 3)])
    if abs(sizes[-2:]).max() < _PHASE_ERROR:
        return None
    return (_shifted(-sizes, words) if variable == "x" else _mistimed(sizes, words))._replace(
        explains=symptoms.unexplained
    )


def _longest_step(run: TrialRun) -> float:
    """Twice the time in which the fastest wave crosses a cell. No explicit scheme overshoots by more."""
    return 2 * run.dx / min(run.problem.equations.typical_speed, 0.5)


def _is_balanced(fan: TrialRun) -> bool:
    """The fan has the same flow at both ends. So a wrong time or speed leaves its vehicles right, and a shift not."""
    return abs(fan.surplus) < GUARD / 10


def _shifted(cells: Array, words: str) -> Cause:
    words += f": on the finest grids the solution lies {', '.join(f'{each:+.2f}' for each in cells)} cells further "
    return Cause("shift", words + "along the road. Look at which cells are read and written, and at centres or faces.")


def _mistimed(cells: Array, words: str) -> Cause:
    words += f": on the finest grids the solution is that of T {', '.join(f'{each:+.2f} Δx' for each in cells)}. "
    return Cause("time", words + "The last step must end at the final time. " + _OWN_TIME)


def _speed_or_time(symptoms: Symptoms, excess: float, words: str) -> Cause:
    """Faster waves are the same as a longer time, except that they leave the relaxation as it is."""
    relaxed = [each for each in symptoms.failing("relaxation") if each.failures("limit")]
    for found in relaxed[:1]:
        error, later = _fault(found), _shape(found, "t")
        faster = found.trial.case.road.final_time * later + _shape(found, "log ε")
        if _fit(error, later)[1] > max(_fit(error, faster)[1], _MOST):
            words += f", and with relaxation too: the solution is that of {1 + excess:.4g} times the final time."
            return Cause("time", words, symptoms.unexplained)
    words += f": every wave runs at {1 + excess:.4g} times its speed."
    return Cause("flux", words + " A wrong final time would look the same." * (not relaxed), symptoms.unexplained)


def _imbalance(symptoms: Symptoms) -> Cause | None:
    """Where the error is too small to show its shape, the balance of vehicles on an open road still tells."""
    shocks, fans = symptoms.failing("shock"), [each for each in symptoms.on_open_road("fan") if each.passed]
    if not shocks or not fans or any(each.failures("runs") for each in symptoms.unexplained):
        return None
    if not shocks[0].failures("balance") or any(each.failures("balance") for each in symptoms.ran("smooth")):
        return None
    runs, fan = shocks[0].runs[-3:], fans[0].runs[-1]
    # An overshoot that stays the same on a few grids looks like a wrong limit. It then repeats its surplus exactly,
    # while that of a scheme that is not conservative only tends to its own.
    repeats = abs(runs[-1].surplus - runs[-2].surplus) < GUARD / 100
    wrong = [each for each in symptoms.unexplained if each.failures("limit")]
    if not all(symptoms.is_erratic if each.trial.is_smooth else repeats for each in wrong):
        return None

    def per_cell(run: TrialRun, speed: bool) -> float:
        """The surplus as a displacement of the jump, or as a time of flow through the ends."""
        held = run.solution.initial["density"] * (run.solution.initial["velocity"] if speed else 1)
        return run.surplus * run.cells / (held[0] - held[-1])

    if _is_balanced(fan):
        times = np.array([per_cell(run, speed=True) for run in runs])
        words = "The vehicles on an open road are those of another time"
        return (
            _mistimed(times, words)._replace(explains=symptoms.unexplained)
            if abs(times).max() * runs[-1].dx < _longest_step(runs[-1])
            else None
        )
    shifts = np.array([per_cell(run, speed=False) for run in runs])
    if np.allclose(shifts, per_cell(fan, speed=False), rtol=0.5):
        words = "A shock and a fan both have the vehicles of a displaced solution"
        return _shifted(shifts, words)._replace(explains=symptoms.unexplained)
    return None


def _velocity_alone(symptoms: Symptoms) -> Cause | None:
    smooth = [each for each in symptoms.failing("smooth") if each.failures("limit")]
    if not any(_wrong_limits(each) == {"velocity"} for each in smooth):
        return None
    if any(_wrong_limits(each) == {"density", "velocity"} for each in smooth):
        return None
    words = "On smooth data the density is right and the velocity is not. It should be written as q/ρ − h(ρ)."
    running = [each for each in symptoms.unexplained if not each.failures("runs")]
    return Cause("unknown", words, [each for each in running if "density" not in _wrong_limits(each)])


def _wrong_limits(found: TrialResult) -> set[str]:
    return {each.quantity for each in found.failures("limit")}


def _scaled_flow(symptoms: Symptoms) -> Cause | None:
    """A flux that is a little too large everywhere brings the same share too many vehicles to every open road."""
    shares = []
    for each in symptoms.failing("shock"):
        if each.failures("balance") and not each.trial.is_ring:
            run, road = each.runs[-1], each.trial.case.road
            flow = run.solution.initial["density"] * run.solution.initial["velocity"]
            shares.append(run.surplus * road.length / ((flow[0] - flow[-1]) * road.final_time))
    # A shock that does not move at all has the share −1, and is a fault of conservation.
    if len(shares) < 2 or not np.allclose(shares, shares[0], rtol=0.01, atol=0) or abs(shares[0]) > 0.5:
        return None
    words = f"At every shock the flow through the ends is {1 + shares[0]:.4g} times the true one: look at the flux."
    return Cause("flux", words, symptoms.unexplained)


def _flux(symptoms: Symptoms) -> Cause | None:
    if not (wrong := [each for each in symptoms.failing("smooth") if each.failures("limit")]):
        return None
    for found in (each for each in wrong if each.failures("balance")):
        error = found.windowed_errors("density")
        if _fit(2 * error[-1] - error[-2], np.ones(error.shape[1]))[1] > 0.5:
            words = f"A ring's mean density changes by {found.runs[-1].surplus:+.2g}, however fine the grid: vehicles "
            return Cause("conservation", words + "appear or vanish.", symptoms.unexplained)
    words = f"Without relaxation, shocks or ends it misses the true solution ({_names(wrong)})."
    if any(each.passed for each in symptoms.ran("smooth")) and all(each.trial.case.model.gamma == 2 for each in wrong):
        words += " With γ = 1 it is right: look at h(ρ) = ρ^γ and its derivative."
    if not any(each.limit and each.limit.status == "fail" for found in wrong for each in found.verdicts):
        words += " Its errors do not settle, so it may be unstable: compare its wave speeds and its step with the flux."
    elif not any(each.passed for each in symptoms.ran("smooth")):
        words += " If it has a law of its own, declare that with --speed or --hesitation."
    return Cause("flux", words, symptoms.unexplained)


def _conservation(symptoms: Symptoms) -> Cause | None:
    failing = [each for each in symptoms.failing("shock", "contact") if each.failures("limit", "order", "balance")]
    if not failing or not symptoms.is_right_when_smooth:
        return None
    words = f"It converges on smooth data, but not across a jump ({_names(failing)})"
    if abs(surplus := failing[0].runs[-1].surplus) > GUARD / 10:
        words += f", where the mean density is off by {surplus:+.2g}. Update ρ and q by differences of fluxes."
    else:
        words += ". It has the right number of vehicles there, so look at the numerical flux across a shock."
    explained = [each for each in symptoms.unexplained if each.trial.kind != "fan" and not each.trial.is_smooth]
    rings = [
        each for each in symptoms.unexplained if each.trial.is_smooth and not each.failures("limit", "order", "runs")
    ]
    return Cause("conservation", words, explained + rings)


def _entropy(symptoms: Symptoms) -> Cause | None:
    for found in _with_errors(symptoms.failing("fan")):
        # A flow that is not strictly concave has true jumps in its fan, but not where the fan began.
        before, jump = (
            np.abs(np.diff(run.density[abs(run.problem.x - 1) < 0.03])).max(initial=0) for run in found.runs[-3::2]
        )
        if jump > max(PLAIN, before / 2):
            words = f"Where a fan should open through the sonic point, the density still jumps by {jump:.2g} between "
            words += f"two of {found.runs[-1].cells} cells. The flux needs an entropy fix."
            return Cause("entropy", words, symptoms.failing("fan", "leaving", "vacuum"))
        if not found.failures("limit") and all(each.passed for each in symptoms.ran("smooth", "shock")):
            error, x = abs(found.runs[-1].judged_error("density_mean")), found.runs[-1].problem.x
            words = (
                f"The fan's largest error stays at {error.max():.2g} near x = {x[error.argmax()]:.2f}, however fine "
            )
            words += "the grid. A compressive limiter such as superbee can keep a small jump at the edge of a fan."
            return Cause("entropy", words, [found])
    return None


def _relaxation(symptoms: Symptoms) -> Cause | None:
    failing = symptoms.failing("relaxation")
    if wrong := [each for each in failing if each.failures(*_WRONG)]:
        if not symptoms.is_right_when_smooth:
            return None
        words = f"It is right without relaxation, and not with it ({_names(wrong)})."
        if wrong[0].failures("limit"):
            size, share = _fit(_fault(wrong[0]), _shape(wrong[0], "log ε"))
            found = f" ∂u/∂ε explains {share:.1%} of the error: ε acts about {np.exp(size):.3g} times as long."
            words += found if share > _MOST else " The source is (ρV + ρh − q)/ε, in the equation of q alone."
        return Cause("relaxation", words, failing)
    if (slow := _with_errors(failing)) and not any(each.failures("order") for each in symptoms.ran("smooth")):
        words = (
            f"It has its order without relaxation, and {_least_order(slow):.2f} with it. Lie splitting, or an Euler "
        )
        return Cause("relaxation", words + "step of the source, has order 1; Strang splitting has order 2.", failing)
    return None


def _least_order(tests: Sequence[TrialResult]) -> float:
    return min(each.order or 0.0 for found in tests for each in found.failures("order"))


def _order(symptoms: Symptoms) -> Cause | None:
    slow = [each for each in symptoms.failing("smooth", "relaxation") if each.failures("order")]
    if not slow or _least_order(slow) <= 0:  # an error that grows is no slow convergence
        return None
    words = (
        f"It converges on smooth data, but at order {_least_order(slow):.2f}. The reconstruction, the time stepping "
    )
    return Cause("order", words + "and the use of cell averages must each have the declared order.", slow)


def _unknown(symptoms: Symptoms) -> Cause:
    broken = [each for each in symptoms.unexplained if each.failures("runs")]
    words = f"It breaks down in: {_names(broken)}." if broken else f"It fails: {_names(symptoms.unexplained)}."
    if any(each.runs and each.trial.is_smooth for each in broken):
        words += " On smooth data it does so only on the finer grids, as an unstable scheme would: look at its step."
    return Cause("unknown", words, symptoms.unexplained)


_RULES: tuple[Callable[[Symptoms], Cause | None], ...] = (
    _open_ends,
    _seam,
    _displacement,
    _imbalance,
    _velocity_alone,
    _flux,
    _scaled_flow,
    _conservation,
    _entropy,
    _relaxation,
    _order,
    _unknown,
)
