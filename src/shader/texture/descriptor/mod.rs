//! What a descriptor points to: views and samplers.
//!
//! It takes the state of an image view, a buffer view or a sampler, and splits it in two. The *key* holds what changes
//! the code, such as the format and the filters. The rest, such as sizes and biases, is data that the code reads. The
//! zero key stands for the null descriptor. Nothing here touches a texel.
//!
//! - `bit_field.rs`: the named fields that keys are made of.
//! - `view_key.rs`: a view's key.
//! - `view.rs`: a view's data, and how it is built.
//! - `view_ref.rs`: how generated code reads that data.
//! - `sampler_key.rs`: a sampler's key.
//! - `sampler.rs`: a sampler's data, and how generated code reads it.

mod bit_field;
mod sampler;
mod sampler_key;
mod view;
mod view_key;
mod view_ref;

pub use bit_field::{BitField, EnumField, VALID};
pub use sampler::{Sampler, SamplerInfo, SamplerRef};
pub use sampler_key::SamplerKey;
pub use view::{View, ViewInfo};
pub use view_key::{Conversion, ViewKey, has_format};
pub use view_ref::ViewRef;
