"""The sporadic-E method under simulated F-region waves, from RINEX to a score.

    sporadic_e.py TECTOMO REFERENCE_DATA [COUNT]

The scenes come from the reference data's own simulator, which shares no code with tectomo: first
COUNT with varied skies, places, patches and waves, and then its named ones.
"""

import datetime as dt
import importlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

NAMED = {"kyushu": "kyushu-e", "national": "japan-e"}
SCORES = [
    "recovered",
    "correlation",
    "height_miss_km",
    "within_two_errors",
    "false_sigmas",
    "seconds",
]

# The stations' south, north, west and east, and places within them for a patch.
REGIONS = [
    ((33.6, 38.0, 136.3, 142.3), [(35.9, 139.2), (36.3, 139.8), (35.6, 138.4)]),
    ((29.5, 35.3, 128.0, 133.8), [(32.7, 130.9), (33.2, 130.7), (32.1, 131.0)]),
    ((36.8, 41.6, 138.5, 142.5), [(39.0, 140.8), (38.2, 140.4), (39.9, 141.0)]),
    ((32.6, 36.6, 132.0, 137.5), [(34.9, 135.0), (34.6, 133.6), (34.8, 136.0)]),
]
DAYS = [
    (dt.datetime(2010, 7, 1), "orbits/2010-182/igs15904.sp3"),
    (dt.datetime(2009, 4, 1), "orbits/2009-091/esa15253.sp3"),
]


def night_waves(random: np.random.Generator, daytime: np.ndarray) -> np.ndarray:
    """Long bands that move to the south-west, over weaker waves of the daytime kind."""
    count = 40
    length = np.exp(random.normal(np.log(random.uniform(120, 300)), 0.4, count))
    heading, k = np.radians(random.normal(225, 15, count)), 2 * np.pi / length
    tilt = random.uniform(0.3, 0.9, count) * random.choice([-1, 1])
    speed, size = random.uniform(0.06, 0.13, count), 12 * random.rayleigh(1, count)
    phase = random.uniform(0, 7, count)
    east, north = k * np.sin(heading), k * np.cos(heading)
    bands = np.column_stack([east, north, k * tilt, k * speed, size, phase])
    return np.vstack([bands, daytime * [1, 1, 1, 1, 0.4, 1]])


def varied_scene(simulator: Any, seed: int) -> Any:
    """Every sixth has no patch, and every other one has night-time waves."""
    random = np.random.default_rng(seed)
    stations, places = REGIONS[seed // 2 % len(REGIONS)]
    day, orbits = DAYS[random.integers(len(DAYS))]
    speed, heading = random.uniform(30, 120), random.uniform(0, 2 * np.pi)
    sheet = simulator.Sheet(
        *places[random.integers(len(places))],
        height=random.uniform(97, 113),
        peak=random.uniform(0.6, 1.5),
        long=random.uniform(25, 90),
        wide=random.uniform(13, 25),
        strike=random.uniform(-90, 90),
        east=speed * np.sin(heading),
        north=speed * np.cos(heading),
    )

    def at_night(generator: np.random.Generator) -> np.ndarray:
        return night_waves(generator, simulator.daytime_waves(generator, 30))

    return simulator.Scene(
        day + dt.timedelta(minutes=int(random.integers(120, 22 * 60))),
        stations,
        [] if seed % 6 == 5 else [sheet],
        random.uniform(0.15, 0.55),
        100 + seed,
        orbits=simulator.DATA / orbits,
        waves=at_night if seed % 2 else simulator.daytime_waves,
    )


def score(simulator: Any, tectomo: str, scene: Any, grid: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        rinex, result = Path(folder, "rinex"), Path(folder, "result.h5")
        simulator.write(scene, rinex)
        flags = ["--method", "sporadic-e", "--grid", grid, "--at", scene.utc, "-o", str(result)]
        start = time.perf_counter()
        subprocess.run([tectomo, "invert", str(rinex), *flags], check=True, stdout=subprocess.PIPE)
        seconds = time.perf_counter() - start
        return {**simulator.score_file(scene, result), "seconds": seconds}


def show(name: str, values: list[float], note: str = "") -> None:
    cells = ["" if np.isnan(value) else f"{value:.2f}" for value in values]
    print("|", " | ".join([name, *cells, note]), "|", flush=True)


def main(tectomo: str, reference_data: str, count: str = "24") -> None:
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(Path(reference_data, "tools")))
    simulator = importlib.import_module("ionosphere")
    print("| scene |", " | ".join(SCORES), "| |")
    rows = []
    for seed in range(int(count)):
        scene = varied_scene(simulator, seed)
        scores = score(simulator, tectomo, scene, "auto")
        rows.append([scores.get(name, np.nan) for name in SCORES])
        drifts = [f"{np.hypot(sheet.east, sheet.north):.0f} m/s, " for sheet in scene.sheets]
        kind = "night" if seed % 2 else "day"
        show(f"varied {seed}", rows[-1], f"{''.join(drifts)}{kind}, {scene.wave_rms:.2f} TECU")
    if rows:
        show("mean", list(np.nanmean(rows, axis=0)))
        show("least", list(np.nanmin(rows, axis=0)))
        show("greatest", list(np.nanmax(rows, axis=0)))
    for name, scene in simulator.SCENES.items():
        scores = score(simulator, tectomo, scene, NAMED.get(name, "kanto-e"))
        show(name, [scores.get(name, np.nan) for name in SCORES])


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    main(*sys.argv[1:])
