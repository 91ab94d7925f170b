//! Works out, for each word of an input or output variable, its location or built-in, and how it is captured.
//!
//! It walks the variable's type in the order of its words, and counts locations as Vulkan's rules do: each scalar or
//! vector starts a new one, and a decoration on the variable or on a member restarts the count.

use spirv::{BuiltIn, Decoration};

use crate::jit::{Builder, Value};
use crate::shader::interface::{Capture, InterpolateAt, Interpolation, Varying};
use crate::shader::spirv::error::{Result, fail};
use crate::shader::spirv::limits::Limit;
use crate::shader::spirv::parse::{
    Decorated, Member, Module, Scalar, ScalarKind, Sequence, SequenceKind, Type, TypeKind,
    WORD_BYTES,
};

const WORDS_PER_LOCATION: u32 = 4;

/// One word of an input or output variable.
#[derive(Clone, Copy)]
pub struct IoWord {
    pub varying: Varying,
    /// The type of the scalar that it is, or is half of.
    pub scalar: Scalar,
    pub qualifiers: Qualifiers,
    /// Where transform feedback puts it, in bytes.
    xfb_offset: Option<u32>,
}

impl IoWord {
    /// The word as it passes between stages, where every type fills 32 bits.
    pub fn widen(&self, b: &Builder, word: Value) -> Value {
        let bits = self.scalar.bits;
        match self.scalar.kind {
            ScalarKind::Bool => b.select(word, 1, 0),
            ScalarKind::Float if bits == 16 => b.half_to_float(word),
            ScalarKind::Signed if bits < 32 => b.signed_field(word, 0, bits),
            _ => word,
        }
    }

    /// The inverse of [`Self::widen`].
    pub fn narrow(&self, b: &Builder, word: Value) -> Value {
        let bits = self.scalar.bits;
        match self.scalar.kind {
            ScalarKind::Bool => b.ne(word, 0),
            ScalarKind::Float if bits == 16 => b.float_to_half(word),
            _ => b.field(word, 0, bits.min(32)),
        }
    }

    pub fn capture(&self) -> Option<Capture> {
        Some(Capture {
            varying: self.varying,
            stream: self.qualifiers.stream,
            buffer: self.qualifiers.xfb_buffer,
            stride: self.qualifiers.xfb_stride,
            offset: self.xfb_offset?,
        })
    }
}

/// What the parts of a variable inherit from it.
#[derive(Clone, Copy)]
pub struct Qualifiers {
    pub interpolation: Interpolation,
    pub at: InterpolateAt,
    /// Whether it is the second source of dual-source blending.
    pub is_second_source: bool,
    /// The built-in, and its size in words.
    pub builtin: Option<(BuiltIn, u32)>,
    component: u32,
    stream: u32,
    xfb_buffer: u32,
    xfb_stride: u32,
}

/// The words of a variable with this type and these decorations. The type's size must be within the limit.
pub fn lay_out(module: &Module, ty: &Type, decorated: Decorated<'_>) -> Result<Vec<IoWord>> {
    let mut layout = Layout {
        module,
        words: Vec::with_capacity(ty.words as usize),
        location: 0,
        builtin_word: 0,
        xfb_offset: None,
    };
    let defaults = Qualifiers {
        interpolation: Interpolation::Perspective,
        at: InterpolateAt::Center,
        is_second_source: decorated.get(Decoration::Index) == Some(1),
        builtin: None,
        component: 0,
        stream: 0,
        xfb_buffer: 0,
        xfb_stride: 0,
    };
    layout.add_decorated(ty, decorated, defaults)?;
    Ok(layout.words)
}

/// The words so far, and where the next one goes.
struct Layout<'a> {
    module: &'a Module,
    words: Vec<IoWord>,
    location: u32,
    /// The index of the next word in its built-in.
    builtin_word: u32,
    /// It is `None` in the parts that are not captured.
    xfb_offset: Option<u32>,
}

impl Layout<'_> {
    /// Adds a variable or a member.
    fn add_decorated(
        &mut self,
        ty: &Type,
        decorated: Decorated<'_>,
        mut qualifiers: Qualifiers,
    ) -> Result<()> {
        // Within a captured structure, the members follow one another whatever their own offsets say.
        let is_within_capture = self.xfb_offset.is_some();
        for entry in decorated.entries() {
            let operand = entry.operand;
            match entry.decoration {
                Decoration::Location => self.location = operand,
                Decoration::Component => qualifiers.component = operand % WORDS_PER_LOCATION,
                Decoration::Flat => qualifiers.interpolation = Interpolation::Flat,
                Decoration::NoPerspective if qualifiers.interpolation != Interpolation::Flat => {
                    qualifiers.interpolation = Interpolation::Linear;
                }
                Decoration::Centroid => qualifiers.at = InterpolateAt::Centroid,
                Decoration::Sample => qualifiers.at = InterpolateAt::OwnSample,
                Decoration::Offset if !is_within_capture => self.xfb_offset = Some(operand),
                Decoration::Stream => qualifiers.stream = operand,
                Decoration::XfbBuffer => qualifiers.xfb_buffer = operand,
                Decoration::XfbStride => qualifiers.xfb_stride = operand,
                Decoration::BuiltIn => {
                    let Some(builtin) = BuiltIn::from_u32(operand) else {
                        return fail("the built-in is unknown");
                    };
                    qualifiers.builtin = Some((builtin, ty.words));
                    self.builtin_word = 0;
                }
                _ => {}
            }
        }
        self.add(ty, qualifiers)?;
        if !is_within_capture {
            // The next member is captured only if it has an offset of its own.
            self.xfb_offset = None;
        }
        Ok(())
    }

    fn add(&mut self, ty: &Type, qualifiers: Qualifiers) -> Result<()> {
        self.align_capture(ty);
        match &ty.kind {
            TypeKind::Struct(members) => self.add_members(ty, members, qualifiers),
            &TypeKind::Sequence(sequence) if sequence.kind != SequenceKind::Vector => {
                self.add_elements(sequence, qualifiers)
            }
            _ => self.add_vector(ty, qualifiers),
        }
    }

    /// Whatever holds a 64-bit number is captured at a multiple of 8 bytes.
    fn align_capture(&mut self, ty: &Type) {
        if ty.has_64_bits
            && let Some(offset) = &mut self.xfb_offset
        {
            *offset = offset.wrapping_add(7) & !7;
        }
    }

    fn add_members(&mut self, ty: &Type, members: &[Member], qualifiers: Qualifiers) -> Result<()> {
        for (member, index) in members.iter().zip(0..) {
            let decorated = self.module.decorations.of_member(ty.id, index);
            self.add_decorated(self.module.ty(member.ty)?, decorated, qualifiers)?;
        }
        self.align_capture(ty);
        Ok(())
    }

    fn add_elements(&mut self, sequence: Sequence, mut qualifiers: Qualifiers) -> Result<()> {
        let element = self.module.ty(sequence.element)?;
        let is_block = self.module.is_interface_block(element.id);
        for _ in 0..sequence.count {
            self.add(element, qualifiers)?;
            if is_block {
                // Each block of an array is captured by a buffer of its own.
                qualifiers.xfb_buffer = qualifiers.xfb_buffer.wrapping_add(1);
            }
        }
        Ok(())
    }

    /// Adds a scalar or a vector.
    fn add_vector(&mut self, ty: &Type, qualifiers: Qualifiers) -> Result<()> {
        let scalar = ty.scalar()?;
        let location = self.location;
        if qualifiers.builtin.is_none() {
            let locations = (qualifiers.component + ty.words).div_ceil(WORDS_PER_LOCATION);
            self.location = location.saturating_add(locations);
            Limit::LOCATIONS.check(self.location)?;
        }
        for word in 0..ty.words {
            let varying = match qualifiers.builtin {
                Some((builtin, _)) => Varying::Builtin(builtin, self.builtin_word + word),
                None => Varying::Slot(location * WORDS_PER_LOCATION + qualifiers.component + word),
            };
            self.words.push(IoWord {
                varying,
                scalar,
                qualifiers,
                xfb_offset: self.xfb_offset,
            });
            if let Some(offset) = &mut self.xfb_offset {
                *offset = offset.wrapping_add(WORD_BYTES);
            }
        }
        self.builtin_word += ty.words;
        Ok(())
    }
}
