"""PhysicsNeMo's side of the benchmark. Reads a request a line, and answers with a line of JSON."""

import functools
import json
import re
import sys
import time

import stand_ins  # noqa: F401
import torch
from physicsnemo import Module

folder, threads = sys.argv[1], int(sys.argv[2])
torch.set_num_threads(threads)
inputs = list(torch.load(f"{folder}/inputs.pt").values())


def load(layout):
    model = Module.from_checkpoint(f"{folder}/model.mdlus")
    # GraphCastNet's own `to` would pass the layout on to its edge features, which have none.
    torch.nn.Module.to(model, memory_format=layout)
    return model, [x.contiguous(memory_format=layout) if x.ndim == 4 else x for x in inputs]


def on_onnx_runtime(model, args):
    import onnxruntime

    path = f"{folder}/model.onnx"
    torch.onnx.export(model.eval(), tuple(args), path, verbose=False)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = threads
    session = onnxruntime.InferenceSession(path, options)
    feed = {entry.name: x.numpy() for entry, x in zip(session.get_inputs(), args)}
    return lambda *_: torch.from_numpy(session.run(None, feed)[0])


@functools.cache
def prepare(way, layout):
    model, args = load(torch.channels_last if layout == "channels-last" else torch.contiguous_format)
    if way == "ONNX Runtime":
        return model, on_onnx_runtime(model, args), args
    return model, torch.compile(model) if way == "torch.compile" else model, args


def run(model, call, args, gradients, columns):
    def forward():
        return call(*args) * torch.tensor(columns) if columns else call(*args)

    if not gradients:
        with torch.inference_mode():
            return forward()
    model.zero_grad(set_to_none=True)
    forward().square().mean().backward()
    return next(model.parameters()).grad


def peak_megabytes():
    with open("/proc/self/status") as status:
        return int(re.search(r"VmHWM:\s*(\d+)", status.read())[1]) / 1024


for line in sys.stdin:
    request = json.loads(line)
    model, call, args = prepare(request["way"], request["layout"])
    model.train(request["training"])
    before, start = peak_megabytes(), time.perf_counter()
    result = run(model, call, args, request["gradients"], request.get("columns"))
    answer = {"milliseconds": 1000 * (time.perf_counter() - start), "before": before, "peak": peak_megabytes()}
    if request.get("values"):
        answer["values"] = result.flatten().tolist()
    print("answer", json.dumps(answer), flush=True)
