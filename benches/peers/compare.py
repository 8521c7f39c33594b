"""Times tectomo beside SciPy, PyAMG and CHOLMOD on the same system, to the same accuracy."""

import argparse
import json
import os
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import peers

Peer = Callable[[peers.System, int], peers.Timing]


@dataclass(frozen=True)
class Job:
    grid: str
    solver: str
    errors: str
    peers: tuple[Peer, ...] = ()


JOBS = {
    "cholesky": Job("japan", "cholesky", "none", (peers.cholmod,)),
    "exact": Job("japan", "cholesky", "exact", (peers.cholmod,)),
    "cg": Job("japan", "cg", "none", (peers.jacobi_cg, peers.multigrid_cg)),
    "fine-cg": Job("japan-fine", "cg", "none", (peers.jacobi_cg, peers.multigrid_cg)),
    "fine-lsqr": Job("japan-fine", "lsqr", "none", (peers.scaled_lsqr,)),
    "fine-sampled": Job("japan-fine", "cg", "sampled"),
    "fine-exact": Job("japan-fine", "cholesky", "exact"),
    "ultra-cg": Job("japan-ultra", "cg", "none"),
}
USUAL_JOBS = "cholesky,exact,cg,fine-cg,fine-lsqr"


def invert(tectomo: str, rays: str, output: Path, flags: list[str]) -> tuple[Any, float]:
    """The report, and the peak memory in GiB."""
    command = [tectomo, "invert", "--json", "--force", "-o", str(output), *flags, "--", rays]
    with tempfile.TemporaryFile() as report:
        process = subprocess.Popen(command, stdout=report)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"tectomo failed: {' '.join(command)}")
        report.seek(0)
        return json.load(report), usage.ru_maxrss / 2**20


def seconds_of(run: tuple[Any, float]) -> float:
    return float(run[0]["seconds"]["solve"] + run[0]["seconds"]["errors"])


def checked_system(result: Path) -> peers.System:
    system = peers.System.read(result)
    with h5py.File(result) as file:
        if system.residual(file["anomaly"][:].ravel()) > 1.01 * peers.TOLERANCE:
            raise SystemExit("tectomo's estimate does not solve the peers' system")
    return system


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/peers/run", description=__doc__)
    parser.add_argument("rays", help="a ray table, such as `tectomo simulate` writes")
    parser.add_argument("--jobs", default=USUAL_JOBS, help=f"some of {','.join(JOBS)}")
    parser.add_argument("--grid", help="use this grid in every job")
    parser.add_argument("--at", help="the epoch, if the table has several")
    parser.add_argument("--repeats", type=int, default=3, help="the fastest run counts")
    parser.add_argument("--tectomo", default="tectomo", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if unknown := set(args.jobs.split(",")) - set(JOBS):
        parser.error(f"unknown jobs: {', '.join(sorted(unknown))}")

    jobs = [JOBS[name] for name in args.jobs.split(",")]
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder) / "result.h5"

        def run(job: Job, *flags: str) -> tuple[Any, float]:
            where = ["--grid", args.grid or job.grid, *(["--at", args.at] if args.at else [])]
            report, memory = invert(args.tectomo, args.rays, result, [*where, *flags])
            if len(report["epochs"]) > 1:
                parser.error("the table has several epochs; choose one with --at")
            return report, memory

        # A child's peak memory starts from its parent's, so tectomo runs before the peers swell it.
        ours = []
        for job in jobs:
            flags = ["--solver", job.solver, "--errors", job.errors, "--store", "maps"]
            ours.append(min((run(job, *flags) for _ in range(args.repeats)), key=seconds_of))

        print(f"dense product: {peers.dense_gflops():.0f} Gflop/s on {os.cpu_count()} cores\n")
        print("| grid | solver | errors | iterations | tectomo s | GiB | peer | peer s | ratio |")
        print("|---" * 9 + "|", flush=True)
        timings: dict[tuple[str, Peer], peers.Timing] = {}
        for job, (report, memory) in zip(jobs, ours, strict=True):
            grid, own = args.grid or job.grid, seconds_of((report, memory))
            iterations = report["epochs"][0]["iterations"]
            row = (
                f"| {grid} | {job.solver} | {job.errors} | {iterations} | {own:.3f} | {memory:.2f}"
            )
            for peer in job.peers:
                if (grid, peer) not in timings:
                    run(job, "--errors", "none")
                    timings[grid, peer] = peer(checked_system(result), args.repeats)
                seconds, name = timings[grid, peer]
                print(f"{row} | {name} | {seconds:.2f} | {seconds / own:.1f} |", flush=True)
            if not job.peers:
                print(f"{row} | | | |", flush=True)


if __name__ == "__main__":
    main()
