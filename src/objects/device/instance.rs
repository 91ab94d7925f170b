//! The instance, and the application's debug messengers.

use std::ptr;

use ash::vk::{
    self, DebugUtilsMessageSeverityFlagsEXT as Severity,
    DebugUtilsMessageTypeFlagsEXT as MessageType,
};
use parking_lot::Mutex;

pub struct Instance {
    pub physical_device: vk::PhysicalDevice,
    pub messengers: Mutex<Vec<(vk::DebugUtilsMessengerEXT, Messenger)>>,
}

impl Instance {
    pub fn new(physical_device: vk::PhysicalDevice) -> Self {
        Self {
            physical_device,
            messengers: Mutex::default(),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Messenger {
    severities: Severity,
    types: MessageType,
    callback: vk::PFN_vkDebugUtilsMessengerCallbackEXT,
    /// A pointer, kept as an integer so that threads can share it.
    user_data: usize,
}

impl Messenger {
    pub fn new(info: &vk::DebugUtilsMessengerCreateInfoEXT<'_>) -> Self {
        Self {
            severities: info.message_severity,
            types: info.message_type,
            callback: info.pfn_user_callback,
            user_data: info.p_user_data.expose_provenance(),
        }
    }

    /// Passes a message on, if the messenger asked for such.
    ///
    /// # Safety
    /// The messenger must not have been destroyed.
    pub unsafe fn call(
        self,
        severity: Severity,
        types: MessageType,
        data: &vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    ) {
        let is_wanted = self.severities.intersects(severity) && self.types.intersects(types);
        if is_wanted && let Some(callback) = self.callback {
            let user_data = ptr::with_exposed_provenance_mut(self.user_data);
            // SAFETY: the application keeps the callback and its data alive with the messenger.
            unsafe { callback(severity, types, data, user_data) };
        }
    }
}
