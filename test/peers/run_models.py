"""Loads each <name>.mdlus in a folder with PhysicsNeMo, and runs it on the inputs in <name>.json."""

import json
import sys
from pathlib import Path

import without_timm  # noqa: F401
import torch
from physicsnemo import Module

outputs = {}
for path in Path(sys.argv[1]).glob("*.mdlus"):
    inputs = [None if x is None else torch.tensor(x, dtype=torch.float32) for x in json.loads(path.with_suffix(".json").read_text())]
    model = Module.from_checkpoint(str(path)).eval()
    outputs[path.stem] = {
        "values": model(*inputs).flatten().tolist(),
        "parameters": [name for name, _ in model.named_parameters()],
    }
print(json.dumps(outputs))
