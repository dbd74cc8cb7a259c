"""Saves the first days of the ERA5 file in the ways that users have them."""

import sys

import xarray as xr

source, folder = sys.argv[1:]
data = xr.open_dataset(source).isel(time=slice(0, 72)).drop_encoding().load()
data.to_netcdf(f"{folder}/plain.nc")
data.transpose("longitude", "time", "latitude").to_netcdf(f"{folder}/transposed.nc")
data.sortby("latitude").to_netcdf(f"{folder}/ascending.nc")
data.assign_coords(longitude=data.longitude % 360).sortby("longitude").to_netcdf(f"{folder}/0-360.nc")
data.rename(time="valid_time").expand_dims(number=[0], axis=1).to_netcdf(f"{folder}/cds.nc")
data.to_netcdf(f"{folder}/classic.nc", format="NETCDF3_CLASSIC")
for version in (2, 3):
    data.to_zarr(f"{folder}/v{version}.zarr", zarr_format=version, encoding={"t2m": {"chunks": (10, 20, 20)}})
for day, fields in data.groupby("time.day"):
    fields.to_netcdf(f"{folder}/day{day}.nc")
print("null")
