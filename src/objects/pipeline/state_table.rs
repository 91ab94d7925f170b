//! The pieces in which graphics state is static or dynamic, and the copying of chosen pieces.
//!
//! One table says, for each piece, which part of a pipeline library owns it, which values of
//! `VkDynamicState` make it dynamic, and which fields of [`GraphicsState`] hold it.

use std::ops::{BitAnd, BitOrAssign, Not};

use ash::vk::{DynamicState, GraphicsPipelineLibraryFlagsEXT as Parts, ShaderStageFlags};

use super::state::GraphicsState;

/// What the table says of one [`State`].
struct Row {
    state: State,
    part: Parts,
    made_dynamic_by: &'static [DynamicState],
}

/// The table is a list of `LIBRARY_PART { State [DYNAMIC_STATES] fields; }`.
macro_rules! states {
    ($($part:ident { $($state:ident [$($dynamic:ident)*] $($($field:ident).+),*;)* })*) => {
        /// A piece of state that is static or dynamic as a whole.
        #[derive(Clone, Copy)]
        pub enum State {
            $($($state,)*)*
        }

        const TABLE: &[Row] = &[$($(
            Row {
                state: State::$state,
                part: Parts::$part,
                made_dynamic_by: &[$(DynamicState::$dynamic),*],
            },
        )*)*];

        impl GraphicsState {
            fn copy_fields(&mut self, source: &Self, states: StateSet) {
                $($($(
                    if states.contains(State::$state) && self.$($field).+ != source.$($field).+ {
                        self.$($field).+.clone_from(&source.$($field).+);
                        self.dirty = true;
                    }
                )*)*)*
            }
        }
    };
}

states! {
    VERTEX_INPUT_INTERFACE {
        Attributes [VERTEX_INPUT_EXT] draw.program.attributes;
        Strides [VERTEX_INPUT_EXT VERTEX_INPUT_BINDING_STRIDE] separate.strides;
        Topology [PRIMITIVE_TOPOLOGY] draw.program.raster.topology;
        PrimitiveRestart [PRIMITIVE_RESTART_ENABLE] draw.program.raster.primitive_restart;
    }
    PRE_RASTERIZATION_SHADERS {
        PreRasterizationShaders [];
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
            draw.parameters.depth_bias_constant,
            draw.parameters.depth_bias_clamp,
            draw.parameters.depth_bias_slope;
        DepthClamp [DEPTH_CLAMP_ENABLE_EXT] draw.program.raster.depth_clamp;
        DepthClip [DEPTH_CLIP_ENABLE_EXT] draw.program.raster.depth_clip;
        DepthRange [DEPTH_CLIP_NEGATIVE_ONE_TO_ONE_EXT]
            draw.program.raster.depth_negative_one_to_one;
        ProvokingVertex [PROVOKING_VERTEX_MODE_EXT] draw.program.raster.provoking_last;
        LineMode [LINE_RASTERIZATION_MODE_EXT] draw.program.raster.line_mode;
        LineStippleEnable [LINE_STIPPLE_ENABLE_EXT] draw.program.raster.line_stipple;
        LineStipple [LINE_STIPPLE_KHR]
            draw.parameters.line_stipple_factor,
            draw.parameters.line_stipple_pattern;
        LineWidth [LINE_WIDTH] draw.parameters.line_width;
    }
    FRAGMENT_SHADER {
        FragmentShader [] separate.min_sample_shading, draw.program.reads_depth_stencil;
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
        BlendEnable [COLOR_BLEND_ENABLE_EXT] separate.blend_enable;
        BlendEquations [COLOR_BLEND_EQUATION_EXT COLOR_BLEND_ADVANCED_EXT] separate.blend_equations;
        BlendAdvanced [COLOR_BLEND_ADVANCED_EXT] separate.blend_advanced;
        Attachments [] draw.program.locations, draw.program.reads_colors, draw.program.unused;
        BlendConstants [BLEND_CONSTANTS] draw.parameters.blend_constants;
        WriteMasks [COLOR_WRITE_MASK_EXT] separate.write_masks;
        WriteEnable [COLOR_WRITE_ENABLE_EXT] separate.write_enable;
    }
}

impl GraphicsState {
    /// Copies some states, to bind a pipeline or to link a library.
    pub fn copy_from(&mut self, source: &Self, states: StateSet) {
        self.copy_fields(source, states);

        // The table lists no fields for shaders and viewports, which `!=` cannot compare.
        let program = &source.draw.program;
        if states.contains(State::PreRasterizationShaders) {
            let control = program.tessellation_control.as_ref();
            let evaluation = program.tessellation_evaluation.as_ref();
            self.set_shader(ShaderStageFlags::VERTEX, program.vertex.as_ref());
            self.set_shader(ShaderStageFlags::TESSELLATION_CONTROL, control);
            self.set_shader(ShaderStageFlags::TESSELLATION_EVALUATION, evaluation);
            self.set_shader(ShaderStageFlags::GEOMETRY, program.geometry.as_ref());
        }
        if states.contains(State::FragmentShader) {
            self.set_shader(ShaderStageFlags::FRAGMENT, program.fragment.as_ref());
        }
        if states.contains(State::Viewports) {
            let viewports = &source.draw.viewports;
            self.set_viewports(0, &viewports.viewports[..viewports.count as usize]);
        }
    }
}

/// A set of [`State`]s, with one bit for each.
#[derive(Clone, Copy, Default)]
pub struct StateSet(u64);

impl StateSet {
    fn bit(state: State) -> u64 {
        1 << state as u32
    }

    pub fn of(states: &[State]) -> Self {
        let mut set = Self::default();
        for &state in states {
            set.insert(state);
        }
        set
    }

    /// The states that these parts of a pipeline own.
    pub fn of_parts(parts: Parts) -> Self {
        Self::of_rows(|row| parts.contains(row.part))
    }

    /// The states that a pipeline's list makes dynamic.
    pub fn made_dynamic_by(list: &[DynamicState]) -> Self {
        Self::of_rows(|row| row.made_dynamic_by.iter().any(|state| list.contains(state)))
    }

    fn of_rows(is_wanted: impl Fn(&Row) -> bool) -> Self {
        let mut set = Self::default();
        for row in TABLE {
            if is_wanted(row) {
                set.insert(row.state);
            }
        }
        set
    }

    fn insert(&mut self, state: State) {
        self.0 |= Self::bit(state);
    }

    pub fn contains(self, state: State) -> bool {
        self.0 & Self::bit(state) != 0
    }
}

impl BitOrAssign for StateSet {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl BitAnd for StateSet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Not for StateSet {
    type Output = Self;

    fn not(self) -> Self {
        Self(!self.0)
    }
}
