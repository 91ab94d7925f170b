//! The one pass over a module's words.
//!
//! SPIR-V orders its sections so that this suffices: entry points and decorations come before the types, constants
//! and variables that they name. The exception is `OpExecutionModeId`, which is read at the end.

use smallvec::{SmallVec, smallvec};
use spirv::{ExecutionMode, Op, StorageClass};

use super::call_graph::CallGraph;
use super::instruction::{Id, Instruction};
use super::module::{ConstantWords, Definition, Mode, Module};
use super::operand::{entry_point, execution_mode, ext_inst_import, fast_math_default};
use super::types::Type;
use crate::shader::spirv::error::{Result, fail, require, unsupported};
use crate::shader::spirv::limits::Limit;
use crate::shader::spirv::source::ShaderSource;

const HEADER_WORDS: usize = 5;
const VERSION_1_4: u32 = 0x0001_0400;
const VERSION_1_6: u32 = 0x0001_0600;
/// Modes are found by a linear search, for every float instruction.
const MAX_MODES: usize = 256;

/// Evaluates an instruction whose operands are all constants of the module so far, to a value of the given type. It
/// adds its work to the count of steps, and fails if that passes the limit.
pub type FoldConstant = fn(&Module, Instruction<'_>, &Type, &mut usize) -> Result<ConstantWords>;

/// A module, and what matters only until it has been read.
pub(super) struct Reader<'a> {
    pub source: &'a ShaderSource<'a>,
    pub module: Module,
    version: u32,
    /// The variables that the entry point lists, sorted. It is `None` until the entry point is found.
    listed_variables: Option<Vec<Id>>,
    /// The execution modes that name constants, which are defined after them.
    deferred_modes: Vec<Instruction<'a>>,
    /// The size of all constants so far.
    pub constant_words: usize,
    pub call_graph: CallGraph,
    pub fold: FoldConstant,
    /// The work that `fold` has done so far.
    pub fold_steps: usize,
}

pub fn read_module(source: &ShaderSource<'_>, fold: FoldConstant) -> Result<Module> {
    let &[
        spirv::MAGIC_NUMBER,
        version,
        _generator,
        id_bound,
        _schema,
        ..,
    ] = source.words
    else {
        return fail("the code does not start with a SPIR-V header");
    };
    require(version <= VERSION_1_6, "the SPIR-V version is above 1.6")?;
    Limit::MODULE_WORDS.check(source.words.len())?;
    Limit::IDS.check(id_bound)?;
    let mut reader = Reader {
        source,
        module: Module::new(source.words, source.model, id_bound),
        version,
        listed_variables: None,
        deferred_modes: Vec::new(),
        constant_words: 0,
        call_graph: CallGraph::default(),
        fold,
        fold_steps: 0,
    };
    reader.read_instructions()?;
    reader.finish()
}

impl<'a> Reader<'a> {
    fn read_instructions(&mut self) -> Result<()> {
        let words = self.source.words;
        let mut position = HEADER_WORDS;
        while position < words.len() {
            let inst = Instruction::at(words, position)?;
            if inst.op == Op::Function {
                position = self.read_function(inst)?;
            } else {
                self.read_global(inst).map_err(|cause| inst.blame(cause))?;
                position = inst.end();
            }
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Module> {
        if self.listed_variables.is_none() {
            return fail(format_args!(
                "there is no {:?} entry point named {:?}",
                self.source.model, self.source.entry_point
            ));
        }
        for inst in std::mem::take(&mut self.deferred_modes) {
            self.read_mode(inst).map_err(|cause| inst.blame(cause))?;
        }
        let function = |id| match self.module.definition(id) {
            Definition::Function(function) => Some(function),
            _ => None,
        };
        if let Some(entry) = function(self.module.entry_point) {
            self.module.real_calls = self.call_graph.real_calls(entry, &function);
        }
        Ok(self.module)
    }

    /// Any instruction outside a function.
    fn read_global(&mut self, inst: Instruction<'a>) -> Result<()> {
        match inst.op {
            Op::Nop | Op::Capability | Op::Extension | Op::MemoryModel => {}
            // Outside functions, extended instructions are all non-semantic.
            Op::ExtInst | Op::ExtInstWithForwardRefsKHR => {}
            Op::Line | Op::NoLine => {}
            op if op.is_debug() => {}
            op if op.is_annotation() => self.module.decorations.read(inst)?,
            Op::ExtInstImport => self.read_import(inst)?,
            Op::EntryPoint => self.read_entry_point(inst)?,
            Op::ExecutionMode => self.read_mode(inst)?,
            Op::ExecutionModeId => self.deferred_modes.push(inst),
            op if op.is_type() => self.read_type(inst)?,
            op if op.is_constant() || op == Op::Undef => self.read_constant(inst)?,
            Op::Variable => self.read_variable(inst)?,
            _ => return unsupported(),
        }
        Ok(())
    }

    fn read_import(&mut self, inst: Instruction<'_>) -> Result<()> {
        let (name, _) = inst.string(ext_inst_import::NAME)?;
        let set = if name == b"GLSL.std.450" {
            Definition::GlslSet
        } else if name.starts_with(b"NonSemantic.") {
            Definition::NonSemanticSet
        } else {
            return fail(format_args!("{} is not supported", name.escape_ascii()));
        };
        self.module.define(inst.id(ext_inst_import::RESULT)?, set)
    }

    fn read_entry_point(&mut self, inst: Instruction<'_>) -> Result<()> {
        let (name, first_variable) = inst.string(entry_point::NAME)?;
        let model = inst.word(entry_point::MODEL)?;
        if model == self.source.model as u32 && name == self.source.entry_point.as_bytes() {
            self.module.entry_point = inst.id(entry_point::FUNCTION)?;
            let mut variables: Vec<Id> = inst.ids_from(first_variable).collect();
            variables.sort_unstable();
            self.listed_variables = Some(variables);
        }
        Ok(())
    }

    fn read_mode(&mut self, inst: Instruction<'_>) -> Result<()> {
        let mode = inst.enumerant(execution_mode::MODE, ExecutionMode::from_u32)?;
        if inst.id(execution_mode::ENTRY_POINT)? != self.module.entry_point {
            return Ok(());
        }
        let operands = self.mode_operands(inst, mode)?;
        let modes = &mut self.module.modes;
        require(
            modes.len() < MAX_MODES,
            "there are too many execution modes",
        )?;
        modes.push(Mode { mode, operands });
        Ok(())
    }

    fn mode_operands(
        &self,
        inst: Instruction<'_>,
        mode: ExecutionMode,
    ) -> Result<SmallVec<[u32; 3]>> {
        let module = &self.module;
        if mode == ExecutionMode::FPFastMathDefault {
            // The type is replaced by its width, which the other float controls start with too.
            let float = module
                .ty(inst.id(fast_math_default::FLOAT_TYPE)?)?
                .scalar()?;
            let flags = module.literal(inst.id(fast_math_default::FLAGS)?)?;
            Ok(smallvec![float.bits, flags])
        } else if inst.op == Op::ExecutionModeId {
            let constants = inst.ids_from(execution_mode::OPERANDS);
            constants.map(|id| module.literal(id)).collect()
        } else {
            Ok(inst.words_from(execution_mode::OPERANDS).into())
        }
    }

    fn read_variable(&mut self, inst: Instruction<'_>) -> Result<()> {
        let variable = self.module.variable(inst)?;
        // Before version 1.4, an entry point lists only its inputs and outputs.
        let must_be_listed = self.version >= VERSION_1_4
            || matches!(variable.class, StorageClass::Input | StorageClass::Output);
        let listed = self.listed_variables.as_deref().unwrap_or_default();
        if !must_be_listed || listed.binary_search(&variable.id).is_ok() {
            self.module.variables.push(variable);
        }
        Ok(())
    }
}
