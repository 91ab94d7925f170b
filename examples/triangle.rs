//! Renders a triangle into `triangle.png`. Its test shows how a project checks a picture with no GPU and no loader.

#[path = "../src/bin/scoria/client/mod.rs"]
mod client;

use ash::vk;

use crate::client::{Attachment, Gpu, Graphics, Pass, Picture, Result, spirv};

fn render() -> Result<Picture> {
    let gpu = Gpu::new(vulkan_scoria::entry())?;
    let target = gpu.target(vk::Format::R8G8B8A8_UNORM, [512, 512])?;
    let pass = Pass::new(&[Attachment::clear(target, [0.0, 0.0, 0.0, 1.0])]);
    let vertex = spirv(include_bytes!("shaders/triangle.vert.spv"));
    let fragment = spirv(include_bytes!("shaders/triangle.frag.spv"));
    gpu.draw(&Graphics::new(&pass, &vertex, &fragment), 3)?;
    gpu.picture(target)
}

fn main() -> Result {
    render()?.save("triangle.png".as_ref())?;
    println!("wrote triangle.png");
    Ok(())
}

#[test]
fn the_colours_meet_at_the_centroid() -> Result {
    let picture = render()?;
    assert_eq!(picture.at(256, 320), [85, 85, 85, 255]);
    assert_eq!(picture.at(0, 0), [0, 0, 0, 255]);
    Ok(())
}
