"""The speed targets, as ratios between the benchmarks of one run."""

import math

import pandas as pd
from hard_cases import HARD_CASES

RATES = {
    "trafficuq, two threads": "monte_carlo[arz]",
    "trafficuq, one thread": "monte_carlo[one-thread]",
    "C, one thread": "c",
    "JAX": "jax[",
    "NumPy": "numpy[",
    "trafficuq, LWR": "monte_carlo[lwr]",
    "PyClaw, LWR": "pyclaw",
    "trafficuq, BGK": "monte_carlo[bgk]",
    "NumPy, BGK": "numpy_bgk[",
}


def rate(run, name):
    """Cell updates a second. A name that ends in [ stands for the best of its blocks."""
    chosen = [each for key, each in run.items() if key == name or (name.endswith("[") and key.startswith(name))]
    return max((each["updates"] / each["seconds"] for each in chosen), default=math.nan)


def targets(run):
    def faster(first, second):
        return rate(run, first) / rate(run, second)

    def value(name, what="seconds"):
        return run.get(name, {}).get(what, math.nan)

    arz, viscosities = "monte_carlo[arz]", ("spectral", "local")
    relaxed = ("shock-relaxed", "rarefaction-relaxed")
    at_least = [
        *(
            (
                f"Lagrangian over MUSCL at equal error, {name}",
                value(f"muscl[{name}]") / value(f"lagrangian[{name}]"),
                bound,
            )
            # 20, 20 and 300 against a MUSCL that skips nothing, divided by the targets for its skipping.
            for name, bound in (("rarefaction", 10), ("vacuum", 10), ("shock", 75), ("prescribed-states", 20))
        ),
        *(
            (
                f"Lagrangian LWR over PyClaw at equal error, {name}",
                value(f"peers_pyclaw[{name}]") / value(f"lagrangian_lwr[{name}]"),
                100,
            )
            for name in ("rarefaction", "shock")
        ),
        *(
            (
                f"BGK, semi-Lagrangian over MUSCL at equal error, {name}",
                value(f"bgk_muscl[{name}]") / value(f"bgk_semi_lagrangian[{name}]"),
                10,
            )
            for name in relaxed
        ),
        *(
            (
                f"MUSCL on the road that waves have reached over the whole road, {name}",
                value(f"muscl_steps[{name}-whole]") / value(f"muscl_steps[{name}-reached]"),
                bound,
            )
            for name, bound in (("shock", 4), ("rarefaction", 2))
        ),
        ("BGK, mfmc over Monte Carlo at equal error", value("mfmc_rival") / value("mfmc"), 5),
        ("Lagrangian over C, one thread", faster("lagrangian_one_thread", "peers_c"), 0.8),
        ("ARZ Monte Carlo over JAX", faster(arz, "jax["), 4),
        ("ARZ Monte Carlo over C, one thread", faster("monte_carlo[one-thread]", "c"), 0.8),
        ("LWR Monte Carlo over PyClaw", faster("monte_carlo[lwr]", "pyclaw"), 50),
        ("BGK Monte Carlo over NumPy", faster("monte_carlo[bgk]", "numpy_bgk["), 10),
        *(
            (f"tuned Haar over dense, K = 63, {v}", faster(f"form[tuned-{v}]", f"form[dense-{v}]"), 300)
            for v in viscosities
        ),
    ]
    at_most = [
        *(
            (f"BGK's largest error within the default budget, {name}", value(f"bgk_accuracy[{name}]", "error"), 1e-3)
            for name in relaxed
        ),
        *(
            (f"time per update, {law}", faster(arz, f"monte_carlo[{law}]"), bound)
            for law, bound in (
                ("gamma-2", 1.5),
                ("gamma-3", 1.5),
                ("gamma-1.5", 3),
                ("relaxed", 2),
                ("relaxed-kinetic", 3),
            )
        ),
        *(
            (f"time per update, formula {law}", faster(arz, f"formula[{law}-arz]"), 3)
            for law in ("pipes", "newell", "singular")
        ),
        ("time per update, formula newell, LWR", faster("monte_carlo[lwr]", "formula[newell-lwr]"), 3),
        ("time for a mode's update over a realisation's", faster("rough_field[samples]", "rough_field[chaos]"), 4),
        ("time with realisations over without", value("realisations[with]") / value("realisations[without]"), 2),
        ("seconds for a solve with a new formula", value("new_formula"), 20),
        *(
            (f"time for K = 2559 over 255, {v}", value(f"haar[2559-{v}]") / value(f"haar[255-{v}]"), 12)
            for v in viscosities
        ),
        *(
            (
                f"{what} for {10 * n} samples over {n}",
                value(f"samples[{10 * n}]", what) / value(f"samples[{n}]", what),
                bound,
            )
            for what, bound in (("seconds", 11), ("memory", 1.2))
            for n in (10**4, 10**5)
        ),
        *(
            (f"{what} to read ten days over one", value("reading[10]", what) / value("reading[1]", what), 12)
            for what in ("seconds", "memory")
        ),
        *(
            (
                f"{what} for 1024 terms over 256, {name}",
                value(f"terms[{name}-1024]", what) / value(f"terms[{name}-256]", what),
                4.4,
            )
            for what in ("seconds", "memory")
            for name in ("monte-carlo", "qmc", "mlmc", "accuracy")
        ),
        *(
            (f"seconds for an accuracy of 1e-3 by a scheme, {name}", value(f"accuracy[{name}]"), 2)
            for name in ("rarefaction", "shock")
        ),
        *((f"seconds for an accuracy of 1e-3, {name}", value(f"hard_case[{name}]"), 5) for name in HARD_CASES),
        ("seconds to check a solver in C", value("check[c]"), 20),
        ("seconds to check WENO5 in NumPy", value("check[numpy]"), 60),
        ("seconds for --help", value("start_up[help]"), 0.3),
        ("seconds for a default solve", value("start_up[solve]"), 2),
    ]
    rows = [(name, found, f"≥ {bound}", found >= bound) for name, found, bound in at_least]
    rows += [(name, found, f"≤ {bound}", found <= bound) for name, found, bound in at_most]
    rows = [(*row[:3], "not run" if math.isnan(row[1]) else "met" if row[3] else "missed") for row in rows]
    rows.append(("ARZ Monte Carlo over NumPy", faster(arz, "numpy["), "none", "measured"))
    return pd.DataFrame(rows, columns=["measure", "measured", "target", "status"])
