"""Drifts of simulated fronts over 15 minutes, on the built-in network and constellation."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from runner import PLACES, RAYS, RESULT, spread, table, tectomo

SPEEDS = (30, 65, 100)
HEADINGS = (0, 130, 250)


def rows() -> Iterator[list[object]]:
    for prior, store in (("continuity", "all"), ("continuity", "maps")):
        misses, heights, scaled, findings = [], [], [], []
        for seed, (grid, speed, heading) in enumerate(product(PLACES, SPEEDS, HEADINGS)):
            velocity = speed * np.array([np.sin(np.radians(heading)), np.cos(np.radians(heading))])
            height, hour = 97 + seed, f"2024-06-01T{seed:02}"
            front: dict[str, Any] = {
                "centre": PLACES[grid][1],
                "velocity": tuple(velocity),
                "heights": (height - 2.5, height + 2.5),
                "at": (f"{hour}:00Z", f"{hour}:15Z"),
            }
            tectomo("simulate", output=RAYS, grid=grid, pattern="front", seed=seed, **front)
            tectomo("invert", RAYS, grid=grid, prior=prior, store=store)
            drift = tectomo("drift", RESULT, output=None)
            findings.append(drift["finding"])
            if drift["finding"] == "tracked":
                miss = np.array([drift["east_m_s"], drift["north_m_s"]]) - velocity
                misses.append(float(np.hypot(*miss)))
                scaled += list(miss / [drift["east_error_m_s"], drift["north_error_m_s"]])
                heights.append(abs(drift["height_km"] - height))
        counts = ", ".join(f"{findings.count(name)} {name}" for name in sorted(set(findings)))
        honesty = f"{np.sqrt(np.mean(np.square(scaled))):.1f}"
        yield [
            prior,
            store,
            counts,
            spread(misses or [np.nan], 1),
            honesty,
            spread(heights or [np.nan], 1),
        ]


def main() -> None:
    heading = [
        "prior",
        "--store",
        "findings",
        "miss, m/s",
        "RMS of miss / error",
        "height miss, km",
    ]
    table("Drift", heading, rows())
