//! An image view or buffer view as generated code reads it, and the key that such code is specialised on.

use std::mem::offset_of;

use ash::vk::{self, ComponentSwizzle, SamplerYcbcrModelConversion};
use bytemuck::Zeroable;

use super::key::Codec;
use crate::format::{self, Encoding, Format, MAX_IMAGE_BYTES, MAX_LEVELS, Surface};
use crate::jit::ir::{Op, Type};
use crate::jit::{Builder, Memory, Value};
use crate::shader::bindings::Descriptor;
use crate::shader::texel;

/// One more than the levels, so that the level after the last can be looked up too.
const TABLE_ENTRIES: usize = MAX_LEVELS as usize + 1;

/// A word for each mip level, or for each plane of a YCbCr view. The last one fills the rest.
type Table = [u32; TABLE_ENTRIES];

/// A sampler YCbCr conversion. Its component mapping goes in [`ViewInfo::swizzle`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Conversion {
    pub model: SamplerYcbcrModelConversion,
    pub narrow_range: bool,
    /// In x and y: whether chroma samples lie on even luma samples, rather than midway between two.
    pub cosited: [bool; 2],
    pub linear_chroma: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct ViewInfo<'a> {
    /// The format that the texels are read in. For depth or stencil, that of the plane.
    pub format: vk::Format,
    /// The view's mip levels, each cut to the view's layers or slices. For a multi-planar `format`, its planes.
    pub surfaces: &'a [Surface],
    pub swizzle: vk::ComponentMapping,
    /// Counted from the view's first level.
    pub min_lod: f32,
    pub conversion: Option<Conversion>,
}

/// It must stay at one address while a descriptor names it. The view's type is the shader's business.
#[repr(C, align(64))]
#[derive(Clone, Debug, Zeroable)]
pub struct View {
    /// Width, height, and slices or layers.
    sizes: [Table; 3],
    /// The bytes from one row, and from one slice or layer, to the next.
    pitches: [Table; 2],
    offsets: Table,
    /// By plane.
    addresses: [u64; 3],
    /// Zero if the view has no texel, and is then used as the null descriptor is.
    pub key: u64,
    bytes: u32,
    levels: u32,
    /// The layers that every level has.
    layers: u32,
    samples: u32,
    sample_pitch: u32,
    min_lod: f32,
}

static NULL: View = bytemuck::zeroed();

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ViewKey {
    format: u32,
    swizzle: [ComponentSwizzle; 4],
    pub mipmapped: bool,
    pub has_min_lod: bool,
    /// A buffer has no padding after its last texel, and so cannot be filtered.
    pub is_buffer: bool,
    pub converts: bool,
    pub conversion: Conversion,
}

impl ViewKey {
    fn fields(&mut self, codec: &mut Codec) {
        codec.number(&mut self.format, u8::BITS);
        for swizzle in &mut self.swizzle {
            codec.choice(
                swizzle,
                &[0, 1, 2, 3, 4, 5, 6].map(ComponentSwizzle::from_raw),
            );
        }
        let Conversion {
            model,
            narrow_range,
            cosited: [cosited_x, cosited_y],
            linear_chroma,
        } = &mut self.conversion;
        codec.choice(
            model,
            &[0, 1, 2, 3, 4].map(SamplerYcbcrModelConversion::from_raw),
        );
        let own = [
            &mut self.mipmapped,
            &mut self.has_min_lod,
            &mut self.is_buffer,
            &mut self.converts,
        ];
        own.into_iter()
            .chain([narrow_range, cosited_x, cosited_y, linear_chroma])
            .for_each(|flag| codec.flag(flag));
    }

    pub fn unpack(key: u64) -> Option<Self> {
        Codec::unpack(key, Self::fields)
    }

    pub fn format(&self) -> &'static Format {
        &format::all()[self.format as usize]
    }

    /// The component that the swizzle puts at `index`, unless it puts a constant there.
    pub fn source(&self, index: usize) -> Option<usize> {
        match self.swizzle[index] {
            ComponentSwizzle::IDENTITY => Some(index),
            ComponentSwizzle::ZERO | ComponentSwizzle::ONE => None,
            named => Some((named.as_raw() - ComponentSwizzle::R.as_raw()) as usize),
        }
    }

    pub fn swizzled(&self, b: &Builder, components: [Value; 4]) -> [Value; 4] {
        std::array::from_fn(|index| match self.source(index) {
            Some(source) => components[source],
            None if self.swizzle[index] == ComponentSwizzle::ONE => texel::one(b, self.format()),
            None => b.constant(0),
        })
    }
}

impl View {
    /// The surfaces must come from one `ImageLayout`, which leaves room to read past the last texel.
    pub fn new(info: &ViewInfo<'_>) -> Self {
        Self::build(info, false).unwrap_or_else(|| NULL.clone())
    }

    pub fn buffer(address: u64, format: vk::Format, bytes: u64) -> Self {
        let view = format::describe(format)
            .filter(|format| format.encoding != Encoding::Planar)
            .and_then(|known| {
                let texels = bytes.min(MAX_IMAGE_BYTES) / u64::from(known.block_bytes);
                let surfaces = &[Surface::packed(
                    address,
                    format,
                    [texels as u32, 1, 1],
                    [0, 0],
                )];
                Self::build(
                    &ViewInfo {
                        format,
                        surfaces,
                        ..ViewInfo::default()
                    },
                    true,
                )
            });
        view.unwrap_or_else(|| NULL.clone())
    }

    fn build(info: &ViewInfo<'_>, is_buffer: bool) -> Option<Self> {
        let format = format::describe(info.format)?;
        let surfaces = entries(format, info.surfaces)?;
        let (first, by_plane) = (surfaces[0], format.is_ycbcr());
        let entry = |index: usize| &surfaces[index.min(surfaces.len() - 1)];
        let table =
            |word: &dyn Fn(&Surface) -> u64| std::array::from_fn(|index| word(entry(index)) as u32);
        let offset = |surface: &Surface| {
            if by_plane {
                0
            } else {
                surface.address - first.address
            }
        };
        let levels = if by_plane { 1 } else { surfaces.len() as u32 };
        let vk::ComponentMapping { r, g, b, a } = info.swizzle;
        let mut key = ViewKey {
            format: format.id.into(),
            swizzle: [r, g, b, a],
            mipmapped: levels > 1,
            has_min_lod: info.min_lod > 0.0,
            is_buffer,
            converts: by_plane || info.conversion.is_some(),
            conversion: info.conversion.unwrap_or_default(),
        };
        // Both spellings of the identity share their code.
        let identity: [bool; 4] = std::array::from_fn(|index| key.source(index) == Some(index));
        (0..4)
            .filter(|&index| identity[index])
            .for_each(|index| key.swizzle[index] = ComponentSwizzle::IDENTITY);
        let last = entry(levels as usize - 1);
        Some(Self {
            sizes: [
                table(&|s| s.width.into()),
                table(&|s| s.height.into()),
                table(&|s| s.layers.into()),
            ],
            pitches: [table(&|s| s.row_pitch.into()), table(&|s| s.layer_pitch)],
            offsets: table(&offset),
            addresses: std::array::from_fn(|plane| entry(plane).address),
            key: Codec::pack(|codec| key.fields(codec)),
            bytes: (offset(last) + last.span()) as u32,
            levels,
            layers: surfaces.iter().map(|surface| surface.layers).min()?,
            samples: first.samples,
            sample_pitch: first.sample_pitch as u32,
            min_lod: info.min_lod.max(0.0).min((levels - 1) as f32),
        })
    }
}

/// What the tables describe, if the surfaces suit the format and none is empty.
fn entries(format: &Format, given: &[Surface]) -> Option<Vec<Surface>> {
    let first = *given.first()?;
    let surfaces: Vec<Surface> = match format.encoding {
        Encoding::Planar if !format.is_color() => return None,
        Encoding::Planar => given.get(..format.planes.len())?.to_vec(),
        // Luma and chroma are read as two planes that share their memory.
        Encoding::Paired => vec![
            first,
            Surface {
                width: first.blocks()[0],
                ..first
            },
        ],
        _ => given
            .iter()
            .take(MAX_LEVELS as usize)
            .map(|surface| surface.viewed_as(format.vk))
            .collect(),
    };
    let suits = |(index, surface): (usize, &Surface)| {
        surface.format == format.planes[index.min(format.planes.len() - 1)].format
            && surface.span() > 0
    };
    surfaces.iter().enumerate().all(suits).then_some(surfaces)
}

/// Whether a descriptor's view has `format`, which is the first field of its key.
pub(super) fn has_format(b: &Builder, descriptor: Value, format: &Format) -> Value {
    let wanted = Codec::pack(|codec| codec.number(&mut format.id.into(), u8::BITS));
    b.eq(
        b.field(
            b.member(descriptor, offset_of!(Descriptor, view_key)),
            0,
            1 + u8::BITS,
        ),
        wanted as u32,
    )
}

/// A pointer to a [`View`], in the function being built.
#[derive(Clone, Copy)]
pub(super) struct ViewRef<'a> {
    pub b: &'a Builder,
    pointer: Value,
    /// Whether it is known to be an image, with room to read past its last texel.
    pub is_padded: bool,
}

impl<'a> ViewRef<'a> {
    /// The null descriptor gives a view whose sizes are all zero.
    pub fn of_descriptor(b: &'a Builder, descriptor: Value, key: Option<u64>) -> Self {
        let pointer = match key {
            Some(0) => b.address_of(&NULL),
            Some(_) => b.member_ptr(descriptor, offset_of!(Descriptor, address)),
            None => {
                // A descriptor that the shader does not reach may be stale, so it must not be followed early.
                let read = Op::ReadPtr {
                    memory: Memory::ReadOnly,
                    disp: offset_of!(Descriptor, address) as i32,
                };
                let bound = b.ne(b.member(descriptor, offset_of!(Descriptor, view_key)), 0);
                b.select(
                    bound,
                    b.emit(read, Type::Ptr, &[descriptor]),
                    b.address_of(&NULL),
                )
            }
        };
        Self {
            b,
            pointer,
            is_padded: key
                .and_then(ViewKey::unpack)
                .is_some_and(|key| !key.is_buffer),
        }
    }

    /// The entry of the table at `table` that each lane names. Any index is safe.
    fn look_up(self, table: usize, index: Value) -> Value {
        let b = self.b;
        if let Some(known) = b.as_word(index) {
            return b.member(self.pointer, table + known as usize % TABLE_ENTRIES * 4);
        }
        let part = |first: u32| {
            b.shuffle(
                b.read_vector(self.pointer, table + first as usize * 4, Memory::Constant),
                index,
            )
        };
        let later = (b.lanes()..TABLE_ENTRIES as u32).step_by(b.lanes() as usize);
        later.fold(part(0), |earlier, first| {
            b.select(b.ult(index, first), earlier, part(first))
        })
    }

    pub fn size(self, axis: usize, level: Value) -> Value {
        self.look_up(offset_of!(View, sizes) + axis * size_of::<Table>(), level)
    }

    /// The bytes of one step along axis 1 or 2.
    pub fn pitch(self, axis: usize, level: Value) -> Value {
        self.look_up(
            offset_of!(View, pitches) + (axis - 1) * size_of::<Table>(),
            level,
        )
    }

    pub fn offset(self, level: Value) -> Value {
        if self.b.as_word(level) == Some(0) {
            level
        } else {
            self.look_up(offset_of!(View, offsets), level)
        }
    }

    pub fn address(self, plane: usize) -> Value {
        self.b.member_ptr(
            self.pointer,
            offset_of!(View, addresses) + plane * size_of::<u64>(),
        )
    }

    pub fn address_words(self) -> [Value; 2] {
        [0, 4].map(|half| {
            self.b
                .member(self.pointer, offset_of!(View, addresses) + half)
        })
    }

    pub fn bytes(self) -> Value {
        self.b.member(self.pointer, offset_of!(View, bytes))
    }

    pub fn levels(self) -> Value {
        self.b.member(self.pointer, offset_of!(View, levels))
    }

    pub fn layers(self) -> Value {
        self.b.member(self.pointer, offset_of!(View, layers))
    }

    pub fn samples(self) -> Value {
        self.b.member(self.pointer, offset_of!(View, samples))
    }

    pub fn sample_pitch(self) -> Value {
        self.b.member(self.pointer, offset_of!(View, sample_pitch))
    }

    pub fn min_lod(self) -> Value {
        self.b.member(self.pointer, offset_of!(View, min_lod))
    }
}
