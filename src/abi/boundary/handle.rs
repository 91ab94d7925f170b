//! Handles: each is the address of an object, behind a header. The contract is [`guest`](super::guest)'s.

use std::alloc::Layout;
use std::ffi::c_void;
use std::mem::MaybeUninit;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, Handle};
use parking_lot::Mutex;
use smallvec::SmallVec;

use crate::abi::boundary::adapter::{Argument, Described, Out, argument};
use crate::{objects, wsi};

/// The loader checks for this in the first word of a dispatchable object, and then puts its own table there.
const LOADER_MAGIC: usize = 0x01CD_C0DE;

pub type Callbacks<'a> = Option<&'a vk::AllocationCallbacks<'a>>;

/// The application's allocator, or the process's.
#[derive(Clone, Copy, Default)]
pub struct Allocator {
    allocate: vk::PFN_vkAllocationFunction,
    free: vk::PFN_vkFreeFunction,
    user_data: usize,
}

impl From<Callbacks<'_>> for Allocator {
    fn from(callbacks: Callbacks<'_>) -> Self {
        callbacks.map_or_else(Self::default, |callbacks| Self {
            allocate: callbacks.pfn_allocation,
            free: callbacks.pfn_free,
            user_data: callbacks.p_user_data.expose_provenance(),
        })
    }
}

impl Allocator {
    fn user_data(self) -> *mut c_void {
        std::ptr::with_exposed_provenance_mut(self.user_data)
    }
}

#[repr(C)]
struct Header {
    loader: usize,
    allocator: Allocator,
    /// Values by the identity of their private data slot.
    private_data: Mutex<Vec<(u64, u64)>>,
}

#[repr(C)]
struct Slot<T> {
    header: Header,
    object: T,
}

/// A handle type, and the object behind it.
pub trait Names: Handle + Copy {
    type Object: 'static;
}

fn slot<H: Names>(handle: H) -> *mut Slot<H::Object> {
    std::ptr::with_exposed_provenance_mut(handle.as_raw() as usize)
}

pub fn allocate<H: Names>(allocator: impl Into<Allocator>, object: H::Object) -> VkResult<H> {
    let (allocator, layout) = (allocator.into(), Layout::new::<Slot<H::Object>>());
    let scope = match H::TYPE {
        vk::ObjectType::INSTANCE | vk::ObjectType::PHYSICAL_DEVICE => {
            vk::SystemAllocationScope::INSTANCE
        }
        vk::ObjectType::DEVICE | vk::ObjectType::QUEUE => vk::SystemAllocationScope::DEVICE,
        _ => vk::SystemAllocationScope::OBJECT,
    };
    // SAFETY: the layout is not empty, the callback is the application's own, and what either returns is null or
    // fits the layout.
    unsafe {
        let slot: *mut Slot<H::Object> = match allocator.allocate {
            Some(allocate) => {
                allocate(allocator.user_data(), layout.size(), layout.align(), scope).cast()
            }
            None => std::alloc::alloc(layout).cast(),
        };
        if slot.is_null() {
            return Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY);
        }
        slot.write(Slot {
            header: Header {
                loader: LOADER_MAGIC,
                allocator,
                private_data: Mutex::default(),
            },
            object,
        });
        Ok(H::from_raw(slot.expose_provenance() as u64))
    }
}

/// Finishes a `vkCreate*` command.
pub fn create<H: Names>(
    callbacks: Callbacks<'_>,
    out: Out<'_, H>,
    object: H::Object,
) -> VkResult<()> {
    out.write(allocate(callbacks, object)?);
    Ok(())
}

/// Finishes a `vkAllocate*` command, which makes all of its objects or none.
pub fn allocate_all<H: Names>(
    out: &mut [MaybeUninit<H>],
    allocator: Allocator,
    mut object: impl FnMut(usize) -> VkResult<H::Object>,
) -> VkResult<SmallVec<[H; 4]>> {
    let mut handles = SmallVec::<[H; 4]>::new();
    let result = (0..out.len())
        .try_for_each(|index| allocate(allocator, object(index)?).map(|new| handles.push(new)));
    if result.is_err() {
        handles.drain(..).for_each(free);
    }
    for (index, out) in out.iter_mut().enumerate() {
        out.write(handles.get(index).copied().unwrap_or(H::from_raw(0)));
    }
    result.map(|()| handles)
}

/// Drops the object, unless the handle is null.
pub fn free<H: Names>(handle: H) {
    let slot = slot(handle);
    if slot.is_null() {
        return;
    }
    // SAFETY: a live handle comes from `allocate`, and the application uses it no more.
    unsafe {
        let allocator = (*slot).header.allocator;
        slot.drop_in_place();
        match allocator.free {
            Some(free) => free(allocator.user_data(), slot.cast()),
            None => std::alloc::dealloc(slot.cast(), Layout::new::<Slot<H::Object>>()),
        }
    }
}

/// The `vkDestroy*` command of any object that a device owns.
pub fn destroy<H: Names>(_: vk::Device, handle: H, _: Callbacks<'_>) {
    free(handle);
}

/// The object, unless the handle is null.
pub fn try_get<'a, H: Names>(handle: H) -> Option<&'a H::Object> {
    // SAFETY: the handle is live. The header is left out, since the loader writes to it.
    (handle.as_raw() != 0).then(|| unsafe { &(*slot(handle)).object })
}

pub fn get<'a, H: Names>(handle: H) -> &'a H::Object {
    try_get(handle).expect("a required handle is null")
}

/// An object to which the command needs externally synchronised access.
pub fn get_mut<'a, H: Names>(handle: H) -> &'a mut H::Object {
    assert!(handle.as_raw() != 0, "a required handle is null");
    // SAFETY: the handle is live, and no other thread uses it.
    unsafe { &mut (*slot(handle)).object }
}

/// The allocator that made an object, which its children also use.
pub fn allocator_of<H: Names>(handle: H) -> Allocator {
    // SAFETY: the handle is live.
    unsafe { (*slot(handle)).header.allocator }
}

/// The private data of an object of any type.
pub fn private_data<'a>(handle: u64) -> &'a Mutex<Vec<(u64, u64)>> {
    // SAFETY: the handle is live, and every object starts with a header.
    unsafe { &(*std::ptr::with_exposed_provenance::<Header>(handle as usize)).private_data }
}

/// Pairs handle types with objects, so that entry points can take either.
macro_rules! handles {
    ($($handle:ident => $object:ty,)*) => {$(
        impl Names for vk::$handle {
            type Object = $object;
        }

        argument! {
            [] vk::$handle => &$object, |raw| get(raw);
            [] vk::$handle => Option<&$object>, |raw| try_get(raw);
        }
    )*};
}

handles! {
    Instance => objects::Instance,
    PhysicalDevice => objects::PhysicalDevice,
    Device => objects::Device,
    Queue => objects::Queue,
    DeviceMemory => objects::DeviceMemory,
    Buffer => objects::Buffer,
    BufferView => objects::BufferView,
    Image => objects::Image,
    ImageView => objects::ImageView,
    Sampler => Arc<objects::Sampler>,
    SamplerYcbcrConversion => objects::YcbcrConversion,
    DescriptorSetLayout => Arc<objects::DescriptorSetLayout>,
    DescriptorPool => objects::DescriptorPool,
    DescriptorSet => objects::DescriptorSet,
    DescriptorUpdateTemplate => objects::UpdateTemplate,
    PipelineLayout => objects::PipelineLayout,
    ShaderModule => objects::ShaderModule,
    ShaderEXT => objects::ShaderObject,
    PipelineCache => objects::PipelineCache,
    Pipeline => objects::Pipeline,
    RenderPass => Arc<objects::RenderPass>,
    Framebuffer => objects::Framebuffer,
    CommandPool => objects::CommandPool,
    CommandBuffer => objects::CommandBuffer,
    Fence => objects::Fence,
    Semaphore => objects::Semaphore,
    Event => objects::Event,
    QueryPool => Arc<objects::QueryPool>,
    PrivateDataSlot => objects::PrivateDataSlot,
    DebugUtilsMessengerEXT => crate::messages::Listener,
    SurfaceKHR => wsi::Surface,
    SwapchainKHR => wsi::Swapchain,
}

argument! {
    [] vk::DescriptorPool => &mut objects::DescriptorPool, |raw| get_mut(raw);
    [] vk::CommandPool => &mut objects::CommandPool, |raw| get_mut(raw);
}

impl Argument<vk::CommandBuffer> for &mut objects::CommandBuffer {
    #[inline]
    unsafe fn convert<C: Described>(raw: vk::CommandBuffer) -> Self {
        let buffer = get_mut(raw);
        buffer.rules.enter(C::NAME, C::QUEUES);
        buffer
    }
}
