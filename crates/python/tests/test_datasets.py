"""A Dataset is its own values, whatever becomes of its file."""

import copy
import gc
import os
import pickle
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tectomo
import xarray as xr
from tectomo import _datasets

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.filterwarnings("error::UserWarning")]


def invert(inputs="rays.csv", **flags):
    return tectomo.invert(inputs, grid="grid.toml", force=True, **flags)


def figures(result):
    with tempfile.TemporaryDirectory() as folder:
        return {path.stem: path.read_text() for path in tectomo.plot(result, folder, format="svg")}


def exported(result):
    return pd.read_csv(tectomo.export(result, "cells.csv", force=True)[0])


def test_a_result_is_saved_over_its_own_file():
    result = invert(output="out.h5")
    result["ratio"] = result.anomaly / result.formal_error
    result.to_netcdf("out.h5")
    xr.testing.assert_equal(xr.load_dataset("out.h5"), result)


def test_a_large_result_is_lazy_and_refuses_to_be_saved_over(monkeypatch):
    monkeypatch.setattr(_datasets, "LOADED_BYTES", 100)
    with invert(output="out.h5") as result:
        before = Path("out.h5").read_bytes()
        with pytest.raises(OSError):
            result.to_netcdf("out.h5")
        assert Path("out.h5").read_bytes() == before
        assert figures(result) == figures("out.h5")
        result.load().anomaly[-1, 0, 0, 0] = 7
        assert exported(result).anomaly.max() == 7


def test_an_unedited_dataset_has_all_its_figures_whatever_becomes_of_its_file():
    result = invert(output="out.h5")
    expected = figures("out.h5")
    assert {"maps", "rays", "residuals", "fit", "series"} <= expected.keys()
    with xr.open_dataset(shutil.copy("out.h5", "copy.h5")) as opened:
        assert figures(opened) == expected
    invert(output="out.h5", sigma=5)
    assert figures(result) == expected != figures("out.h5")
    os.remove("out.h5")
    assert figures(pickle.loads(pickle.dumps(result))) == expected
    assert figures(result.assign(ratio=result.anomaly / result.formal_error)) == expected
    result = copy.deepcopy(result)
    gc.collect()
    assert figures(result) == expected
    assert figures(invert()) == expected


def test_an_edited_dataset_is_drawn_and_exported_as_it_stands():
    result = invert()
    before = figures(result)
    result.anomaly.values *= -5
    after = figures(result)
    assert after["maps"] != before["maps"] and "residuals" not in after
    np.testing.assert_allclose(exported(result).anomaly, result.anomaly.values.ravel())
    for part in (result.isel(time=1), result.isel(time=[1], lat=slice(1, None))):
        assert "03:00:30Z" in figures(part)["maps"]
        np.testing.assert_allclose(exported(part).anomaly, part.anomaly.values.ravel())
    with pytest.raises(ValueError, match="the Dataset.*anomaly"):
        figures(result.drop_vars("anomaly"))
    with pytest.raises(TypeError, match="whole Dataset, not DataArray"):
        figures(result.anomaly)


def test_a_result_in_memory_leaves_no_file_and_its_pickle_needs_none(folder, monkeypatch):
    (folder / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder / "scratch"))
    result = invert()
    pickled, anomaly = pickle.dumps(result), result.anomaly.values
    assert os.listdir("scratch") and b"_datasets" not in pickled
    del result
    gc.collect()
    assert not os.listdir("scratch")
    np.testing.assert_allclose(exported(pickle.loads(pickled)).anomaly, anomaly.ravel())


def test_a_loaded_dataset_outlasts_a_truncated_file():
    invert(output="out.h5")
    result = xr.load_dataset("out.h5")
    expected = exported(result)
    os.truncate("out.h5", 5000)
    pd.testing.assert_frame_equal(exported(result), expected)


def test_attributes_that_netcdf_cannot_hold_do_no_harm():
    first = invert().isel(time=[0])
    expected = exported(first)
    noted = first.assign_attrs(checked=True, on=pd.Timestamp(2024, 6, 1), by=None, how={"a": 1})
    noted["anomaly"] = noted.anomaly.assign_attrs(checked=np.True_)
    pd.testing.assert_frame_equal(exported(noted), expected)
    assert noted.attrs["checked"] is True and noted.anomaly.attrs["checked"] is np.True_
