//! Describes the device with `ash` alone: no loader, and nothing installed.

use ash::vk;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let entry = vulkan_scoria::entry();
    // SAFETY: each handle comes from the instance, which is destroyed last.
    unsafe {
        let instance = entry.create_instance(&vk::InstanceCreateInfo::default(), None)?;
        for device in instance.enumerate_physical_devices()? {
            let properties = instance.get_physical_device_properties(device);
            println!(
                "{} ({:?})",
                properties.device_name_as_c_str()?.to_string_lossy(),
                properties.device_type
            );
            for family in instance.get_physical_device_queue_family_properties(device) {
                println!("  {} queues: {:?}", family.queue_count, family.queue_flags);
            }
        }
        instance.destroy_instance(None);
    }
    Ok(())
}
