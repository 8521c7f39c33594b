"""The peers, each at its best, on the system that tectomo stored:  peers.py NAME RESULT.h5

Every function returns the seconds of its fastest variant and that variant's name. Forming the
normal matrix N, or the augmented one K, is never counted against a peer.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import h5py
import numpy as np
import pyamg
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator, cg, lsqr

TOLERANCE = 1e-8
# Beyond this many entries, a product with N is slower than one with A and its transpose.
LARGEST_USEFUL_NORMAL = 20_000_000

Vector = NDArray[np.float64]
Timing = tuple[float, str]


@dataclass
class System:
    """Minimise |a x - y|^2 + |r x|^2."""

    a: sp.csr_matrix
    r: sp.csr_matrix
    y: Vector
    # tectomo's, to check the peers and it against each other.
    estimate: Vector
    formal_error: Vector | None
    solver: str
    shape: tuple[int, ...]

    @classmethod
    def read(cls, path: Path) -> "System":
        with h5py.File(path) as file:

            def matrix(name: str) -> sp.csr_matrix:
                group = file["system"][name]
                arrays = tuple(group[part][:] for part in ("data", "indices", "indptr"))
                return sp.csr_matrix(arrays, shape=tuple(group.attrs["shape"]))

            sigma = file["rays/sigma"][:]
            weighted = sp.csr_matrix(sp.diags(1 / sigma) @ matrix("paths"))
            y, estimate = file["rays/anomaly"][:] / sigma, file["anomaly"][:].ravel()
            errors = file["formal_error"][:].ravel() if "formal_error" in file else None
            solver, shape = file["plan/solver"].asstr()[0], file["anomaly"].shape[1:]
            return cls(weighted, matrix("constraints"), y, estimate, errors, solver, shape)

    @cached_property
    def precision(self) -> sp.csr_matrix:
        return (self.r.T @ self.r).tocsr()

    @cached_property
    def normal(self) -> sp.csr_matrix:
        return (self.a.T @ self.a + self.precision).tocsr()

    @cached_property
    def augmented(self) -> tuple[sp.csr_matrix, Vector]:
        """K's upper triangle, and its right-hand side."""
        blocks = [[sp.triu(self.precision), self.a.T], [None, -sp.eye(len(self.y))]]
        upper = sp.bmat(blocks, format="csr")
        upper.sort_indices()
        return upper, np.concatenate([self.b, np.zeros(len(self.y))])

    @cached_property
    def b(self) -> Vector:
        return np.asarray(self.a.T @ self.y)

    @cached_property
    def diagonal(self) -> Vector:
        return np.asarray(self.a.power(2).sum(0)).ravel() + self.precision.diagonal()

    def operators(self) -> dict[str, LinearOperator]:
        a, precision = self.a, self.precision
        free = LinearOperator(precision.shape, lambda x: a.T @ (a @ x) + precision @ x, dtype=float)
        if (np.diff(a.indptr).astype(float) ** 2).sum() > LARGEST_USEFUL_NORMAL:
            return {"without N": free}
        return {"without N": free, "on N": self.normal}

    def check(self, name: str, x: Vector) -> None:
        miss = self.a.T @ (self.a @ x) + self.precision @ x - self.b
        if (residual := np.linalg.norm(miss) / np.linalg.norm(self.b)) > 1.01 * TOLERANCE:
            raise RuntimeError(f"{name} missed the tolerance: {residual:.1e}")


def fastest(system: System, variants: dict[str, Callable[[], Vector]]) -> Timing:
    timings = []
    for name, solve in variants.items():
        start = time.perf_counter()
        estimate = solve()
        timings.append((time.perf_counter() - start, name))
        system.check(name, estimate)
    return min(timings)


def pardiso(system: System) -> Timing:
    from pypardiso import PyPardisoSolver

    upper, b = system.augmented

    def solve() -> Vector:
        solver = PyPardisoSolver(mtype=-2)
        # Parallel METIS, no pivoting and the two-level factorisation: the quickest of those tried.
        for number, value in {1: 1, 2: 3, 10: 8, 21: 0, 24: 10}.items():
            solver.set_iparm(number, value)
        return np.asarray(solver.solve(upper, b)[: len(system.b)])

    # The first run also loads MKL and starts its threads.
    return min(fastest(system, {"MKL PARDISO on K": solve}) for _ in range(2))


def run_mumps(system: System, ordering: str, inverts: bool) -> Timing:
    upper, b = system.augmented
    entries, unknowns = upper.tocoo(), len(system.b)
    name = f"MUMPS on K, {ordering}" + (", with the inverse's diagonal" if inverts else "")
    with tempfile.NamedTemporaryFile() as file:
        for indices in ([len(b), entries.nnz], entries.row + 1, entries.col + 1):
            file.write(np.asarray(indices, dtype=np.int32).tobytes())
        file.write(entries.data.tobytes() + b.tobytes())
        file.flush()
        words = [file.name, {"Scotch": "3", "PORD": "4"}[ordering], str(unknowns * inverts)]
        seconds = float(subprocess.check_output([Path(sys.executable).with_name("mumps"), *words]))
        found = np.fromfile(file.name, offset=file.tell())
    system.check(name, found[:unknowns])
    if inverts and system.formal_error is not None:
        np.testing.assert_allclose(np.sqrt(found[len(b) :]), system.formal_error, rtol=1e-6)
    return seconds, name


def mumps(system: System) -> Timing:
    return min(run_mumps(system, ordering, False) for ordering in ("Scotch", "PORD"))


def mumps_inverse(system: System) -> Timing:
    return run_mumps(system, "Scotch", True)


def cholmod(system: System) -> Timing:
    # Its own OpenMP loops start four threads that fight OpenBLAS's; it is faster without them.
    os.environ["OMP_THREAD_LIMIT"] = "1"
    from sksparse.cholmod import cholesky

    normal = system.normal.tocsc()

    def variant(ordering: str) -> Callable[[], Vector]:
        return lambda: cholesky(normal, mode="supernodal", ordering_method=ordering)(system.b)

    orderings = ("metis", "nesdis", "amd")
    return fastest(system, {f"CHOLMOD, {name}": variant(name) for name in orderings})


def jacobi_cg(system: System) -> Timing:
    jacobi = sp.diags(1 / system.diagonal)

    def variant(operator: LinearOperator) -> Callable[[], Vector]:
        return lambda: cg(operator, system.b, rtol=TOLERANCE, M=jacobi)[0]

    operators = system.operators().items()
    return fastest(system, {f"SciPy CG, Jacobi, {n}": variant(op) for n, op in operators})


def multigrid_cg(system: System) -> Timing:
    """Algebraic multigrid on the same stencil and diagonal as tectomo's geometric one."""
    lumped = system.a.T @ (system.a @ np.ones(system.a.shape[1]))
    stencil = (system.precision + sp.diags(0.5 * lumped)).tocsr()
    operator = system.operators()["without N"]

    def variant(build: Callable[[sp.csr_matrix], pyamg.MultilevelSolver]) -> Callable[[], Vector]:
        def solve() -> Vector:
            return cg(operator, system.b, rtol=TOLERANCE, M=build(stencil).aspreconditioner())[0]

        return solve

    variants = {
        "PyAMG CG, aggregation": variant(pyamg.smoothed_aggregation_solver),
        "PyAMG CG, Ruge-Stuben": variant(pyamg.ruge_stuben_solver),
    }
    return fastest(system, variants)


def scaled_lsqr(system: System) -> Timing:
    """LSQR has no test on |Nx - b|, so it is given just the iterations that reach the tolerance."""
    scale = system.diagonal**-0.5
    stacked = (sp.vstack([system.a, system.r]) @ sp.diags(scale)).tocsr()
    padded = np.concatenate([system.y, np.zeros(system.r.shape[0])])
    # In exact arithmetic it takes the same steps as CG with Jacobi.
    steps: list[None] = []
    operator, jacobi = system.operators()["without N"], sp.diags(scale**2)
    cg(operator, system.b, rtol=TOLERANCE, M=jacobi, callback=lambda _: steps.append(None))

    def variant(limit: int) -> Callable[[], Vector]:
        return lambda: scale * lsqr(stacked, padded, atol=0, btol=0, conlim=0, iter_lim=limit)[0]

    for allowance in (1.0, 1.03, 1.1):
        try:
            solve = variant(int(allowance * len(steps)))
            return fastest(system, {"SciPy LSQR, scaled columns": solve})
        except RuntimeError:
            continue
    raise RuntimeError("SciPy's LSQR does not reach the tolerance")


def package(system: System) -> Timing:
    """The same job through tectomo's Python package, which must be installed."""
    import tectomo

    errors = "none" if system.formal_error is None else "exact"
    options = {"solver": system.solver, "errors": errors, "shape": system.shape}

    def solve() -> Vector:
        return tectomo.solve(system.a, system.y, system.r, **options).estimate

    return fastest(system, {"tectomo.solve in Python": solve})


def dense_gflops() -> float:
    """The rate of a dense matrix product on all cores."""
    size = 3000
    left, right = np.random.default_rng(0).random((2, size, size))
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        left @ right
        seconds.append(time.perf_counter() - start)
    return 2 * size**3 / min(seconds) / 1e9


def main(name: str, result: str = "") -> Timing:
    if name == "dense":
        return dense_gflops(), "Gflop/s"
    system = System.read(Path(result))
    system.check("tectomo", system.estimate)
    peers = (pardiso, mumps, mumps_inverse, cholmod, jacobi_cg, multigrid_cg, scaled_lsqr, package)
    return next(peer for peer in peers if peer.__name__ == name)(system)


if __name__ == "__main__":
    print(json.dumps(main(*sys.argv[1:])))
