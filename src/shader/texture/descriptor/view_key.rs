//! The part of a view that generated code is specialised on.

use std::mem::offset_of;

use ash::vk::{ComponentMapping, ComponentSwizzle, SamplerYcbcrModelConversion as Model};

use super::bit_field::{BitField, EnumField, VALID};
use crate::format::{self, Format};
use crate::jit::{Builder, Value};
use crate::shader::bindings::Descriptor;
use crate::shader::texel;

const SWIZZLES: &[ComponentSwizzle] = &[
    ComponentSwizzle::IDENTITY,
    ComponentSwizzle::ZERO,
    ComponentSwizzle::ONE,
    ComponentSwizzle::R,
    ComponentSwizzle::G,
    ComponentSwizzle::B,
    ComponentSwizzle::A,
];
const MODELS: &[Model] = &[
    Model::RGB_IDENTITY,
    Model::YCBCR_IDENTITY,
    Model::YCBCR_709,
    Model::YCBCR_601,
    Model::YCBCR_2020,
];

/// It follows [`VALID`], so that [`has_format`] can test both at once.
const FORMAT: BitField = BitField::new(1..9);
const SWIZZLE: [EnumField<ComponentSwizzle>; 4] = [
    EnumField::new(9..12, SWIZZLES),
    EnumField::new(12..15, SWIZZLES),
    EnumField::new(15..18, SWIZZLES),
    EnumField::new(18..21, SWIZZLES),
];
const MODEL: EnumField<Model> = EnumField::new(21..24, MODELS);
const MIPMAPPED: BitField = BitField::flag(24);
const HAS_MIN_LOD: BitField = BitField::flag(25);
const IS_BUFFER: BitField = BitField::flag(26);
const HAS_CONVERSION: BitField = BitField::flag(27);
const NARROW_RANGE: BitField = BitField::flag(28);
const COSITED_X: BitField = BitField::flag(29);
const COSITED_Y: BitField = BitField::flag(30);
const LINEAR_CHROMA: BitField = BitField::flag(31);

/// A sampler YCbCr conversion. Its component mapping goes in the view's swizzle.
#[derive(Clone, Copy, Debug, Default)]
pub struct Conversion {
    pub model: Model,
    pub narrow_range: bool,
    /// In x and y: whether chroma samples lie on even luma samples, rather than midway between two.
    pub cosited: [bool; 2],
    pub linear_chroma: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct ViewKey {
    pub(super) format_id: u8,
    pub(super) swizzle: [ComponentSwizzle; 4],
    pub mipmapped: bool,
    pub has_min_lod: bool,
    /// A buffer has no padding after its last texel, and so cannot be filtered.
    pub is_buffer: bool,
    /// Whether it is sampled through `conversion`.
    pub has_conversion: bool,
    pub conversion: Conversion,
}

impl ViewKey {
    pub(super) fn pack(&self) -> u64 {
        let conversion = self.conversion;
        let mut key = VALID.pack(true)
            | FORMAT.pack(self.format_id)
            | MIPMAPPED.pack(self.mipmapped)
            | HAS_MIN_LOD.pack(self.has_min_lod)
            | IS_BUFFER.pack(self.is_buffer)
            | HAS_CONVERSION.pack(self.has_conversion)
            | MODEL.pack(conversion.model)
            | NARROW_RANGE.pack(conversion.narrow_range)
            | COSITED_X.pack(conversion.cosited[0])
            | COSITED_Y.pack(conversion.cosited[1])
            | LINEAR_CHROMA.pack(conversion.linear_chroma);
        for (field, swizzle) in SWIZZLE.into_iter().zip(self.swizzle) {
            key |= field.pack(swizzle);
        }
        key
    }

    /// Gives nothing for the null descriptor's key.
    pub fn unpack(key: u64) -> Option<Self> {
        if key == 0 {
            return None;
        }
        Some(Self {
            format_id: FORMAT.get(key) as u8,
            swizzle: SWIZZLE.map(|field| field.get(key)),
            mipmapped: MIPMAPPED.is_set(key),
            has_min_lod: HAS_MIN_LOD.is_set(key),
            is_buffer: IS_BUFFER.is_set(key),
            has_conversion: HAS_CONVERSION.is_set(key),
            conversion: Conversion {
                model: MODEL.get(key),
                narrow_range: NARROW_RANGE.is_set(key),
                cosited: [COSITED_X.is_set(key), COSITED_Y.is_set(key)],
                linear_chroma: LINEAR_CHROMA.is_set(key),
            },
        })
    }

    pub fn format(&self) -> &'static Format {
        &format::all()[usize::from(self.format_id)]
    }

    /// The component that the swizzle puts at `index`, unless it puts a constant there.
    pub fn swizzle_source(&self, index: usize) -> Option<usize> {
        match self.swizzle[index] {
            ComponentSwizzle::IDENTITY => Some(index),
            ComponentSwizzle::ZERO | ComponentSwizzle::ONE => None,
            named => Some((named.as_raw() - ComponentSwizzle::R.as_raw()) as usize),
        }
    }

    pub fn swizzled(&self, b: &Builder, components: [Value; 4]) -> [Value; 4] {
        std::array::from_fn(|index| match self.swizzle_source(index) {
            Some(source) => components[source],
            None if self.swizzle[index] == ComponentSwizzle::ONE => texel::one(b, self.format()),
            None => b.constant(0),
        })
    }
}

/// Spells each component that stays in place as `IDENTITY`, so that both spellings share their code.
pub(super) fn canonical_swizzle(mapping: ComponentMapping) -> [ComponentSwizzle; 4] {
    let canonical = |swizzle, in_place| {
        if swizzle == in_place {
            ComponentSwizzle::IDENTITY
        } else {
            swizzle
        }
    };
    [
        canonical(mapping.r, ComponentSwizzle::R),
        canonical(mapping.g, ComponentSwizzle::G),
        canonical(mapping.b, ComponentSwizzle::B),
        canonical(mapping.a, ComponentSwizzle::A),
    ]
}

/// Whether a descriptor has a view, and that view has `format`.
pub fn has_format(b: &Builder, descriptor: Value, format: &Format) -> Value {
    let wanted = VALID.pack(true) | FORMAT.pack(format.id);
    let key = b.member(descriptor, offset_of!(Descriptor, view_key));
    b.eq(b.field(key, 0, FORMAT.end()), wanted as u32)
}
