//! Compute dispatches: built-ins, shared memory, barriers and atomics.

use crate::client::Result;
use crate::harness::{gpu, transform};

#[test]
fn a_barrier_publishes_shared_memory() -> Result {
    let gpu = gpu()?;
    let source = "layout(local_size_x = 100) in;
        layout(binding = 0) buffer Data { uint data[]; };
        shared uint copy[100];
        void main() {
            copy[gl_LocalInvocationIndex] = data[gl_GlobalInvocationID.x];
            barrier();
            data[gl_GlobalInvocationID.x] = copy[99 - gl_LocalInvocationIndex];
        }";
    let input: Vec<u32> = (0..300).collect();
    let reversed: Vec<u32> = input.chunks(100).flat_map(|group| group.iter().rev().copied()).collect();
    assert_eq!(transform(&gpu, 3, &input, source)?, reversed);
    Ok(())
}
