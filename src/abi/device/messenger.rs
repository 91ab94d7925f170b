//! The messengers of `VK_EXT_debug_utils`, which hear the driver's messages.

use std::ffi::{CString, c_void};

use ash::prelude::VkResult;
use ash::vk::{
    self, DebugUtilsMessageSeverityFlagsEXT as Severity,
    DebugUtilsMessageTypeFlagsEXT as MessageType,
};

use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest;
use crate::abi::boundary::handle::{self, Callbacks};
use crate::messages::{Level, Listener};
use crate::objects::device::{Device, Instance, Messenger};

/// Passes the driver's messages to `messenger` until the result is dropped.
fn listen(messenger: Messenger) -> Listener {
    Listener::new(move |level, text| {
        let severity = match level {
            Level::Error => Severity::ERROR,
            Level::Warn => Severity::WARNING,
            Level::Info => Severity::INFO,
            Level::Debug | Level::Trace => Severity::VERBOSE,
        };
        let text = CString::new(text.replace('\0', " ")).unwrap_or_default();
        let data = vk::DebugUtilsMessengerCallbackDataEXT::default()
            .message_id_name(c"Scoria")
            .message(&text);
        // SAFETY: a listener is dropped when its messenger is destroyed.
        unsafe { messenger.call(severity, MessageType::GENERAL, &data) };
    })
}

/// The messengers in an instance's create info, which hear of its creation.
pub(super) fn chained_listeners(chain: *const c_void) -> Vec<Listener> {
    guest::all_chained(chain)
        .map(|info| listen(Messenger::new(info)))
        .collect()
}

pub fn create(
    instance: &Instance,
    info: &vk::DebugUtilsMessengerCreateInfoEXT,
    callbacks: Callbacks,
    out: Out<vk::DebugUtilsMessengerEXT>,
) -> VkResult<()> {
    let messenger = Messenger::new(info);
    let created = handle::allocate(callbacks, listen(messenger))?;
    instance.messengers.lock().push((created, messenger));
    out.write(created);
    Ok(())
}

pub fn destroy(instance: &Instance, messenger: vk::DebugUtilsMessengerEXT, _: Callbacks) {
    instance
        .messengers
        .lock()
        .retain(|&(other, _)| other != messenger);
    handle::free(messenger);
}

pub fn submit_message(
    instance: &Instance,
    severity: Severity,
    types: MessageType,
    data: &vk::DebugUtilsMessengerCallbackDataEXT,
) {
    for (_, messenger) in instance.messengers.lock().iter() {
        // SAFETY: a messenger leaves the list when it is destroyed.
        unsafe { messenger.call(severity, types, data) };
    }
}

/// No message names an object by anything but its handle, so names and tags are left to layers.
pub fn describe_object<Info>(_: &Device, _: Info) -> VkResult<()> {
    Ok(())
}
