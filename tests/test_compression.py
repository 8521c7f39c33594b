"""Random observation files, compressed by the programs that archives use, read as their plain form.

RNX2CRX comes with the package hatanaka, and `compress` with ncompress. TECTOMO names the binary.
"""

import bz2
import gzip
import io
import lzma
import os
import random
import subprocess
import tarfile
import zipfile

import hatanaka
import pytest

TYPES = {
    2: ["L1", "L2", "C1", "P2", "P1", "S1", "S2", "L5", "C5"],
    3: ["L1C", "L2W", "C1C", "C2W", "L2L", "S1C", "S2W", "L5Q", "C5Q"],
}
SATELLITES = [f"{system}{number:02}" for system in "GJ" for number in range(1, 10)]


def labelled(content, label):
    return f"{content:60}{label}"


def type_lines(major, types):
    if major == 2:
        names = "".join(f"{name:>6}" for name in types)
        return [labelled(f"{len(types):6}{names}", "# / TYPES OF OBSERV")]
    return [labelled(f"{s}{len(types):5} {' '.join(types)}", "SYS / # / OBS TYPES") for s in "GJ"]


def random_types(rng, major):
    types = TYPES[major][: rng.randint(2, 9)]
    return rng.sample(types, len(types))


def random_field(rng, satellite, name, second):
    if rng.random() < 0.05:
        return " " * 16
    rate = random.Random(satellite + name).uniform(-4e3, 4e3)
    jump = 9e8 * (rng.random() < 0.01)
    value = rate * (second - 600) + rng.gauss(0, 0.01) + jump
    return f"{value:14.3f}{rng.choice('       01245')}{rng.choice(' 56789')}"


def epoch_lines(rng, major, second, satellites, types):
    minute, flag = second // 60, int(rng.random() < 0.03)
    stamp = f" 0 {minute:2}{second % 60:11.7f}  {flag}{len(satellites):3}"
    clock = rng.uniform(-1e-3, 1e-3) if rng.random() < 0.5 else None
    rows = [[random_field(rng, one, name, second) for name in types] for one in satellites]
    if major == 3:
        first = f"> 2024 06 01 {stamp}" + (f"{clock:21.12f}" if clock else "")
        return [first] + [one + "".join(row) for one, row in zip(satellites, rows, strict=True)]
    lines = [
        f" 24  6  1 {stamp}{''.join(satellites[:12]):36}" + (f"{clock:12.9f}" if clock else "")
    ]
    if len(satellites) > 12:
        lines.append(" " * 32 + "".join(satellites[12:]))
    return lines + ["".join(row[at : at + 5]) for row in rows for at in range(0, len(row), 5)]


def observations(rng, version):
    """Satellites come and go, epochs repeat, and events change the types."""
    major = min(int(version[0]), 3)
    types, satellites, second = random_types(rng, major), SATELLITES, 0
    lines = [
        labelled(f"{version:>9}           OBSERVATION DATA    M", "RINEX VERSION / TYPE"),
        labelled("TEST", "MARKER NAME"),
        *type_lines(major, types),
        labelled("", "END OF HEADER"),
    ]
    for _ in range(100):
        if rng.random() < 0.05:
            types = random_types(rng, major)
            records = [labelled("a remark", "COMMENT"), *type_lines(major, types)]
            lines += [f"{'>' * (major - 2):{22 + 3 * major}}4{len(records):3}", *records]
        if rng.random() < 0.3:
            satellites = rng.sample(SATELLITES, rng.randint(1, 18))
        lines += epoch_lines(rng, major, second, satellites, types)
        second += 30 * (rng.random() < 0.95)
    return "".join(line.rstrip() + "\n" for line in lines).encode()


def slant_tec(folder, content):
    (folder / "input").write_bytes(content)
    command = [os.environ["TECTOMO"], "tec", "--no-orbits", "--strict", "--force"]
    subprocess.run([*command, folder / "input", "-o", folder / "tec.csv"], check=True)
    table = (folder / "tec.csv").read_text()
    assert table.count("\n") > 300
    return table


@pytest.mark.parametrize("version", ["2.11", "3.05", "4.01"])
@pytest.mark.parametrize("seed", range(10))
def test_rnx2crx(tmp_path, version, seed):
    plain = observations(random.Random(seed), version)
    compact = hatanaka.rnx2crx(plain, reinit_every_nth=7 if seed % 3 == 0 else None)
    assert slant_tec(tmp_path, compact) == slant_tec(tmp_path, plain)


def lzw(bits):
    def compress(content):
        command = ["compress", "-c", "-b", str(bits)]
        return subprocess.run(command, input=content, capture_output=True, check=True).stdout

    return compress


def zipped(content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("folder/", b"")
        archive.writestr("folder/test1530.24o", content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "compress", [gzip.compress, bz2.compress, lzma.compress, zipped, *map(lzw, range(10, 17))]
)
def test_general_compressors(tmp_path, compress):
    # Long enough to fill the dictionary of LZW, which `compress` then clears.
    plain = b"".join(observations(random.Random(seed), "3.05") for seed in range(8))
    assert slant_tec(tmp_path, compress(plain)) == slant_tec(tmp_path, plain)


@pytest.mark.parametrize("form", [tarfile.USTAR_FORMAT, tarfile.GNU_FORMAT, tarfile.PAX_FORMAT])
@pytest.mark.parametrize("mode", ["w", "w:gz", "w:bz2", "w:xz"])
def test_tar_files(tmp_path, form, mode):
    plain = observations(random.Random(1), "3.05")
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=mode, format=form) as archive:
        for name, content in [("notes.txt", b"simulated"), ("day/" * 30 + "test1530.24o", plain)]:
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    assert slant_tec(tmp_path, buffer.getvalue()) == slant_tec(tmp_path, plain)
