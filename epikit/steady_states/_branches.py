"""Find every curve of equilibria, and cut it where it folds or its stability changes."""

from collections.abc import Iterator
from itertools import groupby, pairwise

import numpy as np

from epikit.core.model import Model
from epikit.errors import ModelError, NoAnswerError
from epikit.steady_states._continuation import Family, Point
from epikit.steady_states._eigenvalues import classify
from epikit.steady_states._newton_search import find_roots

# Where in the range every equilibrium is sought: uneven, as round numbers are often special.
SEARCHES = (0.4871, 0.0007, 0.9993, 0.1237, 0.8693, 0.3089, 0.6779)
MAX_SEARCHES = 60
Piece = tuple[list[Point], str]


def find_curves(family: Family, hopf: list[float]) -> Iterator[list[Piece]]:
    """Search at some values, follow whatever is new, and search again where something happens."""
    width = family.high - family.low
    seeds = [place for share in SEARCHES for place in _search(family, family.low + share * width)]
    scale = np.max([place[:-1] for place in seeds] or [np.zeros(1)], axis=0)
    followed: list[list[Point]] = []
    events: list[float] = []
    for _ in range(MAX_SEARCHES):
        for place in seeds:
            if any(family.passes(a, b, place) for curve in followed for a, b in pairwise(curve)):
                continue
            if not (start := family.correct(place, -1)):
                raise ModelError(
                    f"A branch cannot be followed from {family.parameter} = {place[-1]:g}."
                )
            scale = np.maximum(scale, place[:-1] + 1e-300)
            points = family.follow(start, scale)
            if len(points) == 1 or points[-1] is not start:
                back = family.follow(start._replace(tangent=-start.tangent), scale)
                points = [x._replace(tangent=-x.tangent) for x in back[:0:-1]] + points
            followed.append(points)
            if pieces := _pieces(family, points, hopf):
                events += [points[0].place[-1], *(piece[-1].place[-1] for piece, _ in pieces)]
                yield _merged(pieces)
        # Another branch may start wherever one changes or stops.
        events = [x for x in events if family.low + 1e-4 * width < x < family.high - 1e-4 * width]
        if not events:
            return
        value = events[0]
        explained = sum(abs(x - value) < 1e-6 * width for x in events) > 1
        events = [x for x in events if abs(x - value) >= 1e-6 * width]
        sides = [] if explained else [value - 1e-4 * width, value + 1e-4 * width]
        seeds = [place for side in sides for place in _search(family, side)]
    raise ModelError(f"Too much happens in this range of {family.parameter}. Try a narrower one.")


def _search(family: Family, value: float) -> list[np.ndarray]:
    family.tick()
    roots = find_roots(family.balance(value))
    if any(root.varying.any() for root in roots):
        raise NoAnswerError(
            f"At {family.parameter} = {value:.4g} the equilibria form a continuum, as in an "
            "epidemic without births, so there are no separate branches to follow."
        )
    return [np.append(root.state, value) for root in roots]


def _classify(point: Point) -> tuple[np.ndarray, str]:
    return classify(point.balance, point.place[:-1], np.full(len(point.place) - 1, 1e-12))


def _kind(point: Point) -> tuple[bool, int, str]:
    values, stability = _classify(point)
    return bool(point.tangent[-1] > 0), len(_growing(point, values)), stability


def _growing(point: Point, values: np.ndarray) -> np.ndarray:
    """The eigenvalues inside Matignon's wedge, which at order 1 is the right half-plane."""
    inside = abs(np.angle(values)) < max(point.balance.model.orders) * np.pi / 2
    return values[inside & (values.real > 0)]


def _is_hopf(a: Point, b: Point) -> bool:
    """Does a complex pair cross over between two points that are all but equal?"""
    few, more = sorted((_growing(x, _classify(x)[0]) for x in (a, b)), key=len)
    if len(more) - len(few) != 2 or len(set(a.balance.model.orders)) > 1:
        return False
    # At a kink the pair may jump across, far from the boundary.
    gaps = a.balance.model.orders[0] * np.pi / 2 - abs(np.angle(more))
    return bool(gaps.min() < 1e-3)


def _pieces(family: Family, points: list[Point], hopf: list[float]) -> list[Piece]:
    """Cut a curve, by bisection, wherever it turns back or an eigenvalue crosses over.

    The values at which a complex pair crosses are added to `hopf`.
    """
    kinds = [_kind(point) for point in points]
    for end, inner in ((0, 1), (-1, -2)) if len(points) > 1 else ():
        if any((points[end].place[:-1] == 0) != (points[inner].place[:-1] == 0)):
            kinds[end] = kinds[inner]
    pieces: list[Piece] = [([points[0]], kinds[0][2])]
    for (a, before), (b, after) in pairwise(zip(points, kinds, strict=True)):
        for _ in range(4):
            if before == after:
                break
            beyond, kind = b, after
            for _ in range(24):
                if not (middle := family.between(a, beyond)):
                    break
                if (found := _kind(middle)) == before:
                    a = middle
                else:
                    beyond, kind = middle, found
            if _is_hopf(a, beyond):
                hopf.append(float(beyond.place[-1]))
            pieces[-1][0].append(beyond)
            pieces.append(([beyond], kind[2]))
            a, before = beyond, kind
        pieces[-1][0].append(b)
    return _joined(family, pieces)


def _joined(family: Family, pieces: list[Piece]) -> list[Piece]:
    """Absorb the slivers that lie at a crossing."""
    joined: list[Piece] = []
    waiting: list[Point] = []
    for points, stability in pieces:
        extent = abs(points[-1].place[-1] - points[0].place[-1]) / (family.high - family.low)
        if extent < (1e-5 if stability == "undecided" else 3e-9):
            (joined[-1][0] if joined else waiting).extend(points)
        else:
            joined.append(([*waiting, *points], stability))
            waiting = []
    return joined


def _merged(pieces: list[Piece]) -> list[Piece]:
    """Join neighbours of the same stability that run the same way."""
    if len(pieces) > 1 and is_closed(pieces):
        pieces = [(pieces[-1][0] + pieces[0][0], pieces[0][1]), *pieces[1:-1]]
    groups = groupby(pieces, key=lambda piece: (is_rising(piece[0]), piece[1]))
    return [([x for points, _ in group for x in points], kind[1]) for kind, group in groups]


def is_closed(curve: list[Piece]) -> bool:
    return bool(np.array_equal(curve[0][0][0].place, curve[-1][0][-1].place))


def is_rising(points: list[Point]) -> bool:
    return bool(points[-1].place[-1] > points[0].place[-1])


def direction_from(model: Model, points: list[Point]) -> str | None:
    """If a branch starts where R0 = 1, stability passes to it exactly when it goes forward."""
    infected = [model.compartments.index(name) for name in model.infected]
    if points[0].place[infected].any() or not points[1].place[infected].any():
        return None
    values = _classify(points[0])[0]
    critical = abs(values).argmin()
    state, balance = points[0].place[None, :-1], points[0].balance
    slopes = balance.evaluate(state, np.ones_like(state))[:, 0, 1:][:, infected]
    if (
        not abs(values[critical])
        <= 1e-6 * (abs(balance.coefficients[infected]) @ abs(slopes)).max()
    ):
        return None  # R0 jumps here, or has no value
    if (np.delete(values, critical).real > 0).any():
        return None  # another strain, or the mosquitoes, can already invade this state
    for point in points[1:]:
        if (rightmost := _classify(point)[0][0].real) != 0:
            return "forward" if rightmost < 0 else "backward"
    return None
