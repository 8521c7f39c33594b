"""The layered prior beside the continuity prior, on the geometry of the five cases."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from runner import CASES, PLACES, RAYS, SCRATCH, Case, spread, stored, table, tectomo

SEEDS = (1, 2)
SCENES: dict[str, dict[str, Any]] = {
    "at 90-120 km": {},
    "under a wave": {"wave": 0.5},
    "at 150-210 km": {"heights": (150, 210)},
}


def trial(case: Case, **flags: Any) -> dict[str, float]:
    patch: dict[str, Any] = {"pattern": "patch", "amplitude": 3, "noise": 0.2, "store": "maps"}
    report = tectomo("resolution", case.rays, grid=case.grid, **{**patch, **flags})
    truth, found, error = stored("truth"), stored("anomaly"), stored("formal_error")
    inside = truth == 3
    covered = np.abs(found - truth) < error
    return {
        "recovered": float(found[inside].mean() / 3),
        "correlation": report["correlation"],
        "right layer": float(inside.any((1, 2))[found.max((1, 2)).argmax()]),
        "covered in patch": float(covered[inside].mean()),
        "covered": float(covered.mean()),
        "abic": report["epochs"][0]["abic"],
        "settled": report["epochs"][0]["settled"],
    }


def trials(
    seeds: tuple[int, ...], places: int = 3, **flags: Any
) -> Iterator[tuple[Case, dict[str, float]]]:
    for case, seed in product(CASES, seeds):
        for place in PLACES[case.grid][:places]:
            yield case, trial(case, centre=place, seed=seed, **flags)


def summary(found: list[dict[str, float]]) -> list[object]:
    counts = [
        f"{sum(one[key] for one in found):.0f}/{len(found)}" for key in ("right layer", "settled")
    ]
    means = [
        f"{np.mean([one[key] for one in found]):.2f}" for key in ("covered in patch", "covered")
    ]
    return [
        *(spread(one[key] for one in found) for key in ("recovered", "correlation")),
        *counts,
        *means,
    ]


def priors() -> None:
    heading = ["patch", "prior", "recovered", "correlation", "right layer", "settled"]
    rows, by_case = [], []
    for (scene, flags), prior in product(SCENES.items(), ("continuity", "layered")):
        found = list(trials(SEEDS, prior=prior, **flags))
        rows.append([scene, prior, *summary([one for _, one in found])])
        if prior == "layered":
            own = ([one for other, one in found if other == case] for case in CASES)
            means = (
                [np.mean([one[key] for one in ones]) for key in ("recovered", "correlation")]
                for ones in own
            )
            by_case.append([scene, *(f"{share:.2f}, {fit:.2f}" for share, fit in means)])
    table("Both priors", [*heading, "covered in patch", "covered overall"], rows)
    table(
        "Layered, by case: recovered, correlation",
        ["patch", *(case.name for case in CASES)],
        by_case,
    )


def noise_alone() -> None:
    largest = []
    for case, seed in product(CASES, SEEDS):
        tectomo(
            "resolution",
            case.rays,
            grid=case.grid,
            prior="layered",
            amplitude=0,
            noise=0.2,
            seed=seed,
        )
        largest.append(float(np.abs(stored("anomaly") / stored("formal_error")).max()))
    table(
        "Noise alone", ["runs", "largest cell, in formal errors"], [[len(largest), spread(largest)]]
    )


def correlation_length() -> None:
    lengths, rows = (1, 2, 4.472, 10), []
    for scene, flags in SCENES.items():
        runs = [
            [
                one
                for _, one in trials(
                    SEEDS[:1], 1, prior="layered", correlation_length=length, **flags
                )
            ]
            for length in lengths
        ]
        chosen = [min(ones, key=lambda one: one["abic"]) for ones in zip(*runs, strict=True)]
        means = (
            [np.mean([one[key] for one in ones]) for key in ("recovered", "correlation")]
            for ones in (*runs, chosen)
        )
        rows.append([scene, *(f"{share:.3f}, {fit:.3f}" for share, fit in means)])
    table(
        "Correlation length: recovered, correlation",
        ["patch", *map(str, lengths), "least ABIC"],
        rows,
    )


def heights() -> None:
    """A front 5 km thick, integrated along the rays, and inverted on layers of 10 km."""
    grid = Path(SCRATCH.name) / "thin.toml"
    grid.write_text(
        "height = { from = 60, to = 270, step = 10 }\n"
        "lat = { from = 35.2, to = 36.8, step = 0.16 }\n"
        "lon = { from = 138.2, to = 140.2, step = 0.2 }"
    )
    rows = []
    for case, prior in product((CASES[0], Case("multi", "kanto")), ("continuity", "layered")):
        misses, shares = [], []
        for seed, height in enumerate((97.0, 105.0, 112.5)):
            front: dict[str, Any] = {
                "heights": (height - 2.5, height + 2.5),
                "centre": (36.0, 139.2),
                "extent": (70, 40),
            }
            tectomo(
                "simulate", case.rays, output=RAYS, grid=grid, pattern="front", seed=seed, **front
            )
            tectomo("invert", RAYS, grid=grid, prior=prior, store="maps")
            found = stored("anomaly")
            # The profile over the front's core: the columns of at least half the greatest content.
            profile = found[:, found.sum(0) > 0.5 * found.sum(0).max()].sum(1).clip(0)
            misses.append(abs(profile @ stored("height") / profile.sum() - height))
            shares.append(profile[np.abs(stored("height") - height) <= 10].sum() / profile.sum())
        rows.append([case.name, prior, spread(misses, 1), spread(shares)])
    table(
        "A thin layer's height",
        ["rays", "prior", "miss of the mean height, km", "share within 10 km"],
        rows,
    )
