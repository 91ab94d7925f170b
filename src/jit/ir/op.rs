//! Every operation of the IR, and the classes of them that the passes ask about.

use super::arithmetic::{Binary, Compare, Double, Fused, Logic, Unary};
use super::memory::{Access, Atomic, Bounds, Memory, Sharing, Width};
use super::value::{Array, SubroutineId, Value, Var};

/// A function that generated code may call. It must not unwind.
pub type HostFn = unsafe extern "C" fn(*mut u8, *mut u8, *mut u8);

/// An operation. Operands are given in brackets. Offsets are signed byte counts, and `disp` is added to the
/// pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// A constant that is the same in all lanes.
    Word(u32),
    Bool(bool),
    /// The word constant `Function::patterns[n]`, which differs between lanes.
    Lanes(u32),
    /// The value of lanes that nothing observes. A pass may replace it with another value of the same variable.
    /// Otherwise it is zero, so that a clamp which was folded away still holds in those lanes.
    Undef,
    /// The address of a static or a function in this library.
    Static(usize),
    /// A pointer to this offset in `Function::data`.
    Data(u32),
    /// A pointer to this offset in the subgroup's scratch memory, which is aligned to 64 bytes.
    Scratch(u32),
    /// One of the routine's pointer parameters.
    Param(u8),
    /// The index of this vector among those that the routine was started with.
    Subgroup,
    /// Source form only. The passes may run the whole function for a gang of vectors side by side. This is the
    /// vector's index in its gang.
    Member,
    /// Source form only: the size of the gang, a power of two up to [`MAX_MEMBERS`](super::MAX_MEMBERS).
    Members,

    Unary(Unary),
    Binary(Binary),
    Compare(Compare),
    Logic(Logic),
    Not,
    Fma(Fused),
    /// `[the low and the high word of each operand]`: one word of the result.
    Double {
        op: Double,
        high: bool,
    },
    /// `[condition, if true, if false]`, of any type.
    Select,
    /// `[pointer, uniform offset]`.
    PtrAdd,
    /// `[low, high]`, both uniform.
    PtrFromWords,

    /// Source form only: true in the lanes that are active here.
    Active,
    /// `[Bool]`: whether it holds in any lane, active or not.
    Any,
    /// `[Bool]`: bit n is lane n.
    Ballot,
    /// `[uniform word]`: lane n is bit n.
    FromBits,
    /// `[word, uniform lane]`: that lane's word, modulo the lane count.
    Extract,
    /// `[word, lane]`: each lane reads the lane that it names, modulo the lane count.
    Shuffle,
    /// `[a, b]`: in each group of four lanes, `[a[n[0]], a[n[1]], b[n[2]], b[n[3]]]`.
    QuadShuffle([u8; 4]),
    /// `[mask, word]`: the words of the mask's lanes, in order, in the lowest lanes. The rest are zero.
    Compress,

    /// Source form only: `[pointer, offset, limit]`. It gives the first element.
    Load(Access),
    /// `[load or gather]`: its nth element. These follow it directly.
    Part(u8),
    /// Source form only: `[pointer, offset, limit, elements..]`. Of lanes that collide, the highest wins.
    Store(Access),
    /// Source form only: `[pointer, offset, limit, value, comparator]`. It gives the old word.
    Atomic(Atomic, Sharing, Bounds),
    /// Source form only: sets every word of the array to zero.
    ClearArray(Array),
    /// Source form only: `[index]`, which is clamped.
    GetElement(Array),
    /// Source form only: `[index, word]`. The index is clamped.
    SetElement(Array),

    /// `[pointer]`: one uniform element.
    Read {
        width: Width,
        memory: Memory,
        disp: i32,
    },
    /// `[pointer]`: a pointer.
    ReadPtr {
        memory: Memory,
        disp: i32,
    },
    /// `[pointer, uniform word]`.
    Write {
        width: Width,
        disp: i32,
    },
    /// `[pointer, the pointer to write there]`.
    WritePtr,
    /// `[pointer, mask]`: consecutive words. Lanes outside the mask read zero and touch no memory.
    ReadVector {
        memory: Memory,
        disp: i32,
    },
    /// `[pointer, mask, word]`: consecutive words. Lanes outside the mask touch no memory.
    WriteVector {
        disp: i32,
    },
    /// `[a pointer for each four lanes]`: each four lanes read four consecutive words.
    ReadQuads {
        memory: Memory,
        disp: i32,
    },
    /// `[mask, word, a pointer for each four lanes]`, written in order. The pointers may be equal. Words
    /// outside the mask may be read and written back, so no other thread may be using them.
    WriteQuads {
        disp: i32,
    },
    /// `[pointer, offset, mask]`. Lanes outside the mask read zero and touch no memory. No byte outside the
    /// elements is touched.
    Gather {
        width: Width,
        count: u8,
        memory: Memory,
    },
    /// `[pointer, offset, mask, elements..]`, in lane order.
    Scatter {
        width: Width,
    },
    /// `[pointer, offset, mask, value, comparator]`, in lane order. Lanes outside the mask give zero.
    AtomicLanes(Atomic, Sharing),
    /// `[pointer]`: starts to bring a line into the cache, to be `written` or read. Any address is safe.
    Prefetch {
        written: bool,
    },
    /// A full memory fence.
    Fence,
    /// `[HostFn, three pointers]`: called once for the whole vector.
    Call,
    /// `[pointer]`: ends the routine, for all its subgroups, if the word there is not zero.
    Poll,
    /// Suspends this subgroup until every other has reached a barrier or ended.
    Barrier,

    /// Source form only: opens the body of a subroutine, which runs only where it is invoked.
    Subroutine,
    /// Source form only: the subroutine's nth argument.
    Argument(u32),
    /// `[arguments..]`: runs a subroutine for the active lanes. In machine form it has no operands, and all is passed
    /// in scratch memory.
    Invoke(SubroutineId),

    Get(Var),
    /// `[value]`.
    Set(Var),
    /// Runs once. It exists so that a `Break` can skip the rest of it.
    Block,
    /// Repeats from its `End` until something breaks out.
    Loop,
    /// `[condition]`. A `cold` first arm is rarely run, and belongs out of line.
    If {
        cold: bool,
    },
    Else,
    /// Closes the innermost `Block`, `Loop`, `If` or `Subroutine`.
    End,
    /// Goes to just after the `End` of the `Block` or `Loop` that this instruction opened. It is the last
    /// instruction of its arm or body.
    Break(Value),
}

impl Op {
    /// Whether the value needs no computing, and so is valid at every point of the function.
    pub fn is_literal(self) -> bool {
        matches!(
            self,
            Op::Word(_)
                | Op::Bool(_)
                | Op::Lanes(_)
                | Op::Undef
                | Op::Static(_)
                | Op::Data(_)
                | Op::Scratch(_)
                | Op::Param(_)
                | Op::Subgroup
                | Op::Member
                | Op::Members
        )
    }

    /// The kind of memory that this reads, if reading is all it does.
    pub fn reads(self) -> Option<Memory> {
        match self {
            Op::Load(Access { memory, .. })
            | Op::Read { memory, .. }
            | Op::ReadPtr { memory, .. }
            | Op::ReadVector { memory, .. }
            | Op::ReadQuads { memory, .. }
            | Op::Gather { memory, .. } => Some(memory),
            _ => None,
        }
    }

    /// Whether the result depends on the operands alone, and computing it can never fault.
    pub fn is_pure(self) -> bool {
        matches!(
            self,
            Op::Unary(_)
                | Op::Binary(_)
                | Op::Compare(_)
                | Op::Logic(_)
                | Op::Not
                | Op::Fma(_)
                | Op::Double { .. }
                | Op::Select
                | Op::PtrAdd
                | Op::PtrFromWords
                | Op::Any
                | Op::Ballot
                | Op::FromBits
                | Op::Extract
                | Op::Shuffle
                | Op::QuadShuffle(_)
                | Op::Compress
                | Op::Part(_)
        )
    }

    /// Whether it must run even if nothing uses its result. Control flow, and writes to variables and arrays, do
    /// not count.
    pub fn has_effect(self) -> bool {
        matches!(
            self,
            Op::Store(_)
                | Op::Atomic(..)
                | Op::Write { .. }
                | Op::WritePtr
                | Op::WriteVector { .. }
                | Op::WriteQuads { .. }
                | Op::Scatter { .. }
                | Op::AtomicLanes(..)
                | Op::Prefetch { .. }
                | Op::Fence
                | Op::Call
                | Op::Poll
                | Op::Barrier
                | Op::Invoke(_)
        )
    }

    /// Whether it starts a construct that an `End` closes.
    pub fn opens(self) -> bool {
        matches!(self, Op::Block | Op::Loop | Op::If { .. } | Op::Subroutine)
    }
}
