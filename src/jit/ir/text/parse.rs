//! Reads a function from text.
//!
//! The instructions are taken as they stand: nothing is folded or verified, so that a test can give a pass exactly
//! the input that it wants. Each literal becomes one instruction, just before its first use.

use rustc_hash::FxHashMap;

use super::targets::TARGETS;
use super::tokens::{Keyword, Parsed, Tokens, parse_hex_bytes, parse_word};
use crate::cpu::Target;
use crate::jit::ir::{
    Access, Array, Binary, Bounds, Compare, Function, Fused, Inst, LaneWords, Logic, Op, Operands,
    SubroutineId, Type, Unary, Value, Var,
};

impl Function {
    /// Reads the text form. Without a `target` line, the target is AVX2. An error starts with its line's number.
    pub fn parse(text: &str) -> Result<Function, String> {
        let mut parser = Parser {
            function: Function::new(Target::AVX2),
            values: FxHashMap::default(),
            vars: FxHashMap::default(),
            arrays: FxHashMap::default(),
            literals: FxHashMap::default(),
        };
        for (number, line) in (1..).zip(text.lines()) {
            parser
                .line(&mut Tokens::new(line))
                .map_err(|error| format!("line {number}: {error}"))?;
        }
        Ok(parser.function)
    }
}

struct Parser<'a> {
    function: Function,
    values: FxHashMap<&'a str, Value>,
    vars: FxHashMap<&'a str, Var>,
    arrays: FxHashMap<&'a str, Array>,
    literals: FxHashMap<(Op, Type), Value>,
}

impl<'a> Parser<'a> {
    fn line(&mut self, tokens: &mut Tokens<'a>) -> Parsed<()> {
        if tokens.peek().is_none() {
            return Ok(());
        }
        match tokens.take()? {
            "target" => self.target(tokens.take()?)?,
            "scratch" => self.function.scratch = tokens.integer()?,
            "data" => self.function.data.extend(parse_hex_bytes(tokens.take()?)?),
            "lockstep" => self.function.lockstep = true,
            "second_row" => self.function.second_row = Some(tokens.integer()?),
            "array" => self.array_declaration(tokens)?,
            name if name.starts_with('%') => self.definition(name, tokens)?,
            mnemonic => {
                self.instruction(mnemonic, None, tokens)?;
            }
        }
        tokens.expect_end()
    }

    fn target(&mut self, name: &str) -> Parsed<()> {
        if !self.function.insts.is_empty() {
            return Err("the target must come before the instructions".into());
        }
        let Some(&(_, target)) = TARGETS.iter().find(|(known, _)| *known == name) else {
            return Err(format!("`{name}` is no target"));
        };
        self.function.target = target;
        Ok(())
    }

    fn array_declaration(&mut self, tokens: &mut Tokens<'a>) -> Parsed<()> {
        let name = tokens.take()?;
        tokens.expect(":")?;
        let array = Array::from(self.function.arrays.len());
        self.function.arrays.push(tokens.integer()?);
        match self.arrays.insert(name, array) {
            None => Ok(()),
            Some(_) => Err(format!("`{name}` is defined twice")),
        }
    }

    /// The rest of a line that starts with the name of a value or a label.
    fn definition(&mut self, name: &'a str, tokens: &mut Tokens<'a>) -> Parsed<()> {
        let mut ty = None;
        if !tokens.accept(":") {
            tokens.expect("=")?;
        } else if !matches!(tokens.peek(), Some("Block" | "Loop")) {
            ty = Some(tokens.keyword()?);
            tokens.expect("=")?;
        }
        let first = tokens.take()?;
        let value = match self.literal(first, tokens)? {
            Some(literal) => literal,
            None => self.instruction(first, ty, tokens)?,
        };
        match self.values.insert(name, value) {
            None => Ok(()),
            Some(_) => Err(format!("`{name}` is defined twice")),
        }
    }

    fn instruction(
        &mut self,
        mnemonic: &str,
        declared_type: Option<Type>,
        tokens: &mut Tokens<'a>,
    ) -> Parsed<Value> {
        let mut op = self.operation(mnemonic, tokens)?;
        let mut args = Operands::new();
        while tokens.peek().is_some() {
            args.push(self.operand(tokens)?);
        }
        let last_type = args.last().map(|&arg| self.function.inst(arg).ty);
        // `And`, `Or` and `Xor` exist for words and for Bools.
        if last_type == Some(Type::Bool)
            && let Some(logic) = Logic::from_name(mnemonic)
        {
            op = Op::Logic(logic);
        }
        let ty = match op {
            Op::Get(var) => self.settle_type(var, declared_type),
            Op::Set(var) => {
                self.settle_type(var, last_type);
                Type::Void
            }
            Op::Select => declared_type
                .or(last_type)
                .ok_or("`Select` needs operands")?,
            _ => declared_type.unwrap_or(result_type(op)),
        };
        Ok(self.function.insts.push_and_get_key(Inst { op, ty, args }))
    }

    /// The variable's type, which its first use decides.
    fn settle_type(&mut self, var: Var, of_this_use: Option<Type>) -> Type {
        let ty = &mut self.function.vars[var];
        if *ty == Type::Void {
            *ty = of_this_use.unwrap_or(Type::Word);
        }
        *ty
    }

    fn operation(&mut self, mnemonic: &str, tokens: &mut Tokens<'a>) -> Parsed<Op> {
        Ok(match mnemonic {
            "Get" => Op::Get(self.var(tokens.take()?)),
            "Set" => Op::Set(self.var(tokens.take()?)),
            "ClearArray" => Op::ClearArray(look_up(&self.arrays, tokens.take()?)?),
            "GetElement" => Op::GetElement(look_up(&self.arrays, tokens.take()?)?),
            "SetElement" => Op::SetElement(look_up(&self.arrays, tokens.take()?)?),
            "Break" => Op::Break(look_up(&self.values, tokens.take()?)?),
            _ if tokens.peek() == Some("(") => {
                tokens.in_parentheses(|fields| operation_with_fields(mnemonic, fields))?
            }
            _ => plain_operation(mnemonic)
                .ok_or_else(|| format!("`{mnemonic}` is no operation, or lacks its fields"))?,
        })
    }

    fn var(&mut self, name: &'a str) -> Var {
        let declare = || self.function.vars.push_and_get_key(Type::Void);
        *self.vars.entry(name).or_insert_with(declare)
    }

    fn operand(&mut self, tokens: &mut Tokens<'a>) -> Parsed<Value> {
        let first = tokens.take()?;
        if first.starts_with('%') {
            return look_up(&self.values, first);
        }
        self.literal(first, tokens)?
            .ok_or_else(|| format!("`{first}` is no operand"))
    }

    /// The literal that starts with the token `first`, if one does.
    fn literal(&mut self, first: &str, tokens: &mut Tokens<'a>) -> Parsed<Option<Value>> {
        let mut declared_type = None;
        let op = match first {
            "true" => Op::Bool(true),
            "false" => Op::Bool(false),
            "[" => {
                let mut words = Vec::new();
                while !tokens.accept("]") {
                    words.push(parse_word(tokens.take()?)?);
                }
                self.pattern(&words)?
            }
            "LaneIndex" => self.pattern(&Vec::from_iter(0..self.function.target.lanes))?,
            "Undef" => {
                if tokens.peek() == Some("(") {
                    declared_type = Some(tokens.in_parentheses(Tokens::keyword)?);
                }
                Op::Undef
            }
            "Static" => Op::Static(tokens.in_parentheses(Tokens::integer)?),
            "Data" => Op::Data(tokens.in_parentheses(Tokens::integer)?),
            "Scratch" => Op::Scratch(tokens.in_parentheses(Tokens::integer)?),
            "Param" => Op::Param(tokens.in_parentheses(Tokens::integer)?),
            "Subgroup" => Op::Subgroup,
            "Member" => Op::Member,
            "Members" => Op::Members,
            _ if first.starts_with(char::is_alphabetic) => return Ok(None),
            _ => Op::Word(parse_word(first)?),
        };
        let ty = declared_type.unwrap_or(result_type(op));
        let append = || {
            let args = Operands::new();
            self.function.insts.push_and_get_key(Inst { op, ty, args })
        };
        Ok(Some(*self.literals.entry((op, ty)).or_insert_with(append)))
    }

    fn pattern(&mut self, words: &[u32]) -> Parsed<Op> {
        let lanes = self.function.target.lanes as usize;
        if words.len() != lanes {
            return Err(format!("a pattern needs {lanes} words"));
        }
        let mut pattern = LaneWords::default();
        pattern[..lanes].copy_from_slice(words);
        let patterns = &mut self.function.patterns;
        let index = match patterns.iter().position(|known| *known == pattern) {
            Some(index) => index,
            None => {
                patterns.push(pattern);
                patterns.len() - 1
            }
        };
        Ok(Op::Lanes(index as u32))
    }
}

fn look_up<Id: Copy>(names: &FxHashMap<&str, Id>, name: &str) -> Parsed<Id> {
    names
        .get(name)
        .copied()
        .ok_or_else(|| format!("`{name}` is not defined"))
}

fn plain_operation(mnemonic: &str) -> Option<Op> {
    Some(match mnemonic {
        "Not" => Op::Not,
        "Select" => Op::Select,
        "PtrAdd" => Op::PtrAdd,
        "PtrFromWords" => Op::PtrFromWords,
        "Active" => Op::Active,
        "Any" => Op::Any,
        "Ballot" => Op::Ballot,
        "FromBits" => Op::FromBits,
        "Extract" => Op::Extract,
        "Shuffle" => Op::Shuffle,
        "Compress" => Op::Compress,
        "Fence" => Op::Fence,
        "Call" => Op::Call,
        "Poll" => Op::Poll,
        "Barrier" => Op::Barrier,
        "WritePtr" => Op::WritePtr,
        "Subroutine" => Op::Subroutine,
        "Block" => Op::Block,
        "Loop" => Op::Loop,
        "If" => Op::If { cold: false },
        "Else" => Op::Else,
        "End" => Op::End,
        _ => Unary::from_name(mnemonic)
            .map(Op::Unary)
            .or(Binary::from_name(mnemonic).map(Op::Binary))
            .or(Compare::from_name(mnemonic).map(Op::Compare))
            .or(Logic::from_name(mnemonic).map(Op::Logic))
            .or(Fused::from_name(mnemonic).map(Op::Fma))?,
    })
}

fn operation_with_fields(mnemonic: &str, fields: &mut Tokens<'_>) -> Parsed<Op> {
    Ok(match mnemonic {
        "Bytes" => Op::Unary(Unary::Bytes(fields.four_bytes()?)),
        "Shr16" => Op::Unary(Unary::Shr16(fields.integer()?)),
        "Double" => Op::Double {
            op: fields.keyword()?,
            high: fields.flag("low", "high")?,
        },
        "QuadShuffle" => Op::QuadShuffle(fields.four_bytes()?),
        "Load" => Op::Load(access(fields)?),
        "Argument" => Op::Argument(fields.integer()?),
        "Invoke" => Op::Invoke(SubroutineId(fields.integer()?)),
        "Part" => Op::Part(fields.integer()?),
        "Store" => Op::Store(access(fields)?),
        "Atomic" => Op::Atomic(fields.keyword()?, fields.keyword()?, bounds(fields)?),
        "Read" => Op::Read {
            width: fields.keyword()?,
            memory: fields.keyword()?,
            disp: fields.integer()?,
        },
        "ReadPtr" => Op::ReadPtr {
            memory: fields.keyword()?,
            disp: fields.integer()?,
        },
        "Write" => Op::Write {
            width: fields.keyword()?,
            disp: fields.integer()?,
        },
        "ReadVector" => Op::ReadVector {
            memory: fields.keyword()?,
            disp: fields.integer()?,
        },
        "WriteVector" => Op::WriteVector {
            disp: fields.integer()?,
        },
        "ReadQuads" => Op::ReadQuads {
            memory: fields.keyword()?,
            disp: fields.integer()?,
        },
        "WriteQuads" => Op::WriteQuads {
            disp: fields.integer()?,
        },
        "Gather" => Op::Gather {
            width: fields.keyword()?,
            count: fields.integer()?,
            memory: fields.keyword()?,
        },
        "Scatter" => Op::Scatter {
            width: fields.keyword()?,
        },
        "AtomicLanes" => Op::AtomicLanes(fields.keyword()?, fields.keyword()?),
        "Prefetch" => Op::Prefetch {
            written: fields.flag("read", "write")?,
        },
        "If" => {
            fields.expect("cold")?;
            Op::If { cold: true }
        }
        _ => return Err(format!("`{mnemonic}` is no operation with fields")),
    })
}

fn access(fields: &mut Tokens<'_>) -> Parsed<Access> {
    Ok(Access {
        width: fields.keyword()?,
        count: fields.integer()?,
        memory: fields.keyword()?,
        bounds: bounds(fields)?,
    })
}

fn bounds(fields: &mut Tokens<'_>) -> Parsed<Bounds> {
    if fields.accept("Padded") {
        let stride = fields.in_parentheses(Tokens::integer)?;
        Ok(Bounds::Padded { stride })
    } else {
        fields.keyword()
    }
}

/// The type of an instruction whose line names none.
fn result_type(op: Op) -> Type {
    match op {
        Op::Bool(_) | Op::Compare(_) | Op::Logic(_) | Op::Not => Type::Bool,
        Op::Active | Op::Any | Op::FromBits => Type::Bool,
        Op::Static(_) | Op::Data(_) | Op::Scratch(_) | Op::Param(_) => Type::Ptr,
        Op::PtrAdd | Op::PtrFromWords | Op::ReadPtr { .. } => Type::Ptr,
        Op::Atomic(..) | Op::AtomicLanes(..) => Type::Word,
        Op::ClearArray(_) | Op::SetElement(_) | Op::Else | Op::End | Op::Break(_) => Type::Void,
        _ if op.has_effect() || op.opens() => Type::Void,
        _ => Type::Word,
    }
}
