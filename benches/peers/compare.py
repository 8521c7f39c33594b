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

    print(f"dense matrix product: {peers.dense_gflops():.0f} Gflop/s on {os.cpu_count()} cores\n")
    print("| grid | solver | errors | iterations | tectomo s | GiB | peer | peer s | ratio |")
    print("|---" * 9 + "|")
    timings: dict[tuple[str, Peer], peers.Timing] = {}
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder) / "result.h5"
        for job in (JOBS[name] for name in args.jobs.split(",")):
            grid = args.grid or job.grid
            where = ["--grid", grid, *(["--at", args.at] if args.at else [])]
            flags = [*where, "--solver", job.solver, "--errors", job.errors, "--store", "maps"]
            runs = [invert(args.tectomo, args.rays, result, flags) for _ in range(args.repeats)]
            if len(runs[0][0]["epochs"]) > 1:
                parser.error("the table has several epochs; choose one with --at")
            ours = min(run["seconds"]["solve"] + run["seconds"]["errors"] for run, _ in runs)
            iterations, memory = runs[0][0]["epochs"][0]["iterations"], runs[0][1]
            row = (
                f"| {grid} | {job.solver} | {job.errors} | {iterations} | {ours:.3f} | {memory:.2f}"
            )
            for peer in job.peers:
                if (grid, peer) not in timings:
                    invert(args.tectomo, args.rays, result, [*where, "--errors", "none"])
                    system = peers.System.read(result)
                    with h5py.File(result) as file:
                        if system.residual(file["anomaly"][:].ravel()) > 1.01 * peers.TOLERANCE:
                            raise SystemExit("tectomo's estimate does not solve the peers' system")
                    timings[grid, peer] = peer(system, args.repeats)
                seconds, name = timings[grid, peer]
                print(f"{row} | {name} | {seconds:.2f} | {seconds / ours:.1f} |", flush=True)
            if not job.peers:
                print(f"{row} | | | |", flush=True)


if __name__ == "__main__":
    main()
