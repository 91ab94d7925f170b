//! `VK_EXT_debug_utils`: messengers that hear the driver's messages, and labels for the timeline.

use std::ffi::{CString, c_void};

use ash::prelude::VkResult;
use ash::vk::{
    self, DebugUtilsMessageSeverityFlagsEXT as Severity, DebugUtilsMessageTypeFlagsEXT as Kind,
};

use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest;
use crate::abi::boundary::handle::{self, Callbacks};
use crate::messages::{Level, Listener};
use crate::objects::Batch;
use crate::objects::CommandBuffer;
use crate::objects::Device;
use crate::objects::Instance;
use crate::objects::Queue;
use crate::objects::Work;
use crate::objects::command::recording::Command;
use crate::objects::device::messenger::Messenger;
use crate::trace::{self, Label};

fn messenger(info: &vk::DebugUtilsMessengerCreateInfoEXT) -> Messenger {
    Messenger {
        severities: info.message_severity,
        kinds: info.message_type,
        callback: info.pfn_user_callback,
        user_data: info.p_user_data.expose_provenance(),
    }
}

fn listener(messenger: Messenger) -> Listener {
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
        unsafe { messenger.call(severity, Kind::GENERAL, &data) };
    })
}

/// The messengers in an instance's create info, which hear of its creation.
pub fn chained_listeners(chain: *const c_void) -> Vec<Listener> {
    let own = guest::links(chain)
        .filter(|&(kind, _)| kind == vk::StructureType::DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT);
    own.filter_map(|(_, link)| guest::optional(link.cast()))
        .map(messenger)
        .map(listener)
        .collect()
}

pub fn create_messenger(
    instance: &Instance,
    info: &vk::DebugUtilsMessengerCreateInfoEXT,
    callbacks: Callbacks,
    out: Out<vk::DebugUtilsMessengerEXT>,
) -> VkResult<()> {
    let created = *out.write(handle::allocate(callbacks, listener(messenger(info)))?);
    instance.messengers.lock().push((created, messenger(info)));
    Ok(())
}

pub fn destroy_messenger(instance: &Instance, messenger: vk::DebugUtilsMessengerEXT, _: Callbacks) {
    instance
        .messengers
        .lock()
        .retain(|&(own, _)| own != messenger);
    handle::free(messenger);
}

pub fn submit_message(
    instance: &Instance,
    severity: Severity,
    kinds: Kind,
    data: &vk::DebugUtilsMessengerCallbackDataEXT,
) {
    for (_, messenger) in instance.messengers.lock().iter() {
        // SAFETY: a messenger leaves the list when it is destroyed.
        unsafe { messenger.call(severity, kinds, data) };
    }
}

/// No message names an object by anything but its handle, so names and tags are left to layers.
pub fn describe_object<Info>(_: &Device, _: Info) -> VkResult<()> {
    Ok(())
}

/// What a label can be put on.
pub trait Labelled {
    fn label(self, label: Label);
}

impl Labelled for &mut CommandBuffer {
    fn label(self, label: Label) {
        self.push(Command::Label(label));
    }
}

impl Labelled for &Queue {
    fn label(self, label: Label) {
        let record = move || {
            label.record();
            Ok(())
        };
        // A lost device has no timeline left to mark.
        let _ = self.submit(
            vec![Batch {
                work: vec![Work::Call(Box::new(record))],
                ..Batch::default()
            }],
            None,
        );
    }
}

fn add_label(to: impl Labelled, label: impl FnOnce() -> Label) {
    if trace::is_on() {
        to.label(label());
    }
}

pub fn begin_label<T: Labelled>(to: T, info: &vk::DebugUtilsLabelEXT) {
    add_label(to, || Label::Begin(guest::string(info.p_label_name).into()));
}

pub fn end_label<T: Labelled>(to: T) {
    add_label(to, || Label::End);
}

pub fn insert_label<T: Labelled>(to: T, info: &vk::DebugUtilsLabelEXT) {
    add_label(to, || {
        Label::Insert(guest::string(info.p_label_name).into())
    });
}
