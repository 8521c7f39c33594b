#!/usr/bin/env bash
# Runs every benchmark of the readers. It needs TECTOMO_REFERENCE_DATA and 13 GB under TMPDIR.
set -euo pipefail
data="${TECTOMO_REFERENCE_DATA:?must name the folder of reference data}/data"
manifest="$(dirname "$0")/Cargo.toml"
network="$(mktemp -d)"
trap 'rm -rf "$network"' EXIT

run() { cargo run --quiet --release --manifest-path "$manifest" --bin "$1" -- "${@:2}"; }

run side_by_side "$data"/geonet/2015-365/03383650.15o "$data"/formats/delf0010.21[od] \
    "$data"/formats/ACOR*.{rnx,crx} "$data"/orbits/2020-177/*_MO.crx.gz

run make_network "$network" 1300 3 "$data"/geonet/2015-365/033[89]3650.15o
for mode in one all csv; do run read_network "$mode" "$network/day0"; done
run read_network all "$network"
