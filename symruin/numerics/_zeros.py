"""The zeros of 1 - φ in a region where |φ| < 1 on the boundary, so that they are as many as the poles of φ.

Aberth's iteration proposes them, and an interval Newton step certifies each. Where the iteration goes astray, the
zeros of 1 - τφ are followed from the poles at τ = 0; by Rouché's theorem none leaves the region while |τ| < 1.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from flint import acb, arb, ctx, fmpq

from symruin.numerics._balls import Ball, log2, magnitude

_SWEEPS = 40
_PATH_STEPS = 400


@dataclass(frozen=True)
class Region:
    """An open half-plane or the unit disc. `edge` is the boundary point where a zero may lie."""

    depth: Callable[[acb], arb]
    mirror: Callable[[acb], acb]
    edge: int


LEFT = Region(lambda point: -point.real, lambda point: -point.conjugate(), 0)
RIGHT = Region(lambda point: point.real, lambda point: -point.conjugate(), 0)
DISC = Region(lambda point: 1 - abs(point), lambda point: 1 / point.conjugate(), 1)


@dataclass(frozen=True)
class ZeroSearch:
    """`function` is 1 - φ. It vanishes at the region's edge to the order `at_edge`."""

    function: Callable[[Ball], Ball]
    slope: Callable[[Ball], Ball]
    poles: Sequence[tuple[acb, int]]
    region: Region
    at_edge: int = 0

    def find(self, count: int) -> list[acb] | None:
        """Disjoint balls inside the region, each with exactly one zero; None if `count` of them are not found."""
        if found := self._finish(self._starts(acb(1)), count):
            return found
        twist, level, stride = acb(4, 1) / 4, -24.0, 4.0  # a complex path keeps real zeros from colliding
        points = self._starts(twist * arb(2) ** level)
        for _ in range(_PATH_STEPS):
            odds = twist * arb(2) ** (level + stride)
            moved = self._iterate(points, (odds / (1 + odds)).mid(), 12, 10)
            if moved is None:
                stride /= 2
            else:
                points, level, stride = moved, level + stride, stride * 1.5
                if level > 0 and (found := self._finish(points, count)):
                    return found
            if stride < 1 / 64 or level > 2 * ctx.prec:
                break
        return None

    def _finish(self, points: list[acb], count: int) -> list[acb] | None:
        kept = sorted(points, key=lambda point: abs(point - self.region.edge).mid())[len(points) - count :]
        polished = self._iterate(kept, None, ctx.prec // 2, _SWEEPS)
        balls = [ball for point in polished or () if (ball := self._certified(point)) is not None]
        apart = all(not ball.overlaps(other) for k, ball in enumerate(balls) for other in balls[:k])
        return balls if len(balls) == count and apart else None

    def _starts(self, share: acb) -> list[acb]:
        """Near a pole of order m, the zeros lie like m-th roots around it."""
        points = []
        for pole, order in self.poles:
            room = min(
                [self.region.depth(pole).mid(), *(abs(pole - p).mid() for p, _ in self.poles if not p.overlaps(pole))]
            )
            nudge = (acb(3, 1) * room / 4096).mid()
            value = share * (1 - acb(self.function(pole.mid() + nudge)))
            if not value.is_finite() or value.contains(0):
                value = acb(arb(2) ** -ctx.prec)
            offset = value.mid() ** fmpq(1, order) * nudge
            if not abs(offset) < room / 2:
                offset *= acb(16, 1) / 32 * room / abs(offset).mid()
            points += [(pole + offset * acb(fmpq(2 * k, order)).exp_pi_i()).mid() for k in range(order)]
        return points

    def _iterate(self, start: list[acb], share: acb | None, bits: int, sweeps: int) -> list[acb] | None:
        """Move the points to the zeros of 1 - share * φ, until each moves by less than 2**-bits of its room."""
        points, settled = list(start), [False] * len(start)
        for _ in range(sweeps):
            for k, point in enumerate(points):
                if not settled[k]:
                    move = self._move(point, points[:k] + points[k + 1 :], share)
                    if move is None:
                        return None
                    points[k], gain = move
                    settled[k] = gain > bits
            if all(settled):
                return points
        return None

    def _move(self, point: acb, others: list[acb], share: acb | None) -> tuple[acb, float] | None:
        """Aberth's step, shortened to stay in the region, and by how many bits it is below the point's room."""
        value = acb(self.function(point))
        if value.is_finite() and value.contains(0) and share is None:
            return point, float("inf")
        gaps = [(point - pole, order) for pole, order in self.poles] + [(point - other, -1) for other in others]
        if share is not None:
            value += 1 / share - 1
        elif self.at_edge:
            gaps.append((point - self.region.edge, -self.at_edge))
        step = (1 / sum((order / gap.mid() for gap, order in gaps), self.slope(point) / value.mid()).mid()).mid()
        if not step.is_finite():
            return None
        gain = min(log2(self.region.depth(point)), *(log2(gap) for gap, _ in gaps)) - log2(step)
        edge, moved = self.region.edge, point - step
        if self.region.depth(moved) < 0 and 2 * abs(moved - edge) < abs(point - edge):
            return self.region.mirror(moved).mid(), 0  # a zero close to the edge is easily overshot
        for _ in range(60):
            if self.region.depth(moved := (point - step).mid()) > 0:
                return moved, gain
            step /= 2
        return None

    def _certified(self, point: acb) -> acb | None:
        value = acb(self.function(point))
        reach = 8 * magnitude(value / self.slope(point)) + magnitude(point) * arb(2) ** (8 - ctx.prec)
        box = point + acb(arb(0, reach), arb(0, reach))
        if not self.region.depth(box) > 0:
            return None
        image = point - value / self.slope(box)
        return image if image.is_finite() and box.contains_interior(image) else None
