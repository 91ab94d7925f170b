//! How a program's fragment shader is run in one pass, and which tests may come before it.

use std::sync::{Arc, OnceLock};

use smallvec::SmallVec;
use spirv::BuiltIn;

use super::stages::bound_textures;
use super::style::Style;
use crate::jit::Routine;
use crate::raster::state::{AttachmentMask, Draw, Pass, Program, attachment_bit};
use crate::shader::Shader;
use crate::shader::fixed::depth_stencil::Tests;
use crate::shader::fixed::fragment::{self, ColorOutput, Packing};
use crate::shader::fixed::tile::{ATTACHMENTS, DEPTH, Planes};
use crate::shader::fixed::varyings::Varyings;
use crate::shader::interface::Interface;
use crate::shader::state::MAX_COLOR_ATTACHMENTS;
use crate::shader::variants::Tiered;

pub struct FragmentStage<'a> {
    pub shader: &'a Shader,
    /// It holds the tests that follow the shader.
    pub key: fragment::Key,
    /// The tests that come before the shader, which the coverage routine runs.
    pub(super) early_tests: Tests,
    /// Whether the shader must run before the next triangles are tested, and so is not deferred.
    pub immediate: bool,
    /// Whether a sample that passes hides all that was drawn there before.
    pub opaque: bool,
    /// Whether what it writes depends on what the tile holds.
    pub reads_tile: bool,
    /// One for each [`Packing`].
    routines: [OnceLock<Arc<Tiered>>; 2],
}

impl<'a> FragmentStage<'a> {
    /// There is none if the fragment shader can have no effect.
    pub(super) fn new(draw: Draw<'a>, pass: &Pass<'_>, tests: Tests, style: Style) -> Option<Self> {
        let program = draw.program();
        if program.raster.discard {
            return None;
        }
        let shader = match program.fragment.as_deref() {
            Some(shader) => shader,
            // It is the fragment routine that applies the stipple.
            None if style.lines.stippled => Shader::empty_fragment(),
            None => return None,
        };
        let interface = &shader.interface;
        let inputs = input_attachments(program, interface, pass);
        let colors = color_outputs(program, interface, pass);
        let effects = Effects::of(program, interface, style, &inputs);

        let (early_tests, late_tests) = effects.split_tests(tests);
        let tests_late = late_tests != Tests::default();
        // The fragment routine counts samples only if it can still drop some. Otherwise they are counted after coverage.
        let counts_samples = draw.span.occlusion.is_some()
            && !effects.forces_early_tests
            && (effects.changes_coverage || tests_late);
        let immediate =
            tests_late || counts_samples || effects.reads_depth_stencil || effects.has_side_effects;
        let has_effect = immediate || !colors.is_empty() || draw.span.statistics.is_some();
        if !has_effect {
            return None;
        }

        let logic_op_enable = program.logic_op_enable;
        let overwrites =
            inputs.is_empty() && colors.iter().all(|color| color.replaces(logic_op_enable));
        let pass_colors = pass.planes[..MAX_COLOR_ATTACHMENTS].iter().flatten();
        let writes_every_color = colors.len() == pass_colors.count();
        let key = fragment::Key {
            varyings: Varyings::of(interface, style.draws_points(), style.lines),
            inputs,
            lines: style.lines,
            colors,
            logic_op: logic_op_enable.then_some(program.logic_op),
            multisample: program.multisample.effective(),
            tests: late_tests,
            counts_samples,
            textures: bound_textures(draw, shader),
        };
        Some(Self {
            shader,
            key,
            early_tests,
            immediate,
            opaque: overwrites && writes_every_color && !effects.changes_coverage && !tests_late,
            reads_tile: !overwrites || tests_late,
            routines: Default::default(),
        })
    }

    /// Gives `run` the routine, in the tier that it has reached.
    pub fn with_routine(&self, packing: Packing, run: impl FnOnce(&Routine)) {
        let tiered = self.routines[packing as usize]
            .get_or_init(|| self.shader.variants.tiered(&(&self.key, packing)));
        tiered.run(|tier| self.key.routine(self.shader, packing, tier), run);
    }

    /// The colour attachments that it writes.
    pub(super) fn color_mask(&self) -> AttachmentMask {
        let colors = self.key.colors.iter();
        colors.fold(0, |mask, color| mask | 1 << color.attachment)
    }

    /// The attachments that it reads as input attachments.
    pub(super) fn input_mask(&self) -> AttachmentMask {
        let inputs = self.key.inputs.iter();
        inputs.fold(0, |mask, &(index, _)| mask | attachment_bit(index))
    }
}

/// What the fragment stage does that bears on when depth and stencil are tested.
struct Effects {
    forces_early_tests: bool,
    /// Whether it may take samples away.
    changes_coverage: bool,
    /// Whether it gives the depth or the stencil reference that is tested.
    changes_tested_values: bool,
    /// Whether it has depth or stencil as an input attachment.
    reads_depth_stencil: bool,
    has_side_effects: bool,
}

impl Effects {
    fn of(program: &Program, shader: &Interface, style: Style, inputs: &[(usize, Planes)]) -> Self {
        Self {
            // The gaps of a stipple must not write depth, and they are found with the shader.
            forces_early_tests: shader.early_fragment_tests && !style.lines.stippled,
            changes_coverage: shader.discards
                || shader.writes(BuiltIn::SampleMask)
                || program.multisample.alpha_to_coverage
                || style.lines.stippled,
            changes_tested_values: shader.writes(BuiltIn::FragDepth)
                || shader.writes(BuiltIn::FragStencilRefEXT),
            reads_depth_stencil: inputs.iter().any(|&(index, _)| index >= DEPTH),
            has_side_effects: shader.has_side_effects,
        }
    }

    /// The tests that come before the shader, and those that follow it.
    fn split_tests(&self, tests: Tests) -> (Tests, Tests) {
        let none = Tests::default();
        if self.forces_early_tests {
            (tests, none)
        } else if self.changes_tested_values || self.reads_depth_stencil || self.has_side_effects {
            (none, tests)
        } else if self.changes_coverage && (tests.writes_depth() || tests.writes_stencil()) {
            // The writes must wait for the shader, but what is sure to fail need not be shaded.
            (tests.conservative(), tests)
        } else {
            (tests, none)
        }
    }
}

/// The attachments that the shader may read from the tile, by their indices.
fn input_attachments(
    program: &Program,
    shader: &Interface,
    pass: &Pass<'_>,
) -> Vec<(usize, Planes)> {
    let mut inputs = Vec::new();
    if !shader.has_input_attachments {
        return inputs;
    }
    for index in 0..ATTACHMENTS {
        let is_read = if index < DEPTH {
            program.reads_colors
        } else {
            program.reads_depth_stencil
        };
        if is_read && let Some(planes) = pass.planes[index] {
            inputs.push((index, planes));
        }
    }
    inputs
}

/// The colour attachments that the pass has, the program uses, and the shader has an output for.
fn color_outputs(
    program: &Program,
    shader: &Interface,
    pass: &Pass<'_>,
) -> SmallVec<[ColorOutput; 2]> {
    let is_written = |location: u32| {
        let slots = location * 4..location * 4 + 4;
        shader.outputs.range(slots).next().is_some()
    };
    let output = |index: usize| {
        let location = u32::from(program.locations.0[index]?);
        if !is_written(location) {
            return None;
        }
        let planes = pass.planes_for(program, index)?;
        let blend = program.blend[index];
        ColorOutput::new(index, location, planes, blend, program.logic_op_enable)
    };
    (0..MAX_COLOR_ATTACHMENTS).filter_map(output).collect()
}
