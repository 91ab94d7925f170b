//! Finds the longest Collatz chain that starts below 65,536, with a compute shader.

use scoria_client::{Binding, Gpu, Result, spirv};

const COUNT: u32 = 1 << 16;

/// The number and its steps.
fn longest_chain() -> Result<(usize, u32)> {
    let gpu = Gpu::new(vulkan_scoria::entry())?;
    let numbers = gpu.buffer_from(COUNT as usize, |index| index as u32)?;
    let sets = [gpu.set(&[Binding::Storage(numbers)])?];
    let pipeline = gpu.compute(&spirv(include_bytes!("shaders/collatz.comp.spv")), &sets)?;
    gpu.run(|commands| {
        commands.bind(pipeline, &sets);
        commands.dispatch([COUNT / 64, 1, 1]);
    })?;
    Ok(gpu
        .read(numbers)?
        .into_iter()
        .enumerate()
        .max_by_key(|&(_, steps)| steps)
        .ok_or("the buffer is empty")?)
}

fn main() -> Result {
    let (number, steps) = longest_chain()?;
    println!("{number} takes {steps} steps");
    Ok(())
}

#[test]
fn the_record_is_the_known_one() -> Result {
    assert_eq!(longest_chain()?, (52_527, 339));
    Ok(())
}
