"""The findings of the thesis, measured on the geometry of its five cases."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from runner import CASES, PLACES, Case, stored, table, tectomo

PATCH_LAYER, TOP_LAYER = 1, 6
KM_PER_DEGREE = 111.2


def over_land() -> NDArray[np.bool_]:
    """The columns of the last result that have a station within 20 km, which stands for land."""
    x, y, z = (stored(f"fit/stations/rx_{axis}") for axis in "xyz")
    lats = np.degrees(np.arctan2(z, np.hypot(x, y) * (1 - 0.00669438)))
    lons = np.degrees(np.arctan2(y, x))
    north = stored("lat")[:, None, None] - lats
    east = (stored("lon")[None, :, None] - lons) * np.cos(np.radians(lats))
    return np.asarray(KM_PER_DEGREE * np.hypot(north, east).min(-1) < 20)


def checkerboard(case: Case) -> list[object]:
    tectomo("resolution", case.rays, grid=case.grid)
    share, land = stored("anomaly") / stored("truth"), over_land()
    layers = [float(share[layer].mean()) for layer in (0, PATCH_LAYER, 3, TOP_LAYER)]
    return [case.name, float(share[:, land].mean()), float(share[:, ~land].mean()), *layers]


def patch(case: Case) -> list[object]:
    place = PLACES[case.grid][0]
    report = tectomo("resolution", case.rays, grid=case.grid, pattern="patch", centre=place)
    peaks = stored("anomaly").max((1, 2))
    above = [float(peaks[layer] / peaks[PATCH_LAYER]) for layer in (0, 2, 4, TOP_LAYER)]
    return [case.name, report["recovered"], *above, stored("height")[peaks.argmax()].astype(int)]


def errors(case: Case) -> list[object]:
    epoch = tectomo("invert", case.rays, grid=case.grid)["epochs"][0]
    error, land = stored("formal_error"), over_land()
    rim = np.ones_like(land)
    rim[1:-1, 1:-1] = False
    low = error[PATCH_LAYER]
    means = [low[land & ~rim], low[~land & ~rim], low[rim], error[TOP_LAYER][land & ~rim]]
    fit = [epoch["rms_before"], epoch["rms_after"]]
    return [case.name, epoch["rays_used"], *(f"{part.mean():.4f}" for part in means), *fit]


def systems() -> Iterator[list[object]]:
    report = tectomo("resolution", CASES[4].rays, grid="kyushu", systems=("G", "R"))
    scores = {"GPS": report["systems"]["G"], "GLONASS": report["systems"]["R"], "both": report}
    for name, score in scores.items():
        yield [name, score["correlation"], score["recovered"]]


def constraint(case: Case) -> list[object]:
    report = tectomo("sweep", case.rays, grid=case.grid, centre=PLACES[case.grid][0])
    points = [point for point in report["points"] if point["continuity"] in (0.01, 0.1, 1)]
    pairs = [f"{point['shortfall']:.2f}, {point['false_anomaly']:.2f}" for point in points]
    return [case.name, *pairs, str(report["recommended"]), str(report["best_by_gcv"])]


def main() -> None:
    heading = ["", "land", "sea", "60-90 km", "90-120 km", "150-180 km", "240-270 km"]
    table("Checkerboard: share recovered", heading, map(checkerboard, CASES))
    heading = ["", "recovered", "60-90 km", "120-150 km", "180-210 km", "240-270 km", "peak km"]
    table("Patch: each layer's peak over that of the patch's layer", heading, map(patch, CASES))
    table("Checkerboard by system, case5", ["", "correlation", "recovered"], systems())
    heading = ["", "τ = 0.01", "τ = 0.1", "τ = 1", "ABIC's τ", "GCV's τ"]
    table("Shortfall, false anomaly", heading, map(constraint, CASES))
    heading = ["", "rays", "land", "sea", "rim", "land, 240-270 km", "RMS before", "RMS after"]
    table("Formal errors at 90-120 km, and the fit", heading, map(errors, CASES))
