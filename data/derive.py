"""Derive land.bin and japan.bin from the unpacked npm package world-atlas 2.0.2.

Usage: python derive.py PACKAGE_FOLDER
"""

import json
import math
import struct
import sys
from itertools import accumulate, pairwise
from pathlib import Path

Point = tuple[float, float]
Ring = list[Point]

UNITS_PER_DEGREE = 1000
# Where the mainland's coast changes scale: the Taiwan Strait and the Sea of Okhotsk.
SEAMS = ((117.0, 23.6), (137.2, 54.0))


def read_rings(path: Path, country: str | None = None) -> list[Ring]:
    """The closed rings of a TopoJSON file: all its land, or one country."""
    topology = json.loads(path.read_text(encoding="utf-8"))
    lon_step, lat_step = topology["transform"]["scale"]
    west, south = topology["transform"]["translate"]

    def arc(index: int) -> Ring:
        steps = topology["arcs"][index if index >= 0 else ~index]
        lons = (west + lon_step * x for x in accumulate(step[0] for step in steps))
        lats = (south + lat_step * y for y in accumulate(step[1] for step in steps))
        points = list(zip(lons, lats, strict=True))
        return points if index >= 0 else points[::-1]

    shapes = topology["objects"]["countries" if country else "land"]["geometries"]
    shape = next(s for s in shapes if not country or s["properties"]["name"] == country)
    return [
        arc(ring[0])[:1] + [point for index in ring for point in arc(index)[1:]]
        for polygon in shape["arcs"]
        for ring in polygon
    ]


def is_near_japan(ring: Ring) -> bool:
    return all(117 < lon < 156 and 20 < lat < 55 for lon, lat in ring)


def seam_indices(ring: Ring) -> list[int]:
    return sorted(
        min((math.dist(point, seam), i) for i, point in enumerate(ring))[1] for seam in SEAMS
    )


def mainland(rings: list[Ring]) -> Ring:
    """Afro-Eurasia, started from its western tip so that the seams lie inside."""
    ring = max((r for r in rings if any(math.dist(p, SEAMS[0]) < 1 for p in r)), key=len)
    start = min((math.dist(p, (-17.5, 14.7)), i) for i, p in enumerate(ring))[1]
    return ring[start:-1] + ring[: start + 1]


def merge_scales(coarse: list[Ring], fine: list[Ring]) -> list[Ring]:
    """The coarse world, with the fine islands and mainland coast around Japan."""
    outer, inner = mainland(coarse), mainland(fine)
    (leave, rejoin), (first, last) = seam_indices(outer), seam_indices(inner)
    spliced = outer[:leave] + inner[first:last] + outer[rejoin:]
    others = [r for r in coarse if outer[0] not in r and not is_near_japan(r)]
    # The source closes Antarctica with a ring at the pole, which is no coast.
    others = [r for r in others if max(lat for _, lat in r) > -89]
    return [spliced, *others, *filter(is_near_japan, fine)]


def encode(ring: Ring) -> bytes:
    points = [(round(lon * UNITS_PER_DEGREE), round(lat * UNITS_PER_DEGREE)) for lon, lat in ring]
    half_turn = 180 * UNITS_PER_DEGREE
    steps = [
        struct.pack("<hh", (x1 - x0 + half_turn) % (2 * half_turn) - half_turn, y1 - y0)
        for (x0, y0), (x1, y1) in pairwise(points)
    ]
    return struct.pack("<iii", len(steps), *points[0]) + b"".join(steps)


def main(package: Path) -> None:
    coarse = read_rings(package / "land-50m.json")
    fine = read_rings(package / "land-10m.json")
    japan = read_rings(package / "countries-10m.json", "Japan")
    for name, rings in ("land.bin", merge_scales(coarse, fine)), ("japan.bin", japan):
        Path(__file__).with_name(name).write_bytes(b"".join(map(encode, rings)))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
