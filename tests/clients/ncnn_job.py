"""Runs a convolutional network with random weights in ncnn, on Vulkan and on the CPU, and compares the results."""

import statistics
import tempfile
import time
from pathlib import Path

import ncnn
import numpy as np
from numpy.typing import NDArray

SIDE = 128
# Each convolution: output channels, kernel side, stride, and whether it is depthwise.
CONVOLUTIONS = [
    (16, 3, 2, False), (32, 3, 1, False), (32, 3, 2, True), (64, 1, 1, False),
    (64, 3, 1, False), (64, 3, 2, True), (128, 1, 1, False), (32, 5, 1, False),
]
random = np.random.default_rng(1)


def write_network(folder: Path) -> None:
    layers, weights, channels = ["Input input 0 1 blob0"], b"", 3
    for index, (outputs, side, stride, depthwise) in enumerate(CONVOLUTIONS):
        fan_in = side * side * (1 if depthwise else channels)
        kind, groups = ("ConvolutionDepthWise", f" 7={channels}") if depthwise else ("Convolution", "")
        options = f"0={outputs} 1={side} 3={stride} 4={side // 2} 5=1 6={outputs * fan_in} 9=1{groups}"
        layers.append(f"{kind} layer{index} 1 1 blob{index} blob{index + 1} {options}")
        kernel, bias = random.normal(0, (2 / fan_in) ** 0.5, outputs * fan_in), random.normal(0, 0.1, outputs)
        # A zero word marks the weights as 32-bit floats.
        weights += bytes(4) + np.concatenate([kernel, bias]).astype(np.float32).tobytes()
        channels = outputs
    layers.append(f"Pooling pool 1 1 blob{len(CONVOLUTIONS)} output 0=0 1=2 2=2")
    (folder / "net.param").write_text("\n".join(["7767517", f"{len(layers)} {len(layers)}", *layers, ""]))
    (folder / "net.bin").write_bytes(weights)


def infer(folder: Path, image: NDArray[np.float32], vulkan: bool, half: bool) -> tuple[NDArray[np.float32], float]:
    """The output, and the median time in milliseconds."""
    with ncnn.Net() as net:
        net.opt.use_vulkan_compute = vulkan
        net.opt.use_fp16_packed = net.opt.use_fp16_storage = net.opt.use_fp16_arithmetic = half
        net.opt.use_bf16_storage = False
        assert net.load_param(str(folder / "net.param")) == 0 and net.load_model(str(folder / "net.bin")) == 0
        times = []
        for _ in range(5):
            start = time.perf_counter()
            with net.create_extractor() as extractor:
                extractor.input("blob0", ncnn.Mat(image))
                status, blob = extractor.extract("output")
                assert status == 0
                output = np.array(blob)
            times.append(1000 * (time.perf_counter() - start))
        return output, statistics.median(times)


assert ncnn.get_gpu_count() == 1, "ncnn does not accept the device"
with tempfile.TemporaryDirectory() as name:
    write_network(Path(name))
    picture = random.random((3, SIDE, SIDE), np.float32)
    expected, _ = infer(Path(name), picture, vulkan=False, half=False)
    figures = []
    for half, tolerance in [(False, 1e-4), (True, 3e-2)]:
        found, milliseconds = infer(Path(name), picture, vulkan=True, half=half)
        np.testing.assert_allclose(found, expected, atol=tolerance * expected.max())
        figures.append(f"{milliseconds:.1f} ms with {16 if half else 32}-bit floats")
print(f"the network agrees with the CPU on {ncnn.get_gpu_info(0).device_name()}: {', '.join(figures)}")
ncnn.destroy_gpu_instance()
