//! Queues and what orders them: fences, semaphores, events and timestamps.

use ash::vk::{self, PipelineStageFlags as Stages};
use scoria_client::{Buffer, Commands, Gpu, Result, record};

use crate::harness::gpu;

fn semaphore(gpu: &Gpu, kind: vk::SemaphoreType) -> Result<vk::Semaphore> {
    let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(kind);
    let semaphore = unsafe {
        gpu.device.create_semaphore(
            &vk::SemaphoreCreateInfo::default().push_next(&mut kind),
            None,
        )
    }?;
    Ok(gpu.own(semaphore, ash::Device::destroy_semaphore))
}

/// Copies one word of `buffer` to the next.
fn pass_on(commands: &mut Commands<'_>, buffer: Buffer, word: u64) {
    let region = vk::BufferCopy {
        src_offset: 4 * word,
        dst_offset: 4 * word + 4,
        size: 4,
    };
    record!(commands.cmd_copy_buffer(buffer.handle, buffer.handle, &[region]));
    commands.barrier();
}

/// Each queue is given its work before the one that it waits for, so none may hold up another.
#[test]
fn all_queues_run_concurrently() -> Result {
    let gpu = gpu()?;
    let queues = (0..)
        .zip(&gpu.families)
        .flat_map(|(index, family)| (0..family.queue_count).map(move |queue| (index, queue)));
    let mut recorders = queues
        .map(|(family, queue)| gpu.recorder(family, queue))
        .collect::<Result<Vec<_>>>()?;
    let marks = recorders
        .iter()
        .map(|_| gpu.buffer(&[0_u32]))
        .collect::<Result<Vec<_>>>()?;
    let timeline = semaphore(&gpu, vk::SemaphoreType::TIMELINE)?;
    let count = recorders.len() as u64;
    for (turn, (recorder, &mark)) in (1..=count).rev().zip(recorders.iter_mut().zip(&marks)) {
        recorder.record(|commands| commands.fill(mark, turn as u32))?;
        recorder.submit(&[(timeline, turn)], &[(timeline, turn + 1)])?;
    }
    assert_eq!(
        unsafe {
            gpu.device
                .wait_for_fences(&[recorders[0].fence], true, 1_000_000)
        },
        Err(vk::Result::TIMEOUT)
    );
    unsafe {
        gpu.device.signal_semaphore(
            &vk::SemaphoreSignalInfo::default()
                .semaphore(timeline)
                .value(1),
        )
    }?;
    for recorder in recorders.iter_mut().rev() {
        recorder.wait()?;
    }
    assert_eq!(
        unsafe { gpu.device.get_semaphore_counter_value(timeline) }?,
        count + 1
    );
    for (turn, &mark) in (1..=count as u32).rev().zip(&marks) {
        assert_eq!(gpu.read::<u32>(mark)?, [turn]);
    }
    Ok(())
}

#[test]
fn a_binary_semaphore_orders_two_queues_round_after_round() -> Result {
    let gpu = gpu()?;
    let done = semaphore(&gpu, vk::SemaphoreType::BINARY)?;
    let words = gpu.buffer(&vec![0_u32; 1 << 20])?;
    let mut writer = gpu.recorder(0, 0)?;
    let mut reader = gpu.recorder(0, gpu.families[0].queue_count - 1)?;
    let copy = gpu.buffer(&[0_u32])?;
    let last = vk::BufferCopy {
        src_offset: words.size as u64 - 4,
        dst_offset: 0,
        size: 4,
    };
    reader.record(|commands| {
        record!(commands.cmd_copy_buffer(words.handle, copy.handle, &[last]));
        commands.barrier();
    })?;
    for round in 1..20 {
        writer.record(|commands| commands.fill(words, round))?;
        writer.submit(&[], &[(done, 0)])?;
        reader.submit(&[(done, 0)], &[])?;
        reader.wait()?;
        writer.wait()?;
        assert_eq!(gpu.read::<u32>(copy)?, [round]);
    }
    Ok(())
}

#[test]
fn events_order_commands_and_show_on_the_host() -> Result {
    let gpu = gpu()?;
    let event = gpu.own(
        unsafe {
            gpu.device
                .create_event(&vk::EventCreateInfo::default(), None)
        }?,
        ash::Device::destroy_event,
    );
    let words = gpu.buffer(&[7_u32, 0, 0])?;
    assert!(!unsafe { gpu.device.get_event_status(event) }?);
    gpu.run(|commands| {
        pass_on(commands, words, 0);
        record!(commands.cmd_set_event(event, Stages::TRANSFER));
        record!(commands.cmd_wait_events(
            &[event],
            Stages::TRANSFER,
            Stages::TRANSFER,
            &[],
            &[],
            &[]
        ));
        pass_on(commands, words, 1);
    })?;
    assert!(unsafe { gpu.device.get_event_status(event) }?);
    assert_eq!(gpu.read::<u32>(words)?, [7; 3]);
    gpu.run(|commands| record!(commands.cmd_reset_event(event, Stages::TRANSFER)))?;
    assert!(!unsafe { gpu.device.get_event_status(event) }?);
    Ok(())
}

#[test]
fn timestamps_advance_on_every_family() -> Result {
    let gpu = gpu()?;
    let count = gpu.families.len() as u32;
    let info = vk::QueryPoolCreateInfo::default()
        .query_type(vk::QueryType::TIMESTAMP)
        .query_count(count);
    let pool = gpu.own(
        unsafe { gpu.device.create_query_pool(&info, None) }?,
        ash::Device::destroy_query_pool,
    );
    unsafe { gpu.device.reset_query_pool(pool, 0, count) };
    for family in 0..count {
        gpu.recorder(family, 0)?.run(|commands| {
            record!(commands.cmd_write_timestamp(Stages::BOTTOM_OF_PIPE, pool, family))
        })?;
    }
    let mut times = vec![0_u64; count as usize];
    unsafe {
        gpu.device
            .get_query_pool_results(pool, 0, &mut times, vk::QueryResultFlags::TYPE_64)
    }?;
    assert!(
        times[0] > 0 && times.is_sorted_by(|earlier, later| earlier < later),
        "{times:?}"
    );
    Ok(())
}
