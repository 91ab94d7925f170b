//! Device memory and buffers.

use ash::vk::{self, BufferUsageFlags as Usage, MemoryPropertyFlags as Memory};
use bytemuck::Pod;

use crate::{Gpu, Result};

const EVERY_USAGE: Usage = Usage::from_raw(
    Usage::TRANSFER_SRC.as_raw()
        | Usage::TRANSFER_DST.as_raw()
        | Usage::UNIFORM_TEXEL_BUFFER.as_raw()
        | Usage::STORAGE_TEXEL_BUFFER.as_raw()
        | Usage::UNIFORM_BUFFER.as_raw()
        | Usage::STORAGE_BUFFER.as_raw()
        | Usage::INDEX_BUFFER.as_raw()
        | Usage::VERTEX_BUFFER.as_raw()
        | Usage::INDIRECT_BUFFER.as_raw(),
);

/// A buffer in memory of its own that the host can see.
#[derive(Clone, Copy)]
pub struct Buffer {
    pub handle: vk::Buffer,
    pub memory: vk::DeviceMemory,
    pub size: usize,
}

impl Gpu {
    /// A buffer that holds `data`.
    pub fn buffer<T: Pod>(&self, data: &[T]) -> Result<Buffer> {
        self.buffer_from(data.len(), |index| data[index])
    }

    /// A buffer of `count` elements, each computed from its index.
    pub fn buffer_from<T: Pod>(
        &self,
        count: usize,
        mut element: impl FnMut(usize) -> T,
    ) -> Result<Buffer> {
        let buffer = self.new_buffer(count * size_of::<T>())?;
        self.own(buffer.memory, ash::Device::free_memory);
        self.own(buffer.handle, ash::Device::destroy_buffer);
        self.map(buffer, |slots| {
            for (index, slot) in slots.iter_mut().enumerate() {
                *slot = element(index);
            }
        })?;
        Ok(buffer)
    }

    pub fn read<T: Pod>(&self, buffer: Buffer) -> Result<Vec<T>> {
        self.map(buffer, |data| data.to_vec())
    }

    /// Gives the host access to a buffer that no queue is using.
    pub fn map<T: Pod, R>(&self, buffer: Buffer, access: impl FnOnce(&mut [T]) -> R) -> Result<R> {
        // SAFETY: the mapping covers the buffer, is aligned to 64 bytes, and ends after `access` has returned.
        unsafe {
            let start = self.device.map_memory(
                buffer.memory,
                0,
                vk::WHOLE_SIZE,
                vk::MemoryMapFlags::empty(),
            )?;
            let result = access(std::slice::from_raw_parts_mut(
                start.cast(),
                buffer.size / size_of::<T>(),
            ));
            self.device.unmap_memory(buffer.memory);
            Ok(result)
        }
    }

    /// Lends a buffer to `work`, which waits for whatever it submits.
    pub(crate) fn staging<R>(
        &self,
        size: usize,
        work: impl FnOnce(Buffer) -> Result<R>,
    ) -> Result<R> {
        let buffer = self.new_buffer(size)?;
        let result = work(buffer);
        // SAFETY: `work` has finished with the buffer.
        unsafe {
            self.device.destroy_buffer(buffer.handle, None);
            self.device.free_memory(buffer.memory, None);
        }
        result
    }

    fn new_buffer(&self, size: usize) -> Result<Buffer> {
        let info = vk::BufferCreateInfo::default()
            .size(size as u64)
            .usage(EVERY_USAGE);
        // SAFETY: the memory is allocated to the buffer's requirements.
        unsafe {
            let handle = self.device.create_buffer(&info, None)?;
            let requirements = self.device.get_buffer_memory_requirements(handle);
            let memory =
                self.allocate(requirements, Memory::HOST_VISIBLE | Memory::HOST_COHERENT)?;
            self.device.bind_buffer_memory(handle, memory, 0)?;
            Ok(Buffer {
                handle,
                memory,
                size,
            })
        }
    }

    /// Memory that the caller frees.
    pub fn allocate(
        &self,
        requirements: vk::MemoryRequirements,
        flags: Memory,
    ) -> Result<vk::DeviceMemory> {
        // SAFETY: the physical device belongs to the instance.
        let memory = unsafe {
            self.instance
                .raw
                .get_physical_device_memory_properties(self.physical)
        };
        let (index, _) = (0..)
            .zip(memory.memory_types_as_slice())
            .find(|(index, kind)| {
                requirements.memory_type_bits >> index & 1 == 1
                    && kind.property_flags.contains(flags)
            })
            .ok_or("no memory type fits")?;
        let info = vk::MemoryAllocateInfo::default()
            .allocation_size(requirements.size)
            .memory_type_index(index);
        // SAFETY: the type is one of the device's.
        Ok(unsafe { self.device.allocate_memory(&info, None) }?)
    }
}
