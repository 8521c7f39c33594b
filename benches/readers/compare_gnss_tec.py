"""Compares slant TEC with the PyPI package gnss-tec, wherever both use the same signals.

    python compare_gnss_tec.py TECTOMO OBSERVATION_FILE...

It needs the packages gnss-tec and hatanaka. gnss-tec takes one pair of signals for each system
and file, so it is told to take the pair that tectomo prefers.
"""

import csv
import io
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

import gnss_tec  # type: ignore[import-untyped]
import hatanaka  # type: ignore[import-untyped]

Key = tuple[datetime, str]

LEAP = timedelta(seconds=1)

# For each system, tectomo's first pair of bands with their tracking modes, best first.
SIGNALS = {
    "G": {1: "CWPLX", 2: "WPLXS"},
    "R": {1: "CP", 2: "PC"},
    "E": {1: "CX", 5: "QX"},
    "C": {2: "IX", 6: "IX"},
    "J": {1: "CLX", 2: "LXS"},
    "S": {1: "C", 5: "IX"},
    "I": {5: "A", 9: "A"},
}


def ours(tectomo: str, path: Path) -> dict[Key, float]:
    """Values by time since the first epoch, which spares a table of leap seconds."""
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "tec.csv"
        command = [tectomo, "tec", "--no-orbits", str(path), "-o", str(table)]
        subprocess.run(command, check=True, capture_output=True)
        rows = list(csv.DictReader(table.read_text().splitlines()))
    times = [datetime.fromisoformat(row["time"]) for row in rows]
    return {
        (datetime.min + (time - times[0]), row["satellite"]): float(row["stec"])
        for time, row in zip(times, rows, strict=True)
    }


def theirs(path: Path) -> Iterator[tuple[Key, float, tuple[str, str]]]:
    text = hatanaka.decompress(path).decode("latin-1").replace("\r", "")
    # It refuses versions after 3.03, whose records are no different.
    if float(text[:9]) > 3.03:
        text = "     3.03" + text[9:]
    header = text.split("END OF HEADER")[0].splitlines()
    start = next(line for line in header if "TIME OF FIRST OBS" in line).split()
    day = datetime.fromisoformat("{:0>4}-{:0>2}-{:0>2}".format(*start))
    channels = {
        int(line[i + 1 : i + 3]): {day: int(line[i + 3 : i + 7])}
        for line in header
        if "GLONASS SLOT" in line
        for i in range(4, 60, 7)
        if line[i] == "R"
    }
    stream = io.StringIO(text)
    stream.name = path.name
    bands = {system: (tuple(pair),) for system, pair in SIGNALS.items()}
    reader = gnss_tec.rnx(stream, band_priority=bands, glo_freq_nums=channels)
    if isinstance(reader.obs_types, dict):
        for system, types in reader.obs_types.items():
            for band, modes in SIGNALS[system].items():
                present = [f"L{band}{mode}" for mode in modes if f"L{band}{mode}" in types]
                reader.phase_obs_codes[system][band] = present[:1]
    first = None
    for tec in reader:
        first = first or tec.timestamp
        if tec.phase_tec is not None:
            since = timedelta(seconds=round((tec.timestamp - first).total_seconds()))
            name = f"{tec.satellite[0].strip() or 'G'}{int(tec.satellite[1:]):02}"
            yield (
                (datetime.min + since, name),
                tec.phase_tec,
                (tec.phase_code[1], tec.phase_code[2]),
            )


def main() -> None:
    for path in map(Path, sys.argv[2:]):
        values = ours(sys.argv[1], path)
        counts: Counter[str] = Counter()
        worst: dict[str, float] = {}
        try:
            for key, value, signals in theirs(path):
                # UTC counts one second fewer across a leap second.
                if key not in values:
                    key = (max(key[0], datetime.min + LEAP) - LEAP, key[1])
                if key in values:
                    label = " ".join((key[1][0], *signals))
                    counts[label] += 1
                    worst[label] = max(worst.get(label, 0.0), abs(values[key] - value))
        except Exception as error:  # noqa: BLE001 - it raises many kinds
            print(f"{path.name}: gnss-tec stopped: {error!r}")
        for label, count in sorted(counts.items()):
            print(f"{path.name}: {label}: {count} values, worst difference {worst[label]:.1e} TECU")


if __name__ == "__main__":
    main()
