"""Writes a small copy of each published layout. A value is 100 × channel + time + row / 10 + column / 100."""

import json
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import xarray as xr

folder = Path(sys.argv[1])


def ramp(times, channels, height, width):
    t, c, y, x = np.ogrid[:times, :channels, :height, :width]
    return (100 * c + t + y / 10 + x / 100).astype("float32")


def hours(count, start="2020-12-31T12"):
    return pd.date_range(start, periods=count, freq="h")


def stats(**groups):
    return json.dumps({g: {name: {"mean": 10, "std": 2} for name in names} for g, names in groups.items()})


def cwb():
    plane = ("south_north", "west_east")
    lat, lon = np.meshgrid(21 + np.arange(18) / 10, 119 + np.arange(18) / 10, indexing="ij")
    variables = {"XLAT": (plane, lat), "XLONG": (plane, lon)}
    for side in ("cwb", "era5"):
        channel = f"{side}_channel"
        variables |= {
            side: (("time", channel, *plane), ramp(24, 3, 18, 18)),
            f"{side}_variable": (channel, np.array(["temperature", "temperature", "temperature_2m"], "<U26")),
            f"{side}_pressure": (channel, [500, 850, np.nan]),
            f"{side}_center": (channel, np.float32([0, 100, 200])),
            f"{side}_scale": (channel, np.float32([1, 2, 4])),
        }
    variables["cwb_valid"] = ("time", np.arange(24) != 1)
    variables["era5_valid"] = (("time", "era5_channel"), np.arange(72).reshape(24, 3) != 8)
    xr.Dataset(variables, {"time": hours(24)}).to_zarr(folder / "cwb.zarr", zarr_format=2)


def hrrr_mini():
    (folder / "hrrr").mkdir()
    path = folder / "hrrr/hrrr_mini_train.nc"
    corners = np.stack([np.arange(24), 2 * np.arange(24)], 1).astype("uint16")
    xr.Dataset({"time": ("sample", hours(24)), "coord": (("sample", "coord_dim"), corners)}).to_netcdf(path)
    for group, names, side, grid in (("input", ["u10m", "t2m"], 4, "lr"), ("output", ["2t"], 16, "hr")):
        fields = ramp(24, len(names), side, side)
        variables = {name: (("sample", f"y_{grid}", f"x_{grid}"), fields[:, c]) for c, name in enumerate(names)}
        xr.Dataset(variables).to_netcdf(path, group=group, mode="a")
    maps = ramp(1, 3, 40, 70)[0]
    names = ["elev_mean", "lsm_mean", "latitude"]
    xr.Dataset({n: (("y_grid", "x_grid"), m) for n, m in zip(names, maps)}).to_netcdf(path, group="invariant", mode="a")
    (folder / "hrrr/stats.json").write_text(stats(input=["u10m", "t2m"], output=["2t"], invariant=names))


def solar():
    root, axes = folder / "solar", ("time", "latitude", "longitude")
    fine = {"latitude": 31 - np.arange(12) / 20, "longitude": 110 + np.arange(12) / 20}
    coarse = {"latitude": 32 - np.arange(12) / 4, "longitude": 109 + np.arange(12) / 4}
    fields, times = ramp(24, 2, 12, 12), hours(24)
    for year in (2020, 2021):
        own = times.year == year
        variables = {"ssrd": (axes, fields[own, 0]), "t500": (axes, fields[own, 1])}
        xr.Dataset(variables, {"time": times[own], **coarse}).to_zarr(root / f"LRdata/era5_{year}_opt.zarr")
    for i in (2, 3, 11, 14):
        path = root / f"HRdata/H08_{times[i].year}_hourly/H08_{times[i]:%Y%m%d_%H%M}_hourly.nc"
        path.parent.mkdir(parents=True, exist_ok=True)
        xr.Dataset({"SWDR": (axes, 10 * i + ramp(6, 1, 12, 12)[:, 0])}, fine).to_netcdf(path)
    xr.Dataset({"dem": (axes[1:], fields[5, 0])}, fine).to_netcdf(root / "dem.nc")
    (root / "stats.json").write_text(stats(input=["ssrd", "t500"], output=["SWDR"], invariant=["dem"]))


def yearly():
    root = folder / "yearly"
    for name in ("train", "test", "stats", "metadata"):
        (root / name).mkdir(parents=True)
    for i, name in enumerate(("train/1980.h5", "test/1981.h5")):
        with h5py.File(root / name, "w") as file:
            file["fields"] = ramp(24, 2, 8, 16)[12 * i : 12 * i + 12]
    coords = {"lat": np.linspace(90, -90, 8).tolist(), "lon": (22.5 * np.arange(16)).tolist(), "channel": ["t2m", "z500"]}
    description = {"h5_path": "fields", "dims": ["time", "channel", "lat", "lon"], "dhours": 6, "coords": coords}
    (root / "metadata/data.json").write_text(json.dumps(description))
    np.save(root / "stats/global_means.npy", np.float32([5, 105]).reshape(1, 2, 1, 1))
    np.save(root / "stats/global_stds.npy", np.float32([2, 4]))


for write in (cwb, hrrr_mini, solar, yearly):
    write()
print("null")
