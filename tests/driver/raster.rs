//! Coverage, clipping, culling and interpolation.

use crate::client::Result;
use crate::harness::{RGBA32F, expect_near, gpu, shade};

#[test]
fn varyings_are_interpolated_at_pixel_centres() -> Result {
    let gpu = gpu()?;
    let target = gpu.target(RGBA32F, [150, 70])?;
    shade(&gpu, target, &[], "void main() { color = vec4(uv * vec2(150, 70), gl_FragCoord.xy); }")?;
    expect_near(&gpu, target, 1e-3, |x, y| [x, y, x, y].map(|side| side as f32 + 0.5))
}
