"""Prints the tables of docs/measurements/validation.md. It needs NumPy and h5py.

TECTOMO_REFERENCE_DATA names the folder of reference problems, and TECTOMO the binary if it is
not on the PATH.
"""

import argparse

import drift
import layered
import thesis

PARTS = {
    "thesis": thesis.main,
    "priors": layered.priors,
    "noise": layered.noise_alone,
    "length": layered.correlation_length,
    "heights": layered.heights,
    "drift": drift.main,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    for part in parser.parse_args().parts:
        PARTS[part]()
