//! Pointers and handles, and the access chains that move through them.
//!
//! None of them holds a host pointer, only words, so they may go wherever control flow takes them.

use spirv::{MemoryAccess, Op, StorageClass};

use super::error::{Result, error, fail, require};
use super::instruction::{Id, Instruction};
use super::module::Module;
use super::scope::{Data, Words};
use super::translator::Translator;
use super::types::{ImageType, Kind, MatrixLayout, Sequence, Type};
use crate::jit::{Builder, Memory, Value};
use crate::shader::math::{Math, Num};

/// Where a descriptor lies. An offset beyond the set's memory stands for the null descriptor.
#[derive(Clone, Copy, Debug)]
pub struct DescriptorRef {
    pub set: Value,
    pub offset: Value,
    /// Whether it may refer to a destroyed object, where the shader does not reach it.
    pub may_be_stale: bool,
}

/// The descriptors of one binding.
#[derive(Clone, Copy, Debug)]
pub struct Descriptors {
    pub first: DescriptorRef,
    /// Where the first one's dynamic offset lies among those of the set, in bytes.
    pub dynamic: Value,
    pub count: Value,
}

/// An image, a sampler, or both.
#[derive(Clone, Copy, Debug)]
pub struct Handle {
    pub image: Option<(DescriptorRef, ImageType)>,
    /// For an image without one, this is the image's own descriptor.
    pub sampler: DescriptorRef,
}

/// Memory that is addressed in bytes.
#[derive(Clone, Copy, Debug)]
pub enum Space {
    /// `dynamic` is where its dynamic offset lies among those of the set, in bytes.
    Buffer {
        descriptor: DescriptorRef,
        dynamic: Value,
        memory: Memory,
    },
    Inline {
        set: u32,
        start: u32,
        size: u32,
    },
    PushConstants,
    Shared,
    /// A variable that only ever holds one constant. `base` is a literal.
    Table {
        base: Value,
        size: u32,
    },
    /// The offset wraps round, so `windows` says roughly how large it is, in units of `1 << WINDOW_BITS` bytes.
    Physical {
        base: Num,
        windows: Value,
    },
}

/// Lanes whose raw addresses agree above this many bits share one access.
pub const WINDOW_BITS: u32 = 28;

/// The same address, with the whole windows of its offset moved into its base.
pub fn rebased(math: &Math<'_>, base: Num, windows: Value, offset: Value) -> (Num, Value) {
    let bytes = math.pair(
        math.b.shl(windows, WINDOW_BITS),
        math.b.sar(windows, 32 - WINDOW_BITS),
    );
    (
        math.ints(64).plus(base, bytes),
        math.b.sub(offset, bytes.low),
    )
}

/// Roughly how many windows `index` elements take.
fn windows_of(b: &Builder, index: Value, stride: u32) -> Value {
    let bits = stride
        .clamp(1, 1 << WINDOW_BITS)
        .next_power_of_two()
        .ilog2();
    let most = b.sar(index, WINDOW_BITS - bits);
    if stride == 1 << bits {
        most
    } else {
        b.float_to_int(b.fmul(b.int_to_float(most), stride as f32 / (1 << bits) as f32))
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Place {
    /// Whole cells of a variable, from this one on.
    Cells(u32),
    /// Part of one cell. The offset counts words.
    Within(u32),
    /// Part of an input, or of a tessellation control shader's output. The offset counts words.
    Varying { index: u32, vertex: Option<Value> },
    /// The same for all vertices, before one is chosen.
    Vertices(u32),
    /// Some of the descriptors of this variable. The offset is the index so far.
    Descriptors { variable: Id, class: StorageClass },
    /// A whole array of storage buffers, which a variable pointer may choose.
    Buffers(Descriptors, Memory),
    /// The offset counts bytes.
    Memory(Space),
    Texel {
        descriptor: DescriptorRef,
        image: ImageType,
        coordinates: [Value; 3],
        sample: Value,
    },
}

/// The values that an offset in words can have: `first`, `first + step` and so on, up to `last`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Span {
    pub first: u32,
    pub last: u32,
    step: u32,
}

impl Span {
    pub fn candidates(self) -> impl Iterator<Item = u32> {
        (self.first..=self.last).step_by(self.step.max(1) as usize)
    }

    fn shifted(self, words: u32) -> Self {
        Self {
            first: self.first + words,
            last: self.last + words,
            ..self
        }
    }

    fn spread(self, count: u32, stride: u32) -> Self {
        let (mut step, mut rest) = (self.step, stride);
        while rest != 0 {
            (step, rest) = (rest, step % rest);
        }
        Self {
            last: self.last + (count - 1) * stride,
            step,
            ..self
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Pointer {
    /// The pointee's type.
    pub ty: Id,
    pub place: Place,
    pub offset: Value,
    pub span: Span,
    pub matrix: MatrixLayout,
}

impl Pointer {
    pub fn new(b: &Builder, ty: Id, place: Place) -> Self {
        Self {
            ty,
            place,
            offset: b.constant(0),
            span: Span::default(),
            matrix: MatrixLayout::default(),
        }
    }

    /// The pointer as data. A logical one starts with its offset or its count, and only the null pointer is all zeros.
    pub fn encode(self, math: &Math<'_>) -> Result<Words> {
        let b = math.b;
        Ok(match self.place {
            Place::Memory(Space::Buffer {
                descriptor,
                dynamic,
                ..
            }) => Words::from_slice(&[
                self.offset,
                b.add(descriptor.set, 1),
                descriptor.offset,
                dynamic,
            ]),
            Place::Buffers(
                Descriptors {
                    first,
                    dynamic,
                    count,
                },
                _,
            ) => Words::from_slice(&[count, b.add(first.set, 1), first.offset, dynamic]),
            Place::Memory(Space::Shared) => {
                Words::from_slice(&[self.offset, b.constant(1), b.constant(0), b.constant(0)])
            }
            Place::Memory(Space::Physical { base, windows }) => {
                let (base, offset) = rebased(math, base, windows, self.offset);
                let address = math
                    .ints(64)
                    .plus(base, math.ints(32).resize(offset.into(), true, 64));
                Words::from_slice(&[address.low, address.high])
            }
            _ => return fail("a pointer of this storage class cannot be used as a value"),
        })
    }

    pub fn decode(b: &Builder, module: &Module, data: &Data<'_>) -> Result<Self> {
        let (class, pointee) = data.ty.pointer()?;
        let (space, offset) = match (class, data.words.as_slice()) {
            (StorageClass::PhysicalStorageBuffer, &[low, high]) => (
                Space::Physical {
                    base: Num { low, high },
                    windows: b.constant(0),
                },
                b.constant(0),
            ),
            (StorageClass::StorageBuffer, &[offset, set, at, dynamic]) => {
                let descriptor = DescriptorRef {
                    set: b.sub(set, 1),
                    offset: at,
                    may_be_stale: true,
                };
                if module.block_of_array(pointee)?.is_some() {
                    let all = Descriptors {
                        first: descriptor,
                        dynamic,
                        count: offset,
                    };
                    return Ok(Self::new(b, pointee, Place::Buffers(all, Memory::Mutable)));
                }
                (
                    Space::Buffer {
                        descriptor,
                        dynamic,
                        memory: Memory::Mutable,
                    },
                    offset,
                )
            }
            (StorageClass::Workgroup, &[offset, ..]) => (Space::Shared, offset),
            _ => {
                return fail(format_args!(
                    "variable pointers to {class:?} are not supported"
                ));
            }
        };
        Ok(Self {
            offset,
            ..Self::new(b, pointee, Place::Memory(space))
        })
    }

    /// The pointer for an access with these memory operands.
    pub fn accessed_with(mut self, operands: &[u32]) -> Self {
        let shared = MemoryAccess::VOLATILE
            | MemoryAccess::NON_PRIVATE_POINTER
            | MemoryAccess::MAKE_POINTER_VISIBLE;
        if let (Place::Memory(Space::Buffer { memory, .. }), Some(flags)) =
            (&mut self.place, operands.first())
            && flags & shared.bits() != 0
        {
            *memory = Memory::Mutable;
        }
        self
    }
}

impl Translator<'_> {
    /// Whether decorations give the layout. If not, every word of a value takes four bytes.
    pub fn is_explicit(&self, space: Space) -> bool {
        match space {
            Space::Shared => self.variables.shared_is_explicit,
            Space::Table { .. } => false,
            _ => true,
        }
    }

    /// The bytes from one element to the next, in an explicit layout.
    pub fn explicit_stride(ty: &Type, of: Sequence, matrix: MatrixLayout) -> u32 {
        match (of, matrix.row_major) {
            (Sequence::Matrix, false) | (Sequence::Vector, true) => matrix.stride,
            (Sequence::Matrix | Sequence::Vector, _) => {
                ty.scalar.map_or(0, |scalar| scalar.bits / 8)
            }
            _ => ty.stride,
        }
    }

    pub fn access_chain(&mut self, inst: Instruction<'_>) -> Result<()> {
        let [ty, id, base] = inst.words(0)?;
        let (mut pointer, base_type) = self.scope.pointer(base)?;
        let mut indices = inst.rest(3);
        if inst.op == Op::PtrAccessChain {
            pointer = self.advance(pointer, base_type, inst.word(3)?)?;
            indices = inst.rest(4);
        }
        for &index in indices {
            pointer = self.step(pointer, self.scope.index(index)?)?;
        }
        self.scope.define_pointer(id, ty, pointer)
    }

    /// A bitcast of a logical pointer. Zink keeps buffers as arrays of integers, and casts for its float atomics.
    pub fn cast_pointer(&mut self, inst: Instruction<'_>) -> Result<()> {
        let [ty, id, source] = inst.words(0)?;
        let ((_, pointee), (pointer, _)) =
            (self.module.ty(ty)?.pointer()?, self.scope.pointer(source)?);
        require(
            matches!(pointer.place, Place::Memory(_)),
            "a pointer of this storage class cannot be cast",
        )?;
        self.scope.define_pointer(
            id,
            ty,
            Pointer {
                ty: pointee,
                matrix: MatrixLayout::default(),
                ..pointer
            },
        )
    }

    /// Treats the pointee as an element of an array, and moves on by `count` elements.
    fn advance(&self, pointer: Pointer, ty: &Type, count: Id) -> Result<Pointer> {
        let (b, math) = (self.b, &self.scope.math);
        let index = self.scope.index(count)?;
        let stride = match pointer.place {
            Place::Memory(Space::Physical { base, windows }) => {
                let ((scalar, count), wide) = (self.scope.numbers(count)?, math.ints(64));
                let bytes = wide.times(
                    math.ints(scalar.bits).resize(count[0], true, 64),
                    wide.constant(ty.stride.into()),
                );
                let space = Space::Physical {
                    base: wide.plus(base, bytes),
                    windows,
                };
                return Ok(Pointer {
                    place: Place::Memory(space),
                    ..pointer
                });
            }
            Place::Memory(space) if self.is_explicit(space) => ty.stride,
            Place::Memory(_) => self.module.ty(pointer.ty)?.words.wrapping_mul(4),
            _ => {
                return require(
                    b.as_word(index) == Some(0),
                    "the pointer does not lie in an array",
                )
                .and(Ok(pointer));
            }
        };
        Ok(Pointer {
            offset: b.add(pointer.offset, b.mul(index, stride)),
            ..pointer
        })
    }

    /// The pointer to one member or element.
    pub fn step(&self, pointer: Pointer, index: Value) -> Result<Pointer> {
        let (b, ty) = (self.b, self.module.ty(pointer.ty)?);
        let Kind::Sequence { of, element, count } = ty.kind else {
            return self.member(pointer, ty, index);
        };
        let (inner, words) = (
            Pointer {
                ty: element,
                ..pointer
            },
            self.module.ty(element)?.words,
        );
        let place = match pointer.place {
            Place::Memory(mut space) => {
                let explicit = self.is_explicit(space);
                let stride = if explicit {
                    Self::explicit_stride(ty, of, pointer.matrix)
                } else {
                    words.wrapping_mul(4)
                };
                if let Space::Physical { windows, .. } = &mut space
                    && (count == 0 || count.saturating_mul(stride) >> WINDOW_BITS != 0)
                {
                    *windows = b.add(*windows, windows_of(b, index, stride));
                }
                let offset = b.add(pointer.offset, b.mul(index, stride));
                return Ok(Pointer {
                    place: Place::Memory(space),
                    offset,
                    ..inner
                });
            }
            Place::Descriptors { .. } => {
                return self.resolve_block(Pointer {
                    offset: b.add(b.mul(pointer.offset, count), index),
                    ..inner
                });
            }
            Place::Buffers(all, memory) => {
                let (descriptor, dynamic) = all.nth(b, index);
                return Ok(Pointer::new(
                    b,
                    element,
                    Place::Memory(Space::Buffer {
                        descriptor,
                        dynamic,
                        memory,
                    }),
                ));
            }
            Place::Vertices(varying) => {
                return Ok(Pointer {
                    place: Place::Varying {
                        index: varying,
                        vertex: Some(index),
                    },
                    ..inner
                });
            }
            Place::Cells(cell) => Place::Within(cell),
            place => place,
        };
        require(count > 0, "only a buffer may hold a runtime array")?;
        let (index, span) = match b.as_word(index).map(|known| known.min(count - 1)) {
            Some(known) => (b.constant(known), pointer.span.shifted(known * words)),
            None => (index, pointer.span.spread(count, words)),
        };
        Ok(Pointer {
            place,
            offset: b.add(pointer.offset, b.mul(index, words)),
            span,
            ..inner
        })
    }

    fn member(&self, pointer: Pointer, ty: &Type, index: Value) -> Result<Pointer> {
        let found = self
            .b
            .as_word(index)
            .and_then(|index| ty.members().get(index as usize));
        let member = found
            .ok_or_else(|| error(format_args!("an index does not name a part of %{}", ty.id)))?;
        let inner = Pointer {
            ty: member.ty,
            ..pointer
        };
        let moved = |by: u32| Pointer {
            offset: self.b.add(pointer.offset, by),
            ..inner
        };
        Ok(match pointer.place {
            Place::Cells(cell) => Pointer {
                place: Place::Cells(cell + member.first_cell),
                ..inner
            },
            Place::Memory(space) if self.is_explicit(space) => Pointer {
                matrix: member.matrix,
                ..moved(member.offset)
            },
            Place::Memory(_) => moved(member.first_word.wrapping_mul(4)),
            Place::Within(_) | Place::Varying { .. } => Pointer {
                span: pointer.span.shifted(member.first_word),
                ..moved(member.first_word)
            },
            _ => return fail("the pointer cannot be indexed"),
        })
    }
}
