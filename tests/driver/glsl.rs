//! The shading language, as glslang compiles it for Vulkan 1.0: control flow, functions, matrices and built-ins.

use glam::{Mat3, Mat4, Vec3, Vec4};
use scoria_client::noise::random;
use scoria_client::{Binding, Compute, Gpu, Result};

use crate::harness::{dispatch, gpu, shader, transform};

/// Runs `uint f(uint n)` on the numbers below 300, and compares it with `expected`.
#[track_caller]
fn check(source: &str, expected: impl Fn(u32) -> u32) -> Result {
    let source = format!(
        "layout(local_size_x = 60) in; layout(binding = 0) buffer Data {{ uint data[]; }};
        {source}
        void main() {{ data[gl_GlobalInvocationID.x] = f(data[gl_GlobalInvocationID.x]); }}"
    );
    let input: Vec<u32> = (0..300).collect();
    assert_eq!(
        transform(&*gpu()?, 5, &input, &source)?,
        (0..300).map(expected).collect::<Vec<_>>()
    );
    Ok(())
}

#[test]
fn nested_loops_break_continue_and_return() -> Result {
    let source = "uint f(uint n) {
        uint sum = 0;
        for (uint i = 0; i < n % 17; i++) {
            if (i % 3 == n % 3) continue;
            uint j = 0;
            do {
                if (j * i > 20) break;
                if (sum > n) return sum + 1000;
                sum += j;
            } while (++j < n % 7);
        }
        return sum;
    }";
    check(source, |n| {
        let mut sum = 0;
        for i in (0..n % 17).filter(|i| i % 3 != n % 3) {
            for j in (0..(n % 7).max(1)).take_while(|j| j * i <= 20) {
                if sum > n {
                    return sum + 1000;
                }
                sum += j;
            }
        }
        sum
    })
}

#[test]
fn a_switch_falls_through() -> Result {
    let source = "uint f(uint n) {
        uint sum = 0;
        switch (n % 6) {
            case 0: sum += 1;
            case 1: sum += 10; break;
            case 4: return 7;
            default: sum += 100;
            case 5: sum += 1000;
        }
        return sum;
    }";
    check(source, |n| [11, 10, 1100, 1100, 7, 1000][n as usize % 6])
}

#[test]
fn functions_write_their_parameters_and_logic_short_circuits() -> Result {
    let source = "struct Pair { uint low, high; };
        uint calls = 0;
        bool split(uint n, out Pair pair) { calls++; pair = Pair(n % 10, n / 10); return pair.low > 4; }
        void swap(inout Pair pair) { pair = Pair(pair.high, pair.low); }
        uint f(uint n) {
            Pair pair = Pair(1, 2);
            if (n % 2 == 0 && split(n, pair) || n > 250) swap(pair);
            return calls * 10000 + pair.high * 100 + pair.low;
        }";
    check(source, |n| {
        let (calls, low, high) = if n % 2 == 0 {
            (1, n % 10, n / 10)
        } else {
            (0, 1, 2)
        };
        calls * 10000
            + if (calls == 1 && low > 4) || n > 250 {
                low * 100 + high
            } else {
                high * 100 + low
            }
    })
}

#[test]
fn a_private_array_is_sorted_by_varying_indices() -> Result {
    let source = "uint f(uint n) {
        uint list[9];
        for (uint i = 0; i < 9; i++) {
            uint value = (n + 3) * (i + 5) * 37 % 101, at = i;
            for (; at > 0 && list[at - 1] > value; at--) list[at] = list[at - 1];
            list[at] = value;
        }
        return list[n % 9];
    }";
    check(source, |n| {
        let mut list: Vec<_> = (0..9).map(|i| (n + 3) * (i + 5) * 37 % 101).collect();
        list.sort();
        list[n as usize % 9]
    })
}

#[test]
fn integer_operations_are_exact() -> Result {
    let source = "uint f(uint n) {
        uint x = n * 2654435761u, high, low;
        umulExtended(x, x, high, low);
        int signed_part = (int(n) - 150) / 7 + (int(x) >> 29) + bitfieldExtract(int(x), 5, 6) + findMSB(n) + findLSB(n);
        return high ^ bitfieldReverse(x) + bitCount(x) + x / (n + 1) + uint(signed_part) + bitfieldInsert(x, n, 8, 4);
    }";
    check(source, |n| {
        let x = n.wrapping_mul(2_654_435_761);
        let some = |bit: u32| {
            if n == 0 { -1 } else { bit as i32 }
        };
        let signed = (n as i32 - 150) / 7 + (x as i32 >> 29) + ((x << 21) as i32 >> 26);
        let signed = signed + some(n.checked_ilog2().unwrap_or(0)) + some(n.trailing_zeros());
        let terms = [
            x.reverse_bits(),
            x.count_ones(),
            x / (n + 1),
            signed as u32,
            x & !0xF00 | (n & 15) << 8,
        ];
        ((u64::from(x) * u64::from(x)) >> 32) as u32 ^ terms.into_iter().fold(0, u32::wrapping_add)
    })
}

/// A GLSL expression of `x`, its range, its value, and the error allowed (relative above 1).
type Function = (&'static str, [f64; 2], fn(f64) -> f64, f64);

const FUNCTIONS: [Function; 24] = [
    ("sin(x)", [-3.1, 3.1], f64::sin, 5e-4),
    ("cos(x)", [-3.1, 3.1], f64::cos, 5e-4),
    ("tan(x)", [-1.2, 1.2], f64::tan, 2e-3),
    ("asin(x)", [-0.99, 0.99], f64::asin, 1e-3),
    ("acos(x)", [-0.99, 0.99], f64::acos, 1e-3),
    ("atan(x)", [-9.0, 9.0], f64::atan, 5e-4),
    ("atan(x, -2)", [0.1, 9.0], |x| x.atan2(-2.0), 5e-4),
    ("tanh(x)", [-4.0, 4.0], f64::tanh, 1e-5),
    ("exp(x)", [-9.0, 9.0], f64::exp, 3e-6),
    ("exp2(x)", [-9.0, 9.0], f64::exp2, 3e-6),
    ("log(x)", [0.01, 99.0], f64::ln, 1e-6),
    ("log2(x)", [0.01, 99.0], f64::log2, 1e-6),
    ("pow(x, 2.2)", [0.01, 9.0], |x| x.powf(2.2), 1e-5),
    ("sqrt(x)", [0.01, 99.0], f64::sqrt, 1e-6),
    ("inversesqrt(x)", [0.01, 99.0], |x| 1.0 / x.sqrt(), 3e-7),
    (
        "floor(x) + 100 * ceil(x)",
        [-9.0, 9.0],
        |x| x.floor() + 100.0 * x.ceil(),
        0.0,
    ),
    (
        "trunc(x) + 100 * roundEven(x)",
        [-9.0, 9.0],
        |x| x.trunc() + 100.0 * x.round_ties_even(),
        0.0,
    ),
    (
        "fract(x) + sign(x)",
        [-9.0, 9.0],
        |x| x - x.floor() + x.signum(),
        1e-6,
    ),
    ("mod(x, 4)", [-9.0, 9.0], |x| x.rem_euclid(4.0), 1e-6),
    (
        "mix(3, 7, clamp(x, 0, 1)) + step(0.5, x)",
        [-1.0, 2.0],
        |x| 3.0 + 4.0 * x.clamp(0.0, 1.0) + f64::from(x >= 0.5),
        1e-6,
    ),
    (
        "smoothstep(0, 1, x)",
        [0.0, 1.0],
        |x| x * x * (3.0 - 2.0 * x),
        1e-6,
    ),
    (
        "normalize(vec3(x, 2, 1)).x",
        [-9.0, 9.0],
        |x| x / (x * x + 5.0).sqrt(),
        1e-6,
    ),
    (
        "reflect(vec2(x, 1), vec2(0.6, 0.8)).y",
        [-9.0, 9.0],
        |x| 1.0 - 1.6 * (0.6 * x + 0.8),
        2e-6,
    ),
    (
        "unpackHalf2x16(packHalf2x16(vec2(0, x))).y",
        [-9.0, 9.0],
        |x| x,
        1e-3,
    ),
];

#[test]
fn built_in_functions_are_within_their_precision() -> Result {
    let gpu = gpu()?;
    let inputs = |row: usize| {
        FUNCTIONS
            .map(|(_, [low, high], ..)| (low + (high - low) * f64::from(random(7, row))) as f32)
    };
    let rows: Vec<_> = (0..256).map(inputs).collect();
    let statement = |(index, (text, ..)): (usize, &Function)| {
        format!("x = rows[i][{index}]; rows[i][{index}] = {text};\n")
    };
    let source = format!(
        "layout(local_size_x = 64) in; layout(binding = 0) buffer Data {{ float rows[][{}]; }};
        void main() {{ uint i = gl_GlobalInvocationID.x; float x; {} }}",
        FUNCTIONS.len(),
        FUNCTIONS
            .iter()
            .enumerate()
            .map(statement)
            .collect::<String>()
    );
    for (inputs, outputs) in rows.iter().zip(transform(&gpu, 4, &rows, &source)?) {
        for ((text, _, function, allowed), (&x, found)) in
            FUNCTIONS.iter().zip(inputs.iter().zip(outputs))
        {
            let exact = function(x.into());
            assert!(
                (f64::from(found) - exact).abs() <= allowed * exact.abs().max(1.0),
                "{text} at {x} is {found}, not {exact}"
            );
        }
    }
    Ok(())
}

#[test]
fn matrices_keep_their_layout_and_their_algebra() -> Result {
    let gpu = gpu()?;
    let a = Mat4::from_cols_array(&std::array::from_fn(|index| random(1, index)))
        + Mat4::IDENTITY * 2.0;
    let b = Mat3::from_rotation_x(0.4) * Mat3::from_rotation_y(1.0);
    let v = Vec3::new(1.0, -2.0, 3.0);
    let block = [
        a,
        Mat4::from_mat3(b.transpose()),
        Mat4::from_cols(Vec4::ZERO, v.extend(0.0), Vec4::ZERO, Vec4::ZERO),
    ];
    let results = gpu.buffer(&[Vec4::ZERO; 5])?;
    let source = "layout(local_size_x = 4) in;
        layout(binding = 0) uniform Input { mat4 a; layout(row_major) mat3 b; layout(offset = 144) vec3 v; };
        layout(binding = 1) buffer Output { vec4 columns[4]; vec4 last; };
        void main() {
            uint i = gl_LocalInvocationIndex;
            columns[i] = (inverse(a) * transpose(a))[i];
            if (i == 2) last = vec4(cross(b * v, v * b) + b[i], determinant(a));
        }";
    dispatch(
        &gpu,
        [1; 3],
        &[
            Binding::Uniform(gpu.buffer(&block)?),
            Binding::Storage(results),
        ],
        source,
    )?;
    let product = a.inverse() * a.transpose();
    let last = ((b * v).cross(b.transpose() * v) + b.z_axis).extend(a.determinant());
    for (found, expected) in gpu
        .read::<Vec4>(results)?
        .into_iter()
        .zip((0..4).map(|index| product.col(index)).chain([last]))
    {
        assert!(
            found.abs_diff_eq(expected, 1e-4),
            "found {found}, expected {expected}"
        );
    }
    Ok(())
}

fn run_with_constants(gpu: &Gpu, constants: &[u32], pushed: u32) -> Result<Vec<u32>> {
    let source = "layout(local_size_x_id = 0) in;
        layout(constant_id = 1) const uint STEP = 3;
        const uint TWICE = 2 * STEP;
        layout(push_constant) uniform Push { uint first; };
        layout(binding = 0) buffer Data { uint data[]; };
        void main() { data[gl_LocalInvocationIndex] = first + TWICE * gl_LocalInvocationIndex + 100 * data.length(); }";
    let buffer = gpu.buffer(&[0_u32; 4])?;
    let sets = &[gpu.set(&[Binding::Storage(buffer)])?];
    let pipeline = gpu.compute_with(Compute {
        code: &shader("comp", source),
        constants,
        sets,
        ..Compute::default()
    })?;
    gpu.run(|commands| {
        commands.bind(pipeline, sets);
        commands.push(&pushed);
        commands.dispatch([1; 3]);
    })?;
    gpu.read(buffer)
}

#[test]
fn specialisation_and_push_constants_reach_the_shader() -> Result {
    let gpu = gpu()?;
    assert_eq!(run_with_constants(&gpu, &[2], 1)?, [401, 407, 0, 0]);
    assert_eq!(run_with_constants(&gpu, &[3, 10], 5)?, [405, 425, 445, 0]);
    Ok(())
}
