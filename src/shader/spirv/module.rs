//! Reads all of a module that lies outside functions, for one entry point and one specialisation.

use smallvec::SmallVec;
use spirv::{
    BuiltIn, Decoration, ExecutionMode, ExecutionModel, FPFastMathMode, FPRoundingMode, Op,
    StorageClass,
};

use super::decorations::Decorations;
use super::error::{Limit, Result, error, fail, require};
use super::functions::Functions;
use super::instruction::{Id, Instruction, unsupported};
use super::program::ShaderSource;
use super::types::{Kind, Type};

const HEADER_WORDS: usize = 5;
const NEWEST_VERSION: u32 = 0x0001_0600;

/// What an ID stands for. Numbers index the module's tables.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Definition {
    #[default]
    Unknown,
    Type(u32),
    Constant(u32),
    Function(u32),
    Block(u32),
    Glsl,
    NonSemantic,
}

pub struct Constant {
    pub ty: Id,
    /// A Boolean is 0 or 1.
    pub words: SmallVec<[u32; 4]>,
}

#[derive(Clone, Copy)]
pub struct Variable {
    pub id: Id,
    /// The pointer's type.
    pub ty: Id,
    pub class: StorageClass,
    pub pointee: Id,
    pub initializer: Option<Id>,
}

pub struct Module {
    pub words: Box<[u32]>,
    pub model: ExecutionModel,
    pub entry_point: Id,
    /// The entry point's execution modes, with IDs among their operands resolved.
    pub modes: Vec<(ExecutionMode, SmallVec<[u32; 3]>)>,
    pub decorations: Decorations,
    /// The global variables that the entry point may use.
    pub variables: Vec<Variable>,
    pub functions: Functions,
    definitions: Vec<Definition>,
    types: Vec<Type>,
    constants: Vec<Constant>,
    /// The constant that is decorated `WorkgroupSize`.
    size_constant: Option<Id>,
}

/// What matters only until the module has been read.
#[derive(Default)]
struct Pending<'a> {
    /// The variables that the entry point lists, sorted.
    listed: Option<Vec<Id>>,
    /// The execution modes that name constants.
    modes: Vec<Instruction<'a>>,
    constant_words: usize,
    /// The work that specialisation has taken.
    steps: usize,
}

impl Module {
    pub fn read(source: &ShaderSource<'_>) -> Result<Self> {
        let &[spirv::MAGIC_NUMBER, version, _, bound, _, ..] = source.words else {
            return fail("the code does not start with a SPIR-V header");
        };
        require(version <= NEWEST_VERSION, "the SPIR-V version is above 1.6")?;
        Limit::MODULE_WORDS.check(source.words.len())?;
        Limit::IDS.check(bound)?;
        let mut module = Self {
            words: source.words.into(),
            model: source.model,
            entry_point: 0,
            modes: Vec::new(),
            decorations: Decorations::default(),
            variables: Vec::new(),
            functions: Functions::default(),
            definitions: vec![Definition::Unknown; bound as usize],
            types: Vec::new(),
            constants: Vec::new(),
            size_constant: None,
        };
        let (mut pending, mut position) = (Pending::default(), HEADER_WORDS);
        while position < source.words.len() {
            let inst = Instruction::at(source.words, position)?;
            position = match inst.op {
                Op::Function => module.read_function(source.words, inst)?,
                _ => module
                    .read_global(inst, source, &mut pending)
                    .map_err(|cause| inst.blame(cause))
                    .and(Ok(inst.end()))?,
            };
        }
        if pending.listed.is_none() {
            return fail(format_args!(
                "there is no {:?} entry point named {:?}",
                source.model, source.entry_point
            ));
        }
        for inst in pending.modes {
            module.read_mode(inst).map_err(|cause| inst.blame(cause))?;
        }
        Ok(module)
    }

    fn read_global<'a>(
        &mut self,
        inst: Instruction<'a>,
        source: &ShaderSource<'_>,
        pending: &mut Pending<'a>,
    ) -> Result<()> {
        match inst.op {
            Op::Nop
            | Op::Capability
            | Op::Extension
            | Op::MemoryModel
            | Op::ExtInst
            | Op::ExtInstWithForwardRefsKHR => {}
            Op::Line | Op::NoLine => {}
            op if op.is_debug() => {}
            op if op.is_annotation() => self.decorations.read(inst)?,
            Op::ExtInstImport => match inst.string(1)?.0 {
                b"GLSL.std.450" => self.define(inst.word(0)?, Definition::Glsl)?,
                name if name.starts_with(b"NonSemantic.") => {
                    self.define(inst.word(0)?, Definition::NonSemantic)?
                }
                name => return fail(format_args!("{} is not supported", name.escape_ascii())),
            },
            Op::EntryPoint => {
                let (name, listed) = inst.string(2)?;
                if inst.word(0)? == source.model as u32 && name == source.entry_point.as_bytes() {
                    self.entry_point = inst.word(1)?;
                    pending.listed.insert(listed.to_vec()).sort_unstable();
                }
            }
            Op::ExecutionMode => self.read_mode(inst)?,
            Op::ExecutionModeId => pending.modes.push(inst),
            op if op.is_type() => self.add_type(self.read_type(inst)?)?,
            op if op.is_constant() || op == Op::Undef => {
                let (id, constant) = (
                    inst.word(1)?,
                    self.read_constant(inst, source.constants, &mut pending.steps)?,
                );
                pending.constant_words += constant.words.len();
                Limit::CONSTANT_WORDS.check(pending.constant_words)?;
                if self.decorations.of(id).get(Decoration::BuiltIn)
                    == Some(BuiltIn::WorkgroupSize as u32)
                {
                    self.size_constant = Some(id);
                }
                self.define(id, Definition::Constant(self.constants.len() as u32))?;
                self.constants.push(constant);
            }
            Op::Variable => {
                let variable = self.read_variable(inst)?;
                // Before version 1.4, an entry point lists only its inputs and outputs.
                let must_be_listed = self.words[1] >= 0x0001_0400
                    || matches!(variable.class, StorageClass::Input | StorageClass::Output);
                let listed = pending
                    .listed
                    .as_ref()
                    .is_some_and(|listed| listed.binary_search(&variable.id).is_ok());
                self.variables
                    .extend((listed || !must_be_listed).then_some(variable));
            }
            _ => return unsupported(),
        }
        Ok(())
    }

    pub fn read_variable(&self, inst: Instruction<'_>) -> Result<Variable> {
        let [ty, id] = inst.words(0)?;
        let (class, pointee) = self.ty(ty)?.pointer()?;
        self.check_id(id)?;
        Ok(Variable {
            id,
            ty,
            class,
            pointee,
            initializer: inst.rest(3).first().copied(),
        })
    }

    fn read_mode(&mut self, inst: Instruction<'_>) -> Result<()> {
        let mode = inst.enumerant(1, ExecutionMode::from_u32)?;
        let operands = match (inst.op, mode) {
            _ if inst.word(0)? != self.entry_point => return Ok(()),
            (_, ExecutionMode::FPFastMathDefault) => [
                self.ty(inst.word(2)?)?.scalar()?.bits,
                self.literal(inst.word(3)?)?,
            ]
            .into_iter()
            .collect(),
            (Op::ExecutionModeId, _) => inst
                .rest(2)
                .iter()
                .map(|&id| self.literal(id))
                .collect::<Result<_>>()?,
            _ => inst.rest(2).into(),
        };
        require(self.modes.len() < 256, "there are too many execution modes")?;
        self.modes.push((mode, operands));
        Ok(())
    }

    fn add_type(&mut self, ty: Type) -> Result<()> {
        // A pointer may have been declared ahead, without its pointee.
        if let (Definition::Type(index), Kind::Pointer { class, .. }) =
            (self.definition(ty.id), &ty.kind)
            && self.types[index as usize]
                .pointer()
                .is_ok_and(|ahead| ahead == (*class, 0))
        {
            self.types[index as usize] = ty;
            return Ok(());
        }
        self.define(ty.id, Definition::Type(self.types.len() as u32))?;
        self.types.push(ty);
        Ok(())
    }

    pub fn check_id(&self, id: Id) -> Result<()> {
        require(
            id != 0 && (id as usize) < self.definitions.len(),
            "an ID lies outside the module's bound",
        )
    }

    pub(super) fn define(&mut self, id: Id, definition: Definition) -> Result<()> {
        self.check_id(id)?;
        require(
            self.definition(id) == Definition::Unknown,
            "its ID is defined twice",
        )?;
        self.definitions[id as usize] = definition;
        Ok(())
    }

    pub fn definition(&self, id: Id) -> Definition {
        self.definitions
            .get(id as usize)
            .copied()
            .unwrap_or_default()
    }

    pub fn ty(&self, id: Id) -> Result<&Type> {
        match self.definition(id) {
            Definition::Type(index) => Ok(&self.types[index as usize]),
            _ => fail(format_args!("%{id} is not a type")),
        }
    }

    pub fn constant(&self, id: Id) -> Option<&Constant> {
        match self.definition(id) {
            Definition::Constant(index) => Some(&self.constants[index as usize]),
            _ => None,
        }
    }

    /// The low word of a scalar constant.
    pub fn literal(&self, id: Id) -> Result<u32> {
        let word = self
            .constant(id)
            .and_then(|constant| constant.words.first().copied());
        word.ok_or_else(|| error(format_args!("%{id} is not a constant")))
    }

    pub fn mode(&self, mode: ExecutionMode) -> Option<&[u32]> {
        self.modes
            .iter()
            .find(|entry| entry.0 == mode)
            .map(|entry| entry.1.as_slice())
    }

    /// The remaining operands of a mode that is given for each width of float.
    pub fn float_mode(&self, mode: ExecutionMode, bits: u32) -> Option<&[u32]> {
        self.modes
            .iter()
            .find_map(|entry| entry.1.strip_prefix(&[bits]).filter(|_| entry.0 == mode))
    }

    pub fn rounding(&self, bits: u32) -> FPRoundingMode {
        self.float_mode(ExecutionMode::RoundingModeRTZ, bits)
            .map_or(FPRoundingMode::RTE, |_| FPRoundingMode::RTZ)
    }

    /// The flags of the instruction with this result, if the module gives any.
    fn fast_math(&self, result: Id, bits: u32) -> Option<FPFastMathMode> {
        let default = || {
            self.float_mode(ExecutionMode::FPFastMathDefault, bits)?
                .first()
                .copied()
        };
        let flags = self
            .decorations
            .of(result)
            .get(Decoration::FPFastMathMode)
            .or_else(default);
        flags
            .map(FPFastMathMode::from_bits_retain)
            .filter(|flags| !flags.contains(FPFastMathMode::FAST))
    }

    /// Whether the instruction with this result may be fused with others, or rearranged.
    pub fn may_contract(&self, result: Id, bits: u32) -> bool {
        !self.decorations.of(result).has(Decoration::NoContraction)
            && self
                .fast_math(result, bits)
                .is_none_or(|flags| flags.contains(FPFastMathMode::ALLOW_CONTRACT))
    }

    /// Whether the extended instruction with this result must mind NaNs, infinities or the sign of zero.
    pub fn is_careful(&self, result: Id, bits: u32) -> bool {
        let carefree = FPFastMathMode::NOT_NAN | FPFastMathMode::NOT_INF | FPFastMathMode::NSZ;
        self.fast_math(result, bits)
            .is_some_and(|flags| !flags.contains(carefree))
    }

    pub fn workgroup_size(&self) -> Result<[u32; 3]> {
        let constant = self
            .size_constant
            .and_then(|id| self.constant(id))
            .map(|constant| constant.words.as_slice());
        let size = constant
            .or(self.mode(ExecutionMode::LocalSizeId))
            .or(self.mode(ExecutionMode::LocalSize));
        match (self.model, size) {
            (ExecutionModel::GLCompute, Some(&[x, y, z])) if x.min(y).min(z) > 0 => {
                Limit::WORKGROUP_SIZE
                    .check(x.saturating_mul(y).saturating_mul(z))
                    .and(Ok([x, y, z]))
            }
            (ExecutionModel::GLCompute, _) => fail("the workgroup size is missing or zero"),
            _ => Ok([1; 3]),
        }
    }
}
