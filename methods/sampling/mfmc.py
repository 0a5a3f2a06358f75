"""Multi-fidelity Monte Carlo (Peherstorfer, Willcox and Gunzburger, 2016): a cheaper model is the control variate."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from operator import add
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import Declined, SolveError, require_choice
from ..limits import Cost, ensemble_cost
from ..method import Order, Outcome
from ..models.registry import MODELS
from ..parallel import map_anywhere
from ..problem import Problem
from ..schemes.ensemble import batch_size
from ..schemes.registry import SCHEMES, sharpest_first
from ..statistics.bounds import possible_densities
from ..statistics.moments import Tally
from ..statistics.points import Points, Span, random_points, sobol_points, spans
from ..statistics.quantiles import band_errors, band_of
from ..statistics.warning_signs import few_samples
from .control_variates import MOST_CONTROL_COST, Split, best_split, controlled_fields
from .monte_carlo import MonteCarlo
from .streaming import Sampled, sample, simulate_batch, simulate_span

_SEQUENCES = {"random": random_points, "sobol": sobol_points}
# The variances are summed along the road, so this many samples tell a good control from a poor one.
_PILOT = 32
# A smaller predicted gain is within the noise of its estimate.
_LEAST_GAIN = 1.1


class _Control(NamedTuple):
    problem: Problem
    price: float  # of a sample, over the costly model's, by the fixed cost model


@dataclass(frozen=True, kw_only=True)
class MultifidelityMonteCarlo(MonteCarlo):
    """High-fidelity samples, corrected by many more of a cheaper model. Where none pays, it is plain sampling.

    The means, the standard deviations and the risk gain. The band and the Sobol indices are the costly samples' own.

    Args:
        samples: those of the costly model. The control's follow from how well it agrees, and what it costs.
        seed: of the points.
        sobol: adds Sobol indices, as for `MonteCarlo`.
        control: "arz" or "lwr". By default a pilot chooses among those that the model declares.
        sequence: "random" points, or scrambled "sobol" points.
    """

    name = "mfmc"
    is_plain_sampling = False

    control: str | None = None
    sequence: str = "random"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("sequence", self.sequence, list(_SEQUENCES))
        if self.control is not None:
            require_choice(
                "control", self.control, sorted({name for each in MODELS.values() for name in each.controls})
            )

    @property
    def label(self) -> str:
        return "mfmc" + " sobol" * (self.sequence == "sobol")

    def ladder(self, dimension: int) -> list[int]:
        return [16, 64, 256, 1024]

    def order(self, quantity: str, dimension: int) -> Order:
        return Order(0.5, reason="the central limit theorem; the split improves with the samples")

    def decline(self, problem: Problem) -> str | None:
        if self.control is not None:
            if self.control not in (offered := problem.equations.controls):
                others = f"Use {' or '.join(offered)}" if offered else "It has none: use monte-carlo or qmc"
                return f"control = {self.control!r} is no cheaper model of {problem.model}. {others}"
            try:
                _control(problem, self.control)
            except Declined as error:
                return f"control = {self.control!r}: {error}"
        return super().decline(problem)

    def cost(self, problem: Problem) -> Cost:
        """With half of the most that the control may take."""
        cost, factor = super().cost(problem), 1 + MOST_CONTROL_COST / 2 * bool(problem.equations.controls)
        return cost._replace(cell_updates=factor * cost.cell_updates, seconds=factor * cost.seconds)

    def prepare(self, problem: Problem) -> None:
        for each in (problem, *(control.problem for control in self._controls(problem))):
            super().prepare(each)
        _SEQUENCES[self.sequence](0, Span(0, 0, 1), 1)

    def sample_size(self, problem: Problem) -> None:
        return None

    def run(self, problem: Problem) -> Outcome:
        from scipy.special import stdtrit

        points, (streams, length) = partial(_SEQUENCES[self.sequence], self.seed), self._replicates()
        used, costly = streams * length, sample(problem, points, streams, length)
        helper = _Helper(points, costly)
        few, many = helper.tallies(self._controls(problem)) if problem.case.random_inputs else (costly.tallies,) * 2
        fields = controlled_fields(costly.tallies, few, many) | band_of(costly.quantile)
        fields |= band_errors(costly.quantile, used, costly.tail_errors if self.sequence == "sobol" else None)
        # A correction has a sign, and can pass a bound by its standard error.
        fields["density_mean"] = np.clip(fields["density_mean"], *possible_densities(problem))
        fields["velocity_mean"] = np.maximum(fields["velocity_mean"], 0)

        outcome = Outcome(fields, costly.cell_updates + helper.cell_updates)
        outcome.column_warnings = few_samples(problem.case, used, "The control does not help it. Raise samples")
        outcome.details = {"confidence_factor": float(stdtrit(streams - 1, 0.975)), "samples": used, **helper.details}
        if used != self.samples:
            outcome.warnings.append(f"samples = {self.samples} was raised to {used}, for {streams} equal replicates")
        if problem.case.random_inputs and not helper.details["control"]:
            why = "no control pays" if problem.equations.controls else f"{problem.model} has no cheaper model"
            outcome.details["reduces_to"] = "qmc" if self.sequence == "sobol" else "monte-carlo"
            outcome.warnings.append(f"mfmc fell back on plain sampling: {why}")
        outcome = self._with_indices(problem, outcome, points, Span(streams, 0, used))
        priced = helper.cost * costly.cell_updates / used
        outcome.details |= {"work": outcome.cell_updates - helper.cell_updates + priced, "priced_work": priced}
        return outcome

    def _replicates(self) -> tuple[int, int]:
        """Their number and their length. Their spread gives the standard errors, and each Sobol net is whole."""
        if self.sequence == "sobol":
            return 8, 2 ** (-(-self.samples // 8) - 1).bit_length()
        streams = next((count for count in range(16, 8, -1) if self.samples % count == 0), 8)
        return streams, -(-self.samples // streams)

    def _controls(self, problem: Problem) -> list[_Control]:
        controls = []
        for name in [self.control] if self.control else problem.equations.controls:
            with suppress(Declined):
                controls.append(_control(problem, name))
        return controls


def _control(problem: Problem, model: str) -> _Control:
    """On the same grid, and if it can with the same scheme, whose numerical diffusion it then shares.

    Its own waves set its steps. Raises Declined if the model cannot take the case.
    """
    plain = replace(problem, model=model, w_nodes=None, dt=None, cfl=None, scheme=Problem.scheme)
    own = Problem.scheme if problem.solver else problem.scheme  # a user's solver is the costly one
    scheme = next(name for name in (own, *sharpest_first()) if not SCHEMES[name].decline(plain.equations))
    cheap = replace(plain, scheme=scheme, cfl=problem.cfl if scheme == problem.scheme else None)
    return _Control(cheap, _seconds(cheap) / _seconds(problem))


def _seconds(problem: Problem) -> float:
    """Of one sample. An update of ARZ advances two variables, and one of LWR or of a node of BGK only one."""
    return ensemble_cost(problem, 1, 0, "").seconds * problem.variables / problem.equations.masses


class _Helper:
    """Runs the controls, and counts what they cost, whether or not they are used."""

    def __init__(self, points: Points, costly: Sampled) -> None:
        self.points, self.costly, self.length = points, costly, costly.tallies[0].count
        self.cell_updates, self.cost = 0, 0.0  # the latter in samples of the costly model
        self.details: dict[str, object] = {"control": None, "control_samples": 0, "predicted_gain": 1.0}

    def tallies(self, controls: list[_Control]) -> tuple[list[Tally], list[Tally]]:
        """Of the best control, on each replicate's own points and on many. They are the same if none pays."""
        gains = [self._pilot(control).gain for control in controls]
        if max(gains, default=0) >= _LEAST_GAIN:
            control = controls[int(np.argmax(gains))]
            with suppress(SolveError):  # the costly model's answer stands without it
                few = self._sampled(control, 0, self.length)
                # Sobol points gain less from a control than single samples show, so the replicates set the split.
                split = best_split(_final_means(self.costly.tallies), _final_means(few), control.price)
                if split.gain >= _LEAST_GAIN:
                    many = list(map(add, few, self._sampled(control, self.length, split.ratio * self.length)))
                    count = sum(tally.count for tally in many)
                    self.details = {"control": control.problem.model, "control_samples": count}
                    self.details["predicted_gain"] = split.gain
                    return few, many
        return self.costly.tallies, self.costly.tallies

    def _pilot(self, control: _Control) -> Split:
        """On the first of the costly model's points."""
        density, size = self.costly.first[:_PILOT, -1], min(self.length, _PILOT)
        opening = (Span(stream, 0, size) for stream in range(-(-len(density) // size)))
        xi = np.concatenate([self.points(span, control.problem.dimension) for span in opening])[: len(density)]
        try:
            cheap = simulate_batch(control.problem, xi)
        except SolveError:
            return Split(1, 1.0)
        self._count(control, len(xi), cheap.cell_updates)
        return best_split(density, cheap.density[:, -1], control.price)

    def _sampled(self, control: _Control, start: int, stop: int) -> list[Tally]:
        streams, tallies = len(self.costly.tallies), dict[int, Tally]()
        size = batch_size(control.problem, streams * (stop - start))
        batches = [span for stream in range(streams) for span in spans(stream, start, stop, size)]
        tally_of = partial(_tally, control.problem, self.points, self.costly.tallies[0].origin)
        for span, (tally, updates) in zip(batches, map_anywhere(tally_of, batches), strict=True):
            tallies[span.stream] = tallies[span.stream] + tally if span.stream in tallies else tally
            self._count(control, span.length, updates)
        return list(tallies.values())

    def _count(self, control: _Control, samples: int, updates: int) -> None:
        self.cell_updates, self.cost = self.cell_updates + updates, self.cost + control.price * samples


def _tally(problem: Problem, points: Points, origin: Array, span: Span) -> tuple[Tally, int]:
    ensemble = simulate_span(problem, points, span)
    return Tally.of(problem.case, ensemble, origin), ensemble.cell_updates


def _final_means(tallies: list[Tally]) -> Array:
    """Of the density. At the start the models agree, which would flatter the control."""
    return np.array([tally.powers[0, 0, -1] / tally.count for tally in tallies])
