"""The vertices of a polytope, in rationals."""

from collections.abc import Callable, Iterable, Sequence

from flint import fmpq

Point = tuple[fmpq, ...]


def cut_simplex(corners: Sequence[Point], cuts: Iterable[Callable[[Point], fmpq]]) -> list[Point]:
    """The vertices of the part of a simplex where the affine functions `cuts` are not negative.

    This is the double description method. Each vertex keeps the faces that it lies on as the bits of an integer. Two
    vertices share an edge when no third lies on all the faces that they share.
    """
    count = len(corners)
    vertices = {corner: (1 << count) - 1 - (1 << k) for k, corner in enumerate(corners)}
    for face, cut in enumerate(cuts, count):
        heights = [(vertex, faces, cut(vertex)) for vertex, faces in vertices.items()]
        kept = {vertex: faces | int(height == 0) << face for vertex, faces, height in heights if height >= 0}
        above = [entry for entry in heights if entry[2] > 0]
        for low, low_faces, depth in (entry for entry in heights if entry[2] < 0):
            near = [shared for faces in vertices.values() if (shared := faces & low_faces).bit_count() >= count - 2]
            for high, high_faces, height in above:
                shared = low_faces & high_faces
                if shared.bit_count() >= count - 2 and sum(faces & shared == shared for faces in near) == 2:
                    crossing = tuple(
                        (a * height - b * depth) / (height - depth) for a, b in zip(low, high, strict=True)
                    )
                    kept[crossing] = shared | 1 << face
        vertices = kept
    return sorted(vertices)
