//! Works out, for each word of an input or output variable, what it is connected to.

use spirv::{BuiltIn, Decoration};

use super::decorations::Decorated;
use super::error::{Limit, Result, error};
use super::module::Module;
use super::types::{Kind, Scalar, Sequence, Type};
use crate::shader::interface::{At, Capture, Interpolation, Varying};

#[derive(Clone, Copy)]
pub struct Wire {
    pub varying: Varying,
    pub scalar: Scalar,
    pub qualifiers: Qualifiers,
    /// Where transform feedback puts it, in bytes.
    offset: Option<u32>,
}

impl Wire {
    pub fn capture(&self) -> Option<Capture> {
        let Qualifiers {
            stream,
            buffer,
            stride,
            ..
        } = self.qualifiers;
        Some(Capture {
            varying: self.varying,
            stream,
            buffer,
            stride,
            offset: self.offset?,
        })
    }
}

/// What the parts of a variable inherit from it.
#[derive(Clone, Copy)]
pub struct Qualifiers {
    pub interpolation: Interpolation,
    pub at: At,
    pub is_second_source: bool,
    /// The built-in, and its size in words.
    pub builtin: Option<(BuiltIn, u32)>,
    component: u32,
    stream: u32,
    buffer: u32,
    stride: u32,
}

struct Walk<'a> {
    module: &'a Module,
    wires: Vec<Wire>,
    location: u32,
    builtin_word: u32,
    offset: Option<u32>,
}

/// The wires of a variable of this type. The type's size must be within the limit.
pub fn lay_out(module: &Module, ty: &Type, decorated: Decorated<'_>) -> Result<Vec<Wire>> {
    let mut walk = Walk {
        module,
        wires: Vec::with_capacity(ty.words as usize),
        location: 0,
        builtin_word: 0,
        offset: None,
    };
    let plain = Qualifiers {
        interpolation: Interpolation::Perspective,
        at: At::Center,
        is_second_source: decorated.get(Decoration::Index) == Some(1),
        builtin: None,
        component: 0,
        stream: 0,
        buffer: 0,
        stride: 0,
    };
    walk.decorated(ty, decorated, plain)?;
    Ok(walk.wires)
}

impl Walk<'_> {
    fn decorated(
        &mut self,
        ty: &Type,
        decorated: Decorated<'_>,
        mut qualifiers: Qualifiers,
    ) -> Result<()> {
        let outer_offset = self.offset;
        for &(decoration, operand) in decorated.entries() {
            match decoration {
                Decoration::Location => self.location = operand,
                Decoration::Component => qualifiers.component = operand & 3,
                Decoration::Flat => qualifiers.interpolation = Interpolation::Flat,
                Decoration::NoPerspective if qualifiers.interpolation != Interpolation::Flat => {
                    qualifiers.interpolation = Interpolation::Linear;
                }
                Decoration::Centroid => qualifiers.at = At::Centroid,
                Decoration::Sample => qualifiers.at = At::OwnSample,
                Decoration::Offset => self.offset = outer_offset.or(Some(operand)),
                Decoration::Stream => qualifiers.stream = operand,
                Decoration::XfbBuffer => qualifiers.buffer = operand,
                Decoration::XfbStride => qualifiers.stride = operand,
                Decoration::BuiltIn => {
                    let builtin = BuiltIn::from_u32(operand)
                        .ok_or_else(|| error("the built-in is unknown"))?;
                    (qualifiers.builtin, self.builtin_word) = (Some((builtin, ty.words)), 0);
                }
                _ => {}
            }
        }
        self.walk(ty, qualifiers)?;
        self.offset = outer_offset.and(self.offset);
        Ok(())
    }

    fn align(&mut self, ty: &Type) {
        self.offset = self.offset.map(|offset| {
            if ty.has_wide {
                offset.wrapping_add(7) & !7
            } else {
                offset
            }
        });
    }

    fn walk(&mut self, ty: &Type, qualifiers: Qualifiers) -> Result<()> {
        self.align(ty);
        match &ty.kind {
            Kind::Struct(members) => {
                for (member, index) in members.iter().zip(0..) {
                    self.decorated(
                        self.module.ty(member.ty)?,
                        self.module.decorations.of_member(ty.id, index),
                        qualifiers,
                    )?;
                }
                self.align(ty);
                Ok(())
            }
            &Kind::Sequence { of, element, count } if of != Sequence::Vector => {
                // Each block of an array is captured by a buffer of its own.
                let step = u32::from(self.module.decorations.of(element).has(Decoration::Block));
                let buffer = |index: u32| qualifiers.buffer.wrapping_add(index * step);
                (0..count).try_for_each(|n| {
                    self.walk(
                        self.module.ty(element)?,
                        Qualifiers {
                            buffer: buffer(n),
                            ..qualifiers
                        },
                    )
                })
            }
            _ => self.vector(ty, qualifiers),
        }
    }

    fn vector(&mut self, ty: &Type, qualifiers: Qualifiers) -> Result<()> {
        let (scalar, first) = (ty.scalar()?, self.location);
        if qualifiers.builtin.is_none() {
            self.location = first.saturating_add((qualifiers.component + ty.words).div_ceil(4));
            Limit::LOCATIONS.check(self.location)?;
        }
        for word in 0..ty.words {
            let varying = match qualifiers.builtin {
                Some((builtin, _)) => Varying::Builtin(builtin, self.builtin_word + word),
                None => Varying::Slot(first * 4 + qualifiers.component + word),
            };
            self.wires.push(Wire {
                varying,
                scalar,
                qualifiers,
                offset: self.offset,
            });
            self.offset = self.offset.map(|offset| offset.wrapping_add(4));
        }
        self.builtin_word += ty.words;
        Ok(())
    }
}
