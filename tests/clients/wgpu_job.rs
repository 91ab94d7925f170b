//! An ordinary wgpu program, which reads no environment variable. It runs a compute job on the default adapter, and
//! checks the result. `scripts/clients wgpu-rust` builds it.

use std::error::Error;

use wgpu::BufferUsages as Usage;
use wgpu::util::DeviceExt;

const COUNT: u32 = 1024;
const GROUP: u32 = 64;
const SHADER: &str = "
@group(0) @binding(0) var<storage, read_write> numbers: array<u32>;
var<workgroup> group: array<u32, 64>;
@compute @workgroup_size(64) fn mirror(@builtin(global_invocation_id) id: vec3u) {
    group[id.x % 64] = numbers[id.x];
    workgroupBarrier();
    numbers[id.x] = group[63 - id.x % 64] * 3;
}";

fn main() -> Result<(), Box<dyn Error>> {
    let instance = wgpu::Instance::default();
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;

    let input: Vec<u8> = (0..COUNT).flat_map(u32::to_ne_bytes).collect();
    let numbers = device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
        label: None,
        contents: &input,
        usage: Usage::STORAGE | Usage::COPY_SRC,
    });
    let results = device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: numbers.size(),
        usage: Usage::COPY_DST | Usage::MAP_READ,
        mapped_at_creation: false,
    });
    let module = device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: None,
        source: wgpu::ShaderSource::Wgsl(SHADER.into()),
    });
    let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: None,
        layout: None,
        module: &module,
        entry_point: None,
        compilation_options: Default::default(),
        cache: None,
    });
    let bindings = device.create_bind_group(&wgpu::BindGroupDescriptor {
        label: None,
        layout: &pipeline.get_bind_group_layout(0),
        entries: &[wgpu::BindGroupEntry {
            binding: 0,
            resource: numbers.as_entire_binding(),
        }],
    });

    let mut encoder = device.create_command_encoder(&Default::default());
    let mut pass = encoder.begin_compute_pass(&Default::default());
    pass.set_pipeline(&pipeline);
    pass.set_bind_group(0, &bindings, &[]);
    pass.dispatch_workgroups(COUNT / GROUP, 1, 1);
    drop(pass);
    encoder.copy_buffer_to_buffer(&numbers, 0, &results, 0, numbers.size());
    queue.submit([encoder.finish()]);
    results.map_async(wgpu::MapMode::Read, .., |result| {
        result.expect("the buffer is mapped");
    });
    device.poll(wgpu::PollType::wait_indefinitely())?;

    let mut expected = Vec::new();
    for index in 0..COUNT {
        let mirrored = index / GROUP * GROUP + (GROUP - 1 - index % GROUP);
        expected.extend((mirrored * 3).to_ne_bytes());
    }
    assert_eq!(results.get_mapped_range(..)?[..], expected);
    println!("a compute job is right on {}", adapter.get_info().name);
    Ok(())
}
