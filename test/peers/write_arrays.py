"""Writes arrays in many ways with NumPy, zarr, xarray, netCDF4 and h5py, and prints what each holds.

Also reads the Zarr store `ours.zarr` in the same folder with xarray.
"""

import json
import os
import sys
import warnings

import h5py
import netCDF4
import numcodecs
import numpy as np
import xarray as xr
import zarr
from zarr import codecs

warnings.simplefilter("ignore")
os.chdir(sys.argv[1])
cube = np.arange(4 * 5 * 6).reshape(4, 5, 6) - 20
TYPES = ["b1", "i1", "u1", *(o + t for o in "<>" for t in "i2 u2 i4 u4 i8 u8 f2 f4 f8".split())]
WORDS = np.array([["t2m", "é°"], ["", "z500"]])
DATES = np.array(["2020-01-01T06", "NaT"], "M8[s]")
held = {}


def typed(descr):
    return (cube / 4 if "f" in descr else abs(cube) if "u" in descr else cube).astype(descr)


def note(path, name, values):
    flat = values.ravel()
    if flat.dtype.kind == "M":
        flat = np.where(np.isnat(flat), np.nan, flat.astype("i8"))
    if flat.dtype.kind in "USOT":
        items = [v.decode() if isinstance(v, bytes) else str(v) for v in flat]
    else:
        items = [None if np.isnan(v) else float(v) for v in flat]
    held.setdefault(path, {})[name] = {"shape": values.shape, "values": items}


arrays = {f"{'big' if t[0] == '>' else 'little'}_{t[-2:]}": typed(t) for t in TYPES}
texts = {"wide": WORDS, "narrow": np.char.encode(WORDS, "utf-8")}
everything = {**arrays, **texts, "dates": DATES, "scalar": np.array(2.5), "empty": np.zeros((0, 3))}
everything["fortran"] = np.asfortranarray(typed("<f4"))
for path, save in (("plain.npz", np.savez), ("deflated.npz", np.savez_compressed)):
    save(path, **everything)
    for name, values in everything.items():
        note(path, name, values)
for version in (1, 2, 3):
    with open(f"v{version}.npy", "wb") as file:
        np.lib.format.write_array(file, everything["fortran"], (version, 0))
    note(f"v{version}.npy", "array", everything["fortran"])
np.save("objects.npy", np.array([{}]))

for version in (2, 3):
    path = f"v{version}.zarr"
    root = zarr.open_group(path, mode="w", zarr_format=version)

    def add(name, values, **options):
        options.setdefault("chunks", tuple(max(1, size - 2) for size in values.shape))
        options.setdefault("dtype", values.dtype)
        if version == 3 and values.dtype.byteorder == ">":
            options["serializer"] = codecs.BytesCodec(endian="big")
        root.create_array(name, shape=values.shape, **options)[...] = values
        note(path, name, values)

    for name, values in everything.items():
        add(name, values, chunks=tuple(max(1, size - 1) for size in values.shape))
    add("any_length", WORDS, dtype=str)
    add("a group/100% #odd?", cube)
    if version == 2:
        ways = {c.codec_id: {"compressors": c} for c in (numcodecs.Blosc("zstd", shuffle=2), numcodecs.Zlib(), numcodecs.GZip(), numcodecs.LZ4(), numcodecs.Zstd(checksum=True))}
        ways["columns"] = {"order": "F"}
        ways["nested"] = {"chunk_key_encoding": {"name": "v2", "separator": "/"}}
        ways["filtered"] = {"filters": [numcodecs.Delta("<f4"), numcodecs.Shuffle(4)]}
        ways["scaled"] = {"filters": [numcodecs.FixedScaleOffset(1, 4, "<f4", "<i2")]}
    else:
        ways = {"blosc": {"compressors": codecs.BloscCodec()}, "raw": {"compressors": None}}
        ways["summed"] = {"compressors": [codecs.GzipCodec(), codecs.Crc32cCodec()]}
        ways["turned"] = {"filters": [codecs.TransposeCodec(order=(1, 2, 0))]}
        ways["sharded"] = {"chunks": (1, 2, 3), "shards": (2, 4, 6)}
    for name, options in ways.items():
        add(name, typed("<f4"), **options)
    for name, dtype, fill in (("f4", "f4", np.nan), ("f2", "f2", -1.5), ("i8", "i8", -7)):
        shards = {"shards": (4,)} if version == 3 else {}
        sparse = root.create_array(f"sparse_{name}", shape=(7,), chunks=(2,), dtype=dtype, fill_value=fill, **shards)
        sparse[2:4] = 1
        note(path, f"sparse_{name}", sparse[:])
    zarr.consolidate_metadata(path)

field = xr.Variable(("time", "x"), [[1.5, np.nan], [0, 2]], {"units": "K"}, {"_FillValue": -999.0})
tree = xr.DataTree.from_dict({"/": xr.Dataset(coords={"time": [0, 6]}, attrs={"title": "é"}), "/truth": xr.Dataset({"t2m": field}), "/none": None})
for version in (2, 3):
    tree.to_zarr(f"tree{version}.zarr", zarr_format=version)
tree.to_netcdf("tree.nc")

TIMES = np.array(["2020-01-01_00:00:00", "2020-01-01_06:00:00"], "S19")
for kind in ("NETCDF3_CLASSIC", "NETCDF4"):
    with netCDF4.Dataset(f"{kind}.nc", "w", format=kind) as file:
        file.createDimension("Time", None)
        file.createDimension("DateStrLen", 19)
        file.createVariable("Times", "S1", ("Time", "DateStrLen"))[:] = TIMES.view("S1").reshape(2, 19)
        packed = file.createVariable("packed", "i2", ("Time",))
        packed[:] = [3, 4]
        packed.setncatts({"scale_factor": np.float32(0.5), "add_offset": 1.0})
    note(f"{kind}.nc", "Times", TIMES)
    note(f"{kind}.nc", "packed", np.array([3, 4]))

with h5py.File("plain.h5", "w", userblock_size=4096) as file:
    for name, values in {**arrays, "narrow": texts["narrow"], "a/b/scalar": np.array(2.5), "empty": np.zeros((0, 3))}.items():
        file[name] = values
        note("plain.h5", name, values)
    file.create_dataset("any_length", data=WORDS.astype(object), dtype=h5py.string_dtype())
    note("plain.h5", "any_length", WORDS)
    file["big_f4"].attrs["range"] = np.array([1.5, 2], ">f4")
with open("secret.bin", "wb") as file:
    file.write(b"1234")
with h5py.File("outward.h5", "w") as file:
    file["own"] = [1, 2]
    file["link"] = h5py.ExternalLink(os.path.abspath("plain.h5"), "little_f4")
    file.create_dataset("external", (4,), "u1", external=[(os.path.abspath("secret.bin"), 0, 4)])
    view = h5py.VirtualLayout(cube.shape, "f4")
    view[:] = h5py.VirtualSource(os.path.abspath("plain.h5"), "little_f4", cube.shape)
    file.create_virtual_dataset("virtual", view)

ours = xr.open_datatree("ours.zarr", engine="zarr", consolidated=True)
t2m = ours["truth/t2m"]
seen = {"dims": t2m.dims, "attrs": {**ours.attrs, **t2m.attrs}, "time": str(t2m.time.values[1])[:13]}
print(json.dumps({"held": held, "ours": {**seen, "values": t2m.fillna(-1).values.tolist()}}))
