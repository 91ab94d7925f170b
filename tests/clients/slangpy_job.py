"""Calls a Slang function on arrays with SlangPy, and checks it against NumPy."""

import numpy as np
import slangpy

SOURCE = """
float horner(float x, float y) {
    float sum = 0;
    for (int power = 0; power < 4; power++) sum = sum * x + y;
    return sum;
}
"""

device = slangpy.create_device(slangpy.DeviceType.vulkan)
module = slangpy.Module.load_from_source(device, "kernel", SOURCE)
x, y = np.random.default_rng(1).random((2, 10_000), np.float32)
np.testing.assert_allclose(module.horner(x, y, _result="numpy"), y * (x**3 + x**2 + x + 1), rtol=1e-5)
print(f"the kernel is right on {device.info.adapter_name}")
