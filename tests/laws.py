"""The diagrams and hesitations that the tests of formulas use, with independent solutions and solvers for them."""

import numpy as np
from scipy.optimize import brentq
from trafficuq.validation.catalogue.textbook import Textbook

DIAGRAMS = {
    "newell": ("1 - exp(0.3 * (1 - 1/rho))", lambda r: 1 - np.exp(0.3 * (1 - 1 / np.maximum(r, 1e-9)))),
    "pipes": ("1 - rho^2", lambda r: 1 - r**2),
    "underwood": ("exp(-rho / 0.3)", lambda r: np.exp(-r / 0.3)),
    "drake": ("exp(-(rho / 0.3)**2 / 2)", lambda r: np.exp(-((r / 0.3) ** 2) / 2)),
    "trapezoid": (
        "min(1, 0.2 / rho, 0.4 * (1/rho - 1))",
        lambda r: np.minimum(np.minimum(1, 0.2 / np.maximum(r, 1e-9)), 0.4 * (1 / np.maximum(r, 1e-9) - 1)),
    ),
}
HESITATIONS = {
    "root": ("sqrt(rho)", np.sqrt),
    "singular": ("0.3 * rho / (1 - rho)", lambda r: 0.3 * r / (1 - r)),
    "logarithm": ("1 - 0.5 * log(1 - rho)", lambda r: 1 - 0.5 * np.log(1 - r)),
}


def osher(flow, left, right, edges, contact=np.inf, beyond=0.0):
    """The cell averages of ρ between `edges` of x/t, by a search over 40,001 densities."""
    rho = np.linspace(left, right, 40001)
    counts = (np.min if left <= right else np.max)(flow(rho) - edges[:, None] * rho, axis=1)
    return -np.diff(np.where(edges < contact, counts, beyond * (contact - edges)) if beyond else counts) / np.diff(
        edges
    )


def arz_waves(h, left, right, edges):
    w = left[1] + h(left[0])
    middle = (
        brentq(lambda r: h(r) - (w - right[1]), 0, 4 if h is np.sqrt else 1 - 1e-12, xtol=1e-15)
        if w - right[1] > h(0.0)
        else 0.0
    )
    return osher(lambda r: r * (w - h(r)), left[0], middle, edges, right[1], right[0])


class AnyLaw(Textbook):
    """The textbook schemes under the laws of their problem, which they tabulate."""

    def solve(self):
        self.densities = np.linspace(0, 1 - 1e-6, 20001)
        self.h = self.task.hesitation(self.densities)
        slowing = np.gradient(self.densities * self.h, self.densities)
        self.slowing = np.maximum.accumulate(slowing)  # which bounds the waves between two states
        return super().solve()

    def settled(self, rho):
        return rho * (self.task.speed(rho) + self.hesitation(rho))

    def hesitation(self, rho):
        return self.task.hesitation(rho)

    def speeds(self, u):
        v = self.velocity(u)
        return v + self.hesitation(u[0]) - np.interp(u[0], self.densities, self.slowing), v

    def godunov(self, left, right):
        w = self.velocity(left) + self.hesitation(left[0])
        critical = np.interp(w, self.slowing, self.densities)
        middle = np.interp(w - self.velocity(right), self.h, self.densities)
        demand, supply = np.minimum(left[0], critical), np.maximum(middle, critical)
        flow = np.minimum(demand * (w - self.hesitation(demand)), supply * (w - self.hesitation(supply)))
        return np.array([flow, w * flow])


class Upwind(AnyLaw):
    """The scheme of Murman and Roe, which has no entropy fix."""

    def godunov(self, left, right):
        w = self.velocity(left) + self.hesitation(left[0])
        middle = np.interp(w - self.velocity(right), self.h, self.densities)
        behind, ahead = left[0] * self.velocity(left), middle * (w - self.hesitation(middle))
        flow = np.where((ahead - behind) * (middle - left[0]) >= 0, behind, ahead)
        return np.array([flow, w * flow])


def under_any_law(kind=AnyLaw, **options):
    solver = type(kind.__name__, (kind,) if issubclass(kind, AnyLaw) else (kind, AnyLaw), {})
    return lambda problem: solver(problem, **{"source": "lie", "cfl": 0.9} | options).solve()
