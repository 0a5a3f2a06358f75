"""Cell averages of the exact Riemann solution of ARZ without relaxation.

The solution is a shock or a fan, a middle state that may be vacuum, and a contact. It is integrated
piece by piece, so that a cell inside a constant state gets that state without cancellation.
"""

from ..arrays import Array
from ..models.compiling import entry_point, inline


@inline
def _overlap(low: float, high: float, start: float, end: float) -> float:
    return max(min(high, end) - max(low, start), 0.0)


@inline
def _fan_mass(w: float, speed: float, gamma: float) -> float:
    """An antiderivative of ρ in x/t across the fan (γ + 1) ρ^γ = w − x/t."""
    hesitation = max(w - speed, 0.0) / (gamma + 1)
    return -gamma * hesitation * (hesitation if gamma == 1 else hesitation ** (1 / gamma))


@entry_point
def riemann_averages(problems: Array, edges: Array, time: float, density: Array, velocity: Array) -> None:
    """Fill the averages of ρ and v for rows (position, ρ_l, v_l, ρ_r, v_r, γ) of `problems`."""
    for k in range(len(problems)):
        position, rho_l, v_l = problems[k, 0], problems[k, 1], problems[k, 2]
        rho_r, v_r, gamma = problems[k, 3], problems[k, 4], problems[k, 5]
        w = v_l + rho_l**gamma
        # An empty road has no speed of its own: it holds nobody back, and is pushed by nobody.
        contact = w if rho_r == 0 else v_r
        rho_m = max(w - contact, 0.0) ** (1 / gamma) if rho_l > 0 else 0.0
        if rho_l == 0:
            head = tail = contact
        elif rho_m > rho_l + 1e-9:
            head = tail = (rho_m * contact - rho_l * v_l) / (rho_m - rho_l)
        else:
            head = v_l - gamma * rho_l**gamma
            tail = max(w - (gamma + 1) * rho_m**gamma, head)
        x_head, x_tail, x_contact = head * time, tail * time, contact * time
        v_l, v_r = v_l if rho_l > 0 else 1.0, v_r if rho_r > 0 else 1.0
        for i in range(len(edges) - 1):
            low, high = edges[i] - position, edges[i + 1] - position
            left, right = _overlap(low, high, low, x_head), _overlap(low, high, x_contact, high)
            middle, fan = _overlap(low, high, x_tail, x_contact), _overlap(low, high, x_head, x_tail)
            mass = left * rho_l + middle * rho_m + right * rho_r
            speed = left * v_l + right * v_r
            if rho_m > 0:
                speed += middle * contact
            elif middle > 0:  # v = x/t joins the two sides of a vacuum
                speed += middle * (max(low, x_tail) + middle / 2) / time
            if fan > 0:
                start, end = max(low, x_head) / time, min(high, x_tail) / time
                mass += time * (_fan_mass(w, end, gamma) - _fan_mass(w, start, gamma))
                speed += fan * (gamma * w + (start + end) / 2) / (gamma + 1)
            density[k, i], velocity[k, i] = mass / (high - low), speed / (high - low)
