//! Long work runs to its end, unless `SCORIA_TIMEOUT_MS` makes it lose the device.

use ash::vk::{self, Handle};
use scoria_client::{Attachment, Binding, Gpu, Graphics, Pass, Result};

use crate::harness::{RGBA8, full_screen, isolated, shader, transform};

/// Spins until the first word is not zero.
const SPIN: &str =
    "layout(binding = 0) volatile buffer B { uint word; }; void main() { while (word == 0) {} }";

#[test]
fn a_loop_of_a_million_rounds_runs_to_its_end() -> Result {
    let source = "layout(binding = 0) buffer B { uint rounds, sum; };
        void main() { uint x = 0; for (uint i = 0; i < rounds; i++) x = x * 3 + i; sum = x; }";
    let expected = (0..1_000_000u32).fold(0u32, |x, i| x.wrapping_mul(3).wrapping_add(i));
    assert_eq!(
        transform(
            &Gpu::new(vulkan_scoria::entry())?,
            1,
            &[1_000_000, 0],
            source
        )?[1],
        expected
    );
    Ok(())
}

fn hang(stage: &str) -> Result {
    let log = isolated(&[("SCORIA_TIMEOUT_MS", "1000")], || {
        let gpu = Gpu::new(vulkan_scoria::entry())?;
        let sets = [gpu.set(&[Binding::Storage(gpu.buffer(&[0u32])?)])?];
        // A fragment shader with no output need not be run.
        let output = "layout(location = 0) out vec4 color; void paint() { color = vec4(1); }";
        let source = if stage == "frag" {
            format!("{output} {}", SPIN.replace("{} }", "{} paint(); }"))
        } else {
            SPIN.into()
        };
        let code = shader(stage, &source);
        let vertex = full_screen();
        let pass = Pass::new(&[Attachment::clear(gpu.target(RGBA8, [256, 256])?, [0.0; 4])]);
        let pipeline = match stage {
            "comp" => gpu.compute(&code, &sets)?,
            _ => gpu.graphics(&Graphics {
                sets: &sets,
                ..Graphics::new(&pass, &vertex, &code)
            })?,
        };
        eprintln!("expecting {:#x}", pipeline.handle.as_raw());
        let never = gpu.own(
            unsafe { gpu.device.create_fence(&Default::default(), None) }?,
            ash::Device::destroy_fence,
        );
        std::thread::scope(|scope| {
            let bystander =
                scope.spawn(|| unsafe { gpu.device.wait_for_fences(&[never], true, u64::MAX) });
            let result = gpu.run(|commands| {
                commands.bind(pipeline, &sets);
                match stage {
                    "comp" => commands.dispatch([64, 1, 1]),
                    _ => commands.render(&pass, |commands| commands.draw(3, 1)),
                }
            });
            assert_eq!(
                result.unwrap_err().downcast_ref(),
                Some(&vk::Result::ERROR_DEVICE_LOST)
            );
            assert_eq!(
                bystander.join().unwrap(),
                Err(vk::Result::ERROR_DEVICE_LOST)
            );
        });
        assert!(gpu.run(|_| {}).is_err(), "a lost device stays lost");
        Gpu::new(vulkan_scoria::entry())?.run(|_| {})
    })?;
    let handle = log
        .lines()
        .find_map(|line| line.strip_prefix("expecting "))
        .ok_or("the test did not run")?;
    assert!(
        log.contains(&format!("SCORIA_TIMEOUT_MS=1000, in pipeline {handle}")),
        "{log}"
    );
    Ok(())
}

#[test]
fn a_dispatch_that_hangs_loses_the_device_and_is_named() -> Result {
    hang("comp")
}

#[test]
fn a_draw_that_hangs_loses_the_device_and_is_named() -> Result {
    hang("frag")
}

#[test]
fn the_process_exits_cleanly_with_work_in_flight() -> Result {
    let log = isolated(&[], || {
        let gpu = Box::leak(Box::new(Gpu::new(crate::harness::loader())?));
        let sets = [gpu.set(&[Binding::Storage(gpu.buffer(&[0u32])?)])?];
        let pipeline = gpu.compute(&shader("comp", SPIN), &sets)?;
        let recorder = Box::leak(Box::new(gpu.recorder(gpu.main_family, 0)?));
        recorder.record(|commands| {
            commands.bind(pipeline, &sets);
            commands.dispatch([64, 1, 1]);
        })?;
        recorder.submit(&[], &[])?;
        assert_eq!(
            unsafe {
                gpu.device
                    .wait_for_fences(&[recorder.fence], true, 100_000_000)
            },
            Err(vk::Result::TIMEOUT)
        );
        Ok(())
    })?;
    assert!(
        !log.contains("scoria") && !log.contains("panicked"),
        "{log}"
    );
    Ok(())
}
