//! The graphics state. Pipelines, libraries, shader objects and dynamic-state commands all fill this one structure.

use std::sync::Arc;

use ash::vk::{self, DynamicState, GraphicsPipelineLibraryFlagsEXT as Parts};

use crate::raster::{DrawState, VertexBuffer};
use crate::shader::Shader;
use crate::shader::state::{
    AdvancedBlend, BlendEquation, BlendState, MAX_COLOR_ATTACHMENTS, MAX_VERTEX_BINDINGS,
};

/// Assigns only if the value differs, since a draw list copies every part of the state that was touched.
macro_rules! update {
    ($place:expr, $value:expr) => {{
        let value = $value;
        if $place != value {
            $place = value;
        }
    }};
}
pub(crate) use update;

/// State that Vulkan sets in separate pieces, and the rasterizer takes combined.
#[derive(Clone, PartialEq)]
pub struct Pieces {
    pub strides: [u32; MAX_VERTEX_BINDINGS],
    pub blend_enable: [bool; MAX_COLOR_ATTACHMENTS],
    /// Colour, then alpha.
    pub blend_equations: [[BlendEquation; 2]; MAX_COLOR_ATTACHMENTS],
    pub blend_advanced: [AdvancedBlend; MAX_COLOR_ATTACHMENTS],
    pub write_masks: [vk::ColorComponentFlags; MAX_COLOR_ATTACHMENTS],
    pub write_enable: [bool; MAX_COLOR_ATTACHMENTS],
    /// Zero without sample shading.
    pub min_sample_shading: f32,
}

pub struct Graphics {
    /// Complete only after [`Self::settle`].
    pub draw: DrawState,
    pub pieces: Pieces,
    /// Whether `draw` holds all that follows from `pieces` and the sample count.
    pub settled: bool,
}

impl Default for Graphics {
    fn default() -> Self {
        let mut draw = DrawState::default();
        draw.program.multisample.samples = 1;
        draw.program.multisample.sample_mask = u32::MAX;
        draw.parameters.line_width = 1.0;
        let pieces = Pieces {
            strides: Default::default(),
            blend_enable: Default::default(),
            blend_equations: Default::default(),
            blend_advanced: Default::default(),
            write_masks: Default::default(),
            write_enable: [true; MAX_COLOR_ATTACHMENTS],
            min_sample_shading: 0.0,
        };
        Self {
            draw,
            pieces,
            settled: false,
        }
    }
}

/// A set of [`State`]s.
#[derive(Clone, Copy, Default)]
pub struct States(u64);

impl States {
    pub fn has(self, state: State) -> bool {
        self.0 >> state as u32 & 1 != 0
    }

    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn of(states: &[State]) -> Self {
        Self(
            states
                .iter()
                .fold(0, |bits, &state| bits | 1 << state as u32),
        )
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn complement(self) -> Self {
        Self(!self.0)
    }

    fn matching(test: impl Fn(Parts, &[DynamicState]) -> bool) -> Self {
        Self(
            TABLE
                .iter()
                .enumerate()
                .map(|(bit, &(part, dynamic))| u64::from(test(part, dynamic)) << bit)
                .sum(),
        )
    }

    pub fn of_parts(parts: Parts) -> Self {
        Self::matching(|part, _| parts.contains(part))
    }

    /// The states of `parts` that a pipeline's list makes dynamic.
    pub fn dynamic(parts: Parts, list: &[DynamicState]) -> Self {
        Self::matching(|part, dynamic| {
            parts.contains(part) && dynamic.iter().any(|state| list.contains(state))
        })
    }
}

/// Each row is a state, the values of `VkDynamicState` that make it dynamic, and the fields that hold it.
macro_rules! states {
    ($($part:ident { $($state:ident [$($dynamic:ident)*] $($($field:ident).+),*;)* })*) => {
        /// The pieces in which state is static or dynamic.
        #[derive(Clone, Copy)]
        pub enum State {
            $($($state,)*)*
        }

        const TABLE: &[(Parts, &[DynamicState])] = &[$($((Parts::$part, &[$(DynamicState::$dynamic),*]),)*)*];

        impl Graphics {
            fn take_fields(&mut self, source: &Self, states: States) {
                $($($(
                    if states.has(State::$state) && self.$($field).+ != source.$($field).+ {
                        self.$($field).+.clone_from(&source.$($field).+);
                        self.settled = false;
                    }
                )*)*)*
            }
        }
    };
}

states! {
    VERTEX_INPUT_INTERFACE {
        Attributes [VERTEX_INPUT_EXT] draw.program.attributes;
        Strides [VERTEX_INPUT_EXT VERTEX_INPUT_BINDING_STRIDE] pieces.strides;
        Topology [PRIMITIVE_TOPOLOGY] draw.program.raster.topology;
        PrimitiveRestart [PRIMITIVE_RESTART_ENABLE] draw.program.raster.primitive_restart;
    }
    PRE_RASTERIZATION_SHADERS {
        GeometryShaders [];
        PatchControlPoints [PATCH_CONTROL_POINTS_EXT] draw.program.raster.patch_control_points;
        DomainOrigin [TESSELLATION_DOMAIN_ORIGIN_EXT] draw.program.raster.domain_origin;
        RasterizationStream [RASTERIZATION_STREAM_EXT] draw.program.raster.stream;
        ViewportCount [VIEWPORT_WITH_COUNT] draw.viewports.count;
        Viewports [VIEWPORT VIEWPORT_WITH_COUNT];
        Scissors [SCISSOR SCISSOR_WITH_COUNT] draw.viewports.scissors;
        Discard [RASTERIZER_DISCARD_ENABLE] draw.program.raster.discard;
        PolygonMode [POLYGON_MODE_EXT] draw.program.raster.polygon_mode;
        Cull [CULL_MODE] draw.program.raster.cull;
        FrontFace [FRONT_FACE] draw.program.raster.front_face;
        DepthBiasEnable [DEPTH_BIAS_ENABLE] draw.program.raster.depth_bias;
        DepthBias [DEPTH_BIAS]
            draw.parameters.depth_bias_constant, draw.parameters.depth_bias_clamp, draw.parameters.depth_bias_slope;
        DepthClamp [DEPTH_CLAMP_ENABLE_EXT] draw.program.raster.depth_clamp;
        DepthClip [DEPTH_CLIP_ENABLE_EXT] draw.program.raster.depth_clip;
        DepthRange [DEPTH_CLIP_NEGATIVE_ONE_TO_ONE_EXT] draw.program.raster.depth_negative_one_to_one;
        ProvokingVertex [PROVOKING_VERTEX_MODE_EXT] draw.program.raster.provoking_last;
        LineMode [LINE_RASTERIZATION_MODE_EXT] draw.program.raster.line_mode;
        LineStippleEnable [LINE_STIPPLE_ENABLE_EXT] draw.program.raster.line_stipple;
        LineStipple [LINE_STIPPLE_KHR] draw.parameters.line_stipple_factor, draw.parameters.line_stipple_pattern;
        LineWidth [LINE_WIDTH] draw.parameters.line_width;
    }
    FRAGMENT_SHADER {
        FragmentShader [] pieces.min_sample_shading, draw.program.reads_depth_stencil;
        DepthTest [DEPTH_TEST_ENABLE] draw.program.depth_stencil.depth_test;
        DepthWrite [DEPTH_WRITE_ENABLE] draw.program.depth_stencil.depth_write;
        DepthCompare [DEPTH_COMPARE_OP] draw.program.depth_stencil.depth_compare;
        DepthBoundsTest [DEPTH_BOUNDS_TEST_ENABLE] draw.program.depth_stencil.depth_bounds_test;
        DepthBounds [DEPTH_BOUNDS] draw.parameters.depth_bounds;
        StencilTest [STENCIL_TEST_ENABLE] draw.program.depth_stencil.stencil_test;
        StencilOps [STENCIL_OP] draw.program.depth_stencil.stencil;
        StencilCompareMask [STENCIL_COMPARE_MASK] draw.parameters.stencil_compare_mask;
        StencilWriteMask [STENCIL_WRITE_MASK] draw.parameters.stencil_write_mask;
        StencilReference [STENCIL_REFERENCE] draw.parameters.stencil_reference;
    }
    FRAGMENT_OUTPUT_INTERFACE {
        Samples [RASTERIZATION_SAMPLES_EXT] draw.program.multisample.samples;
        SampleMask [SAMPLE_MASK_EXT] draw.program.multisample.sample_mask;
        AlphaToCoverage [ALPHA_TO_COVERAGE_ENABLE_EXT] draw.program.multisample.alpha_to_coverage;
        AlphaToOne [ALPHA_TO_ONE_ENABLE_EXT] draw.program.multisample.alpha_to_one;
        LogicOpEnable [LOGIC_OP_ENABLE_EXT] draw.program.logic_op_enable;
        LogicOp [LOGIC_OP_EXT] draw.program.logic_op;
        BlendEnable [COLOR_BLEND_ENABLE_EXT] pieces.blend_enable;
        BlendEquations [COLOR_BLEND_EQUATION_EXT COLOR_BLEND_ADVANCED_EXT] pieces.blend_equations;
        BlendAdvanced [COLOR_BLEND_ADVANCED_EXT] pieces.blend_advanced;
        Attachments [] draw.program.locations, draw.program.reads_colors, draw.program.unused;
        BlendConstants [BLEND_CONSTANTS] draw.parameters.blend_constants;
        WriteMasks [COLOR_WRITE_MASK_EXT] pieces.write_masks;
        WriteEnable [COLOR_WRITE_ENABLE_EXT] pieces.write_enable;
    }
}

/// Each stage's state, and its field of the program.
macro_rules! stages {
    ($($stage:ident $state:ident $field:ident;)*) => {
        impl Graphics {
            pub fn set_shader(&mut self, stage: vk::ShaderStageFlags, shader: Option<&Arc<Shader>>) {
                $(if stage == vk::ShaderStageFlags::$stage
                    && self.draw.program.$field.as_ref().map(Arc::as_ptr) != shader.map(Arc::as_ptr)
                {
                    self.draw.program.$field = shader.cloned();
                })*
            }

            fn take_shaders(&mut self, source: &Self, states: States) {
                $(if states.has(State::$state) {
                    self.set_shader(vk::ShaderStageFlags::$stage, source.draw.program.$field.as_ref());
                })*
            }
        }
    };
}

stages! {
    VERTEX GeometryShaders vertex;
    TESSELLATION_CONTROL GeometryShaders tessellation_control;
    TESSELLATION_EVALUATION GeometryShaders tessellation_evaluation;
    GEOMETRY GeometryShaders geometry;
    FRAGMENT FragmentShader fragment;
}

impl Graphics {
    /// Copies some states, to bind a pipeline or to link a library.
    pub fn take(&mut self, source: &Self, states: States) {
        self.take_fields(source, states);
        self.take_shaders(source, states);
        if states.has(State::Viewports) {
            self.set_viewports(
                0,
                &source.draw.viewports.viewports[..source.draw.viewports.count as usize],
            );
        }
    }

    pub fn set_viewports(&mut self, first: usize, viewports: &[vk::Viewport]) {
        let numbers = |v: &vk::Viewport| [v.x, v.y, v.width, v.height, v.min_depth, v.max_depth];
        for (index, viewport) in (first..).zip(viewports) {
            if numbers(&self.draw.viewports.viewports[index]) != numbers(viewport) {
                self.draw.viewports.viewports[index] = *viewport;
            }
        }
    }

    pub fn set_scissors(&mut self, first: usize, scissors: &[vk::Rect2D]) {
        for (index, &scissor) in (first..).zip(scissors) {
            update!(self.draw.viewports.scissors[index], scissor);
        }
    }

    pub fn set_vertex_buffer(&mut self, binding: usize, address: u64, size: u32) {
        let stride = self.pieces.strides[binding];
        update!(
            self.draw.vertex_buffers[binding],
            VertexBuffer {
                address,
                size,
                stride
            }
        );
    }

    pub fn pieces_mut(&mut self) -> &mut Pieces {
        self.settled = false;
        &mut self.pieces
    }

    /// The state for a draw.
    #[inline]
    pub fn settle(&mut self) -> &mut DrawState {
        if !self.settled {
            self.combine_pieces();
        }
        &mut self.draw
    }

    fn combine_pieces(&mut self) {
        let Self {
            draw,
            pieces,
            settled,
        } = self;
        *settled = true;
        for index in 0..draw.program.attributes.len() {
            let binding = draw.program.attributes[index].binding as usize;
            update!(draw.vertex_buffers[binding].stride, pieces.strides[binding]);
        }
        let blend = |index: usize| {
            let [color, alpha] = if pieces.blend_enable[index] {
                pieces.blend_equations[index]
            } else {
                Default::default()
            };
            let write_mask = if pieces.write_enable[index] {
                pieces.write_masks[index]
            } else {
                Default::default()
            };
            let advanced = Some(pieces.blend_advanced[index])
                .filter(|_| color.op.as_raw() > vk::BlendOp::MAX.as_raw());
            BlendState {
                enable: pieces.blend_enable[index],
                color,
                alpha,
                advanced,
                write_mask,
            }
        };
        update!(
            draw.program.blend,
            std::array::from_fn::<_, MAX_COLOR_ATTACHMENTS, _>(blend)
        );
        let invocations = pieces.min_sample_shading * draw.program.multisample.samples as f32;
        update!(
            draw.program.multisample.invocations,
            invocations.ceil() as u32
        );
    }
}
