"""Prints the scalars that each of TensorBoard's two Python readers finds in a folder."""

import json
import sys

from tensorboard.backend.event_processing import event_accumulator, plugin_event_accumulator
from tensorboard.util.tensor_util import make_ndarray

classic = event_accumulator.EventAccumulator(sys.argv[1]).Reload()
served = plugin_event_accumulator.EventAccumulator(sys.argv[1]).Reload()
print(json.dumps([
    {
        tag: [[event.step, str(event.value)] for event in classic.Scalars(tag)]
        for tag in classic.Tags()["scalars"]
    },
    {
        tag: [[event.step, str(make_ndarray(event.tensor_proto).item())] for event in served.Tensors(tag)]
        for tag in served.PluginTagToContent("scalars")
    },
]))
