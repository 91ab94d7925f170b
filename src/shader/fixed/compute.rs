//! The compute stage: from workgroups to vectors of invocations.
//!
//! One call of the routine runs some consecutive workgroups along x. One vector is one subgroup, unless the shader
//! cannot tell: see [`LaneMapping`]. Where the order is free, the loops over vectors are written so that the
//! compiler may run several of their iterations as a gang.

use std::sync::Arc;

use spirv::BuiltIn;

use super::call::{Environment, argument};
use crate::jit::ir::MAX_MEMBERS;
use crate::jit::{Builder, Routine, Value};
use crate::shader::Shader;
use crate::shader::interface::{Inputs, Interface, InterpolateAt, Resources, Slot};
use crate::shader::variants::Textures;

/// A run of workgroups along x.
#[repr(C)]
pub struct Args {
    /// The workgroup memory, which the workgroups use one after another.
    pub shared: *mut u8,
    /// The `WorkgroupId` of the first.
    pub first: [u32; 3],
    pub count: u32,
    /// `NumWorkgroups`.
    pub groups: [u32; 3],
}

/// How invocations are spread over lanes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LaneMapping {
    /// The shader cannot tell its workgroup, so a vector is consecutive `GlobalInvocationId.x` across them. The rows
    /// of `period` workgroups make a whole number of vectors.
    Rows { period: u32 },
    /// The routine loops over the subgroups of each workgroup.
    SubgroupLoop,
    /// The routine is started with every subgroup of a workgroup, and they take turns between barriers.
    Barriers { subgroups: u32 },
}

impl LaneMapping {
    pub fn of(interface: &Interface, lanes: u32) -> Self {
        let subgroups = interface.invocations_per_workgroup().div_ceil(lanes);
        let width = interface.workgroup_size[0];
        if interface.has_barriers && subgroups > 1 {
            Self::Barriers { subgroups }
        } else if !width.is_multiple_of(lanes) && !can_tell_its_workgroup(interface) {
            let period = lanes >> width.trailing_zeros();
            Self::Rows { period }
        } else {
            Self::SubgroupLoop
        }
    }

    /// How many subgroups the routine must be started with.
    pub fn subgroups_per_call(self) -> u32 {
        match self {
            Self::Barriers { subgroups } => subgroups,
            Self::Rows { .. } | Self::SubgroupLoop => 1,
        }
    }

    /// A run fills its vectors best if its number of workgroups is a multiple of this.
    pub fn groups_for_whole_vectors(self) -> u32 {
        match self {
            Self::Rows { period } => period,
            Self::SubgroupLoop | Self::Barriers { .. } => 1,
        }
    }
}

/// Whether the shader could notice which invocations share a workgroup or a subgroup.
fn can_tell_its_workgroup(interface: &Interface) -> bool {
    let is_global = |builtin: &BuiltIn| {
        matches!(
            builtin,
            BuiltIn::GlobalInvocationId | BuiltIn::NumWorkgroups
        )
    };
    interface.has_barriers
        || interface.shared_bytes > 0
        || interface.uses_subgroups
        || !interface.builtins.iter().all(is_global)
}

pub fn routine(shader: &Shader, textures: &Textures) -> Arc<Routine> {
    shader.variants.get("compute", textures, |b| {
        b.expect_rows(b.lanes() / 2);
        let run = Workgroups {
            b,
            shader,
            textures,
            first: [0, 1, 2].map(|axis| argument!(b, Args, first[axis])),
            count: argument!(b, Args, count),
        };
        match LaneMapping::of(&shader.interface, b.lanes()) {
            LaneMapping::Rows { .. } => run.by_rows(),
            LaneMapping::SubgroupLoop => run.by_subgroups(),
            LaneMapping::Barriers { .. } => run.with_barriers(),
        }
    })
}

/// Builds the loops over a run of workgroups.
struct Workgroups<'a> {
    b: &'a Builder,
    shader: &'a Shader,
    textures: &'a Textures,
    /// As in [`Args`].
    first: [Value; 3],
    count: Value,
}

impl Workgroups<'_> {
    fn subgroups_per_group(&self) -> u32 {
        let invocations = self.shader.interface.invocations_per_workgroup();
        invocations.div_ceil(self.b.lanes())
    }

    /// Runs all the workgroups as one wide one.
    fn by_rows(&self) {
        let b = self.b;
        let size = self.shader.interface.workgroup_size;
        let [group_width, height, depth] = size;
        let width = b.mul(self.count, group_width);
        let vectors_per_row = b.udiv(b.add(width, b.lanes() - 1), b.lanes());
        for_each_vector(b, height * depth, vectors_per_row, |row, vector| {
            let x = b.add(b.mul(vector, b.lanes()), b.lane_index());
            let invocations = Invocations {
                workgroup_size: size,
                workgroup_id: self.first,
                local_id: [x, b.urem(row, height), b.udiv(row, height)],
                subgroup_id: b.constant(0),
            };
            self.run_shader(&invocations, b.slt(x, width));
        });
    }

    fn by_subgroups(&self) {
        let b = self.b;
        let interface = &self.shader.interface;
        let subgroups = self.subgroups_per_group();
        // Workgroups cannot run side by side if they use workgroup memory, since they have one between them.
        let uses_shared = interface.shared_bytes > 0;
        if subgroups == 1 && (uses_shared || interface.has_barriers) {
            b.for_range(0, self.count, 1, |group| {
                self.run_subgroup(group, b.constant(0))
            });
        } else if uses_shared || fills_gangs(subgroups) {
            b.for_range(0, self.count, 1, |group| {
                b.for_each_in_gangs(subgroups, |subgroup| {
                    self.run_subgroup(group, self.with_known_bound(subgroup));
                });
            });
        } else {
            b.for_each_in_gangs(b.mul(self.count, subgroups), |index| {
                self.run_subgroup(b.udiv(index, subgroups), b.urem(index, subgroups));
            });
        }
    }

    fn with_barriers(&self) {
        let b = self.b;
        b.for_range(0, self.count, 1, |group| {
            self.run_subgroup(group, self.with_known_bound(b.subgroup()));
            // No subgroup may start the next workgroup while another still uses this one's memory.
            b.barrier();
        });
    }

    /// The clamp never bites. It tells the passes enough to drop the bounds checks of workgroup memory.
    fn with_known_bound(&self, subgroup_id: Value) -> Value {
        self.b.umin(subgroup_id, self.subgroups_per_group() - 1)
    }

    /// `group` counts from the first workgroup of the run.
    fn run_subgroup(&self, group: Value, subgroup_id: Value) {
        let b = self.b;
        let interface = &self.shader.interface;
        let invocation_count = interface.invocations_per_workgroup();
        let index = local_index(b, subgroup_id);
        let exists = if invocation_count.is_multiple_of(b.lanes()) {
            b.constant(true)
        } else {
            b.ult(index, invocation_count)
        };
        let [x, y, z] = self.first;
        let invocations = Invocations {
            workgroup_size: interface.workgroup_size,
            workgroup_id: [b.add(x, group), y, z],
            local_id: local_id(b, interface.workgroup_size, subgroup_id),
            subgroup_id,
        };
        self.run_shader(&invocations, exists);
    }

    fn run_shader(&self, invocations: &Invocations, active: Value) {
        let b = self.b;
        let resources = Resources {
            shared: Some(argument!(b, Args, *shared)),
            ..Environment::resources(b, self.textures.as_deref())
        };
        b.when(active, || self.shader.emit(b, resources, invocations));
    }
}

/// Whether a loop of this many iterations divides evenly into gangs of any size.
fn fills_gangs(iterations: u32) -> bool {
    iterations.is_multiple_of(MAX_MEMBERS as u32)
}

/// Runs `body` for each vector of each row. Rows run side by side if they divide evenly, since the rows of a matrix
/// or an image tend to read the same columns.
fn for_each_vector(b: &Builder, rows: u32, vectors: Value, body: impl FnOnce(Value, Value)) {
    if fills_gangs(rows) {
        b.for_each_in_gangs(rows, |row| {
            b.for_range(0, vectors, 1, |vector| body(row, vector));
        });
    } else {
        b.for_range(0, rows, 1, |row| {
            b.for_each_in_gangs(vectors, |vector| body(row, vector));
        });
    }
}

/// `LocalInvocationIndex`.
fn local_index(b: &Builder, subgroup_id: Value) -> Value {
    b.add(b.mul(subgroup_id, b.lanes()), b.lane_index())
}

/// `LocalInvocationId`, in a form that shows which parts are uniform and which are linear in the lane.
///
/// Along each axis it is `index % period / stride`. Where vectors line up with both numbers, nothing carries from
/// the lane into the rest of the index, so the result is a uniform plus a constant for each lane.
fn local_id(b: &Builder, size: [u32; 3], subgroup_id: Value) -> [Value; 3] {
    let lanes = b.lanes();
    let first_index = b.mul(subgroup_id, lanes);
    let total: u32 = size.iter().product();
    let lines_up = |count: u32| count.is_multiple_of(lanes) || lanes.is_multiple_of(count);

    [0, 1, 2].map(|axis| {
        if size[axis] == 1 {
            return b.constant(0);
        }
        let stride: u32 = size[..axis].iter().product();
        let period = stride * size[axis];
        let wraps = period != total;
        let coordinate = |index| {
            let within_period = if wraps { b.urem(index, period) } else { index };
            b.udiv(within_period, stride)
        };
        if lines_up(stride) && (!wraps || lines_up(period)) {
            let uniform = coordinate(first_index);
            b.add(uniform, b.pattern(|lane| lane % period / stride))
        } else {
            coordinate(b.add(first_index, b.lane_index()))
        }
    })
}

/// The invocations of one vector.
struct Invocations {
    workgroup_size: [u32; 3],
    workgroup_id: [Value; 3],
    local_id: [Value; 3],
    subgroup_id: Value,
}

impl Inputs for Invocations {
    fn builtin(&self, b: &Builder, builtin: BuiltIn, component: u32) -> Value {
        let axis = component.min(2) as usize;
        match builtin {
            BuiltIn::GlobalInvocationId => {
                let corner = b.mul(self.workgroup_id[axis], self.workgroup_size[axis]);
                b.add(corner, self.local_id[axis])
            }
            BuiltIn::LocalInvocationId => self.local_id[axis],
            BuiltIn::LocalInvocationIndex => local_index(b, self.subgroup_id),
            BuiltIn::WorkgroupId => self.workgroup_id[axis],
            BuiltIn::WorkgroupSize => b.constant(self.workgroup_size[axis]),
            BuiltIn::NumWorkgroups => argument!(b, Args, groups[axis]),
            BuiltIn::SubgroupId => self.subgroup_id,
            BuiltIn::NumSubgroups => {
                let invocations: u32 = self.workgroup_size.iter().product();
                b.constant(invocations.div_ceil(b.lanes()))
            }
            _ => b.constant(0),
        }
    }

    fn input(&self, b: &Builder, _: Slot, _: InterpolateAt) -> Value {
        b.constant(0)
    }
}
