"""Import this before PhysicsNeMo, which imports timm for transformers that nothing here runs."""

import sys
import types
import warnings

warnings.simplefilter("ignore")


class _Absent(types.ModuleType):
    def __getattr__(self, name):
        if name.startswith("__"):
            raise AttributeError(name)

        def refuse(*_, **__):
            raise RuntimeError(f"timm's {name} is not installed")

        return type(name, (), {"__init__": refuse})


for _path in ["", ".layers", ".layers.attention", ".models", ".models.swin_transformer", ".models.vision_transformer"]:
    sys.modules[f"timm{_path}"] = _Absent(f"timm{_path}")
