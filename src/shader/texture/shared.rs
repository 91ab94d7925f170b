//! Accesses whose keys are known only at run time: each calls a routine that is compiled on first use.
//!
//! The shader [`call`]s [`dispatch`], which reads the keys from the descriptors, finds or [`build`]s the routine for
//! them, and runs it. Everything else passes through the shader's scratch memory:
//!
//! ```text
//! byte 0    the signature
//!      4    the active lanes, for a write
//!      64   a vector for each operand that is present; the four results replace the first four
//! ```

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, LazyLock};

use rustc_hash::FxHashMap;

use super::descriptor::{BitField, EnumField, VALID};
use super::request::{Descriptors, Dim, Operands, Operation, Request, slot};
use super::specialize;
use crate::jit::{Builder, Frames, Memory, Routine, Value};
use crate::messages::report;
use crate::shader::bindings::Descriptor;
use crate::shader::interface::TextureKey;
use crate::shader::variants::Variants;

const SIGNATURE_OFFSET: u32 = 0;
const ACTIVE_LANES_OFFSET: u32 = 4;
const HEADER_BYTES: usize = 64;
const RESULTS: usize = 4;

fn vector_offset(b: &Builder, index: usize) -> usize {
    HEADER_BYTES + index * b.lanes() as usize * size_of::<u32>()
}

/// All that a call site fixes, in one word: the request, and which operands it has.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Signature(u32);

impl Signature {
    const OPERATION: EnumField<Operation> = EnumField::new(
        1..5,
        &[
            Operation::Sample,
            Operation::SampleLod,
            Operation::Gather(0),
            Operation::Gather(1),
            Operation::Gather(2),
            Operation::Gather(3),
            Operation::QueryLod,
            Operation::Fetch,
            Operation::Read,
            Operation::Write,
        ],
    );
    const DIM: EnumField<Dim> = EnumField::new(5..7, &[Dim::D1, Dim::D2, Dim::D3, Dim::Cube]);
    const ARRAYED: BitField = BitField::flag(7);

    /// The flag that says whether a slot has an operand.
    fn present(slot: usize) -> BitField {
        BitField::flag(8 + slot as u32)
    }

    fn new(request: Request, operands: &Operands) -> Self {
        let mut word = VALID.pack(true)
            | Self::OPERATION.pack(request.operation)
            | Self::DIM.pack(request.dim)
            | Self::ARRAYED.pack(request.arrayed);
        for (slot, operand) in operands.slots.iter().enumerate() {
            word |= Self::present(slot).pack(operand.is_some());
        }
        Self(word as u32)
    }

    fn request(self) -> Request {
        let word = self.0.into();
        Request {
            operation: Self::OPERATION.get(word),
            dim: Self::DIM.get(word),
            arrayed: Self::ARRAYED.is_set(word),
        }
    }

    /// The slots that have an operand, in the order of their vectors.
    fn slots(self) -> impl Iterator<Item = usize> {
        (0..slot::COUNT).filter(move |&slot| Self::present(slot).is_set(self.0.into()))
    }
}

/// The shader's side of the call.
pub fn call(
    b: &Builder,
    descriptors: Descriptors,
    request: Request,
    operands: &Operands,
) -> [Value; RESULTS] {
    let signature = Signature::new(request, operands);
    let vectors = signature.slots().count().max(RESULTS);
    let scratch = b.scratch(vector_offset(b, vectors) as u32);

    let header = b.trusted(scratch, Memory::Mutable);
    b.store(header, SIGNATURE_OFFSET, signature.0);
    if request.operation == Operation::Write {
        b.store(header, ACTIVE_LANES_OFFSET, b.ballot(true));
    }
    for (index, &operand) in operands.slots.iter().flatten().enumerate() {
        b.write_vector(scratch, vector_offset(b, index), operand);
    }

    b.call(dispatch, [scratch, descriptors.image, descriptors.sampler]);
    std::array::from_fn(|index| b.read_vector(scratch, vector_offset(b, index), Memory::Mutable))
}

/// The shared routine. Its parameters are those of [`dispatch`].
fn build(b: &Builder, signature: Signature, key: TextureKey) {
    let scratch = b.param(0);
    let descriptors = Descriptors {
        image: b.param(1),
        sampler: b.param(2),
    };
    let mut operands = Operands::default();
    for (index, slot) in signature.slots().enumerate() {
        let operand = b.read_vector(scratch, vector_offset(b, index), Memory::Mutable);
        operands.slots[slot] = Some(operand);
    }

    let request = signature.request();
    let access = || specialize::emit(b, descriptors, key, request, &operands);
    if request.operation == Operation::Write {
        let active = b.lanes_of(b.member(scratch, ACTIVE_LANES_OFFSET as usize));
        b.when(active, access);
    } else {
        for (index, result) in access().into_iter().enumerate() {
            b.write_vector(scratch, vector_offset(b, index), result);
        }
    }
}

/// Each thread remembers the routines that it has used, so that a call takes no lock.
#[derive(Default)]
struct ThreadCache {
    routines: FxHashMap<(Signature, TextureKey), Arc<Routine>>,
    frames: Frames,
}

fn find_or_compile(signature: Signature, key: TextureKey) -> Arc<Routine> {
    static ROUTINES: LazyLock<Variants> = LazyLock::new(Variants::default);
    ROUTINES.get("texture", &(signature, key), |b| build(b, signature, key))
}

/// # Safety
/// The pointers must be those that [`call`] passes.
unsafe extern "C" fn dispatch(scratch: *mut u8, image: *mut u8, sampler: *mut u8) {
    thread_local!(static CACHE: RefCell<ThreadCache> = RefCell::default());

    // SAFETY: the scratch memory starts with the signature.
    let signature = Signature(unsafe { scratch.cast::<u32>().read() });
    // SAFETY: both point to descriptors.
    let key = unsafe {
        TextureKey {
            view: image.cast::<Descriptor>().read_unaligned().view_key,
            sampler: sampler.cast::<Descriptor>().read_unaligned().sampler_key,
        }
    };

    let run = |cache: &mut ThreadCache| {
        let routine = cache
            .routines
            .entry((signature, key))
            .or_insert_with(|| find_or_compile(signature, key));
        // The routine does not read its fourth parameter.
        let params = [scratch, image, sampler, scratch].map(<*mut u8>::cast_const);
        // SAFETY: the routine was made for this signature and for the keys of these descriptors.
        unsafe { routine.run(params, 1, &mut cache.frames) };
    };
    // A panic must not unwind into generated code.
    if catch_unwind(AssertUnwindSafe(|| CACHE.with_borrow_mut(run))).is_err() {
        report!(
            Error,
            "an image access could not be compiled, and its result is undefined"
        );
    }
}
