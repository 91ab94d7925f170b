//! A pointer, and the kinds of storage that it can lead into.

use spirv::{MemoryAccess, StorageClass};

use super::descriptor::{BufferRef, DescriptorArray, ImageRef};
use super::offset_range::OffsetRange;
use super::physical::PhysicalBase;
use crate::ids::typed_id;
use crate::jit::{Builder, Memory, Value};
use crate::shader::spirv::parse::{Id, MatrixLayout};

typed_id! {
    /// A *leaf* of a private variable: the variable itself, or if it is a structure, a member at any depth that is not
    /// one. Each leaf has storage of its own, and those of one variable are numbered consecutively.
    pub struct LeafId;
}

impl LeafId {
    pub fn plus(self, leaves: u32) -> Self {
        Self(self.0 + leaves)
    }

    /// `count` leaves, from this one on.
    pub fn and_following(self, count: u32) -> impl Iterator<Item = Self> {
        (0..count).map(move |index| self.plus(index))
    }
}

typed_id! {
    /// An input, or a tessellation control shader's output. The stage keeps these, and accesses them word by word.
    pub struct IoVariableId;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pointer {
    /// The type that it points to.
    pub pointee: Id,
    pub base: Base,
    /// The base says what this counts.
    pub offset: Value,
    /// The values that the offset can have, if it counts words.
    pub offset_range: OffsetRange,
    /// From the innermost structure member on the way here, in an explicit layout.
    pub matrix: MatrixLayout,
}

/// What a pointer's offset is relative to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Base {
    /// Whole leaves of a private variable, from this one on. The offset is zero.
    Leaves(LeafId),
    /// Part of one leaf. The offset counts words.
    InLeaf(LeafId),
    /// Part of an input or output that the stage keeps. The offset counts words.
    Io(IoRef),
    /// Such a variable for all vertices, before one is chosen. The offset is zero.
    IoVertices(IoVariableId),
    /// Some of the descriptors of this variable. The offset is the index so far.
    Descriptors { variable: Id, class: StorageClass },
    /// A whole array of storage buffers, which a variable pointer may choose. The offset is zero.
    BufferArray(DescriptorArray, Memory),
    /// The offset counts bytes.
    Memory(AddressSpace),
    /// The target of an image atomic. The offset is not used.
    Texel(TexelRef),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct IoRef {
    pub variable: IoVariableId,
    /// The vertex, if the variable has a value for each vertex of the primitive.
    pub vertex: Option<Value>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TexelRef {
    pub image: ImageRef,
    pub coordinates: [Value; 3],
    pub sample: Value,
}

/// Memory that is addressed in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AddressSpace {
    /// A uniform or storage buffer, and what the optimiser may assume about it.
    Buffer(BufferRef, Memory),
    /// An inline uniform block, which lies in the memory of its set.
    InlineBlock {
        set: u32,
        start: u32,
        size: u32,
    },
    PushConstants,
    Workgroup,
    /// A private array that only ever holds one constant, and is kept with the code. `address` is a literal.
    ConstantTable {
        address: Value,
        size: u32,
    },
    Physical(PhysicalBase),
}

impl Pointer {
    /// The pointer to the start of `base`.
    pub fn new(b: &Builder, pointee: Id, base: Base) -> Self {
        Self {
            pointee,
            base,
            offset: b.constant(0),
            offset_range: OffsetRange::default(),
            matrix: MatrixLayout::default(),
        }
    }

    /// The pointer to the start of an address space.
    pub fn in_memory(b: &Builder, pointee: Id, space: AddressSpace) -> Self {
        Self::new(b, pointee, Base::Memory(space))
    }

    /// The pointer for a load with this mask of memory operands, which may ask to see the writes of others.
    pub fn with_memory_access(mut self, mask: Option<u32>) -> Self {
        let sees_other_writes = MemoryAccess::VOLATILE
            | MemoryAccess::NON_PRIVATE_POINTER
            | MemoryAccess::MAKE_POINTER_VISIBLE;
        let access = MemoryAccess::from_bits_retain(mask.unwrap_or(0));
        if access.intersects(sees_other_writes)
            && let Base::Memory(AddressSpace::Buffer(_, memory)) = &mut self.base
        {
            *memory = Memory::Mutable;
        }
        self
    }
}
