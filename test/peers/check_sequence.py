"""Opens the predictions.nc of interpolate or forecast with xarray, and scores it against the source."""

import json
import sys

import numpy as np
import xarray as xr

path, name, source, coordinate = sys.argv[1:]
tree = xr.open_datatree(path, decode_timedelta=False)
truth = xr.open_dataset(source)[name].sel(time=tree.time).values
errors = tree["prediction"][name].values[0].astype(float) - truth
weights = np.broadcast_to(np.cos(np.radians(tree.lat.values)), errors.shape)
hours = tree[coordinate].values
rmse = {
    f"{hour:g}": np.sqrt(np.average(errors[hours == hour] ** 2, weights=weights[hours == hour]))
    for hour in np.unique(hours)
}
print(json.dumps(rmse))
