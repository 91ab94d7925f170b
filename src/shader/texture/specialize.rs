//! Emits one request for descriptors whose keys are known, in a shader or in a shared routine.

use super::descriptor::{SamplerKey, SamplerRef, ViewKey, ViewRef};
use super::request::{Descriptors, Operands, Operation, Request};
use super::sample::Sampling;
use super::unfiltered;
use crate::jit::{Builder, Value};
use crate::shader::interface::TextureKey;

/// The result of the access. One that the view or the sampler does not support gives zeros.
pub fn emit(
    b: &Builder,
    descriptors: Descriptors,
    key: TextureKey,
    request: Request,
    operands: &Operands,
) -> [Value; 4] {
    let zeros = [b.constant(0); 4];
    let Some(view_key) = ViewKey::unpack(key.view) else {
        return zeros;
    };
    let view = ViewRef::of_descriptor(b, descriptors.image, Some(key.view));
    let format = view_key.format();

    let with_sampler =
        |access: &dyn Fn(&Sampling<'_>) -> [Value; 4]| match SamplerKey::unpack(key.sampler) {
            Some(sampler_key) if !view_key.is_buffer => access(&Sampling {
                b,
                view,
                view_key,
                sampler: SamplerRef::of_descriptor(b, descriptors.sampler),
                sampler_key,
                request,
                operands,
            }),
            _ => zeros,
        };

    match request.operation {
        Operation::QueryLod => with_sampler(&|sampling| sampling.query_lod()),
        Operation::Sample | Operation::SampleLod if view_key.has_conversion => {
            with_sampler(&|sampling| sampling.sample_ycbcr())
        }
        Operation::Sample | Operation::SampleLod => with_sampler(&|sampling| sampling.sample()),
        // A YCbCr image can only be sampled.
        _ if format.is_ycbcr() => zeros,
        Operation::Gather(component) => with_sampler(&|sampling| sampling.gather(component.into())),
        Operation::Fetch => unfiltered::fetch(view, view_key, request, operands),
        Operation::Read | Operation::Write => unfiltered::storage(view, format, request, operands),
    }
}
