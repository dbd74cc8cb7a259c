"""Runs PhysicsNeMo's deterministic sampler and its VP and VE losses on a denoiser with no weights."""

import json
import sys
from unittest.mock import patch

import stand_ins  # noqa: F401
import torch
from physicsnemo.diffusion.metrics import VELoss, VPLoss
from physicsnemo.diffusion.samplers import deterministic_sampler
from physicsnemo.metrics.climate.acc import acc

# In float32, its table of iddpm levels is itself only good to about 1e-5.
torch.set_default_dtype(torch.float64)
request = json.loads(sys.argv[1])
x, noise, uniform = (torch.tensor(request[name]) for name in ("x", "noise", "uniform"))


def denoise(image, sigma):
    return torch.tanh(image / (1 + sigma**2))


class Net:
    sigma_min, sigma_max = 0, float("inf")
    round_sigma = staticmethod(torch.as_tensor)

    def __call__(self, image, condition, sigma, labels):
        return denoise(image, sigma)


samples = [deterministic_sampler(Net(), x, x, randn_like=lambda _: noise, **options) for options in request["samplers"]]
with patch("torch.rand", lambda *_, **__: uniform), patch("torch.randn_like", lambda _: noise):
    losses = [loss(lambda image, sigma, *_, **__: denoise(image, sigma), x, None) for loss in (VPLoss(), VELoss())]
correlation = acc(x, noise, x[:1] ** 2, torch.tensor(request["lat"]))
print(json.dumps([result.flatten().tolist() for result in (*samples, *losses, correlation)]))
