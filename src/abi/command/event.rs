//! Events and barriers.
//!
//! All memory is coherent and every image layout is the same, so these only order work. A queue
//! finishes each command before the next, so their stages and access masks do not matter either.

use std::{ptr, slice};

use ash::prelude::VkResult;
use ash::vk;

use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest;
use crate::abi::boundary::handle::{self, Callbacks};
use crate::objects::command::{Command, CommandBuffer};
use crate::objects::device::Device;
use crate::objects::sync::Event;

pub fn create(
    _: &Device,
    _: &vk::EventCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::Event>,
) -> VkResult<()> {
    handle::create(callbacks, out, Event::default())
}

/// Neither answer is `VK_SUCCESS`, so both travel as an `Err`.
pub fn status(device: &Device, event: &Event) -> VkResult<()> {
    device.sync.check_lost()?;
    if event.point().is_reached() {
        Err(vk::Result::EVENT_SET)
    } else {
        Err(vk::Result::EVENT_RESET)
    }
}

pub fn set(device: &Device, event: &Event) -> VkResult<()> {
    device.sync.signal(&[event.point()]);
    Ok(())
}

pub fn reset(_: &Device, event: &Event) -> VkResult<()> {
    event.reset();
    Ok(())
}

/// `Scope` is a stage mask or a dependency.
pub fn cmd_set<Scope>(buffer: &mut CommandBuffer, event: &Event, _: Scope) {
    let point = event.point();
    buffer.push_call(move |sync| sync.signal(slice::from_ref(&point)));
}

pub fn cmd_reset<Scope>(buffer: &mut CommandBuffer, event: &Event, _: Scope) {
    let event = event.clone();
    buffer.push_call(move |_| event.reset());
}

pub fn cmd_wait(
    buffer: &mut CommandBuffer,
    count: u32,
    events: *const vk::Event,
    _source_stages: vk::PipelineStageFlags,
    _destination_stages: vk::PipelineStageFlags,
    _memory_barrier_count: u32,
    _: *const vk::MemoryBarrier,
    _buffer_barrier_count: u32,
    _: *const vk::BufferMemoryBarrier,
    _image_barrier_count: u32,
    _: *const vk::ImageMemoryBarrier,
) {
    cmd_wait2(buffer, count, events, ptr::null());
}

pub fn cmd_wait2(
    buffer: &mut CommandBuffer,
    count: u32,
    events: *const vk::Event,
    _: *const vk::DependencyInfo,
) {
    let events = guest::slice(events, count);
    let points = events.iter().map(|&event| handle::get(event).point());
    buffer.push(Command::Wait(points.collect()));
}

pub fn cmd_barrier(
    buffer: &mut CommandBuffer,
    _source_stages: vk::PipelineStageFlags,
    _destination_stages: vk::PipelineStageFlags,
    _: vk::DependencyFlags,
    _memory_barrier_count: u32,
    _: *const vk::MemoryBarrier,
    _buffer_barrier_count: u32,
    _: *const vk::BufferMemoryBarrier,
    _image_barrier_count: u32,
    _: *const vk::ImageMemoryBarrier,
) {
    buffer.push(Command::Barrier);
}

pub fn cmd_barrier2(buffer: &mut CommandBuffer, _: &vk::DependencyInfo) {
    buffer.push(Command::Barrier);
}
