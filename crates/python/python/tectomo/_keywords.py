"""The commands' flags as keywords. Do not edit; this writes the file anew:

TECTOMO_RENEW=1 cargo test --test cli python_keywords
"""

from __future__ import annotations

from typing import Literal, TypedDict

from . import _types as t


class General(TypedDict, total=False):
    threads: int | None
    config: t.File | None


class Grid(TypedDict, total=False):
    grid: t.File | None
    earth: Literal["wgs84", "sphere"] | None


class Time(TypedDict, total=False):
    at: t.OneOrMore[t.Time] | None
    from_: t.Time | None
    to: t.Time | None
    every: t.Span | None


class Inversion(TypedDict, total=False):
    sigma: float | Literal["auto"] | None
    weighting: Literal["equal", "elevation"] | None
    basis: Literal["boxes", "linear"] | None
    outside: Literal["ignored", "modelled"] | None
    column: t.Several[float] | None
    prior: Literal["continuity", "layered", "local"] | None
    continuity: float | None
    vertical_continuity: float | None
    damping: t.OneOrMore[float] | None
    strengths: t.OneOrMore[float] | None
    strengths_from: t.Result | None
    correlation_length: float | None
    abic: bool | None
    solver: Literal["auto", "cholesky", "cg", "lsqr"] | None
    preconditioner: Literal["multigrid", "jacobi", "none"] | None
    tolerance: float | None
    max_iterations: int | None
    errors: Literal["auto", "exact", "sampled", "none"] | None
    samples: int | None
    seed: int | None
    max_memory: int | str | None
    outlier_threshold: float | None
    reject_outliers: bool | None


class Reading(TypedDict, total=False):
    method: Literal["thesis", "sporadic-e"] | None
    reference: Literal["arc", "network"] | None
    systems: t.OneOrMore[str] | None
    stations: t.Stations | None
    region: t.Region | None
    elevation_mask: float | None
    mask: float | None
    window: t.Span | None
    degree: int | None
    shell_height: float | None
    fit: Literal["robust", "plain"] | None
    strict: bool | None


class Storage(TypedDict, total=False):
    store: Literal["all", "maps"] | None
    precision: Literal["double", "single"] | None
    compress: bool | None


class Invert(General, Grid, Time, Inversion, Reading, Storage, total=False):
    force: bool | None
    resume: bool | None
    stack: bool | None


class Tec(General, Time, Reading, total=False):
    force: bool | None
    no_orbits: bool | None


class Pattern(TypedDict, total=False):
    pattern: Literal["checkerboard", "patch", "spike", "front"] | None
    amplitude: float | None
    centre: t.Several[float] | None
    center: t.Several[float] | None
    heights: t.Several[float] | None
    block: int | t.Several[int] | None
    size: t.Several[int] | None
    extent: t.Several[float] | None
    strike: float | None
    velocity: t.Several[float] | None
    wave: float | None
    sky: Literal["empty", "day", "night"] | None
    sky_rms: float | None
    noise: float | None


class Simulate(General, Grid, Pattern, Time, Reading, total=False):
    force: bool | None
    seed: int | None


class Resolution(General, Grid, Time, Inversion, Reading, Pattern, Storage, total=False):
    force: bool | None


class Sweep(General, Grid, Time, Inversion, Reading, Pattern, total=False):
    force: bool | None
    tolerances: t.OneOrMore[float] | None


class Drift(General, Time, total=False):
    force: bool | None


class Bench(General, Grid, Time, Inversion, Reading, total=False):
    matrix: t.Matrix | None
    constraints: t.Matrix | None
    rhs: t.Matrix | None
    shape: t.Several[int] | None
    only: t.OneOrMore[str] | None
    force: bool | None


class Plot(General, total=False):
    force: bool | None
    at: t.Time | None
    heights: t.OneOrMore[float] | None
    height: t.OneOrMore[float] | None
    lat: t.OneOrMore[float] | None
    lon: t.OneOrMore[float] | None
    region: t.Region | None
    limit: float | None
    error_limits: t.Several[float] | None
    veil: bool | None
    satellite: str | None
    animate: bool | None
    format: t.OneOrMore[Literal["png", "svg"]] | None


class Export(General, Time, total=False):
    force: bool | None
