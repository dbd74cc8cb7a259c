"""Import this before PhysicsNeMo. It stands in for the compiled packages that do not fit our PyTorch."""

import importlib.abc
import importlib.machinery
import importlib.metadata
import sys
import types
import warnings

import torch

warnings.simplefilter("ignore")
ABSENT = ("torchvision", "torch_scatter", "torch_sparse")


class _Named(type):
    """Gives a class every constant, such as the members of an enum."""

    def __getattr__(cls, name):
        if name.isupper():
            return name
        raise AttributeError(name)


class _Absent(types.ModuleType):
    """A module that has every name, as a class that cannot be made."""

    def __getattr__(self, name):
        if name.startswith("__"):
            raise AttributeError(name)

        def refuse(*_, **__):
            raise RuntimeError(f"{self.__name__}.{name} is not installed")

        return _Named(name, (), {"__init__": refuse})


class _Finder(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def find_spec(self, name, *_):
        if name.split(".")[0] in ABSENT:
            return importlib.machinery.ModuleSpec(name, self, is_package=True)

    def create_module(self, spec):
        return _Absent(spec.name)

    def exec_module(self, module):
        pass


def _scatter(values, index, dim, dim_size, reduce):
    sums = values.new_zeros(dim_size, values.shape[1]).index_add_(dim, index, values)
    return sums if reduce == "sum" else sums / index.bincount(minlength=dim_size).clamp(min=1)[:, None]


# First, so that it uses its own fallbacks.
import torch_geometric  # noqa: E402, F401

sys.meta_path.append(_Finder())
importlib.import_module("torch_scatter").scatter = _scatter
_version = importlib.metadata.version
importlib.metadata.version = lambda name: "99.0" if name.replace("-", "_") in ABSENT[1:] else _version(name)
