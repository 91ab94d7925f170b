//! Submitting command buffers and sparse binds.
//!
//! A binary semaphore gets its values in the order of submission. So batches are read in order, and
//! in each the waits are read before the signals.

use std::ffi::c_void;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;

use super::semaphore::{signal_points, wait_points};
use crate::abi::boundary::guest::{self, chained_array};
use crate::abi::boundary::handle;
use crate::objects::command::{Batch, Queue, Work};
use crate::objects::memory::{Backing, ResourceBinds, SparseBind, plan_sparse_binds};
use crate::objects::sync::Fence;

pub fn commands(
    queue: &Queue,
    count: u32,
    infos: *const vk::SubmitInfo,
    fence: Option<&Fence>,
) -> VkResult<()> {
    let batches = guest::slice(infos, count).iter().map(read_submit);
    queue.submit(batches.collect(), fence)
}

pub fn commands2(
    queue: &Queue,
    count: u32,
    infos: *const vk::SubmitInfo2,
    fence: Option<&Fence>,
) -> VkResult<()> {
    let batches = guest::slice(infos, count).iter().map(read_submit2);
    queue.submit(batches.collect(), fence)
}

pub fn bind_sparse(
    queue: &Queue,
    count: u32,
    infos: *const vk::BindSparseInfo,
    fence: Option<&Fence>,
) -> VkResult<()> {
    let infos = guest::slice(infos, count);
    let mut all_binds = Vec::new();
    for info in infos {
        all_binds.push(read_sparse_binds(info)?);
    }
    // A refusal must leave the semaphores as they were, and reading them changes them.
    let plan = Arc::new(plan_sparse_binds(all_binds.iter().flatten())?);

    let mut batches = Vec::new();
    for (info, binds) in infos.iter().zip(all_binds) {
        let plan = plan.clone();
        let work = Work::call(move || {
            for resource in &binds {
                resource.apply()?;
            }
            drop(plan);
            Ok(())
        });
        let waits = guest::slice(info.p_wait_semaphores, info.wait_semaphore_count);
        let signals = guest::slice(info.p_signal_semaphores, info.signal_semaphore_count);
        batches.push(legacy_batch(info.p_next, waits, vec![work], signals));
    }
    queue.submit(batches, fence)
}

fn read_submit(info: &vk::SubmitInfo) -> Batch {
    let waits = guest::slice(info.p_wait_semaphores, info.wait_semaphore_count);
    let buffers = guest::slice(info.p_command_buffers, info.command_buffer_count);
    let signals = guest::slice(info.p_signal_semaphores, info.signal_semaphore_count);
    let work = buffers.iter().copied().filter_map(recorded_work).collect();
    legacy_batch(info.p_next, waits, work, signals)
}

fn read_submit2(info: &vk::SubmitInfo2) -> Batch {
    let mut batch = Batch::default();
    for wait in guest::slice(info.p_wait_semaphore_infos, info.wait_semaphore_info_count) {
        let semaphore = handle::get(wait.semaphore);
        batch.waits.push(semaphore.wait_point(wait.value));
    }
    for buffer in guest::slice(info.p_command_buffer_infos, info.command_buffer_info_count) {
        batch.work.extend(recorded_work(buffer.command_buffer));
    }
    for signal in guest::slice(
        info.p_signal_semaphore_infos,
        info.signal_semaphore_info_count,
    ) {
        let semaphore = handle::get(signal.semaphore);
        batch.signals.push(semaphore.signal_point(signal.value));
    }
    batch
}

fn read_sparse_binds(info: &vk::BindSparseInfo) -> VkResult<Vec<ResourceBinds>> {
    let mut resources = Vec::new();
    for buffer in guest::slice(info.p_buffer_binds, info.buffer_bind_count) {
        let binds = guest::slice(buffer.p_binds, buffer.bind_count);
        resources.extend(resource_binds(&handle::get(buffer.buffer).backing, binds)?);
    }
    for image in guest::slice(info.p_image_opaque_binds, info.image_opaque_bind_count) {
        let binds = guest::slice(image.p_binds, image.bind_count);
        resources.extend(resource_binds(handle::get(image.image).backing(), binds)?);
    }
    Ok(resources)
}

/// A batch in the form that `vkQueueSubmit` and `vkQueueBindSparse` share, with the values of
/// timeline semaphores in the chain.
fn legacy_batch(
    chain: *const c_void,
    waits: &[vk::Semaphore],
    work: Vec<Work>,
    signals: &[vk::Semaphore],
) -> Batch {
    let wait_values = chained_array!(
        chain,
        TimelineSemaphoreSubmitInfo,
        p_wait_semaphore_values,
        wait_semaphore_value_count
    );
    let signal_values = chained_array!(
        chain,
        TimelineSemaphoreSubmitInfo,
        p_signal_semaphore_values,
        signal_semaphore_value_count
    );
    Batch {
        waits: wait_points(waits, wait_values),
        work,
        signals: signal_points(signals, signal_values),
    }
}

/// A command buffer that did not end has none.
fn recorded_work(buffer: vk::CommandBuffer) -> Option<Work> {
    handle::get(buffer).finished().map(Work::Commands)
}

/// A resource that is not sparse has none.
fn resource_binds(
    backing: &Backing,
    infos: &[vk::SparseMemoryBind],
) -> VkResult<Option<ResourceBinds>> {
    let Some(sparse_range) = backing.sparse_range.clone() else {
        return Ok(None);
    };
    let mut binds = Vec::with_capacity(infos.len());
    for info in infos {
        binds.push(SparseBind::new(info, handle::try_get(info.memory))?);
    }
    Ok(Some(ResourceBinds::new(sparse_range, binds)))
}
