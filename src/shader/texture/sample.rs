//! Filtered sampling and gathering: the footprint in one level, the blend of two levels, and the probes.

use std::mem::offset_of;

use ash::vk::{CompareOp, SamplerAddressMode as Mode};

use super::address::{Addressing, Axis, Filter, STEPS, Weightless};
use super::cube::{self, Face};
use super::filter::{self, Blend, Color};
use super::level::{Level, Words};
use super::lod::{Probes, Selection};
use super::request::{Operands, Request, slot};
use super::sampler::{Sampler, SamplerKey};
use super::view::{ViewKey, ViewRef};
use super::{Dim, FRACTION_BITS, MAX_ANISOTROPY};
use crate::format::{Format, Numeric};
use crate::jit::{Builder, Memory, Value};
use crate::shader::texel;

/// One access through a sampler.
#[derive(Clone, Copy)]
pub struct Sampling<'a> {
    pub b: &'a Builder,
    pub view: ViewRef<'a>,
    pub view_key: ViewKey,
    /// A pointer to a [`Sampler`].
    pub sampler: Value,
    pub key: SamplerKey,
    pub request: Request,
    pub operands: &'a Operands,
}

/// Where to sample, whatever the level.
#[derive(Clone, Copy)]
pub struct Point {
    pub coords: [Value; 3],
    /// For a cube, the layer of its first face.
    layer: Value,
    face: Option<Value>,
}

/// The texels that a filter reads in one level, with x varying fastest.
struct Footprint {
    texels: Vec<Words>,
    /// Whether each is really the border.
    outside: Vec<Value>,
    /// The fixed-point position along each axis that has two texels.
    fixed: Vec<Value>,
}

impl Sampling<'_> {
    fn axes(&self) -> usize {
        if self.request.dim == Dim::Cube {
            2
        } else {
            self.request.coordinates()
        }
    }

    fn is_seamless(&self) -> bool {
        self.request.dim == Dim::Cube && self.key.seamless
    }

    fn mode(&self, axis: usize) -> Mode {
        if self.is_seamless() {
            Mode::CLAMP_TO_EDGE
        } else {
            self.key.address_modes[axis]
        }
    }

    pub fn point(&self) -> Point {
        let (b, zero) = (self.b, self.b.constant(0));
        let all @ [x, y, z, _] = self.operands.vector(b, slot::COORDS);
        let layer = |count: Value| {
            let last = b.int_to_float(b.sub(count, 1));
            if self.request.arrayed {
                b.round_to_int(b.fclamp(all[self.request.coordinates()], 0.0, last))
            } else {
                zero
            }
        };
        if self.request.dim != Dim::Cube {
            return Point {
                coords: [x, y, z],
                layer: layer(self.view.layers()),
                face: None,
            };
        }
        let face = Face::of(b, [x, y, z]);
        let [s, t] = face.coords([x, y, z]);
        let layer = if self.request.arrayed {
            b.mul(layer(b.udiv(self.view.layers(), 6)), 6)
        } else {
            zero
        };
        Point {
            coords: [s, t, zero],
            layer,
            face: Some(face.number()),
        }
    }

    fn footprint(
        &self,
        level: &Level<'_>,
        point: Point,
        filter: Filter,
        weightless: Weightless,
    ) -> Footprint {
        let (b, zero) = (self.b, self.b.constant(0));
        let addressing = |axis: usize| Addressing {
            b,
            mode: self.mode(axis),
            size: level.size(axis),
            offset: self.operands.0[slot::OFFSET][axis],
            normalized: !self.key.unnormalized,
        };
        let layer_of = |face: Value| b.umin(b.add(point.layer, face), b.sub(self.view.layers(), 1));
        if let Some(face) = point
            .face
            .filter(|_| self.is_seamless() && filter != Filter::Nearest)
        {
            let [(fixed_s, x), (fixed_t, y)] = [0, 1].map(|axis| {
                // Rounding may put a coordinate on the far edge, where the nearest texel would be outside.
                addressing(axis).unwrapped(b.fmin(point.coords[axis], 1f32.next_down()), filter)
            });
            let texels = cube::read_square(level, [x, y], face, layer_of);
            return Footprint {
                texels,
                outside: vec![b.constant(false); 4],
                fixed: vec![fixed_s, fixed_t],
            };
        }
        let axes: Vec<Axis> = (0..self.axes())
            .map(|axis| addressing(axis).axis(point.coords[axis], filter, weightless))
            .collect();
        let rest = [zero, zero, point.face.map_or(point.layer, layer_of)];
        let side = |corner: usize, axis: usize| corner >> axis & 1;
        let index = |corner: usize, axis: usize| {
            axes.get(axis)
                .map_or(rest[axis], |own| own.index[side(corner, axis)])
        };
        let is_outside = |corner: usize| {
            let each = axes
                .iter()
                .enumerate()
                .map(|(axis, own)| own.outside[side(corner, axis)]);
            each.fold(b.constant(false), |any, one| b.either(any, one))
        };
        if filter == Filter::Nearest {
            let texels = level.read(&[[0, 1, 2].map(|axis| index(0, axis))]);
            return Footprint {
                texels,
                outside: vec![is_outside(0)],
                fixed: Vec::new(),
            };
        }
        let corners = 0..1 << axes.len();
        let rows: Vec<_> = corners
            .clone()
            .step_by(2)
            .map(|corner| [index(corner, 1), index(corner, 2)])
            .collect();
        let fixed = axes.iter().map(|axis| axis.fixed).collect();
        Footprint {
            texels: level.read_pairs(&axes[0], &rows),
            outside: corners.map(is_outside).collect(),
            fixed,
        }
    }

    fn border(&self, index: usize, numeric: Numeric) -> Value {
        let b = self.b;
        let value = b.member(self.sampler, offset_of!(Sampler, border) + index * 4);
        match numeric {
            Numeric::Unorm | Numeric::Srgb => b.fclamp(value, 0.0, 1.0),
            Numeric::Snorm => b.fclamp(value, -1.0, 1.0),
            Numeric::Ufloat => b.fmax(value, 0.0),
            _ => value,
        }
    }

    /// A plain border as a texel whose channels are bytes.
    fn border_bytes(&self, format: &Format) -> Value {
        let b = self.b;
        let channels = format
            .channels
            .iter()
            .enumerate()
            .filter_map(|(index, channel)| Some((index, (*channel)?)));
        channels.fold(b.constant(0), |word, (index, channel)| {
            b.or(
                word,
                b.select(
                    b.eq(self.border(index, Numeric::Uint), 0),
                    0,
                    0xffu32 << channel.first,
                ),
            )
        })
    }

    /// One texel's components, after border replacement and depth comparison.
    fn components(&self, format: &Format, words: &Words, outside: Value) -> [Value; 4] {
        let b = self.b;
        let mut components = texel::decode(b, format, words);
        for (index, channel) in format.channels.iter().enumerate() {
            if let Some(channel) = channel.filter(|_| b.as_bool(outside) != Some(false)) {
                components[index] = b.select(
                    outside,
                    self.border(index, channel.numeric),
                    components[index],
                );
            }
        }
        if let Some(reference) = self.operands.get(slot::REFERENCE) {
            let reference = if format.numeric() == Numeric::Unorm {
                b.fclamp(reference, 0.0, 1.0)
            } else {
                reference
            };
            components[0] = b.select(
                passes(b, self.key.compare, reference, components[0]),
                1.0,
                0.0,
            );
        }
        components
    }

    pub fn blend(&self, format: &Format, filter: Filter) -> Blend {
        let has_border = (0..self.axes()).any(|axis| self.mode(axis) == Mode::CLAMP_TO_BORDER);
        let as_stored =
            (self.key.plain_border || !has_border) && self.operands.get(slot::REFERENCE).is_none();
        Blend::choose(
            format,
            self.key.reduction,
            as_stored && filter != Filter::Nearest,
        )
    }

    /// Whether a texel's components may be infinite or NaN.
    fn may_overflow(&self, format: &Format) -> bool {
        matches!(format.numeric(), Numeric::Sfloat | Numeric::Ufloat)
            && self.operands.get(slot::REFERENCE).is_none()
    }

    /// The colour at a point of one level, in the form that [`Self::blend`] gives.
    pub fn filter_level(
        &self,
        level: &Level<'_>,
        format: &Format,
        point: Point,
        filter: Filter,
    ) -> Color {
        let (b, blend) = (self.b, self.blend(format, filter));
        let weightless = if self.may_overflow(format) {
            Weightless::Multiplied
        } else {
            Weightless::Ignored
        };
        let Footprint {
            texels,
            outside,
            fixed,
        } = self.footprint(level, point, filter, weightless);
        let color = |(words, outside): (&Words, Value)| match blend {
            Blend::Packed => {
                filter::pack(b, b.select(outside, self.border_bytes(format), words[0]))
            }
            _ => self.components(format, words, outside),
        };
        let exact =
            self.may_overflow(format) && (matches!(filter, Filter::Mixed(_)) || self.is_seamless());
        let halve = |colors: Vec<Color>, fixed: Value| {
            colors
                .chunks(2)
                .map(|pair| blend.mix(b, [pair[0], pair[1]], fixed, exact))
                .collect()
        };
        fixed
            .into_iter()
            .fold(texels.iter().zip(outside).map(color).collect(), halve)[0]
    }

    /// The mean colour of the probes in one level.
    fn average_probes(
        &self,
        level: &Level<'_>,
        point: Point,
        filter: Filter,
        Probes { count, axis }: Probes,
    ) -> Color {
        let (b, format) = (self.b, self.view_key.format());
        let weights: [u32; MAX_ANISOTROPY as usize] =
            std::array::from_fn(|n| (STEPS / (n + 1) as f32).round() as u32);
        let weights = b.trusted(b.table(bytemuck::cast_slice(&weights)), Memory::Constant);
        let (mean, done, share) = ([0; 4].map(|zero| b.var(zero)), b.var(0), b.fdiv(1.0, count));
        let mut unchanged = [None; 4];
        b.repeat(|finished| {
            let index = b.get(done);
            let along = b.fma(b.fadd(b.int_to_float(index), 0.5), share, -0.5);
            let [s, t] = [0, 1].map(|n| b.fma(axis[n], along, point.coords[n]));
            let color = self.filter_level(
                level,
                format,
                Point {
                    coords: [s, t, point.coords[2]],
                    ..point
                },
                filter,
            );
            let weight = b.load(weights, b.shl(b.and(index, MAX_ANISOTROPY as u32 - 1), 2));
            let weight = b.select(b.flt(b.int_to_float(index), count), weight, 0);
            let before = mean.map(|var| b.get(var));
            let mixed = self.blend(format, filter).mix(
                b,
                [before, color],
                weight,
                self.may_overflow(format),
            );
            (0..4).for_each(|n| b.set(mean[n], b.select(b.eq(index, 0), color[n], mixed[n])));
            unchanged = color.map(|component| b.as_word(component));
            let next = b.add(index, 1);
            b.set(done, next);
            b.leave_if(b.not(b.any(b.flt(b.int_to_float(next), count))), finished);
        });
        std::array::from_fn(|n| {
            unchanged[n].map_or_else(|| b.get(mean[n]), |word| b.constant(word))
        })
    }

    pub fn sample(&self) -> [Value; 4] {
        let (b, format) = (self.b, self.view_key.format());
        let (
            Selection {
                level,
                fixed,
                filter,
                probes,
            },
            point,
        ) = (self.select(), self.point());
        let at = |level: Value, probes: Option<Probes>| {
            let level = Level::new(self.view, format, level);
            match probes {
                Some(probes) => self.average_probes(&level, point, filter, probes),
                None => self.filter_level(&level, format, point, filter),
            }
        };
        let (blend, mut color) = (self.blend(format, filter), at(level, probes));
        if let Some(fixed) = fixed {
            let needed = b.any(b.test(fixed, (1u32 << FRACTION_BITS) - 1));
            // The next level's texels are twice as wide, so half the probes cover the footprint.
            let fewer = || {
                probes.map(|probes| Probes {
                    count: b.ceil(b.fmul(probes.count, 0.5)),
                    ..probes
                })
            };
            // Lanes that need no second level must keep their bits, whatever their neighbours need.
            let both = || {
                blend.mix(
                    b,
                    [color, at(b.add(level, 1), fewer())],
                    fixed,
                    self.may_overflow(format),
                )
            };
            color = b.choose(needed, both, || color);
        }
        self.view_key.swizzled(b, blend.finish(b, format, color))
    }

    pub fn gather(&self, component: usize) -> [Value; 4] {
        let (b, format) = (self.b, self.view_key.format());
        let level = Level::new(self.view, format, b.constant(0));
        let footprint = self.footprint(&level, self.point(), Filter::Linear, Weightless::Gathered);
        [2, 3, 1, 0].map(|corner| {
            let corner = corner % footprint.texels.len();
            let components =
                self.components(format, &footprint.texels[corner], footprint.outside[corner]);
            let value = self.view_key.swizzled(b, components)[component];
            // The first level does not exist for a view that forbids it.
            if self.view_key.has_min_lod {
                b.select(b.flt(self.view.min_lod(), 1.0), value, 0)
            } else {
                value
            }
        })
    }
}

fn passes(b: &Builder, op: CompareOp, reference: Value, depth: Value) -> Value {
    match op {
        CompareOp::LESS => b.flt(reference, depth),
        CompareOp::EQUAL => b.feq(reference, depth),
        CompareOp::LESS_OR_EQUAL => b.fle(reference, depth),
        CompareOp::GREATER => b.fgt(reference, depth),
        CompareOp::NOT_EQUAL => b.fne(reference, depth),
        CompareOp::GREATER_OR_EQUAL => b.fge(reference, depth),
        _ => b.constant(op == CompareOp::ALWAYS),
    }
}
