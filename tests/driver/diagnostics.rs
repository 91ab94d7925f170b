//! What the driver tells a program's author: the log, debug messengers and the timeline.

use ash::ext;
use ash::vk::{self, DebugUtilsMessageSeverityFlagsEXT as Severity};
use scoria_client::{Attachment, Gpu, Graphics, Instance, Pass, Result};
use serde_json::Value;

use crate::harness::{CLEAR, Messenger, RGBA8, full_screen, isolated, loader, shader};
use crate::support;

#[test]
fn what_is_lacking_or_refused_is_named_in_the_log_and_to_messengers() -> Result {
    const NAMED: [&str; 3] = ["VK_KHR_ray_query", "protectedMemory", "Op"];
    let log = isolated(&[("SCORIA_LOG", "info")], || {
        // The loader answers for extensions itself, so only the last two reach the driver through it.
        for (entry, named) in [
            (vulkan_scoria::entry(), &NAMED[..]),
            (loader(), &NAMED[1..]),
        ] {
            let instance = Instance::new(entry, &[], &[ext::debug_utils::NAME])?;
            let messenger = Messenger::new(
                &instance,
                Severity::INFO | Severity::ERROR,
                vk::DebugUtilsMessageTypeFlagsEXT::GENERAL,
            )?;
            assert!(
                Gpu::with_extensions(instance.clone(), &[ash::khr::ray_query::NAME], &mut [])
                    .is_err()
            );
            let mut protected =
                vk::PhysicalDeviceProtectedMemoryFeatures::default().protected_memory(true);
            assert!(Gpu::with_extensions(instance.clone(), &[], &mut [&mut protected]).is_err());
            let mut code = shader("comp", "void main() {}");
            *code.last_mut().ok_or("no code")? += 1 << 16;
            assert!(
                Gpu::with_extensions(instance, &[], &mut [])?
                    .compute(&code, &[])
                    .is_err()
            );
            let heard = messenger.messages();
            assert!(named.iter().all(|name| heard.contains(name)), "{heard}");
        }
        Ok(())
    })?;
    assert!(NAMED.iter().all(|name| log.contains(name)), "{log}");
    Ok(())
}

#[test]
fn the_timeline_has_submissions_passes_compiles_threads_and_labels() -> Result {
    let isa = std::env::var("SCORIA_ISA").unwrap_or_default();
    let file = support::scratch("trace")?.join(format!("timeline{isa}.json"));
    isolated(
        &[("SCORIA_TRACE", file.to_str().ok_or("an odd path")?)],
        || {
            let gpu = Gpu::with_extensions(
                Instance::new(loader(), &[], &[ext::debug_utils::NAME])?,
                &[],
                &mut [],
            )?;
            let labels = ext::debug_utils::Device::new(&gpu.instance.raw, &gpu.device);
            let pass = Pass::new(&[Attachment::clear(gpu.target(RGBA8, [64, 32])?, CLEAR)]);
            let fragment = shader(
                "frag",
                "layout(location = 0) out vec4 color; void main() { color = vec4(1); }",
            );
            let pipeline = gpu.graphics(&Graphics::new(&pass, &full_screen(), &fragment))?;
            gpu.run(|commands| {
                commands.render(&pass, |commands| unsafe {
                    labels.cmd_begin_debug_utils_label(
                        commands.handle,
                        &vk::DebugUtilsLabelEXT::default().label_name(c"\"sky\""),
                    );
                    commands.bind(pipeline, &[]);
                    commands.draw(3, 1);
                    labels.cmd_end_debug_utils_label(commands.handle);
                });
            })
        },
    )?;
    let timeline: Value = serde_json::from_slice(&std::fs::read(file)?)?;
    let events = timeline["traceEvents"].as_array().ok_or("no events")?;
    let time = |(phase, name): (&str, &str)| {
        let event = events
            .iter()
            .rfind(|event| event["ph"] == phase && event["name"] == name);
        event
            .and_then(|event| event["ts"].as_f64())
            .unwrap_or_else(|| panic!("no {name} in {timeline:#}"))
    };
    let in_order = [
        ("B", "submission"),
        ("b", "\"sky\""),
        ("B", "pass of 64x32, 1 draws"),
        ("B", "tiles"),
        ("B", "compile fragment"),
        ("e", "\"sky\""),
    ];
    assert!(in_order.map(time).is_sorted());
    assert!(
        events
            .iter()
            .any(|event| event["args"]["name"] == "scoria-queue")
    );
    Ok(())
}
