//! A lesser device, made with `SCORIA_API_VERSION` and `SCORIA_HIDE`.

use std::ffi::{CStr, c_void};
use std::ptr;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::{ext, khr, vk};
use scoria_client::{Instance, Result};

use crate::cli::{scoria, text};
use crate::harness::{RGBA8, isolated};

const VERSION: &str = "SCORIA_API_VERSION";
const HIDE: &str = "SCORIA_HIDE";

/// The driver with no loader, which would answer some of these questions itself.
struct Probe {
    instance: Arc<Instance>,
    physical: vk::PhysicalDevice,
}

impl Probe {
    fn new() -> Result<Self> {
        let instance = Instance::new(vulkan_scoria::entry(), &[], &[])?;
        let physical = instance.physical_devices()?[0];
        Ok(Self { instance, physical })
    }

    fn minor_version(&self) -> u32 {
        let instance = &self.instance.raw;
        let properties = unsafe { instance.get_physical_device_properties(self.physical) };
        vk::api_version_minor(properties.api_version)
    }

    fn device_extensions(&self) -> Result<Vec<String>> {
        let instance = &self.instance.raw;
        names(&unsafe { instance.enumerate_device_extension_properties(self.physical) }?)
    }

    fn lists(&self, extension: &str) -> Result<bool> {
        let entry = &self.instance.entry;
        let mut all = names(&unsafe { entry.enumerate_instance_extension_properties(None) }?)?;
        all.extend(self.device_extensions()?);
        Ok(all.iter().any(|name| name == extension))
    }

    fn features<T: Default>(&self) -> T {
        let mut structure = T::default();
        self.fill_features((&raw mut structure).cast());
        structure
    }

    fn fill_features(&self, p_next: *mut c_void) {
        let mut head = vk::PhysicalDeviceFeatures2 {
            p_next,
            ..Default::default()
        };
        let instance = &self.instance.raw;
        unsafe { instance.get_physical_device_features2(self.physical, &mut head) };
    }

    fn properties<T: Default>(&self) -> T {
        let mut structure = T::default();
        self.fill_properties((&raw mut structure).cast());
        structure
    }

    fn fill_properties(&self, p_next: *mut c_void) {
        let mut head = vk::PhysicalDeviceProperties2 {
            p_next,
            ..Default::default()
        };
        let instance = &self.instance.raw;
        unsafe { instance.get_physical_device_properties2(self.physical, &mut head) };
    }

    fn format_features(&self, format: vk::Format) -> vk::FormatFeatureFlags2 {
        let mut features = vk::FormatProperties3::default();
        let mut head = vk::FormatProperties2::default().push_next(&mut features);
        let instance = &self.instance.raw;
        unsafe {
            instance.get_physical_device_format_properties2(self.physical, format, &mut head)
        };
        features.optimal_tiling_features
    }

    fn has_images(&self, format: vk::Format, usage: vk::ImageUsageFlags) -> bool {
        let info = vk::PhysicalDeviceImageFormatInfo2::default()
            .format(format)
            .ty(vk::ImageType::TYPE_2D)
            .usage(usage);
        let instance = &self.instance.raw;
        let out = &mut Default::default();
        unsafe { instance.get_physical_device_image_format_properties2(self.physical, &info, out) }
            .is_ok()
    }

    /// Creates a device, and says which of the commands it has.
    fn device<const N: usize>(
        &self,
        extensions: &[&CStr],
        features: *const c_void,
        commands: [&CStr; N],
    ) -> VkResult<[bool; N]> {
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let extensions: Vec<_> = extensions.iter().map(|name| name.as_ptr()).collect();
        let mut info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions);
        info.p_next = features;
        let instance = &self.instance.raw;
        let device = unsafe { instance.create_device(self.physical, &info, None) }?;
        let found = commands.map(|name| {
            unsafe { instance.get_device_proc_addr(device.handle(), name.as_ptr()) }.is_some()
        });
        unsafe { device.destroy_device(None) };
        Ok(found)
    }

    fn enable<T>(&self, features: T) -> VkResult<()> {
        self.device(&[], (&raw const features).cast(), []).map(drop)
    }
}

fn names(extensions: &[vk::ExtensionProperties]) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for extension in extensions {
        names.push(extension.extension_name_as_c_str()?.to_str()?.to_owned());
    }
    Ok(names)
}

#[test]
fn each_version_has_its_own_commands() -> Result {
    for (minor, version) in (0..).zip(["1.0", "1.1", "1.2", "1.3"]) {
        let log = isolated(&[(VERSION, version)], || {
            let probe = Probe::new()?;
            assert_eq!(probe.minor_version(), minor);
            let commands = [
                c"vkCmdDraw",
                c"vkTrimCommandPool",
                c"vkWaitSemaphores",
                c"vkCmdBeginRendering",
            ];
            assert_eq!(
                probe.device(&[], ptr::null(), commands)?,
                [0, 1, 2, 3].map(|since| since <= minor)
            );
            let extensions = [khr::timeline_semaphore::NAME];
            assert_eq!(
                probe.device(&extensions, ptr::null(), [c"vkWaitSemaphoresKHR"])?,
                [true]
            );
            assert_eq!(probe.lists("VK_KHR_maintenance4")?, minor >= 1);
            Ok(())
        })?;
        assert_eq!(log, "");
    }
    Ok(())
}

#[test]
fn what_depends_on_a_hidden_extension_goes_with_it() -> Result {
    // The version, what is hidden, what goes with it, and what stays.
    let cases = [
        (
            "1.1",
            "VK_KHR_create_renderpass2",
            "VK_KHR_depth_stencil_resolve VK_KHR_dynamic_rendering VK_KHR_maintenance5 VK_EXT_shader_object",
            "VK_KHR_maintenance6",
        ),
        (
            "1.2",
            "VK_KHR_create_renderpass2",
            "",
            "VK_KHR_depth_stencil_resolve VK_EXT_shader_object",
        ),
        (
            "1.3",
            "VK_KHR_surface",
            "VK_KHR_xcb_surface VK_EXT_surface_maintenance1 VK_KHR_swapchain VK_KHR_present_wait",
            "VK_EXT_debug_utils",
        ),
        (
            "1.3",
            "VK_KHR_pipeline_library, VK_KHR_shader_float_controls",
            "VK_EXT_graphics_pipeline_library VK_KHR_spirv_1_4",
            "VK_KHR_swapchain",
        ),
    ];
    for (version, hidden, gone, kept) in cases {
        let log = isolated(&[(VERSION, version), (HIDE, hidden)], || {
            let probe = Probe::new()?;
            for name in hidden.split(", ").chain(gone.split_whitespace()) {
                assert!(!probe.lists(name)?, "{name} is listed");
            }
            for name in kept.split_whitespace() {
                assert!(probe.lists(name)?, "{name} is not listed");
            }
            Ok(())
        })?;
        assert_eq!(log, "");
    }
    Ok(())
}

#[test]
fn what_is_hidden_is_neither_reported_nor_accepted() -> Result {
    let hidden = "VK_KHR_timeline_semaphore,VK_EXT_transform_feedback,VK_KHR_push_descriptor,VK_KHR_xcb_surface";
    isolated(&[(VERSION, "1.1"), (HIDE, hidden)], || {
        let probe = Probe::new()?;
        let timeline: vk::PhysicalDeviceTimelineSemaphoreFeatures = probe.features();
        let reset: vk::PhysicalDeviceHostQueryResetFeatures = probe.features();
        let core: vk::PhysicalDeviceVulkan12Features = probe.features();
        let states: vk::PhysicalDeviceExtendedDynamicState3FeaturesEXT = probe.features();
        assert_eq!(timeline.timeline_semaphore, vk::FALSE);
        assert_eq!(reset.host_query_reset, vk::TRUE);
        assert_eq!(core.host_query_reset, vk::FALSE);
        assert_eq!(states.extended_dynamic_state3_polygon_mode, vk::TRUE);
        assert_eq!(states.extended_dynamic_state3_rasterization_stream, 0);

        let refused = Err(vk::Result::ERROR_FEATURE_NOT_PRESENT);
        let with_streams = states.extended_dynamic_state3_rasterization_stream(true);
        assert_eq!(probe.enable(timeline.timeline_semaphore(true)), refused);
        assert_eq!(probe.enable(core.host_query_reset(true)), refused);
        assert_eq!(probe.enable(with_streams), refused);
        assert_eq!(probe.enable(states), Ok(()));
        for name in [
            khr::timeline_semaphore::NAME,
            ext::primitives_generated_query::NAME,
        ] {
            assert_eq!(
                probe.device(&[name], ptr::null(), []),
                Err(vk::Result::ERROR_EXTENSION_NOT_PRESENT)
            );
        }
        assert!(Instance::new(vulkan_scoria::entry(), &[], &[khr::xcb_surface::NAME]).is_err());

        let commands = [c"vkCmdPushConstants2KHR", c"vkCmdPushDescriptorSet2KHR"];
        assert_eq!(
            probe.device(&[khr::maintenance6::NAME], ptr::null(), commands)?,
            [true, false]
        );
        let Instance { entry, raw } = &*probe.instance;
        let found = [c"vkResetQueryPoolEXT", c"vkWaitSemaphoresKHR"].map(|name| {
            unsafe { entry.get_instance_proc_addr(raw.handle(), name.as_ptr()) }.is_some()
        });
        assert_eq!(found, [true, false]);
        Ok(())
    })
    .map(drop)
}

#[test]
fn the_core_keeps_what_it_took_from_a_hidden_extension() -> Result {
    let hidden = "VK_KHR_dynamic_rendering,VK_EXT_extended_dynamic_state2";
    isolated(&[(HIDE, hidden)], || {
        let probe = Probe::new()?;
        assert!(!probe.lists("VK_KHR_dynamic_rendering")?);
        let rendering: vk::PhysicalDeviceDynamicRenderingFeatures = probe.features();
        assert_eq!(rendering.dynamic_rendering, vk::TRUE);
        // Vulkan 1.3 took this extension without its features.
        let states: vk::PhysicalDeviceExtendedDynamicState2FeaturesEXT = probe.features();
        assert_eq!(states.extended_dynamic_state2_logic_op, vk::FALSE);
        let commands = [c"vkCmdBeginRendering", c"vkCmdSetDepthBiasEnable"];
        assert_eq!(
            probe.device(&[], (&raw const rendering).cast(), commands)?,
            [true; 2]
        );
        Ok(())
    })
    .map(drop)
}

/// Room for any structure of features or properties.
#[repr(C)]
struct Blank {
    header: vk::BaseOutStructure<'static>,
    body: [u8; 1024],
}

/// The structure types that `fill` writes something to, of all that a version or an extension can have.
fn answered_structures(fill: impl Fn(*mut c_void)) -> Vec<vk::StructureType> {
    const FIRST_OF_EXTENSIONS: i32 = 1_000_000_000;
    let mut numbers: Vec<i32> = (0..100).collect();
    for extension in 0..700 {
        let first = FIRST_OF_EXTENSIONS + 1000 * extension;
        numbers.extend(first..first + 12);
    }
    let mut answered = Vec::new();
    for number in numbers {
        let s_type = vk::StructureType::from_raw(number);
        let mut blank = Blank {
            header: vk::BaseOutStructure {
                s_type,
                ..Default::default()
            },
            body: [0; _],
        };
        fill((&raw mut blank).cast());
        if blank.body != [0; _] {
            answered.push(s_type);
        }
    }
    answered
}

#[test]
fn bare_vulkan_1_0_answers_for_no_later_structure() -> Result {
    let everything = isolated(&[], || {
        eprint!("{}", Probe::new()?.device_extensions()?.join(","));
        Ok(())
    })?;
    // The process that runs the second body skips the first, and has the list from its parent.
    let everything = std::env::var(HIDE).unwrap_or(everything);
    isolated(&[(VERSION, "1.0"), (HIDE, &everything)], || {
        let probe = Probe::new()?;
        assert_eq!(probe.device_extensions()?, [""; 0]);
        // The instance's extensions define these two.
        assert_eq!(
            answered_structures(|chain| probe.fill_features(chain)),
            [vk::StructureType::PHYSICAL_DEVICE_FEATURES_2]
        );
        assert_eq!(
            answered_structures(|chain| probe.fill_properties(chain)),
            [vk::StructureType::PHYSICAL_DEVICE_ID_PROPERTIES]
        );
        Ok(())
    })
    .map(drop)
}

#[test]
fn formats_handles_and_properties_follow_their_extensions() -> Result {
    let extensions = "VK_KHR_maintenance5,VK_EXT_4444_formats,VK_EXT_host_image_copy,VK_EXT_sampler_filter_minmax,\
        VK_KHR_external_memory_fd,VK_KHR_external_fence_fd,VK_KHR_shader_subgroup_rotate,VK_KHR_driver_properties";
    for hidden in ["", extensions] {
        isolated(&[(VERSION, "1.1"), (HIDE, hidden)], || {
            let probe = Probe::new()?;
            let instance = &probe.instance.raw;
            let mut buffer = vk::ExternalBufferProperties::default();
            let mut fence = vk::ExternalFenceProperties::default();
            unsafe {
                let info = vk::PhysicalDeviceExternalBufferInfo::default()
                    .handle_type(vk::ExternalMemoryHandleTypeFlags::OPAQUE_FD);
                instance.get_physical_device_external_buffer_properties(
                    probe.physical,
                    &info,
                    &mut buffer,
                );
                let info = vk::PhysicalDeviceExternalFenceInfo::default()
                    .handle_type(vk::ExternalFenceHandleTypeFlags::OPAQUE_FD);
                instance.get_physical_device_external_fence_properties(
                    probe.physical,
                    &info,
                    &mut fence,
                );
            }
            let memory = buffer.external_memory_properties;
            let subgroup: vk::PhysicalDeviceSubgroupProperties = probe.properties();
            let driver: vk::PhysicalDeviceDriverProperties = probe.properties();
            let floats = probe.format_features(vk::Format::R32_SFLOAT);
            let rotate = vk::SubgroupFeatureFlags::ROTATE_KHR;
            let present = [
                !probe.format_features(vk::Format::A8_UNORM_KHR).is_empty(),
                probe.has_images(
                    vk::Format::A4R4G4B4_UNORM_PACK16,
                    vk::ImageUsageFlags::SAMPLED,
                ),
                probe.has_images(RGBA8, vk::ImageUsageFlags::HOST_TRANSFER_EXT),
                floats.contains(vk::FormatFeatureFlags2::HOST_IMAGE_TRANSFER_EXT),
                floats.contains(vk::FormatFeatureFlags2::SAMPLED_IMAGE_FILTER_MINMAX),
                !memory.external_memory_features.is_empty(),
                !fence.external_fence_features.is_empty(),
                subgroup.supported_operations.contains(rotate),
                driver.driver_name_as_c_str()? == c"Scoria",
            ];
            assert_eq!(present, [hidden.is_empty(); 9]);
            assert!(floats.contains(vk::FormatFeatureFlags2::SAMPLED_IMAGE));
            Ok(())
        })?;
    }
    Ok(())
}

#[test]
fn a_bad_value_is_named_once_and_the_rest_is_obeyed() -> Result {
    let hidden = "VK_KHR_swapchian,VK_EXT_shader_object,VK_KHR_get_physical_device_properties2";
    let log = isolated(&[(VERSION, "1.4"), (HIDE, hidden)], || {
        let probe = Probe::new()?;
        assert_eq!(probe.minor_version(), 3);
        assert!(!probe.lists("VK_EXT_shader_object")?);
        assert!(Probe::new()?.lists("VK_KHR_get_physical_device_properties2")?);
        Ok(())
    })?;
    for named in [
        "SCORIA_API_VERSION=1.4: expected 1.0, 1.1, 1.2 or 1.3",
        "VK_KHR_swapchian",
        "VK_KHR_get_physical_device_properties2",
    ] {
        assert_eq!(log.matches(named).count(), 1, "{log}");
    }
    Ok(())
}

#[test]
fn the_commands_that_draw_say_that_they_need_vulkan_1_3() -> Result {
    for arguments in [&["doctor"][..], &["demo", "--size=1x1", "-o", "/dev/null"]] {
        let output = scoria().args(arguments).env(VERSION, "1.1").output()?;
        let report = [text(&output.stdout), text(&output.stderr)].concat();
        assert_eq!(output.status.code(), Some(1), "{report}");
        assert!(report.contains("unset SCORIA_API_VERSION"), "{report}");
    }
    Ok(())
}
