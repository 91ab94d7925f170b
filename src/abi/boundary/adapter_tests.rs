use std::hint::black_box;

use ash::prelude::VkResult;
use ash::vk;

use super::adapter::entry_point;

#[test]
fn a_panic_stops_at_the_entry_point() {
    type Divide = unsafe extern "system" fn(u32) -> vk::Result;
    fn divide(divisor: u32) -> VkResult<()> {
        black_box(1 / divisor);
        Ok(())
    }
    let entry = entry_point!("divide", vk::QueueFlags::empty(), Divide, divide);
    // SAFETY: the function takes no pointer.
    let results = unsafe { [entry(1), entry(0)] };
    assert_eq!(results, [vk::Result::SUCCESS, vk::Result::ERROR_UNKNOWN]);
}
