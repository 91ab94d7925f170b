//! Waits for semaphores and fences that another device or process may signal. They sleep, and still wake.

use std::thread;
use std::time::Duration;

use ash::{khr, vk};
use scoria_client::{Gpu, Instance, Result};

use crate::harness::{isolated, loader};

const SEMAPHORE_FILE: vk::ExternalSemaphoreHandleTypeFlags =
    vk::ExternalSemaphoreHandleTypeFlags::OPAQUE_FD;
const FENCE_FILE: vk::ExternalFenceHandleTypeFlags = vk::ExternalFenceHandleTypeFlags::OPAQUE_FD;
const QUIET_TIME: Duration = Duration::from_millis(200);

fn open() -> Result<Gpu> {
    let extensions = [
        khr::external_semaphore_fd::NAME,
        khr::external_fence_fd::NAME,
    ];
    Gpu::with_extensions(Instance::new(loader(), &[], &[])?, &extensions, &mut [])
}

fn timeline(gpu: &Gpu, handles: vk::ExternalSemaphoreHandleTypeFlags) -> Result<vk::Semaphore> {
    let mut export = vk::ExportSemaphoreCreateInfo::default().handle_types(handles);
    let mut kind =
        vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
    let info = vk::SemaphoreCreateInfo::default()
        .push_next(&mut export)
        .push_next(&mut kind);
    let semaphore = unsafe { gpu.device.create_semaphore(&info, None) }?;
    Ok(gpu.own(semaphore, ash::Device::destroy_semaphore))
}

/// One timeline, as each of two devices knows it.
fn shared_timeline(gpus: [&Gpu; 2]) -> Result<[vk::Semaphore; 2]> {
    let exported = timeline(gpus[0], SEMAPHORE_FILE)?;
    let imported = timeline(gpus[1], SEMAPHORE_FILE)?;
    let files =
        gpus.map(|gpu| khr::external_semaphore_fd::Device::new(&gpu.instance.raw, &gpu.device));
    let export = vk::SemaphoreGetFdInfoKHR::default()
        .semaphore(exported)
        .handle_type(SEMAPHORE_FILE);
    let import = vk::ImportSemaphoreFdInfoKHR::default()
        .semaphore(imported)
        .handle_type(SEMAPHORE_FILE);
    unsafe { files[1].import_semaphore_fd(&import.fd(files[0].get_semaphore_fd(&export)?)) }?;
    Ok([exported, imported])
}

fn shared_fence(gpus: [&Gpu; 2]) -> Result<[vk::Fence; 2]> {
    let create = |gpu: &Gpu| -> Result<vk::Fence> {
        let mut export = vk::ExportFenceCreateInfo::default().handle_types(FENCE_FILE);
        let info = vk::FenceCreateInfo::default().push_next(&mut export);
        Ok(gpu.own(
            unsafe { gpu.device.create_fence(&info, None) }?,
            ash::Device::destroy_fence,
        ))
    };
    let exported = create(gpus[0])?;
    let imported = create(gpus[1])?;
    let files = gpus.map(|gpu| khr::external_fence_fd::Device::new(&gpu.instance.raw, &gpu.device));
    let export = vk::FenceGetFdInfoKHR::default()
        .fence(exported)
        .handle_type(FENCE_FILE);
    let import = vk::ImportFenceFdInfoKHR::default()
        .fence(imported)
        .handle_type(FENCE_FILE);
    unsafe { files[1].import_fence_fd(&import.fd(files[0].get_fence_fd(&export)?)) }?;
    Ok([exported, imported])
}

fn signal(gpu: &Gpu, semaphore: vk::Semaphore, value: u64) -> Result {
    let info = vk::SemaphoreSignalInfo::default()
        .semaphore(semaphore)
        .value(value);
    Ok(unsafe { gpu.device.signal_semaphore(&info) }?)
}

/// How often the process's other threads have gone to sleep.
fn sleeps_of_other_threads() -> i64 {
    let sleeps = |who| unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(who, &raw mut usage);
        usage.ru_nvcsw
    };
    sleeps(libc::RUSAGE_SELF) - sleeps(libc::RUSAGE_THREAD)
}

/// Checks that the other threads settle, so that none of them wakes for a while.
fn expect_quiet() {
    let mut wake_ups = 0;
    for _ in 0..20 {
        let before = sleeps_of_other_threads();
        thread::sleep(QUIET_TIME);
        wake_ups = sleeps_of_other_threads() - before;
        if wake_ups == 0 {
            return;
        }
    }
    panic!("{wake_ups} wake-ups in {QUIET_TIME:?}");
}

/// Checks that `wait` sleeps until `wake` is called, and then returns.
fn expect_sleep(
    wait: impl FnOnce() -> ash::prelude::VkResult<()> + Send,
    wake: impl FnOnce() -> Result,
) -> Result {
    thread::scope(|scope| {
        let waiter = scope.spawn(wait);
        let quiet = std::panic::catch_unwind(expect_quiet);
        let ended_early = waiter.is_finished();
        wake()?;
        waiter.join().expect("the waiter does not panic")?;
        assert!(quiet.is_ok() && !ended_early);
        Ok(())
    })
}

#[test]
fn a_queue_sleeps_until_another_process_signals() -> Result {
    isolated(&[], || {
        let [waiting, other] = [&open()?, &open()?];
        let [own, theirs] = shared_timeline([waiting, other])?;
        let mut recorder = waiting.recorder(0, 0)?;
        recorder.record(|_| {})?;
        // The low half of this value is that of the first.
        recorder.submit(&[(own, 1 << 32)], &[])?;
        let fence = recorder.fence;
        expect_sleep(
            || unsafe { waiting.device.wait_for_fences(&[fence], true, u64::MAX) },
            || unsafe {
                let child = libc::fork();
                if child == 0 {
                    libc::_exit(i32::from(signal(other, theirs, 1 << 32).is_err()));
                }
                let mut status = -1;
                libc::waitpid(child, &raw mut status, 0);
                assert_eq!(status, 0);
                Ok(())
            },
        )
    })
    .map(drop)
}

#[test]
fn the_host_sleeps_on_any_or_all_of_some_semaphores() -> Result {
    isolated(&[], || {
        let [waiting, other] = [&open()?, &open()?];
        let first = shared_timeline([waiting, other])?;
        let second = shared_timeline([waiting, other])?;
        let private = timeline(waiting, Default::default())?;
        let wait = |flags, value, timeout| {
            let semaphores = [first[0], second[0], private];
            let values = [value; 3];
            let info = vk::SemaphoreWaitInfo::default()
                .flags(flags)
                .semaphores(&semaphores)
                .values(&values);
            unsafe { waiting.device.wait_semaphores(&info, timeout) }
        };
        let any = vk::SemaphoreWaitFlags::ANY;
        let all = vk::SemaphoreWaitFlags::empty();
        assert_eq!(wait(any, 1, 5_000_000), Err(vk::Result::TIMEOUT));
        expect_sleep(|| wait(any, 1, u64::MAX), || signal(other, second[1], 1))?;
        assert_eq!(wait(all, 1, 5_000_000), Err(vk::Result::TIMEOUT));
        expect_sleep(|| wait(any, 2, u64::MAX), || signal(waiting, private, 3))?;
        signal(other, first[1], 3)?;
        expect_sleep(|| wait(all, 3, u64::MAX), || signal(other, second[1], 3))
    })
    .map(drop)
}

#[test]
fn the_host_sleeps_on_a_fence_that_another_device_signals() -> Result {
    isolated(&[], || {
        let [waiting, other] = [&open()?, &open()?];
        let [own, theirs] = shared_fence([waiting, other])?;
        for _ in 0..2 {
            expect_sleep(
                || unsafe { waiting.device.wait_for_fences(&[own], true, u64::MAX) },
                || {
                    Ok(unsafe {
                        other
                            .device
                            .queue_submit(*other.queue(0, 0).lock(), &[], theirs)
                    }?)
                },
            )?;
            unsafe {
                other.device.device_wait_idle()?;
                waiting.device.reset_fences(&[own])?;
            }
        }
        Ok(())
    })
    .map(drop)
}
