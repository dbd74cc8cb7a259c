#!/usr/bin/env bash
# Installs the Python peers of the integration tests and benchmarks, outside the checkout.
set -euo pipefail
here=$(dirname "$0")
venv=${PEERS_VENV:-$HOME/.cache/physics-nemo-ts/peers}

cmp -s "$here/requirements.txt" "$venv/installed.txt" && exit 0
python3 -m venv "$venv"
"$venv/bin/python" -m pip install --quiet --requirement "$here/requirements.txt"
# Their other dependencies (torchvision, onnx) would bring gigabytes of CUDA libraries.
"$venv/bin/python" -m pip install --quiet --no-deps nvidia-physicsnemo==2.1.1 timm==1.0.29
cp "$here/requirements.txt" "$venv/installed.txt"
