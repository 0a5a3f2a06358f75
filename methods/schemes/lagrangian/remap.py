"""From the moving cells to the fixed grid, through a profile of linear pieces that keeps every cell's mass.

Its cumulative mass is monotone and piecewise quadratic, which gives order 2. A shock, which the steps spread over a
few cells, is put back as one jump: the densities in between are on no road, and would count as a risk.
"""

import math

from ...arrays import Array
from ...models.cells import EMPTY_SPEED, larger, smaller
from ...models.compiling import inline, inner
from ...models.equilibria.compiled import density_at
from ..scheme import Outputs
from .cars import COUNT, FACES_EMPTY, REAR, Cars, Road

# The rows of `pieces`. A rise is the change from a piece's rear to its front.
_WIDTH, _DENSITY, _SPEED, _DENSITY_RISE, _SPEED_RISE = range(5)
# A captured shock has at most so many faces on either side of its steepest, and so many with its tail, which falls
# geometrically. It is followed down to round-off: a state on the edge of the unstable set must not be raised at all.
_FLANK, _WITH_TAIL = 4, 16


@inline
def _wrapped(j: int, n: int, periodic: bool) -> int:
    return (j - 1) % n + 1 if periodic else min(max(j, 1), n)


@inner
def _drop(cars: Cars, j: int, n: int, periodic: bool) -> float:
    """By how much the leader of cell j is slower, if they touch."""
    own, leader = _wrapped(j, n, periodic), _wrapped(j + 1, n, periodic)
    return float(cars.speed[own] - cars.speed[leader]) if cars.gap[own] <= 1e-9 * cars.length[own] else 0.0


@inner
def _flank(cars: Cars, peak: int, way: int, n: int, periodic: bool) -> int:
    """The shock's last face in the direction `way` from its steepest, or −n − 9 if the drop is not that narrow."""
    steepest, face = _drop(cars, peak, n, periodic), peak
    for taken in range(_WITH_TAIL):
        drop, beyond = _drop(cars, face + way, n, periodic), _drop(cars, face + 2 * way, n, periodic)
        crosses_jump = cars.kind[_wrapped(min(face, face + way), n, periodic)] != 0
        is_tail = drop < 0.1 * steepest
        if drop < 1e-14 or (drop < 2 * abs(beyond) or crosses_jump if is_tail else taken >= _FLANK):
            break
        face += way
    around = larger(abs(_drop(cars, face + way, n, periodic)), abs(_drop(cars, face + 2 * way, n, periodic)))
    return face if around < 0.1 * steepest else -n - 9


@inner
def _sharpen(cars: Cars, age: float, law: Array, periodic: bool, cells: Array) -> None:
    """Give the cells inside each shock the states on its two sides. `cells` has rows of width, density and speed."""
    n, taken = int(cars.cursor[COUNT]), -_WITH_TAIL - 1
    for peak in range(1, n + 1):
        drop = cars.speed[peak] - cars.speed[peak + 1]
        if drop < 1e-9 or peak <= taken or drop < cars.speed[peak - 1] - cars.speed[peak]:
            continue
        if drop <= _drop(cars, peak + 1, n, periodic) or _drop(cars, peak, n, periodic) == 0:
            continue
        first, last = _flank(cars, peak, -1, n, periodic), _flank(cars, peak, 1, n, periodic)
        # Thin traffic is squeezed long before it slows, so the shock's one cell may show in the density alone.
        if first == last and first > 1 and age > 1e300 and not cars.kind[first - 1]:
            first -= cars.density[first] > (1 + 1e-9) * cars.density[first - 1]
        if first < taken or last <= first or last - first > n - 2:
            continue
        behind, inside, ahead = (
            _wrapped(first, n, periodic),
            _wrapped(last, n, periodic),
            _wrapped(last + 1, n, periodic),
        )
        low, high, width, mass = cars.density[behind], cars.density[ahead], 0.0, 0.0
        if cars.kind[inside] and age > 1e300:  # the shock has yet to leave the first cell behind a contact
            high = density_at(cars.w[inside] - cars.speed[ahead], law)
        is_shock, previous = True, low
        for j in range(first + 1, last + 1):
            own = _wrapped(j, n, periodic)
            is_shock &= previous - 1e-9 <= cars.density[own] <= high + 1e-9 and cells[_WIDTH, own] == cars.length[own]
            width, mass, previous = width + cars.length[own], mass + cars.mass[own], cars.density[own]
        # A ramp that is steep only because the data were has had no time to break.
        if not is_shock or high - low < 1e-9 or (cars.speed[behind] - cars.speed[ahead]) * age < 2 * width:
            continue
        thin = smaller(larger((high * width - mass) / (high - low), 0.0), width)
        if cars.kind[behind] and cars.gap[behind] > 0:
            continue
        # The cell behind grows up to the jump, and the last one inside takes the rest.
        for j in range(first + 1, last):
            cells[_WIDTH, _wrapped(j, n, periodic)] = 0.0
        cells[_WIDTH, behind] += thin
        cells[_WIDTH, inside], cells[_DENSITY, inside], cells[_SPEED, inside] = width - thin, high, cars.speed[ahead]
        cells[_DENSITY_RISE, behind] = cells[_DENSITY_RISE, inside] = 1.0
        taken = last + 1
        if periodic and (first < 1 or last > n):  # the jump moved length across the place where the ring closes
            for j in range(first + 1 if first < 1 else n + 1, 1 if first < 1 else last + 1):
                own = _wrapped(j, n, periodic)
                cells[_SPEED_RISE, 0] += (cells[_WIDTH, own] - cars.length[own]) * (1 if first < 1 else -1)
            cells[_SPEED_RISE, 0] += thin * (first < 1)


@inline
def _put(pieces: Array, p: int, width: float, density: float, speed: float, is_flat: bool) -> None:
    pieces[_WIDTH, p], pieces[_DENSITY, p], pieces[_SPEED, p] = width, density, speed
    pieces[_DENSITY_RISE, p], pieces[_SPEED_RISE, p] = 1.0 * is_flat, 0.0


@inline
def _rise(row: Array, p: int, share: float) -> float:
    """Monotonised central, on uneven pieces. At a jump it is at most twice the difference on the smooth side."""
    behind, ahead = row[p] - row[p - 1], row[p + 1] - row[p]
    upper, lower = larger(2 * smaller(behind, ahead), 0.0), smaller(2 * larger(behind, ahead), 0.0)
    return larger(smaller(share * (behind + ahead), upper), lower)


@inner
def _profile(cars: Cars, age: float, law: Array, road: Road) -> tuple[int, float]:
    """Fill `pieces` from index 1 on. Returns their number, and where the first starts."""
    n, pieces, count = int(cars.cursor[COUNT]), cars.pieces, 0
    # The cells' own values wait in the upper half, which the pieces reach only after reading it.
    cells = pieces[:, pieces.shape[1] - n - 2 :]
    for j in range(n + 1):
        _put(cells, j, cars.length[j], cars.density[j], cars.speed[j], False)
    if age > 0:
        _sharpen(cars, age, law, road.periodic, cells)
    rear = cars.cursor[REAR] + cells[_SPEED_RISE, 0]
    if not road.periodic:  # the road before the first cell is empty, or lies before the start
        count, before = 1, larger(rear - road.start, 0.0)
        _put(
            pieces,
            1,
            before,
            0.0 if before > 0 else cars.density[1],
            law[EMPTY_SPEED] if before > 0 else cars.speed[1],
            True,
        )
        rear -= before
    for j in range(1, n + 1):
        if cells[_WIDTH, j] > 0:
            count += 1
            _put(pieces, count, cells[_WIDTH, j], cells[_DENSITY, j], cells[_SPEED, j], cells[_DENSITY_RISE, j] > 0)
        if cars.gap[j] > 1e-13 * cars.length[j]:  # a gap from round-off would tilt its neighbours
            count += 1
            _put(pieces, count, smaller(cars.gap[j], 1e100), 0.0, law[EMPTY_SPEED], True)
            if not cars.kind[j] & FACES_EMPTY:  # v runs linearly across a vacuum that has opened
                pieces[_SPEED, count] = (cars.w[j] + cars.speed[j + 1]) / 2
                pieces[_SPEED_RISE, count] = cars.speed[j + 1] - cars.w[j]
    if n == 0:
        count, rear = 1, road.start
        _put(pieces, 1, road.length, 0.0, law[EMPTY_SPEED], True)
    for row in range(3):
        pieces[row, 0] = pieces[row, count if road.periodic else 1]
        pieces[row, count + 1] = pieces[row, 1 if road.periodic else count]
    width = pieces[_WIDTH]
    for p in range(1, count + 1):
        if pieces[_DENSITY_RISE, p] > 0:
            pieces[_DENSITY_RISE, p] = 0.0
        else:
            share = width[p] / (width[p] + 0.5 * (width[p - 1] + width[p + 1]))
            pieces[_DENSITY_RISE, p] = _rise(pieces[_DENSITY], p, share)
            pieces[_SPEED_RISE, p] = _rise(pieces[_SPEED], p, share)
    if not road.periodic:  # at an exit the last piece reaches the road's end but for round-off
        width[count] = width[count] + 1e-12 * road.length if road.exit < math.inf else 1e100
    return count, rear


@inline
def _share_inside(centre: float, half: float, low: float, high: float) -> float:
    """Of a stretch along which the density runs linearly through centre ± half."""
    if centre + half <= low or centre - half >= high:
        return 0.0
    if centre - half > low and centre + half < high:
        return 1.0
    return (smaller(centre + half, high) - larger(centre - half, low)) / (2 * half)


@inner
def remap(cars: Cars, age: float, law: Array, windows: Array, road: Road, out: Outputs, k: int, index: int) -> None:
    """Write member k's output number `index`. `age` is the time that smooth data have had to steepen."""
    (count, x), pieces, cells, p = _profile(cars, age, law, road), cars.pieces, out.density.shape[2], 1
    inside = cars.scratch[-1, : out.shares.shape[1]]
    # From here on x is the rear of piece p, counted from the road's start, and `lost` what its sum rounded away.
    lost = 0.0
    x = (x - road.start) % road.length - road.length if road.periodic else x - road.start
    for i in range(cells):
        low, high, mass, speed = road.length * i / cells, road.length * (i + 1) / cells, 0.0, 0.0
        for row in range(len(inside)):
            inside[row] = 0.0
        while True:
            width = pieces[_WIDTH, p]
            front = x + (width + lost)
            start, end = larger(x, low), smaller(front, high)
            if end > start:
                part, offset = (end - start) / (high - low), ((start + end) / 2 - x) / width - 0.5
                density = larger(pieces[_DENSITY, p] + offset * pieces[_DENSITY_RISE, p], 0.0)
                mass += part * density
                speed += part * (pieces[_SPEED, p] + offset * pieces[_SPEED_RISE, p])
                half = abs(pieces[_DENSITY_RISE, p]) * (end - start) / (2 * width)
                for j in range(len(windows) if part > 1e-9 else 0):
                    inside[int(windows[j, 0])] += part * _share_inside(density, half, windows[j, 1], windows[j, 2])
            if front >= high:
                break
            x, lost, p = front, width + lost - (front - x), p + 1 if p < count else 1
        out.density[k, index, i], out.velocity[k, index, i] = mass, speed
        for row in range(len(inside)):
            out.shares[k, row, index, i] = inside[row]
