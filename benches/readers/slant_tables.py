"""Time and memory of reading simulated Madrigal tables, at one size and at ten times that.

Usage: slant_tables.py TECTOMO FOLDER
"""

import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

EPOCHS_A_DAY = 2880
SATELLITES = 8
START = 1_577_836_800
COLUMNS = (
    "year month day hour min sec recno kindat kinst ut1_unix ut2_unix pierce_alt gps_site sat_id "
    "gnss_type gdlatr gdlonr los_tec dlos_tec tec azm elm gdlat glon rec_bias drec_bias"
).split()
TYPES = {"gps_site": "S4", "gnss_type": "S8", "sat_id": "i8"} | dict.fromkeys(COLUMNS[:9], "i8")
ROW = np.dtype([(name, TYPES.get(name, "f8")) for name in COLUMNS])


def hour_of_rows(stations: int, hour: int) -> np.ndarray:
    """Stations all over the Earth, each with the same number of satellites, by time."""
    epoch, station, satellite = np.indices((120, stations, SATELLITES)).reshape(3, -1)
    seconds = 3600 * hour + 30 * epoch
    rows = np.zeros(len(epoch), ROW)
    rows["ut1_unix"] = rows["ut2_unix"] = START + seconds
    rows["gps_site"] = np.array([f"{number:04}" for number in range(stations)], "S4")[station]
    rows["sat_id"], rows["gnss_type"] = 1 + satellite, "GPS     "
    rows["gdlatr"], rows["gdlonr"] = station * 37 % 140 - 70, station * 101 % 360 - 180
    rows["elm"] = np.round(50 + 30 * np.sin(seconds / 7000 + satellite), 6)
    rows["azm"] = np.round((seconds / 240 + 45 * satellite) % 360 - 180, 6)
    wave = 0.3 * np.sin(seconds / 200 + station)
    rows["los_tec"] = np.round(20 / np.sin(np.radians(rows["elm"])) + wave, 6)
    return rows


def write(path: Path, stations: int, days: int) -> None:
    hours = (hour_of_rows(stations, hour) for hour in range(24 * days))
    if path.suffix == ".csv":
        for hour, rows in enumerate(hours):
            table = pd.DataFrame({name: rows[name] for name in COLUMNS[9:10] + COLUMNS[12:22]})
            for name in ("gps_site", "gnss_type"):
                table[name] = rows[name].astype(str)
            table.to_csv(path, index=False, header=hour == 0, mode="a" if hour else "w")
        return
    with h5py.File(path, "w") as file:
        table = file.create_dataset(
            "Data/Table Layout", (0,), ROW, maxshape=(None,), chunks=(1024,), compression=1
        )
        for rows in hours:
            table.resize((len(table) + len(rows),))
            table[-len(rows) :] = rows


def measure(command: list[str]) -> tuple[float, float]:
    """Seconds and peak MiB."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"{' '.join(command)} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def main() -> None:
    tectomo, folder = sys.argv[1], Path(sys.argv[2])
    print("| form | stations | days | rows | MB | time (s) | peak memory (MiB) |")
    for ending in (".csv", ".h5"):
        for stations, days in ((40, 1), (400, 1), (40, 10)):
            path = folder / f"los-{stations}-{days}{ending}"
            if not path.exists():
                subprocess.run(
                    [sys.executable, __file__, str(path), str(stations), str(days)], check=True
                )
            command = [tectomo, "tec", str(path), "-o", str(folder / "rays.h5"), "--force"]
            seconds, memory = map(
                statistics.median, zip(*(measure(command) for _ in range(3)), strict=True)
            )
            rows = stations * days * EPOCHS_A_DAY * SATELLITES
            size = path.stat().st_size / 1e6
            print(f"| {ending} | {stations} | {days} | {rows} | {size:.0f} |", end=" ")
            print(f"{seconds:.1f} | {memory:.0f} |", flush=True)


if __name__ == "__main__":
    # Tables are written by another process, whose memory the measured ones then do not inherit.
    if len(sys.argv) == 4:
        write(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
    else:
        main()
