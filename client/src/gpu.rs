//! The instance and the device.

use std::ffi::{CStr, c_char};
use std::sync::Arc;

use ash::vk;
use parking_lot::Mutex;

use crate::Result;

pub struct Instance {
    pub entry: ash::Entry,
    pub raw: ash::Instance,
}

impl Instance {
    pub fn new(entry: ash::Entry, layers: &[&CStr], extensions: &[&CStr]) -> Result<Arc<Instance>> {
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
        let layers = pointers(layers);
        let extensions = pointers(extensions);
        let info = vk::InstanceCreateInfo::default()
            .application_info(&application)
            .enabled_layer_names(&layers)
            .enabled_extension_names(&extensions);
        // SAFETY: `info` borrows all that it points to.
        let raw = unsafe { entry.create_instance(&info, None) }
            .map_err(|error| format!("no instance: {error:?}"))?;
        Ok(Arc::new(Instance { entry, raw }))
    }

    pub fn physical_devices(&self) -> Result<Vec<vk::PhysicalDevice>> {
        // SAFETY: the instance is alive.
        Ok(unsafe { self.raw.enumerate_physical_devices() }?)
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: each `Gpu` keeps its instance alive, so none is left.
        unsafe { self.raw.destroy_instance(None) };
    }
}

type Destructor = Box<dyn FnOnce(&ash::Device) + Send>;

/// A device on the instance's first physical device, with all its queues and its core features.
pub struct Gpu {
    pub instance: Arc<Instance>,
    pub physical: vk::PhysicalDevice,
    pub properties: vk::PhysicalDeviceProperties,
    pub families: Vec<vk::QueueFamilyProperties>,
    /// The first family with graphics and compute.
    pub main_family: u32,
    pub device: ash::Device,
    queues: Vec<Vec<Mutex<vk::Queue>>>,
    destructors: Mutex<Vec<Destructor>>,
}

impl Gpu {
    pub fn new(entry: ash::Entry) -> Result<Gpu> {
        Gpu::with_extensions(Instance::new(entry, &[], &[])?, &[], &mut [])
    }

    /// `features` are the extensions' feature structures, which are enabled as they are given.
    pub fn with_extensions(
        instance: Arc<Instance>,
        extensions: &[&CStr],
        features: &mut [&mut dyn vk::ExtendsDeviceCreateInfo],
    ) -> Result<Gpu> {
        let physical = *instance
            .physical_devices()?
            .first()
            .ok_or("the driver has no device")?;
        let mut core11 = vk::PhysicalDeviceVulkan11Features::default();
        let mut core12 = vk::PhysicalDeviceVulkan12Features::default();
        let mut core13 = vk::PhysicalDeviceVulkan13Features::default();
        let mut core = vk::PhysicalDeviceFeatures2::default()
            .push_next(&mut core11)
            .push_next(&mut core12)
            .push_next(&mut core13);
        // SAFETY: `physical` belongs to the instance.
        let (properties, families) = unsafe {
            instance
                .raw
                .get_physical_device_features2(physical, &mut core);
            let families = instance
                .raw
                .get_physical_device_queue_family_properties(physical);
            (
                instance.raw.get_physical_device_properties(physical),
                families,
            )
        };
        // Robustness slows some drivers down, and few programs ask for it.
        let core10 = core.features.robust_buffer_access(false);
        core13.robust_image_access = vk::FALSE;
        (core11.p_next, core12.p_next, core13.p_next) = Default::default();

        let needed = vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE;
        let main_family = families
            .iter()
            .position(|family| family.queue_flags.contains(needed));
        let main_family = main_family.ok_or("no queue family has graphics and compute")? as u32;
        let priorities: Vec<_> = families
            .iter()
            .map(|family| vec![1.0; family.queue_count as usize])
            .collect();
        let queue_infos: Vec<_> = (0..)
            .zip(&priorities)
            .map(|(index, each)| {
                vk::DeviceQueueCreateInfo::default()
                    .queue_family_index(index)
                    .queue_priorities(each)
            })
            .collect();
        let extensions = pointers(extensions);
        let mut info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queue_infos)
            .enabled_extension_names(&extensions)
            .enabled_features(&core10)
            .push_next(&mut core11)
            .push_next(&mut core12)
            .push_next(&mut core13);
        for feature in features {
            info = info.push_next(*feature);
        }
        // SAFETY: `info` borrows all that it points to.
        let device = unsafe { instance.raw.create_device(physical, &info, None) }?;
        // SAFETY: every queue of every family was requested above.
        let queue = |family, index| Mutex::new(unsafe { device.get_device_queue(family, index) });
        let queues = (0..)
            .zip(&families)
            .map(|(family, properties)| {
                (0..properties.queue_count)
                    .map(|index| queue(family, index))
                    .collect()
            })
            .collect();
        Ok(Gpu {
            instance,
            physical,
            properties,
            families,
            main_family,
            device,
            queues,
            destructors: Mutex::default(),
        })
    }

    /// A queue, behind the lock that Vulkan asks its users to hold.
    pub fn queue(&self, family: u32, index: u32) -> &Mutex<vk::Queue> {
        &self.queues[family as usize][index as usize]
    }

    /// Has `destroy`, such as `ash::Device::destroy_event`, called on `handle` just before the device is destroyed.
    pub fn own<T: Copy + Send + 'static>(
        &self,
        handle: T,
        destroy: unsafe fn(&ash::Device, T, Option<&vk::AllocationCallbacks<'_>>),
    ) -> T {
        // SAFETY: destructors run once, newest first, on an idle device.
        self.destructors.lock().push(Box::new(move |device| unsafe {
            destroy(device, handle, None)
        }));
        handle
    }
}

impl Drop for Gpu {
    fn drop(&mut self) {
        // SAFETY: nothing else borrows the device. A lost device counts as idle.
        unsafe {
            let _ = self.device.device_wait_idle();
            for destroy in self.destructors.get_mut().drain(..).rev() {
                destroy(&self.device);
            }
            self.device.destroy_device(None);
        }
    }
}

fn pointers(names: &[&CStr]) -> Vec<*const c_char> {
    names.iter().map(|name| name.as_ptr()).collect()
}
