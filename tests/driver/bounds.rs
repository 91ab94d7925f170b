//! No index or coordinate reaches the host's memory. Each resource is one page, amid 8 GiB that cannot be touched.
//!
//! Robustness features are off. These programs break Vulkan's rules, so they run without the validation layer.

use ash::ext;
use ash::vk::{self, Format, ImageUsageFlags as Usage};
use scoria_client::{
    Attachment, Binding, Buffer, Gpu, Graphics, Image, ImageSpec, Instance, Pass, Result,
    VertexLayout, record,
};

use crate::harness::{CLEAR, RED, RGBA8, RGBA32F, dispatch, expect, loader, paint, quad, shader};

const PAGE: usize = 4096;
/// Around the ends of a page, whatever the size of an element, and around where an offset wraps.
const INDICES: [i32; 16] = [
    -1,
    -16,
    250,
    256,
    1010,
    1024,
    4096,
    1 << 20,
    1 << 27,
    1 << 28,
    (1 << 29) - 4,
    (1 << 30) - 8,
    -1 << 29,
    i32::MAX,
    i32::MIN,
    0,
];
const FLOATS: [f32; 10] = [
    f32::NAN,
    f32::INFINITY,
    f32::NEG_INFINITY,
    f32::MAX,
    f32::MIN,
    3e9,
    -7e4,
    1e-40,
    1.0,
    0.0,
];

fn gpu() -> Result<Gpu> {
    Gpu::with_extensions(
        Instance::new(loader(), &[], &[])?,
        &[ext::external_memory_host::NAME],
        &mut [],
    )
}

fn guarded_memory(gpu: &Gpu) -> Result<vk::DeviceMemory> {
    unsafe {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        let guards = libc::mmap(std::ptr::null_mut(), 8 << 30, libc::PROT_NONE, flags, -1, 0);
        assert_ne!(guards, libc::MAP_FAILED);
        let page = guards.byte_add(4 << 30);
        assert_eq!(
            libc::mprotect(page, PAGE, libc::PROT_READ | libc::PROT_WRITE),
            0
        );
        let mut import = vk::ImportMemoryHostPointerInfoEXT::default()
            .handle_type(vk::ExternalMemoryHandleTypeFlags::HOST_ALLOCATION_EXT)
            .host_pointer(page);
        let info = vk::MemoryAllocateInfo::default()
            .allocation_size(PAGE as u64)
            .push_next(&mut import);
        Ok(gpu.own(
            gpu.device.allocate_memory(&info, None)?,
            ash::Device::free_memory,
        ))
    }
}

fn guarded_buffer(gpu: &Gpu) -> Result<Buffer> {
    let info = vk::BufferCreateInfo::default()
        .size(PAGE as u64)
        .usage(vk::BufferUsageFlags::from_raw(0x1ff));
    let handle = gpu.own(
        unsafe { gpu.device.create_buffer(&info, None) }?,
        ash::Device::destroy_buffer,
    );
    let memory = guarded_memory(gpu)?;
    unsafe { gpu.device.bind_buffer_memory(handle, memory, 0) }?;
    Ok(Buffer {
        handle,
        memory,
        size: PAGE,
    })
}

/// An image that ends where its page does.
fn guarded_image(gpu: &Gpu, spec: ImageSpec) -> Result<Image> {
    gpu.image_in(spec, |requirements| {
        Ok((
            guarded_memory(gpu)?,
            (PAGE as u64)
                .checked_sub(requirements.size)
                .ok_or("too large")?,
        ))
    })
}

/// Runs `body` with each of [`INDICES`] as `i`: the same in all lanes, counting up in them, and scattered. `x` and `y`
/// are [`FLOATS`]. What it adds to `sum` is kept, so that nothing is optimised away.
fn probe(gpu: &Gpu, declarations: &str, bindings: &[Binding<'_>], body: &str) -> Result {
    let sums = gpu.buffer(&[0f32; 32])?;
    let indices = gpu.buffer(&INDICES)?;
    let floats = gpu.buffer(&FLOATS)?;
    let bindings = [&[sums, indices, floats].map(Binding::Storage), bindings].concat();
    for index in [
        "indices[n % 16]",
        "indices[n % 16] + lane",
        "indices[(n + lane * lane) % 16]",
    ] {
        let source = format!(
            "layout(local_size_x = 32) in; layout(binding = 0) buffer Sums {{ float sums[]; }};
            layout(binding = 1) readonly buffer Indices {{ int indices[16]; }};
            layout(binding = 2) readonly buffer Floats {{ float floats[10]; }};
            {declarations}
            void main() {{
                int lane = int(gl_LocalInvocationIndex);
                float sum = 0;
                for (int n = 0; n < 100; n++) {{
                    int i = {index};
                    float x = floats[n % 10], y = floats[(n / 10 + lane / 16) % 10];
                    {body}
                }}
                sums[lane] = isnan(sum) ? 1 : 2;
            }}"
        );
        gpu.run(|commands| commands.fill(sums, 0))?;
        dispatch(gpu, [1; 3], &bindings, &source)?;
        assert!(
            gpu.read::<f32>(sums)?.iter().all(|&mark| mark > 0.0),
            "{source}"
        );
    }
    Ok(())
}

#[test]
fn buffer_accesses_stay_in_their_buffers() -> Result {
    let gpu = &gpu()?;
    let buffer = guarded_buffer(gpu)?;
    for element in ["float", "vec2", "vec3", "vec4"] {
        let declarations = format!(
            "layout(binding = 3) buffer S {{ {element} stored[]; }}; layout(binding = 4) uniform U {{ {element} given[256]; }};"
        );
        let body = "stored[i] += given[i] + 1; sum += length(stored[i + 1]);";
        probe(
            gpu,
            &declarations,
            &[Binding::Storage(buffer), Binding::Uniform(buffer)],
            body,
        )?;
    }
    let body =
        "sum += atomicAdd(words[i], 1) + atomicMax(words[i], 5) + atomicCompSwap(words[i], 1, 2);";
    probe(
        gpu,
        "layout(binding = 3) buffer S { uint words[]; };",
        &[Binding::Storage(buffer)],
        body,
    )?;
    let texels = gpu.texels(buffer, Format::R32_UINT)?;
    let declarations = "layout(binding = 3) uniform usamplerBuffer given; layout(binding = 4, r32ui) uniform uimageBuffer stored;";
    let body = "imageStore(stored, i, texelFetch(given, i) + imageLoad(stored, i)); sum += imageAtomicAdd(stored, i, 1);";
    probe(
        gpu,
        declarations,
        &[
            Binding::UniformTexels(texels),
            Binding::StorageTexels(texels),
        ],
        body,
    )
}

#[test]
fn image_accesses_stay_in_their_images() -> Result {
    let gpu = &gpu()?;
    let stored = guarded_image(
        gpu,
        ImageSpec::new(Format::R32_UINT, [32, 31], Usage::STORAGE),
    )?;
    let body = "for (int k = 0; k < 2; k++) {
            ivec2 at = k == 0 ? ivec2(i, 30) : ivec2(3, i);
            imageStore(stored, at, imageLoad(stored, at) + 1);
            sum += imageAtomicAdd(stored, at, 1);
        }";
    probe(
        gpu,
        "layout(binding = 3, r32ui) uniform uimage2D stored;",
        &[Binding::StorageImage(stored)],
        body,
    )?;

    let declarations = "layout(binding = 3) uniform sampler2DArray flat_image; layout(binding = 4) uniform samplerCube cube;";
    let body = "vec3 at = vec3(x, y, x);
        sum += dot(texelFetch(flat_image, ivec3(i, 0, 0), 0) + texelFetch(flat_image, ivec3(0, i, 0), 1)
            + texelFetch(flat_image, ivec3(0, 0, i), 0) + texelFetch(flat_image, ivec3(0), i)
            + textureLod(flat_image, at, y) + textureGrad(flat_image, at, at.xy, at.yx)
            + textureGatherOffset(flat_image, at, ivec2(i)) + textureLod(cube, at, x), vec4(1));";
    for (format, mode) in [
        RGBA8,
        Format::BC1_RGB_UNORM_BLOCK,
        Format::R16_SFLOAT,
        RGBA8,
        RGBA8,
    ]
    .into_iter()
    .zip(0..)
    {
        let spec = ImageSpec {
            levels: 3,
            layers: 6,
            ..ImageSpec::new(format, [7, 7], Usage::SAMPLED)
        };
        let [layers, cube] = [vk::ImageViewType::TYPE_2D_ARRAY, vk::ImageViewType::CUBE]
            .map(|kind| guarded_image(gpu, ImageSpec { kind, ..spec }));
        let sampler = gpu.sampler_with(
            vk::Filter::LINEAR,
            vk::SamplerAddressMode::from_raw(mode),
            |info| info.anisotropy_enable(mode == 0).max_anisotropy(4.0),
        )?;
        probe(
            gpu,
            declarations,
            &[
                Binding::Texture(layers?, sampler),
                Binding::Texture(cube?, sampler),
            ],
            body,
        )?;
    }
    Ok(())
}

/// The driver allocates this memory itself, so the far indices are what would fault.
#[test]
fn descriptor_shared_private_and_constant_accesses_stay_in_their_arrays() -> Result {
    let gpu = &gpu()?;
    let image = guarded_image(gpu, ImageSpec::new(RGBA8, [8, 8], Usage::SAMPLED))?;
    let texture = Binding::Texture(
        image,
        gpu.sampler(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT)?,
    );
    let declarations =
        "layout(binding = 3) buffer S { float word; } buffers[2]; layout(binding = 4) uniform sampler2D textures[2];
        layout(push_constant) uniform P { float pushed[4]; };
        shared uint common_words[4]; float own[20]; const float TABLE[3] = float[](1, 2, 3);";
    let body = "own[i] += buffers[i].word++ + textureLod(textures[i], vec2(0), 0).x + pushed[i] + TABLE[i];
        common_words[i] += 1;
        sum += own[i] + atomicAdd(common_words[i], 1);";
    probe(
        gpu,
        declarations,
        &[
            Binding::Array(&[Binding::Storage(guarded_buffer(gpu)?); 2]),
            Binding::Array(&[texture; 2]),
        ],
        body,
    )
}

#[test]
fn vertices_indices_and_indirect_draws_stay_in_their_buffers() -> Result {
    let gpu = gpu()?;
    let zeros = guarded_buffer(&gpu)?;
    let indices = guarded_buffer(&gpu)?;
    let target = gpu.target(RGBA32F, [8, 8])?;
    gpu.map(indices, |words: &mut [i32]| {
        for chunk in words.chunks_mut(16) {
            chunk.copy_from_slice(&INDICES);
        }
    })?;
    let source = "layout(location = 0) in vec4 own; layout(location = 1) in vec4 common_part;
        void main() { gl_Position = own + common_part; }";
    let fragment = shader(
        "frag",
        "layout(location = 0) out vec4 color; void main() { color = vec4(1); }",
    );
    let pass = Pass::new(&[Attachment::clear(target, RED)]);
    let vertex = shader("vert", source);
    let vertices =
        &[vk::VertexInputRate::VERTEX, vk::VertexInputRate::INSTANCE].map(|rate| VertexLayout {
            stride: 20,
            rate,
            attributes: &[(RGBA32F, 4)],
        });
    let pipeline = gpu.graphics(&Graphics {
        vertices,
        ..Graphics::new(&pass, &vertex, &fragment)
    })?;
    gpu.run(|commands| {
        commands.render(&pass, |commands| {
            commands.bind(pipeline, &[]);
            for binding in 0..2 {
                commands.vertices(binding, zeros);
            }
            commands.indices(indices, vk::IndexType::UINT32);
            for first in INDICES {
                record!(commands.cmd_draw(300, 2, first as u32, first as u32));
                record!(commands.cmd_draw_indexed(1500, 2, first as u32, first, first as u32));
            }
            record!(commands.cmd_draw_indirect(zeros.handle, 4000, 100, 20));
        });
    })?;
    expect(&gpu, target, |_, _| RED)
}

#[test]
fn odd_positions_and_viewports_draw_only_into_the_attachment() -> Result {
    let gpu = gpu()?;
    let target = guarded_image(&gpu, ImageSpec::target(RGBA8, [32, 31]))?;
    let pass = Pass::new(&[Attachment::clear(target, CLEAR)]);
    let odd =
        |n: usize| FLOATS[xxhash_rust::xxh3::xxh3_64(&n.to_le_bytes()) as usize % FLOATS.len()];
    let vertices: Vec<_> = (0..3000)
        .map(|n| [[0, 1, 2, 3].map(|axis| odd(4 * n + axis)), RED])
        .collect();
    for topology in [
        vk::PrimitiveTopology::POINT_LIST,
        vk::PrimitiveTopology::LINE_STRIP,
        vk::PrimitiveTopology::TRIANGLE_STRIP,
    ] {
        paint(&gpu, &pass, &vertices, |state| {
            state.assembly.topology = topology;
            state.raster.depth_clamp_enable = vk::TRUE;
        })?;
    }
    let fragment = shader(
        "frag",
        "layout(location = 0) out vec4 color; void main() { color = vec4(1); }",
    );
    let pipeline = gpu.graphics(&Graphics::new(
        &pass,
        &crate::harness::full_screen(),
        &fragment,
    ))?;
    gpu.run(|commands| {
        commands.render(&pass, |commands| {
            commands.bind(pipeline, &[]);
            for n in 0..1000 {
                let [x, y, width, height, min_depth, max_depth] =
                    [0, 1, 2, 3, 4, 5].map(|field| odd(6 * n + field));
                record!(commands.cmd_set_viewport(
                    0,
                    &[vk::Viewport {
                        x,
                        y,
                        width,
                        height,
                        min_depth,
                        max_depth
                    }]
                ));
                let x = INDICES[n % 16];
                let width = INDICES[n / 16 % 16] as u32;
                commands.scissor(vk::Rect2D {
                    offset: vk::Offset2D { x, y: x },
                    extent: vk::Extent2D {
                        width,
                        height: width,
                    },
                });
                commands.draw(3, 1);
            }
        });
    })?;
    paint(&gpu, &pass, &quad([0.0; 2], RED), |_| {})?;
    expect(&gpu, target, |_, _| [255u8, 0, 0, 255])
}

#[test]
fn wild_indices_leave_neighbouring_private_arrays_alone() -> Result {
    let gpu = &gpu()?;
    let indices = gpu.buffer(&INDICES)?;
    let sums = gpu.buffer(&[0u32; 16])?;
    let source = "layout(local_size_x = 16) in;
        layout(binding = 0) buffer I { int indices[]; }; layout(binding = 1) buffer S { uint sums[]; };
        void main() {
            uint below[1100], own[20], above[1100], lane = gl_LocalInvocationIndex;
            for (uint n = 0; n < 1100; n++) below[(n + lane) % 1100] = above[(n + lane) % 1100] = 1;
            for (uint n = 0; n < 16; n++) own[indices[n]] = own[indices[(n + lane) % 16]] = 7;
            for (uint n = 0; n < 1100; n++) sums[lane] += below[n] + above[n];
            sums[lane] += own[lane / 16];
        }";
    dispatch(gpu, [1; 3], &[indices, sums].map(Binding::Storage), source)?;
    assert_eq!(gpu.read::<u32>(sums)?, [2207; 16]);
    Ok(())
}
