//! The labels of `VK_EXT_debug_utils`. They mark the timeline, and cost nothing while it is off.

use ash::vk;

use crate::abi::boundary::guest;
use crate::objects::command::{Command, CommandBuffer, Queue, Work};
use crate::trace::{self, Label};

/// What a label can be put on.
pub trait LabelTarget {
    fn add_label(self, label: Label);
}

impl LabelTarget for &mut CommandBuffer {
    fn add_label(self, label: Label) {
        self.push(Command::Label(label));
    }
}

impl LabelTarget for &Queue {
    fn add_label(self, label: Label) {
        let work = Work::call(move || {
            label.record();
            Ok(())
        });
        // A lost device has no timeline left to mark.
        let _ = self.submit(vec![work.into()], None);
    }
}

pub fn begin<T: LabelTarget>(target: T, info: &vk::DebugUtilsLabelEXT) {
    if trace::is_on() {
        target.add_label(Label::Begin(guest::string(info.p_label_name).into()));
    }
}

pub fn end<T: LabelTarget>(target: T) {
    if trace::is_on() {
        target.add_label(Label::End);
    }
}

pub fn insert<T: LabelTarget>(target: T, info: &vk::DebugUtilsLabelEXT) {
    if trace::is_on() {
        target.add_label(Label::Insert(guest::string(info.p_label_name).into()));
    }
}
