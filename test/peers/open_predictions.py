"""Opens predictions of any format with xarray, and gives their times and mean."""

import json
import sys

import xarray as xr

tree = xr.open_datatree(sys.argv[1], engine="zarr" if sys.argv[1].endswith(".zarr") else None)
times = [str(time)[:19] for time in tree.time.values]
print(json.dumps({"times": times, "mean": float(tree["prediction"][sys.argv[2]].values.astype(float).mean())}))
