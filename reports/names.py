"""What the names in a report mean, for a reader who has not met them."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..cases import builtin_cases, load_case
from ..validation import Findings

TERMS = {
    "ξ": "The uncertain inputs. A method turns them into statistics along the road.",
    "ρ": "The density. Without units, 1 is a jam.",
    "ρ₀": "The mean density of a steady state.",
    "h": "The hesitation: how much drivers slow down as the density grows.",
    "ε": "The time in which drivers adapt to the equilibrium speed.",
    "w": "What each driver keeps: the speed plus the hesitation h(ρ).",
    "d": "The number of random dimensions: the scalar inputs, and the terms of a random field.",
    "K": "The highest index of Galerkin's modes, in each input.",
    "N_ξ": "The number of samples or nodes.",
    "road-averaged": "The absolute value of an error, averaged along the road, in the case's units.",
    "L1": "An error's absolute value, integrated along the road: the road average times the road's length.",
    "std": "The standard deviation of the density.",
    "band": "The range that holds 95% of the outcomes.",
    "risk": "The probability that traffic is unstable: that the diffusion coefficient μ is below 0.",
    "closure": "One of three ways to compute μ: kinetic, mixed or arz.",
    "MAE": "The mean absolute error.",
    "coverage": "The share of measurements inside the 95% band.",
    "CRPS": "A score of the whole predicted distribution. Less is better, and without a band it is the MAE.",
    "kernel": "The compiled solver that all built-in methods share.",
}
MODELS = {
    "ARZ": "Aw-Rascle-Zhang: density and speed each have an equation.",
    "BGK": "The kinetic model: a distribution of speeds at each point, which relaxes to equilibrium.",
    "LWR": "Lighthill-Whitham-Richards: density alone, at the equilibrium speed.",
}
METHODS = {
    "galerkin": "Intrusive polynomial chaos (gPC): one coupled system for K + 1 modes of the uncertain inputs.",
    "haar": "Galerkin with piecewise constant wavelets.",
    "multiwavelet": "Galerkin with piecewise linear wavelets.",
    "legendre": "Galerkin with global polynomials.",
    "polynomial": "Galerkin with each input's own orthogonal polynomials, of total degree K.",
    "local": "Galerkin whose modes share no numerical viscosity. It equals collocation by construction.",
    "monte-carlo": "Solves at independent random samples.",
    "qmc": "Quasi-Monte Carlo: solves at evenly spread Sobol points.",
    "mlmc": "Multilevel Monte Carlo: many coarse solves, corrected by a few fine ones.",
    "mfmc": "Multi-fidelity Monte Carlo: a few solves of the model, corrected by many of a cheaper one.",
    "collocation": "Solves at quadrature nodes, and interpolates between them.",
    "sparse": "Collocation on a sparse grid, for several inputs.",
}
PAPER_SCHEME, SHARP_SCHEME = "llf", "lagrangian"
SCHEMES = {
    PAPER_SCHEME: "The paper's scheme: local Lax-Friedrichs, first order. Its numerical diffusion spreads jumps.",
    "muscl": "A second-order scheme on the same fixed cells.",
    SHARP_SCHEME: "The sharp scheme: its cells move with the cars.",
    "semi-lagrangian": "BGK's own scheme: it moves each class of cars along its paths across the fixed cells.",
}
# The tables of the studies that choose their own cases.
_ON_BUILTIN_CASES = ("cars_to_arz", "paper_waves", "catalogue", "smallest_faults")


class Glossary(NamedTuple):
    terms: Mapping[str, str]
    cases: Mapping[str, str]
    models: Mapping[str, str]
    methods: Mapping[str, str]
    schemes: Mapping[str, str]

    def used_in(self, texts: Iterable[str]) -> "Glossary":
        text = "\n".join(texts)
        return Glossary(*({name: words for name, words in part.items() if _occurs(name, text)} for part in self))


def _occurs(name: str, text: str) -> bool:
    if len(name) == 1:  # a symbol, and not the h of km/h
        return bool(re.search(rf"(?<![\w/-]){re.escape(name)}(?![\w-])", text))
    return bool(re.search(rf"(?<![\w-]){re.escape(name)}(?![\w-])", text, re.IGNORECASE))


def glossary(findings: Findings) -> Glossary:
    """The names that these findings use."""
    cases = {name: text or "A case without a description" for name, text in findings.about.get("cases", {}).items()}
    parts = {part for check in findings.checks if check.name.startswith("hierarchy/") for part in check.name.split("/")}
    parts |= {row.get("case") for table in _ON_BUILTIN_CASES for row in findings.rows.get(table, [])}
    cases |= {name: load_case(name).description for name in builtin_cases() if name in parts - cases.keys()}
    keys = ("model", "method", "grid", "scheme", "settings")
    labels = {str(row[key]) for rows in findings.rows.values() for row in rows for key in keys if key in row}
    known = Glossary({}, {}, MODELS, METHODS, SCHEMES).used_in([*labels, *(check.name for check in findings.checks)])
    return known._replace(terms=TERMS, cases=cases)


def without_scheme(method: str) -> str:
    """A study of several schemes calls its methods "qmc, muscl"."""
    return re.sub(rf", ({'|'.join(SCHEMES)})(, .*)?$", "", method)


def case_title(findings: Findings, case: str, model: str) -> str:
    description = findings.about.get("cases", {}).get(case)
    return f"{case}, {model.upper()}" + (f". {description}" if description else "")


def unit_suffixes(units: Mapping[str, str] | None) -> dict[str, str]:
    """What follows an axis's name, for each of length, time, speed and density: nothing in a scaled case."""
    return {
        kind: f" ({units[kind]})" if units and kind in units else "" for kind in ("length", "time", "speed", "density")
    }


def units_of(findings: Findings, case: str) -> dict[str, str]:
    return unit_suffixes(findings.about.get("units", {}).get(case))
