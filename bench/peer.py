"""PhysicsNeMo's side of the benchmark. Reads a request a line, and answers with a line of JSON."""

import json
import sys
import time

import stand_ins  # noqa: F401
import torch
from physicsnemo import Module

folder, threads = sys.argv[1], int(sys.argv[2])
torch.set_num_threads(threads)
inputs = torch.load(f"{folder}/inputs.pt")


def prepare(layout):
    model = Module.from_checkpoint(f"{folder}/model.mdlus")
    # GraphCastNet's own `to` would pass the layout on to its edge features, which have none.
    torch.nn.Module.to(model, memory_format=layout)
    return model, [x.contiguous(memory_format=layout) if x.ndim == 4 else x for x in inputs.values()]


layouts = {"contiguous": prepare(torch.contiguous_format), "channels-last": prepare(torch.channels_last)}


def run(model, args, gradients, columns):
    def forward():
        return model(*args) * torch.tensor(columns) if columns else model(*args)

    if not gradients:
        with torch.inference_mode():
            return forward()
    model.zero_grad(set_to_none=True)
    forward().square().mean().backward()
    return next(model.parameters()).grad


for line in sys.stdin:
    request = json.loads(line)
    model, args = layouts[request["layout"]]
    model.train(request["training"])
    start = time.perf_counter()
    result = run(model, args, request["gradients"], request.get("columns"))
    milliseconds = 1000 * (time.perf_counter() - start)
    values = result.flatten().tolist() if request.get("values") else None
    print("answer", json.dumps({"milliseconds": milliseconds, "values": values}), flush=True)
