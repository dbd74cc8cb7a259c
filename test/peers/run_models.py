"""Loads each <name>.mdlus in a folder with PhysicsNeMo, and runs it on the inputs in <name>.json."""

import json
import sys
from pathlib import Path

import stand_ins  # noqa: F401
import torch
from physicsnemo import Module

outputs = {}
for path in Path(sys.argv[1]).glob("*.mdlus"):
    inputs = json.loads(path.with_suffix(".json").read_text(), object_hook=lambda x: torch.tensor(x["tensor"]).float())
    model = Module.from_checkpoint(str(path)).eval()
    results = model(*inputs)
    outputs[path.stem] = {
        "values": torch.cat([y.flatten() for y in (results if isinstance(results, tuple) else [results])]).tolist(),
        "parameters": [name for name, _ in model.named_parameters()],
    }
print(json.dumps(outputs))
