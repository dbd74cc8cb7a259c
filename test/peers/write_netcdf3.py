"""Writes the same small variables in each NetCDF-3 format, with one growing variable and with several."""

import json
import sys

import netCDF4
import numpy as np

values = np.arange(3 * 3 * 5).reshape(3, 3, 5)
written = {}
for kind in ("CLASSIC", "64BIT_OFFSET", "64BIT_DATA"):
    for types in (["i2"], ["i1", "i2", "i4", "f4", "f8"]):
        path = f"{sys.argv[1]}/{kind}-{len(types)}.nc"
        with netCDF4.Dataset(path, "w", format=f"NETCDF3_{kind}") as file:
            for name, size in (("time", None), ("y", 3), ("x", 5)):
                file.createDimension(name, size)
            file.createVariable("still", "f8", ("y", "x"))[:] = values[1]
            for name in types:
                variable = file.createVariable(name, name, ("time", "y", "x"))
                variable[:] = values
                variable.setncatts({"units": "°C", "range": np.array([0, 44], name)})
        written[path] = types
print(json.dumps(written))
