"""Reads our .pt and safetensors files in a folder, and writes PyTorch's own there."""

import json
import sys

import torch
from safetensors.torch import load_file, save_file

folder = sys.argv[1]
grid = torch.arange(12.0).reshape(3, 4) - 5
tensors = {
    "transposed": grid.t(),
    "window": grid[1:, 1::2],
    "expanded": grid[:1].expand(2, 4),
    "scalar": torch.tensor(2.5),
    "empty": torch.zeros(0, 3),
    "parameter": torch.nn.Parameter(grid.clone()),
    **{str(kind): grid.to(kind) for kind in (torch.float64, torch.half, torch.bfloat16, torch.int64, torch.bool)},
}
torch.save(tensors, f"{folder}/theirs.pt")
torch.save({"epoch": 3, "state_dict": tensors}, f"{folder}/wrapped.pt", pickle_protocol=4)
torch.save(torch.nn.Linear(1, 1), f"{folder}/module.pt")
save_file({name: x.detach().contiguous().clone() for name, x in tensors.items()}, f"{folder}/theirs.safetensors")


def plain(state):
    return {name: {"shape": list(x.shape), "values": x.double().flatten().tolist()} for name, x in state.items()}


ours = [torch.load(f"{folder}/ours.pt", weights_only=True), load_file(f"{folder}/ours.safetensors")]
print(json.dumps({"theirs": plain(tensors), "ours": [plain(state) for state in ours]}))
