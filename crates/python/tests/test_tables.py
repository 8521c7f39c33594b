"""Tables as users bring them."""

import h5py
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import tectomo

FORMS = {
    "polars": lambda rays: pl.DataFrame(rays.to_dict("list")),
    "lazy polars": lambda rays: pl.DataFrame(rays.to_dict("list")).lazy(),
    "pyarrow": pa.Table.from_pandas,
    "dict": lambda rays: rays.to_dict("list"),
    "rows": lambda rays: rays.to_dict("records"),
    "records": lambda rays: rays.to_records(index=False),
    "xarray": lambda rays: rays.to_xarray(),
    "xarray cube": lambda rays: rays.set_index(["time", "station", "satellite"]).to_xarray(),
    "index": lambda rays: rays.set_index(["time", "station"]),
    "index and column": lambda rays: rays.set_index(["time", "station"], drop=False),
    "nullable": lambda rays: rays.convert_dtypes(),
    "arrow": lambda rays: rays.convert_dtypes(dtype_backend="pyarrow"),
    "local time": lambda rays: rays.assign(time=rays.time.dt.tz_convert("Asia/Tokyo")),
    "two halves": lambda rays: [rays[:20], rays[20:].to_dict("list")],
}


@pytest.fixture
def rays(folder):
    return tectomo.tec("rays.csv", region="lat=35:36,lon=139:140").iloc[::3].reset_index(drop=True)


@pytest.mark.parametrize("form", FORMS)
def test_any_table_gives_the_same_rays(rays, form):
    def in_order(table):
        return table.sort_values(["time", "station", "satellite"], ignore_index=True)

    pd.testing.assert_frame_equal(in_order(tectomo.tec(FORMS[form](rays))), in_order(rays))


def test_a_fault_is_named_by_the_frames_own_row(rays):
    wrong = rays.assign(anomaly=rays.anomaly.mask(rays.index == 5), note="two\nlines")
    for inputs, place in [
        (wrong, "the table, row 5:"),
        (wrong[2:], r"the table, row 5 \(position 3\):"),
        (["rays.csv", wrong], r"inputs\[1\], row 5:"),
        (rays.assign(time=rays.time.mask(rays.index == 7)), "the table, row 7:"),
        (rays.drop(columns="rx_x"), "the table, its columns: .* no column rx_x"),
    ]:
        with pytest.raises(ValueError, match="^" + place):
            tectomo.tec(inputs)
    with pytest.raises(TypeError, match="is a result"):
        tectomo.tec(tectomo.invert(rays, grid="grid.toml"))


def test_stations_may_be_a_list_or_a_table(rays):
    names = list(rays.station.unique()[:2])
    for stations in (names, set(names), np.array(names), pd.DataFrame({"station": names})):
        assert set(tectomo.tec(rays, stations=stations).station) == set(names)
    own = pd.DataFrame({"station": ["0007"], "lat": [35.7], "lon": [139.5], "height": [20]})
    tectomo.resolution(grid="grid.toml", stations=own, output="own.h5")
    with h5py.File("own.h5") as file:
        assert set(file["rays/station"].asstr()) == {"0007"}
