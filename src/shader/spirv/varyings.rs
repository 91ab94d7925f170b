//! Reads inputs and gathers outputs, through the stage that the shader is compiled into.

use spirv::{
    BuiltIn, Decoration, ExecutionMode, ExecutionModel, GlslStd450Op as Glsl, Op, StorageClass,
};

use super::error::{Result, fail, require};
use super::glsl::FIRST;
use super::instruction::Instruction;
use super::module::Variable;
use super::pointer::{Place, Pointer};
use super::scope::Words;
use super::translator::Translator;
use super::types::{Class, Scalar, Type};
use super::wires::{self, Wire};
use crate::jit::{Builder, Value, ir};
use crate::shader::interface::{At, Interface, Outputs, Varying};

/// No built-in has more words than the clip distances can.
const MAX_BUILTIN_WORDS: u32 = 8;
const MAX_STREAMS: u32 = 4;

struct Port {
    wires: Vec<Wire>,
    is_output: bool,
}

#[derive(Default)]
pub struct Varyings {
    /// The variables that the stage accesses word by word.
    ports: Vec<Port>,
    /// The outputs that live in cells: the range of those, and the wires.
    outputs: Vec<(std::ops::Range<u32>, Vec<Wire>)>,
}

/// The inverse of [`widen`].
fn narrow(b: &Builder, scalar: Scalar, word: Value) -> Value {
    match (scalar.class, scalar.bits) {
        (Class::Bool, _) => b.ne(word, 0),
        (Class::Float, 16) => b.float_to_half(word),
        (_, bits) => b.field(word, 0, bits.min(32)),
    }
}

/// A word as it passes between stages.
fn widen(b: &Builder, scalar: Scalar, word: Value) -> Value {
    match (scalar.class, scalar.bits) {
        (Class::Bool, _) => b.select(word, 1, 0),
        (Class::Float, 16) => b.half_to_float(word),
        (Class::Signed, bits @ ..32) => b.signed_field(word, 0, bits),
        _ => word,
    }
}

fn note_distances(interface: &mut Interface, wire: &Wire) {
    match wire.qualifiers.builtin {
        Some((BuiltIn::ClipDistance, words)) => interface.clip_distances = words,
        Some((BuiltIn::CullDistance, words)) => interface.cull_distances = words,
        _ => {}
    }
}

fn note_output(interface: &mut Interface, wire: &Wire, is_patch: bool) {
    note_distances(interface, wire);
    match (wire.varying, wire.qualifiers.builtin) {
        (_, Some(builtin)) if !interface.builtin_outputs.contains(&builtin) => {
            interface.builtin_outputs.push(builtin)
        }
        (Varying::Slot(slot), _) if is_patch => _ = interface.patch_outputs.insert(slot),
        (Varying::Slot(slot), _) if !wire.qualifiers.is_second_source => {
            _ = interface.outputs.insert(slot)
        }
        _ => {}
    }
}

impl<'a> Translator<'a> {
    pub fn declare_varying(&mut self, variable: Variable) -> Result<()> {
        let (ty, is_output) = (
            self.module.ty(variable.pointee)?,
            variable.class == StorageClass::Output,
        );
        self.scope.admit(ty)?;
        let per_vertex = self.per_vertex_type(variable, ty)?;
        let wires = wires::lay_out(
            self.module,
            per_vertex.unwrap_or(ty),
            self.module.decorations.of(variable.id),
        )?;
        let builtins = || wires.iter().filter_map(|wire| wire.qualifiers.builtin);
        require(
            builtins().all(|(_, words)| words <= MAX_BUILTIN_WORDS),
            "the built-in is too large",
        )?;
        if is_output && self.module.model != ExecutionModel::TessellationControl {
            let first = self.declare_cells(variable)?;
            self.varyings.outputs.push((first..first + ty.cells, wires));
            return Ok(());
        }
        let by_sample = builtins()
            .any(|(builtin, _)| matches!(builtin, BuiltIn::SampleId | BuiltIn::SamplePosition));
        let by_sample = by_sample || wires.iter().any(|wire| wire.qualifiers.at == At::OwnSample);
        self.seen.interface.per_sample |= by_sample && self.is_fragment();
        let index = self.varyings.ports.len() as u32;
        self.varyings.ports.push(Port { wires, is_output });
        let place = if per_vertex.is_some() {
            Place::Vertices(index)
        } else {
            Place::Varying {
                index,
                vertex: None,
            }
        };
        let pointer = Pointer::new(self.b, ty.id, place);
        if let Some(initializer) = variable.initializer.filter(|_| is_output) {
            self.initialise_shared_output(pointer, &self.scope.data(initializer)?.words)?;
        }
        self.scope.define_pointer(variable.id, variable.ty, pointer)
    }

    /// Every invocation of a patch writes the same value, and none goes on before all have.
    fn initialise_shared_output(&mut self, pointer: Pointer, words: &[Value]) -> Result<()> {
        self.store(pointer, words)?;
        self.wait_for_workgroup();
        Ok(())
    }

    /// The type for one vertex, if the variable is an array over the vertices of a primitive.
    fn per_vertex_type(&self, variable: Variable, ty: &Type) -> Result<Option<&'a Type>> {
        let stage_has_vertices = match self.module.model {
            ExecutionModel::TessellationControl => true,
            ExecutionModel::TessellationEvaluation | ExecutionModel::Geometry => {
                variable.class == StorageClass::Input
            }
            _ => false,
        };
        let Some(element) = ty.array_element().filter(|_| stage_has_vertices) else {
            return Ok(None);
        };
        let (decorations, mut innermost) = (&self.module.decorations, element);
        while let Some(inner) = self.module.ty(innermost)?.array_element() {
            innermost = inner;
        }
        let builtin = decorations
            .of(variable.id)
            .get(Decoration::BuiltIn)
            .and_then(BuiltIn::from_u32);
        let is_patch = matches!(
            builtin,
            Some(BuiltIn::TessLevelInner | BuiltIn::TessLevelOuter)
        ) || [
            decorations.of(variable.id),
            decorations.of_member(innermost, 0),
        ]
        .iter()
        .any(|of| of.has(Decoration::Patch));
        (!is_patch).then(|| self.module.ty(element)).transpose()
    }

    /// One word of a built-in input. A Boolean is 0 or 1.
    pub fn builtin(&mut self, builtin: BuiltIn, component: u32) -> Value {
        self.note_builtin(builtin);
        self.read_builtin(builtin, component)
    }

    fn note_builtin(&mut self, builtin: BuiltIn) {
        let is_own = self.own_builtin(builtin, 0).is_some();
        let interface = &mut self.seen.interface;
        interface.uses_subgroups |= is_own && builtin != BuiltIn::DeviceIndex;
        interface.uses_subgroups |= matches!(builtin, BuiltIn::SubgroupId | BuiltIn::NumSubgroups);
        if !is_own && !interface.builtins.contains(&builtin) {
            interface.builtins.push(builtin);
        }
    }

    pub fn read_builtin(&self, builtin: BuiltIn, component: u32) -> Value {
        let b = self.b;
        let from_stage = || {
            self.scope
                .erase_bool(self.inputs.builtin(b, builtin, component))
        };
        let word = self
            .own_builtin(builtin, component)
            .unwrap_or_else(from_stage);
        match builtin {
            BuiltIn::HelperInvocation => {
                b.select(b.either(b.ne(word, 0), b.get(self.discarded)), 1, 0)
            }
            _ => word,
        }
    }

    /// The built-ins that are the same in every stage.
    fn own_builtin(&self, builtin: BuiltIn, component: u32) -> Option<Value> {
        let b = self.b;
        let all = if component == 0 {
            (1 << b.lanes()) - 1
        } else {
            0
        };
        let mask = |of_bit: fn(u32) -> u32| b.pattern(|lane| of_bit(1 << lane) & all);
        Some(match builtin {
            BuiltIn::DeviceIndex => b.constant(0),
            BuiltIn::SubgroupSize => b.constant(b.lanes()),
            BuiltIn::SubgroupLocalInvocationId => b.lane_index(),
            BuiltIn::SubgroupEqMask => mask(|bit| bit),
            BuiltIn::SubgroupLtMask => mask(|bit| bit - 1),
            BuiltIn::SubgroupLeMask => mask(|bit| 2 * bit - 1),
            BuiltIn::SubgroupGtMask => mask(|bit| !(2 * bit - 1)),
            BuiltIn::SubgroupGeMask => mask(|bit| !(bit - 1)),
            _ => return None,
        })
    }

    pub fn is_helper(&mut self) -> Value {
        if self.is_fragment() {
            self.b.ne(self.builtin(BuiltIn::HelperInvocation, 0), 0)
        } else {
            self.b.constant(false)
        }
    }

    /// The wires that an access through the pointer may touch.
    fn reach(&self, port: u32, pointer: Pointer, words: u32) -> Result<Vec<Wire>> {
        let wires = &self.varyings.ports[port as usize].wires;
        self.scope
            .charge(pointer.span.candidates().count() * words as usize)?;
        Ok(pointer
            .span
            .candidates()
            .flat_map(|start| &wires[start as usize..][..words as usize])
            .copied()
            .collect())
    }

    /// `at` overrides where the input's decorations would have it evaluated.
    pub fn load_varying(
        &mut self,
        port: u32,
        vertex: Option<Value>,
        pointer: Pointer,
        at: Option<At>,
    ) -> Result<Words> {
        let (b, ty, is_output) = (
            self.b,
            self.module.ty(pointer.ty)?,
            self.varyings.ports[port as usize].is_output,
        );
        if self.known.is_none() && !is_output {
            self.reach(port, pointer, ty.words)?
                .iter()
                .for_each(|wire| self.note_input(wire));
        }
        self.choose_words(pointer, ty, |index| {
            let wire = &self.varyings.ports[port as usize].wires[index];
            let word = match (wire.varying, vertex) {
                (varying, _) if is_output => self.inputs.load_output(b, vertex, varying),
                (varying, Some(vertex)) => self.inputs.vertex_input(b, vertex, varying),
                (Varying::Builtin(builtin, component), None) => {
                    self.read_builtin(builtin, component)
                }
                (Varying::Slot(slot), None) => {
                    self.inputs.input(b, slot, at.unwrap_or(wire.qualifiers.at))
                }
            };
            narrow(b, wire.scalar, word)
        })
    }

    fn note_input(&mut self, wire: &Wire) {
        match wire.varying {
            Varying::Slot(slot) => {
                _ = self
                    .seen
                    .interface
                    .inputs
                    .insert(slot, wire.qualifiers.interpolation)
            }
            Varying::Builtin(builtin, _) => self.note_builtin(builtin),
        }
        if self.is_fragment() {
            note_distances(&mut self.seen.interface, wire);
        }
    }

    pub fn store_varying(
        &mut self,
        port: u32,
        vertex: Option<Value>,
        pointer: Pointer,
        words: &[Value],
    ) -> Result<()> {
        require(
            self.varyings.ports[port as usize].is_output,
            "an input cannot be written",
        )?;
        let (b, wires) = (self.b, self.reach(port, pointer, words.len() as u32)?);
        wires
            .iter()
            .for_each(|wire| note_output(&mut self.seen.interface, wire, vertex.is_none()));
        for (start, wires) in pointer
            .span
            .candidates()
            .zip(wires.chunks(words.len().max(1)))
        {
            b.when(b.eq(pointer.offset, start), || {
                // Only a malformed interface can mix Booleans with numbers.
                let suits = |(wire, word): &(&Wire, &Value)| {
                    (wire.scalar.class == Class::Bool) == (b.type_of(**word) == ir::Type::Bool)
                };
                for (wire, &word) in wires.iter().zip(words).filter(suits) {
                    self.inputs
                        .store_output(b, vertex, wire.varying, widen(b, wire.scalar, word));
                }
            });
        }
        Ok(())
    }

    pub fn interpolate(&mut self, inst: Instruction<'_>, op: Glsl) -> Result<Words> {
        let (pointer, _) = self.scope.pointer(inst.word(FIRST)?)?;
        let at = match op {
            Glsl::InterpolateAtCentroid => At::Centroid,
            Glsl::InterpolateAtSample => At::Sample(self.scope.index(inst.word(FIRST + 1)?)?),
            _ => match *self.scope.floats(inst.word(FIRST + 1)?)?.1 {
                [x, y] => At::Offset([x.low, y.low]),
                _ => return fail("the offset does not have two components"),
            },
        };
        match pointer.place {
            Place::Varying { index, vertex } => self.load_varying(index, vertex, pointer, Some(at)),
            _ => fail("the interpolant is not an input"),
        }
    }

    /// Each cell of an output that is ever written, with its wires.
    fn written_cells(&self) -> Vec<(u32, &[Wire])> {
        let written = &self.known.unwrap_or(&self.seen).written;
        let mut cells = Vec::new();
        for (range, wires) in &self.varyings.outputs {
            let mut rest = wires.as_slice();
            for cell in range.clone() {
                let words = self.module.ty(self.cell(cell).ty).map_or(0, |ty| ty.words);
                let own = rest.split_off(..words as usize).unwrap_or_default();
                cells.extend((written.get(cell as usize) == Some(&true)).then_some((cell, own)));
            }
        }
        cells
    }

    pub fn note_outputs(&mut self) {
        let mut interface = std::mem::take(&mut self.seen.interface);
        self.written_cells()
            .iter()
            .flat_map(|(_, wires)| *wires)
            .for_each(|wire| note_output(&mut interface, wire, false));
        if self.module.mode(ExecutionMode::Xfb).is_some() {
            interface.captures = self
                .varyings
                .outputs
                .iter()
                .flat_map(|(_, wires)| wires)
                .filter_map(Wire::capture)
                .collect();
        }
        self.seen.interface = interface;
    }

    /// What the outputs hold now.
    pub fn outputs(&self) -> Outputs {
        let discards = self.known.is_some_and(|known| known.interface.discards);
        let mut outputs = Outputs {
            discarded: discards.then(|| self.b.get(self.discarded)),
            ..Outputs::default()
        };
        for (cell, wires) in self.written_cells() {
            for (wire, word) in wires
                .iter()
                .zip(self.load_cell(cell, self.cell(cell)).unwrap_or_default())
            {
                let word = widen(self.b, wire.scalar, word);
                match (wire.varying, outputs.builtins.last_mut()) {
                    (Varying::Slot(slot), _) if wire.qualifiers.is_second_source => {
                        outputs.second_source.insert(slot, word);
                    }
                    (Varying::Slot(slot), _) => _ = outputs.slots.insert(slot, word),
                    (Varying::Builtin(_, 1..), Some((_, words))) => words.push(word),
                    (Varying::Builtin(builtin, _), _) => {
                        outputs.builtins.push((builtin, vec![word]))
                    }
                }
            }
        }
        outputs
    }

    pub fn primitive(&mut self, inst: Instruction<'_>) -> Result<()> {
        let stream = inst
            .operands
            .first()
            .map_or(Ok(0), |&id| self.module.literal(id))?;
        require(
            stream < MAX_STREAMS && self.module.model == ExecutionModel::Geometry,
            "there is no such stream",
        )?;
        if matches!(inst.op, Op::EndPrimitive | Op::EndStreamPrimitive) {
            self.inputs.end_primitive(self.b, stream);
        } else {
            self.scope.charge(
                self.varyings
                    .outputs
                    .iter()
                    .map(|(cells, wires)| cells.len() + wires.len())
                    .sum(),
            )?;
            self.inputs.emit_vertex(self.b, stream, &self.outputs());
        }
        Ok(())
    }
}
