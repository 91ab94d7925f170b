use std::sync::Arc;
use std::thread;

use ash::prelude::VkResult;
use ash::vk;

use super::{Batch, Queue, Work};
use crate::objects::sync::{Counter, DeviceSync, NO_TIMEOUT};
use crate::pool;

const JOB_COUNT: usize = 64;
const LOST: VkResult<()> = Err(vk::Result::ERROR_DEVICE_LOST);

/// Submits work that runs `job` on the pool's threads.
fn submit_jobs(queue: &Queue, job: fn(usize)) -> VkResult<()> {
    let work = Work::call(move || {
        pool::for_each(JOB_COUNT, job);
        Ok(())
    });
    queue.submit(vec![work.into()], None)
}

fn do_nothing(_job: usize) {}

fn panic_in_the_last(job: usize) {
    assert_ne!(job, JOB_COUNT - 1);
}

#[test]
fn a_panic_in_a_worker_loses_the_device_and_wakes_every_waiter() {
    let sync = Arc::<DeviceSync>::default();
    let never_reached = Arc::<Counter>::default().at(1);
    let failing = Queue::new(sync.clone());
    let stalled = Queue::new(sync.clone());
    let endless_wait = Batch {
        waits: vec![never_reached.clone()],
        ..Batch::default()
    };
    stalled.submit(vec![endless_wait], None).unwrap();

    thread::scope(|scope| {
        let queue_waiter = scope.spawn(|| stalled.wait_idle());
        let point_waiter = scope.spawn(|| sync.wait_for_all(&[never_reached], NO_TIMEOUT));
        submit_jobs(&failing, panic_in_the_last).unwrap();
        assert_eq!(failing.wait_idle(), LOST);
        assert_eq!(queue_waiter.join().unwrap(), LOST);
        assert_eq!(point_waiter.join().unwrap(), LOST);
    });
    assert_eq!(submit_jobs(&failing, do_nothing), LOST);

    let on_another_device = Queue::new(Arc::default());
    assert_eq!(submit_jobs(&on_another_device, do_nothing), Ok(()));
    assert_eq!(on_another_device.wait_idle(), Ok(()));
}
