//! Renders a triangle into `triangle.png`.

use ash::vk;
use scoria_client::{Attachment, Gpu, Graphics, Pass, Result, spirv};

fn main() -> Result {
    let gpu = Gpu::new(vulkan_scoria::entry())?;
    let target = gpu.target(vk::Format::R8G8B8A8_UNORM, [512, 512])?;
    let pass = Pass::new(&[Attachment::clear(target, [0.0, 0.0, 0.0, 1.0])]);
    let vertex = spirv(include_bytes!("shaders/triangle.vert.spv"));
    let fragment = spirv(include_bytes!("shaders/triangle.frag.spv"));
    gpu.draw(&Graphics::new(&pass, &vertex, &fragment), 3)?;
    gpu.picture(target)?.save("triangle.png".as_ref())?;
    println!("wrote triangle.png");
    Ok(())
}
