"""Opens predictions.nc with xarray, and scores one variable with NumPy."""

import json
import sys

import numpy as np
import xarray as xr

path, name, source = sys.argv[1:]
tree = xr.open_datatree(path)
prediction, truth, baseline = (tree[group][name] for group in ("prediction", "truth", "input"))
original = xr.open_dataset(source)[name].sel(time=tree.time).values[:, : tree.sizes["y"], : tree.sizes["x"]]

errors = (prediction - truth).values.astype(float)
count = len(errors)
differences = np.abs(errors[:, None] - errors[None]).sum((0, 1)) / (2 * count * (count - 1))
rmse = np.sqrt(np.nanmean(errors.mean(0) ** 2))
print(
    json.dumps(
        {
            "dimensions": prediction.dims,
            "latitude": tree.lat.dims,
            "units": prediction.units,
            "firstTime": str(tree.time.values[0])[:19],
            "truthIsOriginal": bool(np.allclose(truth.values, original, equal_nan=True)),
            "least": float(prediction.min()),
            "rmse": rmse,
            "crps": np.nanmean(np.abs(errors).mean(0) - differences),
            "spreadSkill": np.sqrt((count + 1) / count * np.nanmean(errors.var(0, ddof=1))) / rmse,
            "bicubicMae": float(abs(baseline - truth).mean()),
        }
    )
)
