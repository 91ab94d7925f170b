//! Fences, semaphores, events, barriers and submission.

use ash::prelude::VkResult;
use ash::vk;

use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest;
use crate::abi::boundary::handle::{self, Callbacks};
use crate::abi::resource::memory;
use crate::objects::Batch;
use crate::objects::CommandBuffer;
use crate::objects::Device;
use crate::objects::Event;
use crate::objects::Fence;
use crate::objects::Payload;
use crate::objects::Point;
use crate::objects::Queue;
use crate::objects::Semaphore;
use crate::objects::Work;

pub fn create_fence(
    _: &Device,
    info: &vk::FenceCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::Fence>,
) -> VkResult<()> {
    let exportable = guest::chained::<vk::ExportFenceCreateInfo>(info.p_next)
        .is_some_and(|export| !export.handle_types.is_empty());
    let payload = Payload::new(
        info.flags.contains(vk::FenceCreateFlags::SIGNALED).into(),
        exportable,
    )?;
    handle::create(callbacks, out, Fence { payload })
}

pub fn import_fence(_: &Device, info: &vk::ImportFenceFdInfoKHR) -> VkResult<()> {
    let temporary = info.flags.contains(vk::FenceImportFlags::TEMPORARY);
    memory::import_file(info.fd, |file| {
        handle::get(info.fence).payload.import(file, temporary)
    })
}

pub fn export_fence(_: &Device, info: &vk::FenceGetFdInfoKHR, out: Out<i32>) -> VkResult<()> {
    memory::export_file(handle::get(info.fence).payload.current().file(), out)
}

pub fn reset_fences(_: &Device, count: u32, fences: *const vk::Fence) -> VkResult<()> {
    guest::slice(fences, count)
        .iter()
        .for_each(|&fence| handle::get(fence).reset());
    Ok(())
}

pub fn fence_status(device: &Device, fence: &Fence) -> VkResult<()> {
    device.signals.check()?;
    if fence.point().is_reached() {
        Ok(())
    } else {
        Err(vk::Result::NOT_READY)
    }
}

pub fn wait_for_fences(
    device: &Device,
    count: u32,
    fences: *const vk::Fence,
    all: bool,
    timeout: u64,
) -> VkResult<()> {
    let points: Vec<Point> = guest::slice(fences, count)
        .iter()
        .map(|&fence| handle::get(fence).point())
        .collect();
    device.signals.wait_for(&points, all, timeout)
}

pub fn create_semaphore(
    _: &Device,
    info: &vk::SemaphoreCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::Semaphore>,
) -> VkResult<()> {
    let timeline = guest::chained::<vk::SemaphoreTypeCreateInfo>(info.p_next)
        .filter(|kind| kind.semaphore_type == vk::SemaphoreType::TIMELINE);
    let exportable = guest::chained::<vk::ExportSemaphoreCreateInfo>(info.p_next)
        .is_some_and(|export| !export.handle_types.is_empty());
    let payload = Payload::new(timeline.map_or(0, |kind| kind.initial_value), exportable)?;
    handle::create(
        callbacks,
        out,
        Semaphore {
            payload,
            timeline: timeline.is_some(),
        },
    )
}

pub fn import_semaphore(_: &Device, info: &vk::ImportSemaphoreFdInfoKHR) -> VkResult<()> {
    let temporary = info.flags.contains(vk::SemaphoreImportFlags::TEMPORARY);
    memory::import_file(info.fd, |file| {
        handle::get(info.semaphore).payload.import(file, temporary)
    })
}

pub fn export_semaphore(
    _: &Device,
    info: &vk::SemaphoreGetFdInfoKHR,
    out: Out<i32>,
) -> VkResult<()> {
    memory::export_file(handle::get(info.semaphore).payload.current().file(), out)
}

pub fn semaphore_value(device: &Device, semaphore: &Semaphore, out: Out<u64>) -> VkResult<()> {
    out.write(semaphore.payload.current().value());
    device.signals.check()
}

pub fn signal_semaphore(device: &Device, info: &vk::SemaphoreSignalInfo) -> VkResult<()> {
    device
        .signals
        .signal(&[handle::get(info.semaphore).signal_point(info.value)]);
    Ok(())
}

pub fn wait_semaphores(
    device: &Device,
    info: &vk::SemaphoreWaitInfo,
    timeout: u64,
) -> VkResult<()> {
    let semaphores = guest::slice(info.p_semaphores, info.semaphore_count);
    let points = points(
        semaphores,
        guest::slice(info.p_values, info.semaphore_count),
        Semaphore::wait_point,
    );
    device.signals.wait_for(
        &points,
        !info.flags.contains(vk::SemaphoreWaitFlags::ANY),
        timeout,
    )
}

pub fn create_event(
    _: &Device,
    _: &vk::EventCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::Event>,
) -> VkResult<()> {
    handle::create(callbacks, out, Event::default())
}

pub fn event_status(device: &Device, event: &Event) -> VkResult<()> {
    device.signals.check()?;
    Err(if event.point().is_reached() {
        vk::Result::EVENT_SET
    } else {
        vk::Result::EVENT_RESET
    })
}

pub fn set_event(device: &Device, event: &Event) -> VkResult<()> {
    device.signals.signal(&[event.point()]);
    Ok(())
}

pub fn reset_event(_: &Device, event: &Event) -> VkResult<()> {
    event.reset();
    Ok(())
}

/// `Scope` is a stage mask or a dependency. A queue finishes each command before the next, so neither matters.
pub fn cmd_set_event<Scope>(buffer: &mut CommandBuffer, event: &Event, _: Scope) {
    let point = event.point();
    buffer.run(move |signals| signals.signal(std::slice::from_ref(&point)));
}

pub fn cmd_reset_event<Scope>(buffer: &mut CommandBuffer, event: &Event, _: Scope) {
    let event = event.clone();
    buffer.run(move |_| event.reset());
}

pub fn cmd_wait_events2(
    buffer: &mut CommandBuffer,
    count: u32,
    events: *const vk::Event,
    _: *const vk::DependencyInfo,
) {
    buffer.wait(
        guest::slice(events, count)
            .iter()
            .map(|&event| handle::get(event).point())
            .collect(),
    );
}

pub fn cmd_wait_events(
    buffer: &mut CommandBuffer,
    count: u32,
    events: *const vk::Event,
    _: vk::PipelineStageFlags,
    _: vk::PipelineStageFlags,
    _: u32,
    _: *const vk::MemoryBarrier,
    _: u32,
    _: *const vk::BufferMemoryBarrier,
    _: u32,
    _: *const vk::ImageMemoryBarrier,
) {
    cmd_wait_events2(buffer, count, events, std::ptr::null());
}

/// All memory is coherent and every layout is the same, so a barrier only orders work.
pub fn cmd_barrier2(buffer: &mut CommandBuffer, _: &vk::DependencyInfo) {
    buffer.barrier();
}

pub fn cmd_barrier(
    buffer: &mut CommandBuffer,
    _: vk::PipelineStageFlags,
    _: vk::PipelineStageFlags,
    _: vk::DependencyFlags,
    _: u32,
    _: *const vk::MemoryBarrier,
    _: u32,
    _: *const vk::BufferMemoryBarrier,
    _: u32,
    _: *const vk::ImageMemoryBarrier,
) {
    buffer.barrier();
}

/// The points that a list of semaphores stands for. Binary semaphores need no values.
pub fn points(
    semaphores: &[vk::Semaphore],
    values: &[u64],
    point: fn(&Semaphore, u64) -> Point,
) -> Vec<Point> {
    let values = values.iter().copied().chain(std::iter::repeat(0));
    semaphores
        .iter()
        .zip(values)
        .map(|(&semaphore, value)| point(handle::get(semaphore), value))
        .collect()
}

/// A batch in the form that `vkQueueSubmit` and `vkQueueBindSparse` share.
pub fn legacy_batch(
    chain: *const std::ffi::c_void,
    waits: &[vk::Semaphore],
    work: Vec<Work>,
    signals: &[vk::Semaphore],
) -> Batch {
    let timeline = guest::chained::<vk::TimelineSemaphoreSubmitInfo>(chain)
        .copied()
        .unwrap_or_default();
    let wait_values = guest::slice(
        timeline.p_wait_semaphore_values,
        timeline.wait_semaphore_value_count,
    );
    let signal_values = guest::slice(
        timeline.p_signal_semaphore_values,
        timeline.signal_semaphore_value_count,
    );
    Batch {
        waits: points(waits, wait_values, Semaphore::wait_point),
        work,
        signals: points(signals, signal_values, Semaphore::signal_point),
    }
}

fn work(buffers: impl Iterator<Item = vk::CommandBuffer>) -> Vec<Work> {
    buffers
        .filter_map(|buffer| handle::get(buffer).finished())
        .map(Work::Commands)
        .collect()
}

pub fn submit(
    queue: &Queue,
    count: u32,
    infos: *const vk::SubmitInfo,
    fence: Option<&Fence>,
) -> VkResult<()> {
    let batch = |info: &vk::SubmitInfo| {
        legacy_batch(
            info.p_next,
            guest::slice(info.p_wait_semaphores, info.wait_semaphore_count),
            work(
                guest::slice(info.p_command_buffers, info.command_buffer_count)
                    .iter()
                    .copied(),
            ),
            guest::slice(info.p_signal_semaphores, info.signal_semaphore_count),
        )
    };
    queue.submit(
        guest::slice(infos, count).iter().map(batch).collect(),
        fence,
    )
}

pub fn submit2(
    queue: &Queue,
    count: u32,
    infos: *const vk::SubmitInfo2,
    fence: Option<&Fence>,
) -> VkResult<()> {
    let points = |infos: &[vk::SemaphoreSubmitInfo], point: fn(&Semaphore, u64) -> Point| {
        infos
            .iter()
            .map(|info| point(handle::get(info.semaphore), info.value))
            .collect()
    };
    let batch = |info: &vk::SubmitInfo2| {
        let buffers = guest::slice(info.p_command_buffer_infos, info.command_buffer_info_count);
        let waits = guest::slice(info.p_wait_semaphore_infos, info.wait_semaphore_info_count);
        let signals = guest::slice(
            info.p_signal_semaphore_infos,
            info.signal_semaphore_info_count,
        );
        Batch {
            waits: points(waits, Semaphore::wait_point),
            work: work(buffers.iter().map(|buffer| buffer.command_buffer)),
            signals: points(signals, Semaphore::signal_point),
        }
    };
    queue.submit(
        guest::slice(infos, count).iter().map(batch).collect(),
        fence,
    )
}
