"""Goes on with PhysicsNeMo from the checkpoint in <folder>/ours, and writes some of its own."""

import json
import sys
from pathlib import Path

import stand_ins  # noqa: F401
import torch
from physicsnemo.models.mlp import FullyConnected
from physicsnemo.utils.checkpoint import load_checkpoint, save_checkpoint

folder = Path(sys.argv[1])
x, y = (torch.tensor(values) for values in json.loads(sys.argv[2]))
torch.manual_seed(0)


def network():
    return FullyConnected(in_features=3, out_features=2, layer_size=5, num_layers=2)


def losses(net, optimizer, count, scheduler=None):
    values = []
    for _ in range(count):
        optimizer.zero_grad()
        loss = (net(x) - y).square().mean()
        loss.backward()
        optimizer.step()
        if scheduler:
            scheduler.step()
        values.append(loss.item())
    return values


net, metadata = network(), {}
optimizer = torch.optim.Adam(net.parameters())
scheduler = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, T_max=99)
epoch = load_checkpoint(folder / "ours", net, optimizer, scheduler, metadata_dict=metadata)
results = {"ours": {"epoch": epoch, "metadata": metadata, "losses": losses(net, optimizer, 4, scheduler)}}

for name, kind, epoch in [("coupled", torch.optim.Adam, 0), ("filtered", torch.optim.AdamW, 3)]:
    net = network()
    next(net.parameters()).requires_grad_(False)
    parameters = [p for p in net.parameters() if p.requires_grad or name != "filtered"]
    optimizer = kind(parameters, lr=0.02, betas=(0.8, 0.9), weight_decay=0.5)
    losses(net, optimizer, 3)
    save_checkpoint(folder / name, net, optimizer, epoch=epoch)
    results[name] = losses(net, optimizer, 4)
print(json.dumps(results))
