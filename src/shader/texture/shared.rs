//! Accesses whose keys are known only at run time: each calls a routine that is compiled on first use.
//!
//! The caller's scratch memory holds a header vector, then its operands, which the results replace.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, LazyLock};

use rustc_hash::FxHashMap;

use super::key::Codec;
use super::request::{Operands, Operation, Request, slot};
use crate::jit::{Builder, Frames, Memory, Routine, Value};
use crate::messages::report;
use crate::shader::bindings::Descriptor;
use crate::shader::interface::TextureKey;
use crate::shader::variants::Variants;

const HEADER_BYTES: usize = 64;
const ACTIVE_LANES_OFFSET: u32 = 4;

/// All that a call site fixes.
#[derive(Default)]
struct Signature {
    request: Request,
    /// A bit for each slot that has an operand.
    present: u32,
}

impl Signature {
    fn fields(&mut self, codec: &mut Codec) {
        self.request.fields(codec);
        codec.number(&mut self.present, slot::COUNT as u32);
    }
}

fn vector_offset(b: &Builder, index: usize) -> usize {
    HEADER_BYTES + index * b.lanes() as usize * 4
}

pub fn call(
    b: &Builder,
    [image, sampler]: [Value; 2],
    request: Request,
    operands: &Operands,
) -> [Value; 4] {
    let present = operands
        .0
        .iter()
        .rev()
        .fold(0, |bits, operand| bits << 1 | u32::from(operand.is_some()));
    let scratch = b.scratch(vector_offset(b, present.count_ones().max(4) as usize) as u32);
    let header = b.trusted(scratch, Memory::Mutable);
    b.store(
        header,
        0,
        Codec::pack(|codec| Signature { request, present }.fields(codec)) as u32,
    );
    if request.operation == Operation::Write {
        b.store(header, ACTIVE_LANES_OFFSET, b.ballot(true));
    }
    for (index, &operand) in operands.0.iter().flatten().enumerate() {
        b.write_vector(scratch, vector_offset(b, index), operand);
    }
    b.call(dispatch, [scratch, image, sampler]);
    std::array::from_fn(|index| b.read_vector(scratch, vector_offset(b, index), Memory::Mutable))
}

fn build(b: &Builder, signature: u32, key: TextureKey) {
    let Signature { request, present } =
        Codec::unpack(signature.into(), Signature::fields).unwrap_or_default();
    let (scratch, descriptors) = (b.param(0), [b.param(1), b.param(2)]);
    let mut operands = Operands::default();
    for (index, slot) in (0..slot::COUNT)
        .filter(|slot| present >> slot & 1 != 0)
        .enumerate()
    {
        operands.0[slot] = Some(b.read_vector(scratch, vector_offset(b, index), Memory::Mutable));
    }
    if request.operation == Operation::Write {
        let active = b.lanes_of(b.member(scratch, ACTIVE_LANES_OFFSET as usize));
        b.when(active, || request.emit(b, descriptors, key, &operands));
    } else {
        for (index, result) in request
            .emit(b, descriptors, key, &operands)
            .into_iter()
            .enumerate()
        {
            b.write_vector(scratch, vector_offset(b, index), result);
        }
    }
}

/// Each thread remembers the routines that it has used, so that a call takes no lock.
#[derive(Default)]
struct Local {
    routines: FxHashMap<(u32, TextureKey), Arc<Routine>>,
    frames: Frames,
}

/// # Safety
/// The pointers must be those that [`call`] passes.
unsafe extern "C" fn dispatch(scratch: *mut u8, image: *mut u8, sampler: *mut u8) {
    static ROUTINES: LazyLock<Variants> = LazyLock::new(Variants::default);
    thread_local!(static LOCAL: RefCell<Local> = RefCell::default());

    // SAFETY: the scratch memory starts with the signature, and the other two point to descriptors.
    let (signature, view, sampler_key) = unsafe {
        let descriptor = |pointer: *mut u8| pointer.cast::<Descriptor>().read_unaligned();
        (
            scratch.cast::<u32>().read(),
            descriptor(image).view_key,
            descriptor(sampler).sampler_key,
        )
    };
    let key = TextureKey {
        view,
        sampler: sampler_key,
    };
    let run = |Local { routines, frames }: &mut Local| {
        let compile = || ROUTINES.get("texture", &(signature, key), |b| build(b, signature, key));
        let routine = routines.entry((signature, key)).or_insert_with(compile);
        // SAFETY: the routine was made for this signature and for the keys of these descriptors.
        unsafe {
            routine.run(
                [scratch, image, sampler, scratch].map(<*mut u8>::cast_const),
                1,
                frames,
            )
        };
    };
    if catch_unwind(AssertUnwindSafe(|| LOCAL.with_borrow_mut(run))).is_err() {
        report!(
            Error,
            "an image access could not be compiled, and its result is undefined"
        );
    }
}
