//! Where each operand lies in its instruction, counted from the word after the opcode.
//!
//! There is a module for each instruction, or each family that shares a layout. It lists the operands that are read
//! by position, under the specification's names. A plural name is the first of a list that runs to the end.

/// These two lead every instruction that gives a value.
pub const RESULT_TYPE: usize = 0;
pub const RESULT: usize = 1;
/// The operands of the core instructions that compute, such as `OpFAdd`.
pub const FIRST_ARGUMENT: usize = 2;
pub const SECOND_ARGUMENT: usize = 3;

macro_rules! positions {
    ($($(#[$doc:meta])* $instruction:ident { $($operand:ident = $position:literal),+ })+) => {$(
        $(#[$doc])*
        pub mod $instruction {
            $(pub const $operand: usize = $position;)+
        }
    )+};
}

// The head of a module.
positions! {
    ext_inst_import { RESULT = 0, NAME = 1 }
    entry_point { MODEL = 0, FUNCTION = 1, NAME = 2 }
    execution_mode { ENTRY_POINT = 0, MODE = 1, OPERANDS = 2 }
    /// `OpExecutionModeId` with `FPFastMathDefault`.
    fast_math_default { FLOAT_TYPE = 2, FLAGS = 3 }
    /// The first operand of every annotation is its target, or the group that it applies.
    decorate { TARGET = 0, DECORATION = 1 }
    member_decorate { MEMBER = 1, DECORATION = 2 }
    group_decorate { TARGETS = 1 }
}

// Types, constants and variables.
positions! {
    /// Every `OpType…`.
    type_declaration { RESULT = 0, OPERANDS = 1 }
    /// Vectors, matrices and arrays.
    type_sequence { ELEMENT = 1, COUNT = 2 }
    type_pointer { STORAGE_CLASS = 1, POINTEE = 2 }
    type_image { SAMPLED_TYPE = 1, DIM = 2, ARRAYED = 4, MULTISAMPLED = 5, FORMAT = 7 }
    type_sampled_image { IMAGE_TYPE = 1 }
    constant { LOW_WORD = 2, HIGH_WORD = 3 }
    spec_constant_op { OPCODE = 2, OPERANDS = 3 }
    variable { INITIALIZER = 3 }
}

// Control flow.
positions! {
    label { RESULT = 0 }
    /// `OpSelectionMerge` and `OpLoopMerge`.
    merge { MERGE_BLOCK = 0, CONTINUE_TARGET = 1 }
    branch { TARGET = 0 }
    branch_conditional { CONDITION = 0, TRUE_LABEL = 1, FALSE_LABEL = 2 }
    /// Each target is a literal of the selector's width, and a label.
    switch { SELECTOR = 0, DEFAULT = 1, TARGETS = 2 }
    /// Each pair is a value, and the label of the block that it comes from.
    phi { PAIRS = 2 }
    function { CONTROL = 2 }
    function_call { FUNCTION = 2, ARGUMENTS = 3 }
    return_value { VALUE = 0 }
}

// Memory.
positions! {
    load { POINTER = 2, MEMORY_ACCESS = 3 }
    store { POINTER = 0, OBJECT = 1 }
    copy_memory { TARGET = 0, SOURCE = 1, MEMORY_ACCESS = 2 }
    access_chain { BASE = 2, INDICES = 3 }
    ptr_access_chain { ELEMENT = 3, INDICES = 4 }
    array_length { STRUCTURE = 2, MEMBER = 3 }
    /// The atomic instructions that give a value.
    atomic { POINTER = 2, VALUE = 5 }
    atomic_compare_exchange { VALUE = 6, COMPARATOR = 7 }
    atomic_store { POINTER = 0, VALUE = 3 }
    /// In both barriers, the memory scope is followed by the semantics.
    control_barrier { EXECUTION_SCOPE = 0, MEMORY_SCOPE = 1 }
    memory_barrier { MEMORY_SCOPE = 0 }
}

// Composites and arithmetic.
positions! {
    /// Also `OpConstantComposite`.
    composite_construct { CONSTITUENTS = 2 }
    composite_extract { COMPOSITE = 2, INDICES = 3 }
    composite_insert { OBJECT = 2, COMPOSITE = 3, INDICES = 4 }
    vector_shuffle { FIRST_VECTOR = 2, SECOND_VECTOR = 3, COMPONENTS = 4 }
    vector_extract { VECTOR = 2, INDEX = 3 }
    vector_insert { VECTOR = 2, COMPONENT = 3, INDEX = 4 }
    select { CONDITION = 2, IF_TRUE = 3, IF_FALSE = 4 }
    bit_field_insert { OFFSET = 4, COUNT = 5 }
    bit_field_extract { OFFSET = 3, COUNT = 4 }
    integer_dot { ACCUMULATOR = 4 }
    ext_inst { SET = 2, INSTRUCTION = 3, FIRST_ARGUMENT = 4, SECOND_ARGUMENT = 5, THIRD_ARGUMENT = 6 }
}

// Images. `OPERANDS` is the mask of optional image operands, which their IDs follow.
positions! {
    /// Also `OpImage`, which has only the first.
    sampled_image { IMAGE = 2, SAMPLER = 3 }
    image_texel_pointer { IMAGE = 2, COORDINATE = 3, SAMPLE = 4 }
    /// Sampling, gathering, fetching, reading and queries.
    image_read { IMAGE = 2, COORDINATE = 3, OPERANDS = 4 }
    /// Sampling and gathering with a depth comparison.
    image_compare { REFERENCE = 4, OPERANDS = 5 }
    image_gather { COMPONENT = 4, OPERANDS = 5 }
    image_query_size { LEVEL = 3 }
    image_write { IMAGE = 0, COORDINATE = 1, TEXEL = 2, OPERANDS = 3 }
}

// Subgroups and primitives.
positions! {
    /// `OpGroupNonUniform…`, whose first argument is a scope.
    group { VALUE = 3, INDEX = 4, CLUSTER_SIZE = 5 }
    /// Those that also name a reduction or a scan.
    group_arithmetic { OPERATION = 3, VALUE = 4, CLUSTER_SIZE = 5 }
    /// `OpSubgroup…KHR`, from the older extensions, which have no scope.
    subgroup_khr { VALUE = 2, INDEX = 3 }
    /// `OpEmitStreamVertex` and `OpEndStreamPrimitive`.
    stream_primitive { STREAM = 0 }
}
