"""Times tectomo beside its peers and a release, on the same system and to the same accuracy."""

import argparse
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Job:
    grid: str
    flags: str
    peers: tuple[str, ...] = ()
    # "rays", "multi" or "series". A series counts by the wall clock, and the rest by their reports.
    rays: str = "rays"
    is_long: bool = False


CG = "--solver cg --errors none"
LAYERED = "--prior layered"
JOBS = {
    "cholesky": Job("japan", "--solver cholesky --errors none", ("pardiso", "mumps", "cholmod")),
    "exact": Job("japan", "--solver cholesky --errors exact", ("pardiso", "mumps_inverse")),
    "cg": Job("japan", CG, ("jacobi_cg", "multigrid_cg")),
    "fine-cg": Job("japan-fine", CG, ("jacobi_cg", "multigrid_cg")),
    "fine-lsqr": Job("japan-fine", "--solver lsqr --errors none", ("scaled_lsqr",)),
    "fine-sampled": Job("japan-fine", "--solver cg --errors sampled"),
    "fine-exact": Job("japan-fine", "--solver cholesky --errors exact", is_long=True),
    "ultra-cg": Job("japan-ultra", CG),
    "multi-cg": Job("japan-fine", CG, rays="multi"),
    "multi-quiet": Job("japan-fine", f"{CG} --sigma 0.03", rays="multi"),
    "layered": Job("japan", f"{LAYERED} --sigma auto"),
    "fine-layered": Job("japan-fine", f"{LAYERED} --errors none", is_long=True),
    "given": Job("japan", f"{CG} {LAYERED} --strengths 0.03,0.1,0.01,0.01,0.01,0.01,0.01"),
    "series": Job("japan", CG, rays="series"),
}
USUAL_JOBS = "cholesky,exact,cg"
# These take a minute, or are far behind.
PEERS_RUN_ONCE = {"cholmod", "mumps_inverse", "jacobi_cg", "multigrid_cg", "scaled_lsqr"}
SERIES = "--pattern front --from 2024-06-01T00:00Z --to 2024-06-01T01:59:30Z"

Timing = tuple[float, str]


def output_of(command: list[str]) -> tuple[str, float]:
    """What a command prints, and its peak memory in GiB."""
    with tempfile.TemporaryFile("w+") as printed:
        process = subprocess.Popen(command, stdout=printed)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"failed: {' '.join(command)}")
        printed.seek(0)
        return printed.read(), usage.ru_maxrss / 2**20


def invert(tectomo: str, rays: str, result: Path, flags: list[str], name: str) -> Timing:
    result.unlink(missing_ok=True)
    start = time.perf_counter()
    printed, memory = output_of(
        [tectomo, "invert", "--json", "-o", str(result), *flags, "--", rays]
    )
    wall, report = time.perf_counter() - start, json.loads(printed)
    solving = report["seconds"]["solve"] + report["seconds"]["errors"]
    return wall if len(report["epochs"]) > 1 else solving, f"{name}, in {memory:.2f} GiB"


def peer(*words: str) -> Timing:
    """In a process of its own, since a child's peak memory starts from its parent's."""
    seconds, name = json.loads(
        output_of([sys.executable, str(Path(__file__).with_name("peers.py")), *words])[0]
    )
    return seconds, name


def compare(job: Job, args: argparse.Namespace, folder: Path) -> list[Timing]:
    """The quickest run of tectomo, of any release, and of each peer. They take turns."""
    rays = {"rays": args.rays, "multi": args.multi or args.rays, "series": str(folder / "day.h5")}[
        job.rays
    ]
    where = ["--grid", args.grid or job.grid]
    if job.rays == "series":
        output_of([args.tectomo, "simulate", *where, *SERIES.split(), "--force", "-o", rays])
    elif args.at:
        where += ["--at", args.at]
    peers = list(job.peers)
    if args.peers and peers:
        peers = [name for name in [*peers, "package"] if name in args.peers.split(",")]
    system = folder / "system.h5"
    if peers:
        invert(args.tectomo, rays, system, [*where, *job.flags.split()], "")

    flags = [*where, *job.flags.split(), "--store", "maps"]
    programs = {"tectomo": args.tectomo} | ({"release": args.release} if args.release else {})
    runs: dict[str, list[Timing]] = {name: [] for name in [*programs, *peers]}
    for turn in range(1 if job.is_long else args.repeats):
        for name, program in programs.items():
            runs[name].append(invert(program, rays, folder / "result.h5", flags, name))
        for name in peers:
            if turn == 0 or name not in PEERS_RUN_ONCE:
                runs[name].append(peer(name, str(system)))
    return [min(timings) for timings in runs.values()]


def processor() -> str:
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/peers/run", description=__doc__)
    parser.add_argument("rays", help="a ray table, such as `tectomo simulate` writes")
    parser.add_argument("--multi", help="a table of more systems, for the jobs named multi")
    parser.add_argument("--jobs", default=USUAL_JOBS, help=f"some of {','.join(JOBS)}")
    parser.add_argument(
        "--peers", help="only these, such as pardiso,mumps; package is tectomo.solve"
    )
    parser.add_argument("--grid", help="use this grid in every job")
    parser.add_argument("--at", help="the epoch, if the table has several")
    parser.add_argument("--repeats", type=int, default=3, help="the fastest run counts")
    parser.add_argument(
        "--release", metavar="COMMIT", help="also time a build of it, such as 629a7b8"
    )
    parser.add_argument("--tectomo", default="tectomo", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if unknown := set(args.jobs.split(",")) - set(JOBS):
        parser.error(f"unknown jobs: {', '.join(sorted(unknown))}")
    if args.release:
        args.release = output_of([str(Path(__file__).with_name("build-release")), args.release])[
            0
        ].strip()

    print(f"{processor()}, {os.cpu_count()} cores; dense product {peer('dense')[0]:.0f} Gflop/s\n")
    print("| job | program | seconds | over tectomo's |\n|---|---|---|---|", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        for job in args.jobs.split(","):
            timings = compare(JOBS[job], args, Path(folder))
            for seconds, name in timings:
                print(
                    f"| {job} | {name} | {seconds:.3f} | {seconds / timings[0][0]:.2f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
