//! Handles, under [the folder's contract](super). Each is the address of an object, behind a
//! header.

use std::alloc::{self, Layout};
use std::ffi::c_void;
use std::mem::MaybeUninit;
use std::ptr;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, Handle, ObjectType, SystemAllocationScope as Scope};
use smallvec::SmallVec;

use super::adapter::{Argument, CommandInfo, Out};
use crate::messages::Listener;
use crate::objects::device::PrivateData;
use crate::objects::{command, descriptor, device, memory, pipeline, resource, sync};
use crate::wsi;

/// The loader checks for this in the first word of a dispatchable object, and then puts its own
/// table there.
const LOADER_MAGIC: usize = 0x01CD_C0DE;

pub type Callbacks<'a> = Option<&'a vk::AllocationCallbacks<'a>>;

/// The application's allocator, or the process's.
#[derive(Clone, Copy, Default)]
pub struct Allocator {
    allocate: vk::PFN_vkAllocationFunction,
    free: vk::PFN_vkFreeFunction,
    /// A pointer, kept as an integer so that threads can share it.
    user_data: usize,
}

impl From<Callbacks<'_>> for Allocator {
    fn from(callbacks: Callbacks<'_>) -> Self {
        let Some(callbacks) = callbacks else {
            return Self::default();
        };
        Self {
            allocate: callbacks.pfn_allocation,
            free: callbacks.pfn_free,
            user_data: callbacks.p_user_data.expose_provenance(),
        }
    }
}

impl Allocator {
    fn user_data(self) -> *mut c_void {
        ptr::with_exposed_provenance_mut(self.user_data)
    }

    /// Room for an object and its header, or null.
    fn allocate<T>(self, scope: Scope) -> *mut Allocation<T> {
        let layout = Layout::new::<Allocation<T>>();
        // SAFETY: the layout is not empty, and the callback is the application's own.
        unsafe {
            match self.allocate {
                Some(callback) => {
                    callback(self.user_data(), layout.size(), layout.align(), scope).cast()
                }
                None => alloc::alloc(layout).cast(),
            }
        }
    }

    /// # Safety
    /// The pointer comes from this allocator's [`Self::allocate`], and is used no more.
    unsafe fn free<T>(self, allocation: *mut Allocation<T>) {
        // SAFETY: the caller's promise.
        unsafe {
            match self.free {
                Some(callback) => callback(self.user_data(), allocation.cast()),
                None => alloc::dealloc(allocation.cast(), Layout::new::<Allocation<T>>()),
            }
        }
    }
}

#[repr(C)]
struct Header {
    loader_data: usize,
    allocator: Allocator,
    private_data: PrivateData,
}

/// What a handle points to.
#[repr(C)]
struct Allocation<T> {
    header: Header,
    object: T,
}

/// A handle type, and the object behind it.
pub trait ObjectHandle: Handle + Copy {
    type Object: 'static;
}

fn allocation_of<H: ObjectHandle>(handle: H) -> *mut Allocation<H::Object> {
    ptr::with_exposed_provenance_mut(handle.as_raw() as usize)
}

/// Moves an object behind a new handle.
pub fn allocate<H: ObjectHandle>(
    allocator: impl Into<Allocator>,
    object: H::Object,
) -> VkResult<H> {
    let allocator = allocator.into();
    let scope = match H::TYPE {
        ObjectType::INSTANCE | ObjectType::PHYSICAL_DEVICE => Scope::INSTANCE,
        ObjectType::DEVICE | ObjectType::QUEUE => Scope::DEVICE,
        _ => Scope::OBJECT,
    };
    let allocation = allocator.allocate(scope);
    if allocation.is_null() {
        return Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY);
    }
    let header = Header {
        loader_data: LOADER_MAGIC,
        allocator,
        private_data: PrivateData::default(),
    };
    // SAFETY: the memory is new, and fits the type.
    unsafe { ptr::write(allocation, Allocation { header, object }) };
    Ok(H::from_raw(allocation.expose_provenance() as u64))
}

/// Finishes a `vkCreate*` command.
pub fn create<H: ObjectHandle>(
    callbacks: Callbacks<'_>,
    out: Out<'_, H>,
    object: H::Object,
) -> VkResult<()> {
    out.write(allocate(callbacks, object)?);
    Ok(())
}

/// Finishes a `vkAllocate*` command, which makes all of its objects or none.
pub fn allocate_all<H: ObjectHandle>(
    out: &mut [MaybeUninit<H>],
    allocator: Allocator,
    mut new_object: impl FnMut(usize) -> VkResult<H::Object>,
) -> VkResult<SmallVec<[H; 4]>> {
    let mut handles = SmallVec::<[H; 4]>::new();
    for index in 0..out.len() {
        match new_object(index).and_then(|object| allocate(allocator, object)) {
            Ok(handle) => handles.push(handle),
            Err(code) => {
                free_all(handles);
                fill_with_null(out);
                return Err(code);
            }
        }
    }
    out.write_copy_of_slice(&handles);
    Ok(handles)
}

pub fn fill_with_null<H: ObjectHandle>(out: &mut [MaybeUninit<H>]) {
    out.fill(MaybeUninit::new(H::from_raw(0)));
}

/// Drops the object, unless the handle is null.
pub fn free<H: ObjectHandle>(handle: H) {
    if handle.is_null() {
        return;
    }
    let allocator = allocator_of(handle);
    let allocation = allocation_of(handle);
    // SAFETY: a live handle comes from `allocate`, and the application uses it no more.
    unsafe {
        allocation.drop_in_place();
        allocator.free(allocation);
    }
}

pub fn free_all<H: ObjectHandle>(handles: impl IntoIterator<Item = H>) {
    for handle in handles {
        free(handle);
    }
}

/// The `vkDestroy*` command of any object that a device owns.
pub fn destroy<H: ObjectHandle>(_: vk::Device, handle: H, _: Callbacks<'_>) {
    free(handle);
}

/// Whether a surface that is not null was made by this driver. For one that was not, the loader
/// passes a `VkIcdSurfaceBase` of its own, which starts with a small number for the platform.
pub fn is_own_surface(surface: vk::SurfaceKHR) -> bool {
    // SAFETY: the loader's record is longer than a word too. It replaces the first word only in
    // dispatchable objects.
    unsafe { allocation_of(surface).cast::<usize>().read() == LOADER_MAGIC }
}

/// The object, unless the handle is null.
pub fn try_get<'a, H: ObjectHandle>(handle: H) -> Option<&'a H::Object> {
    if handle.is_null() {
        return None;
    }
    // SAFETY: the handle is live. The header is left out, since the loader writes to it.
    Some(unsafe { &(*allocation_of(handle)).object })
}

pub fn get<'a, H: ObjectHandle>(handle: H) -> &'a H::Object {
    try_get(handle).expect("a required handle is null")
}

/// An object to which the command needs externally synchronised access.
pub fn get_mut<'a, H: ObjectHandle>(handle: H) -> &'a mut H::Object {
    assert!(!handle.is_null(), "a required handle is null");
    // SAFETY: the handle is live, and no other thread uses it.
    unsafe { &mut (*allocation_of(handle)).object }
}

/// The allocator that made an object, which its children also use.
pub fn allocator_of<H: ObjectHandle>(handle: H) -> Allocator {
    // SAFETY: the handle is live.
    unsafe { (*allocation_of(handle)).header.allocator }
}

/// The private data of an object of any type.
pub fn private_data<'a>(handle: u64) -> &'a PrivateData {
    let header = ptr::with_exposed_provenance::<Header>(handle as usize);
    // SAFETY: the handle is live, and every object starts with a header.
    unsafe { &(*header).private_data }
}

/// Lets an entry point take `$type` for a handle.
macro_rules! handle_argument {
    ($handle:ty => $type:ty, $get:ident) => {
        impl Argument<$handle> for $type {
            #[inline]
            unsafe fn from_raw<C: CommandInfo>(raw: $handle) -> Self {
                $get(raw)
            }
        }
    };
}

/// Pairs handle types with objects, so that entry points can take either.
macro_rules! handles {
    ($($handle:ident => $object:ty,)*) => {$(
        impl ObjectHandle for vk::$handle {
            type Object = $object;
        }
        handle_argument!(vk::$handle => &$object, get);
        handle_argument!(vk::$handle => Option<&$object>, try_get);
    )*};
}

handles! {
    Instance => device::Instance,
    PhysicalDevice => device::PhysicalDevice,
    Device => device::Device,
    PrivateDataSlot => device::PrivateDataSlot,
    DebugUtilsMessengerEXT => Listener,
    DeviceMemory => memory::DeviceMemory,
    Buffer => resource::Buffer,
    BufferView => resource::BufferView,
    Image => resource::Image,
    ImageView => resource::ImageView,
    Sampler => Arc<resource::Sampler>,
    SamplerYcbcrConversion => resource::YcbcrConversion,
    DescriptorSetLayout => Arc<descriptor::DescriptorSetLayout>,
    DescriptorPool => descriptor::DescriptorPool,
    DescriptorSet => descriptor::DescriptorSet,
    DescriptorUpdateTemplate => descriptor::UpdateTemplate,
    PipelineLayout => descriptor::PipelineLayout,
    ShaderModule => pipeline::ShaderModule,
    ShaderEXT => pipeline::ShaderObject,
    PipelineCache => pipeline::PipelineCache,
    Pipeline => pipeline::Pipeline,
    RenderPass => Arc<command::RenderPass>,
    Framebuffer => command::Framebuffer,
    QueryPool => Arc<command::QueryPool>,
    CommandPool => command::CommandPool,
    CommandBuffer => command::CommandBuffer,
    Queue => command::Queue,
    Fence => sync::Fence,
    Semaphore => sync::Semaphore,
    Event => sync::Event,
    SurfaceKHR => wsi::Surface,
    SwapchainKHR => wsi::Swapchain,
}

handle_argument!(vk::DescriptorPool => &mut descriptor::DescriptorPool, get_mut);
handle_argument!(vk::CommandPool => &mut command::CommandPool, get_mut);

/// Every command that is recorded passes here, and so is checked against the queue family.
impl Argument<vk::CommandBuffer> for &mut command::CommandBuffer {
    #[inline]
    unsafe fn from_raw<C: CommandInfo>(raw: vk::CommandBuffer) -> Self {
        let buffer = get_mut(raw);
        buffer.checker.begin_command(C::NAME, C::QUEUES);
        buffer
    }
}
