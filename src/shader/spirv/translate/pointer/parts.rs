//! Visits every IR value that a pointer or a handle is made of, so that one can be passed to a subroutine.

use super::descriptor::{DescriptorRef, Handle};
use super::model::{AddressSpace, Base, Pointer};
use crate::jit::Value;

impl Pointer {
    /// Replaces each value with what `replace` gives for it. The order is always the same.
    pub fn replace_values(&mut self, replace: &mut dyn FnMut(Value) -> Value) {
        let mut values = vec![&mut self.offset];
        match &mut self.base {
            Base::Leaves(_) | Base::InLeaf(_) | Base::IoVertices(_) | Base::Descriptors { .. } => {}
            Base::Io(io) => values.extend(&mut io.vertex),
            Base::BufferArray(array, _) => {
                values.extend(array.first.values());
                values.extend([&mut array.first_dynamic_slot, &mut array.count]);
            }
            Base::Memory(space) => values.extend(space.values()),
            Base::Texel(texel) => {
                values.extend(texel.image.descriptor.values());
                values.extend(&mut texel.coordinates);
                values.push(&mut texel.sample);
            }
        }
        for value in values {
            *value = replace(*value);
        }
    }
}

impl Handle {
    /// As [`Pointer::replace_values`].
    pub fn replace_values(&mut self, replace: &mut dyn FnMut(Value) -> Value) {
        let image = self
            .image
            .iter_mut()
            .flat_map(|image| image.descriptor.values());
        for value in image.chain(self.sampler.values()) {
            *value = replace(*value);
        }
    }
}

impl AddressSpace {
    fn values(&mut self) -> Vec<&mut Value> {
        match self {
            Self::InlineBlock { .. } | Self::PushConstants | Self::Workgroup => Vec::new(),
            Self::Buffer(buffer, _) => {
                let [set, offset] = buffer.descriptor.values();
                vec![set, offset, &mut buffer.dynamic_slot]
            }
            Self::ConstantTable { address, .. } => vec![address],
            Self::Physical(base) => vec![
                &mut base.address.low,
                &mut base.address.high,
                &mut base.offset_segments,
            ],
        }
    }
}

impl DescriptorRef {
    fn values(&mut self) -> [&mut Value; 2] {
        [&mut self.set, &mut self.offset]
    }
}
