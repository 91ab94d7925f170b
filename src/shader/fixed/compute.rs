//! The compute stage: from workgroups to vectors of invocations.

use std::sync::Arc;

use spirv::BuiltIn;

use super::{Environment, argument};
use crate::jit::ir::MAX_MEMBERS;
use crate::jit::{Builder, Routine, Value};
use crate::shader::Shader;
use crate::shader::interface::{At, Inputs, Interface, Resources, Slot};
use crate::shader::variants::Textures;

/// A run of workgroups along x.
#[repr(C)]
pub struct Args {
    pub shared: *mut u8,
    pub first: [u32; 3],
    pub count: u32,
    /// `NumWorkgroups`.
    pub groups: [u32; 3],
}

/// How invocations are spread over lanes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// The shader cannot tell its workgroup, so a vector is consecutive `GlobalInvocationId.x` across them.
    Rows,
    /// The routine loops over the subgroups of each workgroup.
    Groups,
    /// The routine is started with every subgroup of a workgroup, and they take turns between barriers.
    Subgroups(u32),
}

impl Layout {
    pub fn of(interface: &Interface, lanes: u32) -> Self {
        let blind = |builtin: &BuiltIn| {
            matches!(
                builtin,
                BuiltIn::GlobalInvocationId | BuiltIn::NumWorkgroups
            )
        };
        let subgroups = interface
            .workgroup_size
            .iter()
            .product::<u32>()
            .div_ceil(lanes);
        match interface {
            Interface {
                has_barriers: true, ..
            } if subgroups > 1 => Layout::Subgroups(subgroups),
            Interface {
                has_barriers: false,
                shared_bytes: 0,
                uses_subgroups: false,
                ..
            } if !interface.workgroup_size[0].is_multiple_of(lanes)
                && interface.builtins.iter().all(blind) =>
            {
                Layout::Rows
            }
            _ => Layout::Groups,
        }
    }
}

struct Invocations {
    size: [u32; 3],
    group: [Value; 3],
    local: [Value; 3],
    subgroup: Value,
}

pub fn routine(shader: &Shader, textures: &Textures) -> Arc<Routine> {
    shader.variants.get("compute", textures, |b| {
        b.expect_rows(b.lanes() / 2);
        let size = shader.interface.workgroup_size;
        let invocations: u32 = size.iter().product();
        let [x, y, z] = [0, 1, 2].map(|axis| argument!(b, Args, first[axis]));
        let count = argument!(b, Args, count);
        let run = |inputs: Invocations, wanted: Value| {
            let shared = Some(argument!(b, Args, *shared));
            let resources = Resources {
                shared,
                ..Environment::resources(b, textures.as_deref())
            };
            b.when(wanted, || shader.emit(b, resources, &inputs));
        };
        let subgroup = |nth: Value, subgroup: Value| {
            let index = b.add(b.mul(subgroup, b.lanes()), b.lane_index());
            let wanted = if invocations.is_multiple_of(b.lanes()) {
                b.constant(true)
            } else {
                b.ult(index, invocations)
            };
            run(
                Invocations {
                    size,
                    group: [b.add(x, nth), y, z],
                    local: local_id(b, size, subgroup),
                    subgroup,
                },
                wanted,
            );
        };
        // The clamp never bites. It tells the passes enough to drop the bounds checks of workgroup memory.
        let subgroups = invocations.div_ceil(b.lanes());
        let bounded = |index: Value| b.umin(index, subgroups - 1);
        match Layout::of(&shader.interface, b.lanes()) {
            Layout::Rows => {
                let width = b.mul(count, size[0]);
                for_each_vector(
                    b,
                    size[1] * size[2],
                    b.udiv(b.add(width, b.lanes() - 1), b.lanes()),
                    |row, nth| {
                        let column = b.add(b.mul(nth, b.lanes()), b.lane_index());
                        let local = [column, b.urem(row, size[1]), b.udiv(row, size[1])];
                        run(
                            Invocations {
                                size,
                                group: [x, y, z],
                                local,
                                subgroup: b.constant(0),
                            },
                            b.slt(column, width),
                        );
                    },
                );
            }
            Layout::Groups
                if subgroups == 1
                    && (shader.interface.shared_bytes > 0 || shader.interface.has_barriers) =>
            {
                b.for_range(0, count, 1, |nth| subgroup(nth, b.constant(0)));
            }
            // Workgroups cannot run side by side, since they have one workgroup memory between them.
            Layout::Groups
                if shader.interface.shared_bytes > 0
                    || subgroups.is_multiple_of(MAX_MEMBERS as u32) =>
            {
                b.for_range(0, count, 1, |nth| {
                    b.for_each_together(subgroups, |index| subgroup(nth, bounded(index)))
                });
            }
            Layout::Groups => b.for_each_together(b.mul(count, subgroups), |index| {
                subgroup(b.udiv(index, subgroups), b.urem(index, subgroups));
            }),
            Layout::Subgroups(_) => b.for_range(0, count, 1, |nth| {
                subgroup(nth, bounded(b.subgroup()));
                b.barrier();
            }),
        }
    })
}

/// Runs `body` for each vector of each row. Rows run side by side if they divide evenly, since the rows of a matrix
/// or an image tend to read the same columns.
fn for_each_vector(b: &Builder, rows: u32, vectors: Value, body: impl FnOnce(Value, Value)) {
    if rows.is_multiple_of(MAX_MEMBERS as u32) {
        b.for_each_together(rows, |row| b.for_range(0, vectors, 1, |nth| body(row, nth)));
    } else {
        b.for_range(0, rows, 1, |row| {
            b.for_each_together(vectors, |nth| body(row, nth))
        });
    }
}

/// `LocalInvocationId`, in a form that shows which parts are uniform and which are linear in the lane.
fn local_id(b: &Builder, size: [u32; 3], subgroup: Value) -> [Value; 3] {
    let (lanes, first) = (b.lanes(), b.mul(subgroup, b.lanes()));
    let aligned = |span: u32| span.is_multiple_of(lanes) || lanes.is_multiple_of(span);
    let total: u32 = size.iter().product();
    let mut below = 1;
    size.map(|length| {
        let (unit, span) = (below, below * length);
        below = span;
        let digit = |index| {
            b.udiv(
                if span == total {
                    index
                } else {
                    b.urem(index, span)
                },
                unit,
            )
        };
        match length {
            1 => b.constant(0),
            _ if aligned(unit) && (span == total || aligned(span)) => {
                b.add(digit(first), b.pattern(|lane| lane % span / unit))
            }
            _ => digit(b.add(first, b.lane_index())),
        }
    })
}

impl Inputs for Invocations {
    fn builtin(&self, b: &Builder, builtin: BuiltIn, component: u32) -> Value {
        let axis = component.min(2) as usize;
        match builtin {
            BuiltIn::GlobalInvocationId => {
                b.add(b.mul(self.group[axis], self.size[axis]), self.local[axis])
            }
            BuiltIn::LocalInvocationId => self.local[axis],
            BuiltIn::LocalInvocationIndex => b.add(b.mul(self.subgroup, b.lanes()), b.lane_index()),
            BuiltIn::WorkgroupId => self.group[axis],
            BuiltIn::WorkgroupSize => b.constant(self.size[axis]),
            BuiltIn::NumWorkgroups => argument!(b, Args, groups[axis]),
            BuiltIn::SubgroupId => self.subgroup,
            BuiltIn::NumSubgroups => {
                b.constant(self.size.iter().product::<u32>().div_ceil(b.lanes()))
            }
            _ => b.constant(0),
        }
    }

    fn input(&self, b: &Builder, _: Slot, _: At) -> Value {
        b.constant(0)
    }
}
