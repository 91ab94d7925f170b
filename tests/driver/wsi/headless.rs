//! What swapchains do whatever their window.

use std::thread;

use ash::{ext, vk};
use scoria_client::Result;

use super::{Chain, open, open_directly};
use crate::harness::isolated;

#[test]
fn headless_images_take_turns() -> Result {
    let gpu = open(ext::headless_surface::NAME)?;
    let chain = Chain::headless(&gpu)?;
    assert_eq!(chain.current_extent()?, [u32::MAX; 2]);
    assert_eq!(
        (0..5).map(|_| chain.frame(0)).collect::<Result<Vec<_>>>()?,
        [0, 1, 0, 1, 0].map(|index| (index, false))
    );
    Ok(())
}

#[test]
fn acquiring_with_no_image_left_is_not_ready_or_times_out() -> Result {
    let gpu = open_directly(ext::headless_surface::NAME)?;
    let chain = Chain::headless(&gpu)?;
    let results = [0, 0, 0, 1000].map(|timeout| chain.acquire(timeout));
    assert_eq!(
        results,
        [
            Ok((0, false)),
            Ok((1, false)),
            Err(vk::Result::NOT_READY),
            Err(vk::Result::TIMEOUT)
        ]
    );
    chain.present(1)?;
    assert_eq!(chain.acquire(0), Ok((1, false)));
    Ok(())
}

/// Keeps the calling thread from starting others, as a limit on processes would.
fn deny_new_threads() {
    use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_JUMP, BPF_LD, BPF_RET, BPF_STMT, BPF_W};
    let equals = (BPF_JMP | BPF_JEQ) as u16;
    let refusal = libc::SECCOMP_RET_ERRNO | libc::EAGAIN as u32;
    unsafe {
        let mut filter = [
            BPF_STMT((BPF_LD | BPF_W | BPF_ABS) as u16, 0),
            BPF_JUMP(equals, libc::SYS_clone as u32, 1, 0),
            BPF_JUMP(equals, libc::SYS_clone3 as u32, 0, 1),
            BPF_STMT(BPF_RET as u16, refusal),
            BPF_STMT(BPF_RET as u16, libc::SECCOMP_RET_ALLOW),
        ];
        let program = libc::sock_fprog {
            len: filter.len() as u16,
            filter: filter.as_mut_ptr(),
        };
        assert_eq!(libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
        let mode = libc::SECCOMP_MODE_FILTER;
        assert_eq!(libc::prctl(libc::PR_SET_SECCOMP, mode, &program), 0);
    }
}

#[test]
fn a_present_that_cannot_be_queued_changes_nothing() -> Result {
    isolated(&[], || {
        unsafe { libc::alarm(30) };
        let gpu = open_directly(ext::headless_surface::NAME)?;
        let abandoned = Chain::headless(&gpu)?;
        let retried = Chain::headless(&gpu)?;
        for chain in [&abandoned, &retried] {
            assert_eq!(chain.acquire(0), Ok((0, false)));
            let present = || {
                deny_new_threads();
                chain.start_present(0, &[])
            };
            let result = thread::scope(|scope| scope.spawn(present).join().ok());
            assert_eq!(result, Some(Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY)));
        }
        // There is no present for this to wait for.
        drop(abandoned);

        // The program still has the image.
        assert_eq!(retried.acquire(0), Ok((1, false)));
        assert_eq!(retried.acquire(0), Err(vk::Result::NOT_READY));
        assert_eq!(retried.present(0), Ok(false));
        assert_eq!(retried.acquire(0), Ok((0, false)));
        Ok(())
    })?;
    Ok(())
}
