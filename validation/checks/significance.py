"""How far outside its tolerance an error must lie to fail."""

from scipy.special import stdtrit

# A tolerance is a sum of estimates, and each may fall short. So an error passes within its tolerance, and fails only
# beyond this multiple of it. In the tests of `accuracy`, no estimate of a moment is short by more than this factor.
FAILS_AT = 2.0
# The chance that sampling noise fails one check of a right solver. A campaign with 500 such checks stays under 1%.
FALSE_ALARMS = 2e-5


def noise_margin(standard_error: float, replicates: int) -> float:
    """The error that an estimate from so many replicates exceeds, in either direction, at the rate FALSE_ALARMS."""
    return float(stdtrit(replicates - 1, 1 - FALSE_ALARMS / 2) * standard_error)
