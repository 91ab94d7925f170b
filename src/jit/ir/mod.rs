//! The IR: a flat list of typed SSA instructions, with structured control flow marked in line.
//!
//! A function runs one vector of lanes, and exists in two forms.
//!
//! - **Source form** is what a [`Builder`](crate::jit::Builder) makes. Control flow is per lane: each lane
//!   follows its own path, and only active lanes access memory or change variables. A value may be used
//!   wherever its definition has certainly run, even after the end of the construct that holds it.
//! - **Machine form** is what the passes leave, and what the interpreter and the back ends take. Every
//!   `If` has a uniform condition, masks are explicit, and no operation marked "source form only" remains.
//!   A value is used only inside the arm or body that defines it, except for those that
//!   [`Op::is_literal`], which are valid everywhere. Variables are phis: each has one `Get`, straight after
//!   an `End` or a `Loop`, and a `Set` straight before each edge that leads there (before the `Break`,
//!   `Else`, `End` or `Loop`). The `Set`s of one edge take effect together. Every `If` has an `Else`.
//!
//! A pointer is the same in all lanes, in both forms. So no pointer may leave a construct in which lanes
//! part ways; make it again from words instead.

pub mod eval;
mod text;

use smallvec::SmallVec;

use crate::cpu::Target;
use crate::ids::{Table, typed_id};

/// The most lanes that any target has.
pub const MAX_LANES: usize = 16;
/// The most vectors that run side by side.
pub const MAX_MEMBERS: usize = 4;
/// How many pointers a routine is called with.
pub const PARAMS: usize = 4;

/// The bytes that a load with [`Bounds::Padded`] may read: a vector, from each word of the largest access.
pub const PADDING: usize = (MAX_LANES + 4) * 4;

/// One word for each lane. Entries past the function's lane count are zero.
pub type LaneWords = [u32; MAX_LANES];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Void,
    Bool,
    /// 32 bits, which each operation reads as an integer, a float or packed fields.
    Word,
    /// A host address, uniform across lanes.
    Ptr,
}

typed_id! {
    /// The result of the instruction with this index.
    pub struct Value;
}

impl Value {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

typed_id! {
    /// A mutable value of one type.
    pub struct Var;
}

impl Var {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

typed_id! {
    /// Mutable words, private to each lane. It lives in registers if every index turns out constant.
    pub struct Array;
}

/// Word to word. `eval` defines each one to the bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Abs,
    Clz,
    Ctz,
    Popcount,
    /// Each byte of the result is the operand's byte with that index, or zero for an index of 0x80.
    Bytes([u8; 4]),
    /// Shifts each 16-bit half right by a constant.
    Shr16(u8),
    Sqrt,
    Floor,
    Ceil,
    Trunc,
    RoundEven,
    /// Truncates. Out of range and NaN give `i32::MIN`.
    FloatToInt,
    /// Rounds to even. Out of range and NaN give `i32::MIN`.
    RoundToInt,
    /// Truncates. Out of range and NaN give `u32::MAX`.
    FloatToUint,
    IntToFloat,
    UintToFloat,
    /// Rounds to even, and gives the half's bits, zero-extended.
    FloatToHalf,
    /// Reads the low 16 bits.
    HalfToFloat,
}

/// Two words to one. `eval` defines each one to the bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    UMulHigh,
    /// Source form only. Division by zero gives `u32::MAX`.
    UDiv,
    And,
    Or,
    Xor,
    /// Shifts use the low five bits of their count.
    Shl,
    Shr,
    Sar,
    SMin,
    SMax,
    UMin,
    UMax,
    FAdd,
    FSub,
    FMul,
    FDiv,
    /// `if a < b { a } else { b }`, so a NaN gives the second operand.
    FMin,
    /// `if a > b { a } else { b }`, so a NaN gives the second operand.
    FMax,
    /// These work on each 16-bit half.
    Add16,
    Sub16,

    /// Signed `(a * b + 0x4000) >> 15`.
    MulRound16,
    /// In each half, the saturated sum of the first operand's unsigned bytes times the second's signed bytes.
    Dot8,
}

/// Operations on 64-bit floats. Each is like its namesake for words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Double {
    Add,
    Sub,
    Mul,
    Div,
    Min,
    Max,
    MulAdd,
    Sqrt,
    Floor,
    Ceil,
    Trunc,
    RoundEven,
}

/// Two words to a Bool. Float comparisons are false for NaN, except `FNe`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Compare {
    Eq,
    Ne,
    SLt,
    SLe,
    ULt,
    ULe,
    FEq,
    FNe,
    FLt,
    FLe,
}

/// Two Bools to one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Logic {
    And,
    Or,
    Xor,
    /// `a && !b`.
    AndNot,
}

/// Which term of `a * b + c` is negated. There is one rounding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fused {
    MulAdd,
    /// `a * b - c`.
    MulSub,
    /// `c - a * b`.
    NegMulAdd,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Atomic {
    Add,
    And,
    Or,
    Xor,
    SMin,
    SMax,
    UMin,
    UMax,
    Exchange,
    CompareExchange,
}

/// Who else may touch the target of an atomic operation while it runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sharing {
    /// Only this thread, as with workgroup memory: no bus lock is needed.
    Thread,
    Device,
}

/// The size of one element in memory. Narrow loads zero-extend. No access needs alignment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Width {
    Byte = 1,
    Half = 2,
    Word = 4,
}

/// What the optimiser may assume about memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Memory {
    /// Unchanged while the routine runs, and safe to read early, even where control flow would not reach.
    Constant,
    /// Unchanged while the routine runs, but read only where some lane is active.
    ReadOnly,
    Mutable,
}

/// Why an access is safe.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Bounds {
    /// An access that does not lie wholly below the limit (uniform, at most 2^31) reads zero or is dropped.
    Checked,
    /// The offset is valid in every lane, active or not.
    Trusted,
    /// As `Trusted`, and the [`PADDING`] bytes from each offset may be read. The offsets differ by multiples of
    /// `stride`.
    Padded { stride: u8 },
    /// The offset is valid in active lanes only.
    Raw,
}

impl Bounds {
    /// Whether the offset is valid in every lane, active or not.
    pub fn is_trusted(self) -> bool {
        matches!(self, Bounds::Trusted | Bounds::Padded { .. })
    }
}

/// The shape of a source-form access: `count` consecutive elements for each lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Access {
    pub width: Width,
    /// 1 to 4. Above 1, the width is `Word`.
    pub count: u8,
    pub memory: Memory,
    pub bounds: Bounds,
}

/// A function that generated code may call. It must not unwind.
pub type HostFn = unsafe extern "C" fn(*mut u8, *mut u8, *mut u8);

/// An operation. Operands are given in brackets. Offsets are signed byte counts, and `disp` is added to the
/// pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Word(u32),
    Bool(bool),
    /// The word constant `Function::patterns[n]`, which differs between lanes.
    Lanes(u32),
    /// What the passes put in lanes that nothing observes. They may take another value of the same variable for it,
    /// and otherwise it is zero, so that a clamp which was folded away still holds in those lanes.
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
    /// Source form only. The passes may run the whole function for a gang of vectors side by side. This is which of
    /// them the vector is, and the next is how many there are: a power of two, up to [`MAX_MEMBERS`].
    Member,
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

    Get(Var),
    Set(Var),
    Block,
    /// Repeats from its `End` until something breaks out.
    Loop,
    /// `[condition]`. A `cold` first arm is rarely run, and belongs out of line.
    If {
        cold: bool,
    },
    Else,
    End,
    /// Goes to just after the `End` of the `Block` or `Loop` that this instruction opened. It is the last
    /// instruction of its arm or body.
    Break(Value),
}

impl Op {
    /// Whether the value needs no computing, and so is valid at every point of the function.
    pub fn is_literal(self) -> bool {
        use Op::{Bool, Data, Lanes, Param, Scratch, Static, Subgroup, Undef, Word};
        matches!(
            self,
            Word(_)
                | Bool(_)
                | Lanes(_)
                | Undef
                | Static(_)
                | Data(_)
                | Scratch(_)
                | Param(_)
                | Subgroup
        ) || matches!(self, Op::Member | Op::Members)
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
        use Op::{
            Any, Ballot, Extract, Fma, FromBits, Not, Part, PtrAdd, PtrFromWords, QuadShuffle,
            Select, Shuffle,
        };
        matches!(
            self,
            Op::Unary(_) | Op::Binary(_) | Op::Compare(_) | Op::Logic(_) | Not | Fma(_) | Select
        ) || matches!(
            self,
            PtrAdd | PtrFromWords | Any | Ballot | FromBits | Extract | Shuffle | QuadShuffle(_)
        ) || matches!(self, Part(_) | Op::Compress | Op::Double { .. })
    }

    /// Whether it must run even if nothing uses its result. Variables, arrays and control flow aside.
    pub fn has_effect(self) -> bool {
        use Op::{
            AtomicLanes, Barrier, Call, Fence, Poll, Scatter, Store, Write, WriteQuads, WriteVector,
        };
        matches!(
            self,
            Store(_) | Op::Atomic(..) | Write { .. } | WriteVector { .. } | WriteQuads { .. }
        ) || matches!(
            self,
            Scatter { .. } | AtomicLanes(..) | Op::Prefetch { .. } | Fence | Call | Poll | Barrier
        )
    }

    /// Whether it starts a construct that an `End` closes.
    pub fn opens(self) -> bool {
        matches!(self, Op::Block | Op::Loop | Op::If { .. })
    }
}

pub type Operands = SmallVec<[Value; 4]>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Inst {
    pub op: Op,
    pub ty: Type,
    pub args: Operands,
}

#[derive(Clone, Debug)]
pub struct Function {
    pub target: Target,
    pub insts: Table<Value, Inst>,
    pub vars: Table<Var, Type>,
    /// The length of each array, in words.
    pub arrays: Vec<u32>,
    pub patterns: Vec<LaneWords>,
    /// Constant tables. The first byte is aligned to 64 at run time.
    pub data: Vec<u8>,
    /// Bytes of scratch memory for each subgroup.
    pub scratch: u32,
    /// Whether the members of a gang may run all that only computes in step, and not just such loops.
    pub in_step: bool,
    /// If the lanes are probably two rows of neighbours, the first lane of the second row.
    pub second_row: Option<u32>,
}

impl Function {
    pub fn new(target: Target) -> Self {
        Self {
            target,
            insts: Table::new(),
            vars: Table::new(),
            arrays: Vec::new(),
            patterns: Vec::new(),
            data: Vec::new(),
            scratch: 0,
            in_step: false,
            second_row: None,
        }
    }

    pub fn inst(&self, value: Value) -> &Inst {
        &self.insts[value]
    }

    pub fn op(&self, value: Value) -> Op {
        self.inst(value).op
    }

    /// The instructions in order, each with the value that names it.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (Value, &Inst)> {
        self.insts
            .iter()
            .enumerate()
            .map(|(index, inst)| (Value(index as u32), inst))
    }

    /// The value's bits, if it is the same constant word in all lanes.
    pub fn word(&self, value: Value) -> Option<u32> {
        match self.op(value) {
            Op::Word(bits) => Some(bits),
            _ => None,
        }
    }
}
