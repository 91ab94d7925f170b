//! Shaders whose calls are too many to inline.

use ash::vk::{self, Filter, Format, ImageUsageFlags, SamplerAddressMode};
use scoria_client::{Binding, Gpu, Image, ImageSpec, Result};

use crate::confined::allocated;
use crate::harness::{RGBA32F, expect, gpu, isolated, shade, shader, transform};

const WORDS: &str = "layout(local_size_x = 64) in; layout(binding = 0) buffer B { uint data[]; };";

/// `levels` functions above `f0`, each of which calls the one below five times. Some lanes skip a call or return early.
fn helpers(levels: u32) -> String {
    let mut text = String::from(
        "uint leaves;
        uint f0(uint x, inout uint sum) { leaves++; sum += x & 0xff; return x * 747796405u + 1; }",
    );
    for level in 1..=levels {
        let inner = level - 1;
        text += &format!(
            "uint f{level}(uint x, inout uint sum) {{
                x = f{inner}(x ^ {level}, sum);
                if ((x & 0x300) != 0) x += f{inner}(x >> 3, sum);
                x = f{inner}(x, sum) ^ f{inner}(x + 1, sum);
                if ((x & 0x7000) == 0) return sum;
                return f{inner}(x, sum);
            }}"
        );
    }
    text
}

/// What [`helpers`] computes.
#[derive(Default)]
struct Helpers {
    sum: u32,
    leaves: u32,
}

impl Helpers {
    fn call(&mut self, level: u32, mut x: u32) -> u32 {
        let Some(inner) = level.checked_sub(1) else {
            self.leaves += 1;
            self.sum = self.sum.wrapping_add(x & 0xff);
            return x.wrapping_mul(747_796_405).wrapping_add(1);
        };
        x = self.call(inner, x ^ level);
        if x & 0x300 != 0 {
            x = x.wrapping_add(self.call(inner, x >> 3));
        }
        x = self.call(inner, x) ^ self.call(inner, x.wrapping_add(1));
        if x & 0x7000 == 0 {
            return self.sum;
        }
        self.call(inner, x)
    }
}

#[test]
fn seven_levels_of_helpers_give_the_right_words() -> Result {
    let source = format!(
        "{WORDS} {}
        void main() {{
            uint at = 3 * gl_GlobalInvocationID.x, sum = 0;
            leaves = 0;
            data[at] = f7(data[at], sum);
            data[at + 1] = sum;
            data[at + 2] = leaves;
        }}",
        helpers(7)
    );
    let seeds: Vec<[u32; 3]> = (0..64).map(|seed| [seed, 0, 0]).collect();
    for (seed, found) in (0..).zip(transform(&*gpu()?, 1, &seeds, &source)?) {
        let mut expected = Helpers::default();
        let value = expected.call(7, seed);
        assert_eq!(found, [value, expected.sum, expected.leaves], "{seed}");
    }
    Ok(())
}

#[test]
fn the_memory_to_compile_follows_the_size_of_the_module() -> Result {
    isolated(&[], || {
        let gpu = Gpu::new(vulkan_scoria::entry())?;
        let compile = |levels: u32| -> Result<usize> {
            let source = format!(
                "{WORDS} {} void main() {{ if (data[0] != 0) data[1] = f{levels}(data[1], data[2]); }}",
                helpers(levels)
            );
            shader("comp", &source);
            let (result, bytes) = allocated(|| transform(&gpu, 1, &[0u32; 3], &source));
            result.map(|_| bytes)
        };
        compile(1)?;
        let usual = compile(10)?;
        let tenfold = compile(100)?;
        assert!(usual < 16 << 20, "{usual} bytes");
        assert!(tenfold < 15 * usual, "{usual} bytes became {tenfold}");
        Ok(())
    })
    .map(drop)
}

/// Functions `g1` to `g6` above `g0`, each of which calls the one below five times, with the same arguments.
fn repeaters(parameters: &str, arguments: &str) -> String {
    let mut text = String::new();
    for level in 1..=6 {
        let call = format!("g{}({arguments});", level - 1);
        text += &format!("void g{level}({parameters}) {{ {} }}", call.repeat(5));
    }
    text
}

const REPEATS: u32 = 5_u32.pow(6);

#[test]
fn barriers_and_shared_memory_work_inside_a_call() -> Result {
    let source = format!(
        "{WORDS} shared uint ring[64];
        void g0(inout uint own) {{
            ring[gl_LocalInvocationIndex] = own;
            barrier();
            own = ring[(gl_LocalInvocationIndex + 27) % 64] + 1;
            barrier();
        }}
        {}
        void main() {{ g6(data[gl_LocalInvocationIndex]); }}",
        repeaters("inout uint own", "own")
    );
    let start: Vec<u32> = (0..64).map(|index| index << 20).collect();
    let expected: Vec<u32> = (0..64)
        .map(|index| start[((index + 27 * REPEATS) % 64) as usize] + REPEATS)
        .collect();
    assert_eq!(transform(&*gpu()?, 1, &start, &source)?, expected);
    Ok(())
}

/// Each texel of level n is `base + n`.
fn numbered_levels(gpu: &Gpu, base: f32) -> Result<Image> {
    let image = gpu.image(ImageSpec {
        levels: 3,
        ..ImageSpec::new(Format::R32_SFLOAT, [16; 2], ImageUsageFlags::SAMPLED)
    })?;
    for level in 0..3 {
        let texels = vec![base + level as f32; 256 >> (2 * level)];
        gpu.upload(image.level(level), &texels)?;
    }
    Ok(image)
}

#[test]
fn derivatives_textures_inputs_and_discard_work_inside_a_call() -> Result {
    let gpu = gpu()?;
    let sampler = gpu.sampler(Filter::NEAREST, SamplerAddressMode::REPEAT)?;
    let bindings = [
        Binding::Texture(numbered_levels(&gpu, 0.0)?, sampler),
        Binding::Texture(numbered_levels(&gpu, 10.0)?, sampler),
    ];
    let source = format!(
        "layout(binding = 0) uniform sampler2D first;
        layout(binding = 1) uniform sampler2D second;
        void g0(sampler2D image, float scale, inout float sum) {{
            if (gl_FragCoord.y > 6) discard;
            sum += texture(image, uv * scale).r;
            color.b = dFdx(gl_FragCoord.x * scale);
        }}
        {}
        void main() {{
            color = vec4(0, 0, 0, 1);
            g6(first, 1, color.r);
            g6(second, 2, color.g);
        }}",
        repeaters(
            "sampler2D image, float scale, inout float sum",
            "image, scale, sum"
        )
    );
    let target = gpu.target(RGBA32F, [8, 8])?;
    shade(&gpu, target, &bindings, &source)?;
    let repeats = REPEATS as f32;
    expect(&gpu, target, |_, y| match y {
        ..6 => [repeats, 12.0 * repeats, 2.0, 1.0],
        _ => [0.0; 4],
    })
}

#[test]
fn arrays_of_functions_that_are_never_active_together_share_their_space() -> Result {
    // Each array has 256 KiB, which is half of the limit. The inner ones are never active together, nor are the outer.
    let mut source = format!("{WORDS} uint at;");
    let mut calls = String::new();
    for n in 1..=4 {
        source += &format!(
            "uint inner{n}() {{ uint a[65536]; a[at] = {n}; return a[at] + 100 * a[at + 1]; }}
            uint outer{n}() {{ uint b[65536]; b[at + 1] = 10; return inner{n}() + b[at + 1] + 100 * b[at]; }}"
        );
        calls += &format!("data[{n}] = outer{n}();");
    }
    source += &format!("void main() {{ at = data[0]; {calls} }}");
    // Scoria's private arrays start as zeros, so no function may see what an earlier one left.
    for inlining in ["0", "1"] {
        isolated(&[("SCORIA_TEST_NO_INLINING", inlining)], || {
            let found = transform(&*gpu()?, 1, &[60_000_u32, 0, 0, 0, 0], &source)?;
            assert_eq!(found, [60_000, 11, 12, 13, 14]);
            Ok(())
        })?;
    }
    Ok(())
}

#[test]
fn the_time_out_ends_a_tree_of_calls_that_has_no_loop() -> Result {
    let source = format!(
        "{WORDS} {} void main() {{ data[1] = f30(data[1], data[2]); }}",
        helpers(30)
    );
    isolated(&[("SCORIA_TIMEOUT_MS", "500")], || {
        let gpu = Gpu::new(vulkan_scoria::entry())?;
        let error = transform(&gpu, 1, &[0u32; 3], &source).unwrap_err();
        assert_eq!(error.downcast_ref(), Some(&vk::Result::ERROR_DEVICE_LOST));
        Ok(())
    })
    .map(drop)
}
