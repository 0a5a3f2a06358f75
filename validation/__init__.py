"""How good it is: convergence, hyperbolicity, the paper's claims, campaigns and their store."""

from .campaign import builtin_campaigns
from .findings import Check, Findings
from .hyperbolicity import check_hyperbolicity
from .running import converge, run_campaign
from .scoring import score

__all__ = [
    "Check",
    "Findings",
    "builtin_campaigns",
    "check_hyperbolicity",
    "converge",
    "run_campaign",
    "score",
]
