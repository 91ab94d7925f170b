//! A parsed module, and what each of its IDs stands for.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;
use spirv::{Decoration, ExecutionMode, ExecutionModel, StorageClass};

use super::decorations::Decorations;
use super::functions::{Block, BlockId, Function, FunctionId};
use super::instruction::{Id, Instruction, Position};
use super::operand::variable;
use super::stores::Stores;
use super::types::Type;
use crate::ids::{Table, table, typed_id};
use crate::shader::spirv::error::{Result, fail, require};

typed_id! {
    pub struct TypeIndex;
}

typed_id! {
    pub struct ConstantIndex;
}

/// What an ID stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Definition {
    /// Nothing, or a variable or a value, which only the translator tracks.
    #[default]
    Unknown,
    Type(TypeIndex),
    Constant(ConstantIndex),
    Function(FunctionId),
    Block(BlockId),
    /// The extended instruction set `GLSL.std.450`.
    GlslSet,
    /// An extended instruction set whose instructions may be ignored.
    NonSemanticSet,
}

/// The words of a constant. A Boolean is 0 or 1.
pub type ConstantWords = SmallVec<[u32; 4]>;

/// A constant, after specialisation. It has as many words as its type.
pub struct Constant {
    pub ty: Id,
    pub words: ConstantWords,
}

#[derive(Clone, Copy)]
pub struct Variable {
    pub id: Id,
    pub pointer_type: Id,
    pub class: StorageClass,
    pub pointee: Id,
    pub initializer: Option<Id>,
}

/// An execution mode. Operands that were IDs of constants are replaced by the values of those.
pub struct Mode {
    pub mode: ExecutionMode,
    pub operands: SmallVec<[u32; 3]>,
}

pub struct Module {
    pub words: Box<[u32]>,
    pub model: ExecutionModel,
    /// The entry point's function.
    pub entry_point: Id,
    /// The entry point's execution modes.
    pub modes: Vec<Mode>,
    pub decorations: Decorations,
    /// The global variables that the entry point may use.
    pub variables: Vec<Variable>,
    pub blocks: Table<BlockId, Block>,
    pub stores: Stores,
    /// The position of each `OpFunctionCall` that is not to be inlined.
    pub real_calls: FxHashSet<Position>,
    /// It has an entry for every ID below the module's bound.
    definitions: Table<Id, Definition>,
    pub(super) types: Table<TypeIndex, Type>,
    pub(super) constants: Table<ConstantIndex, Constant>,
    pub(super) functions: Table<FunctionId, Function>,
    /// The constant that is decorated `WorkgroupSize`.
    pub(super) workgroup_size_constant: Option<Id>,
}

impl Module {
    /// A module in which nothing is defined yet.
    pub(super) fn new(words: &[u32], model: ExecutionModel, id_bound: u32) -> Self {
        Self {
            words: words.into(),
            model,
            entry_point: Id::NONE,
            modes: Vec::new(),
            decorations: Decorations::default(),
            variables: Vec::new(),
            blocks: Table::new(),
            stores: Stores::default(),
            real_calls: FxHashSet::default(),
            definitions: table![Definition::Unknown; id_bound as usize],
            types: Table::new(),
            constants: Table::new(),
            functions: Table::new(),
            workgroup_size_constant: None,
        }
    }

    /// Checks that the module may define this ID.
    pub fn check_id(&self, id: Id) -> Result<()> {
        let is_in_bounds = id != Id::NONE && self.definitions.get(id).is_some();
        require(is_in_bounds, "an ID lies outside the module's bound")
    }

    pub(super) fn define(&mut self, id: Id, definition: Definition) -> Result<()> {
        self.check_id(id)?;
        let is_new = self.definitions[id] == Definition::Unknown;
        require(is_new, "its ID is defined twice")?;
        self.definitions[id] = definition;
        Ok(())
    }

    pub fn definition(&self, id: Id) -> Definition {
        self.definitions.get(id).copied().unwrap_or_default()
    }

    pub fn ty(&self, id: Id) -> Result<&Type> {
        match self.definition(id) {
            Definition::Type(index) => Ok(&self.types[index]),
            _ => fail(format_args!("{id} is not a type")),
        }
    }

    pub fn result_type(&self, inst: Instruction<'_>) -> Result<&Type> {
        self.ty(inst.result_type()?)
    }

    pub fn constant(&self, id: Id) -> Option<&Constant> {
        match self.definition(id) {
            Definition::Constant(index) => Some(&self.constants[index]),
            _ => None,
        }
    }

    /// The low word of a scalar constant.
    pub fn literal(&self, id: Id) -> Result<u32> {
        if let Some(constant) = self.constant(id)
            && let Some(&word) = constant.words.first()
        {
            return Ok(word);
        }
        fail(format_args!("{id} is not a constant"))
    }

    pub fn function(&self, id: Id) -> Result<Function> {
        match self.definition(id) {
            Definition::Function(function) => Ok(self.functions[function]),
            _ => fail(format_args!("{id} is not a function")),
        }
    }

    pub fn block(&self, label: Id) -> Result<BlockId> {
        match self.definition(label) {
            Definition::Block(block) => Ok(block),
            _ => fail(format_args!("{label} is not a label")),
        }
    }

    /// Decodes an `OpVariable`, global or local.
    pub fn variable(&self, inst: Instruction<'_>) -> Result<Variable> {
        let pointer_type = inst.result_type()?;
        let id = inst.result()?;
        let pointer = self.ty(pointer_type)?.pointer()?;
        self.check_id(id)?;
        Ok(Variable {
            id,
            pointer_type,
            class: pointer.class,
            pointee: pointer.pointee,
            initializer: inst.optional_id(variable::INITIALIZER),
        })
    }
}

/// The parts of types.
impl Module {
    /// The type of one element or member, and its first word in the whole.
    pub fn part(&self, whole: &Type, index: u32) -> Result<(&Type, u32)> {
        if let Some(sequence) = whole.sequence()
            && index < sequence.count
        {
            let element = self.ty(sequence.element)?;
            return Ok((element, element.words.saturating_mul(index)));
        }
        match whole.members().get(index as usize) {
            Some(member) => Ok((self.ty(member.ty)?, member.first_word)),
            None => fail(format_args!("{} has no part {index}", whole.id)),
        }
    }

    /// The type of one element or member.
    pub fn part_type(&self, whole: &Type, index: u32) -> Result<&Type> {
        let (part, _) = self.part(whole, index)?;
        Ok(part)
    }

    /// Whether the type is an interface block, such as the contents of a buffer.
    pub fn is_interface_block(&self, ty: Id) -> bool {
        self.decorations.of(ty).has(Decoration::Block)
    }

    /// The interface block that a type is an array of, if it is one.
    pub fn block_of_array(&self, ty: Id) -> Result<Option<&Type>> {
        match self.ty(ty)?.sequence() {
            Some(array) if self.is_interface_block(array.element) => {
                Ok(Some(self.ty(array.element)?))
            }
            _ => Ok(None),
        }
    }

    /// Calls `visit` with the index of every word of the type that is a Boolean, counting from `first_word`.
    pub fn visit_bools(&self, ty: &Type, first_word: u32, visit: &mut dyn FnMut(usize)) {
        if !ty.has_bool {
            return;
        }
        if ty.scalar.is_some() {
            for word in first_word..first_word + ty.words {
                visit(word as usize);
            }
            return;
        }
        let parts = (0..).map_while(|index| self.part(ty, index).ok());
        for (part, offset) in parts {
            self.visit_bools(part, first_word + offset, visit);
        }
    }
}
