#!/usr/bin/env bash
# Installs the newest Node and tfjs-node for the tests, outside the checkout. tfjs-node's installer
# downloads libtensorflow, which CI cannot do, so this links it against the one in Python's wheel.
set -euo pipefail
script=$(realpath "$0")
folder=${PEERS_NODE:-$HOME/.cache/physics-nemo-ts/node}

cmp -s "$script" "$folder/installed.sh" && exit 0
rm -rf "$folder/node_modules" "$folder/wheel" "$folder/current"
mkdir -p "$folder/current"
cd "$folder"
echo '{}' | tee package.json >current/package.json
npm install --prefix current --no-audit node@latest

python3 -m pip install --quiet --no-deps --target wheel tensorflow-cpu==2.21.0
npm install --ignore-scripts --no-audit --no-package-lock @tensorflow/tfjs-node@4.22.0 node-gyp@11
# The tests must share one TensorFlow.js with the binding, and NODE_PATH leads it to theirs.
find node_modules/@tensorflow -mindepth 1 -maxdepth 1 ! -name tfjs-node -exec rm -r {} +

cd node_modules/@tensorflow/tfjs-node
mkdir -p deps/lib
ln -s "$folder/wheel/tensorflow/include" deps/include
ln -s "$folder"/wheel/tensorflow/libtensorflow_{cc,framework}.so.2 deps/lib
ln -s libtensorflow_cc.so.2 deps/lib/libtensorflow.so
ln -s libtensorflow_framework.so.2 deps/lib/libtensorflow_framework.so
"$folder/node_modules/.bin/node-gyp" rebuild --silent \
  --nodedir="$(node -p 'path.resolve(process.execPath, "../..")')" \
  --module_name=tfjs_binding --module_path="$PWD/lib/napi-v8" --napi_build_version=8
cp "$script" "$folder/installed.sh"
