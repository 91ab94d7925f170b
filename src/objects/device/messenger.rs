//! An application's debug messenger.

use ash::vk::{
    self, DebugUtilsMessageSeverityFlagsEXT as Severity, DebugUtilsMessageTypeFlagsEXT as Kind,
};

#[derive(Clone, Copy)]
pub struct Messenger {
    pub severities: Severity,
    pub kinds: Kind,
    pub callback: vk::PFN_vkDebugUtilsMessengerCallbackEXT,
    pub user_data: usize,
}

impl Messenger {
    /// Passes a message on, if the messenger asked for such.
    ///
    /// # Safety
    /// The messenger must not have been destroyed.
    pub unsafe fn call(
        self,
        severity: Severity,
        kinds: Kind,
        data: &vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    ) {
        if let Some(callback) = self
            .callback
            .filter(|_| self.severities.intersects(severity) && self.kinds.intersects(kinds))
        {
            // SAFETY: the application keeps the callback and its data alive with the messenger.
            unsafe {
                callback(
                    severity,
                    kinds,
                    data,
                    std::ptr::with_exposed_provenance_mut(self.user_data),
                )
            };
        }
    }
}
