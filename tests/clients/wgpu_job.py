"""Renders a triangle and runs a compute job with wgpu, and checks both against values worked out here."""

import numpy as np
import wgpu

SIDE = 64
SHADERS = """
@vertex fn corner(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    var corners = array(vec2f(-1, -1), vec2f(1, -1), vec2f(-1, 1.01));
    return vec4f(corners[index], 0, 1);
}
@fragment fn shade(@builtin(position) at: vec4f) -> @location(0) vec4f {
    return vec4f(floor(at.xy) / 255, 1, 1);
}
@group(0) @binding(0) var<storage, read_write> numbers: array<u32>;
var<workgroup> group: array<u32, 64>;
@compute @workgroup_size(64) fn mirror(@builtin(global_invocation_id) id: vec3u) {
    group[id.x % 64] = numbers[id.x];
    workgroupBarrier();
    numbers[id.x] = group[63 - id.x % 64] * 3;
}
"""

adapter = wgpu.gpu.request_adapter_sync()
device = adapter.request_device_sync()
module = device.create_shader_module(code=SHADERS)
encoder = device.create_command_encoder()

usage = wgpu.TextureUsage.RENDER_ATTACHMENT | wgpu.TextureUsage.COPY_SRC
target = device.create_texture(size=(SIDE, SIDE, 1), format="rgba8unorm", usage=usage)
fragment = {"module": module, "targets": [{"format": "rgba8unorm"}]}
render = encoder.begin_render_pass(
    color_attachments=[{"view": target.create_view(), "load_op": "clear", "store_op": "store"}]
)
render.set_pipeline(device.create_render_pipeline(layout="auto", vertex={"module": module}, fragment=fragment))
render.draw(3)
render.end()

numbers = np.arange(1024, dtype=np.uint32)
buffer = device.create_buffer_with_data(data=numbers, usage=wgpu.BufferUsage.STORAGE | wgpu.BufferUsage.COPY_SRC)
pipeline = device.create_compute_pipeline(layout="auto", compute={"module": module})
entries = [{"binding": 0, "resource": {"buffer": buffer}}]
compute = encoder.begin_compute_pass()
compute.set_pipeline(pipeline)
compute.set_bind_group(0, device.create_bind_group(layout=pipeline.get_bind_group_layout(0), entries=entries))
compute.dispatch_workgroups(len(numbers) // 64)
compute.end()
device.queue.submit([encoder.finish()])

texels = device.queue.read_texture({"texture": target}, {"bytes_per_row": 4 * SIDE}, (SIDE, SIDE, 1))
expected = [[[x, y, 255, 255] if x <= y else [0] * 4 for x in range(SIDE)] for y in range(SIDE)]
np.testing.assert_array_equal(np.frombuffer(texels, np.uint8).reshape(SIDE, SIDE, 4), expected)
mirrored = np.frombuffer(device.queue.read_buffer(buffer), np.uint32)
np.testing.assert_array_equal(mirrored, numbers.reshape(-1, 64)[:, ::-1].ravel() * 3)
print(f"a render and a compute job are right on {adapter.info['device']}")
