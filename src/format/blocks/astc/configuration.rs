//! A block's configuration data: its partitions, their colour endpoint modes, and where the endpoint values lie.

use super::block_mode::BlockMode;
use super::endpoints::EndpointMode;
use crate::format::blocks::bits::{Field, bits, field};

pub const MAX_PARTITIONS: usize = 4;

/// One less than the number of partitions.
const PARTITION_COUNT: Field = field(12, 11);

// With one partition.
const SINGLE_ENDPOINT_MODE: Field = field(16, 13);
const SINGLE_ENDPOINTS_START: u32 = 17;

// With several.
const PARTITION_INDEX: Field = field(22, 13);
/// Zero if all partitions share a mode. Otherwise, one more than the lower of the two classes that they may have.
const CLASS_SELECTOR: Field = field(24, 23);
/// The shared mode, or else the first bits that describe the separate ones.
const MODE_BITS: Field = field(28, 25);
const MULTIPLE_ENDPOINTS_START: u32 = 29;

const COMPONENT_SELECTOR_BITS: u32 = 2;

pub struct Configuration {
    pub partition_count: u32,
    /// The seed of the partition pattern. It means nothing with one partition.
    pub partition_index: u32,
    endpoint_modes: [EndpointMode; MAX_PARTITIONS],
    /// The colour component selector of a dual-plane block: the component that takes the second plane's weights.
    pub second_plane_component: Option<usize>,
    /// The first bit of the endpoint values, and how many bits they may take.
    pub endpoints_start: u32,
    pub endpoint_bits: u32,
}

impl Configuration {
    /// Gives nothing if the block is illegal.
    pub fn of(block: u128, mode: &BlockMode) -> Option<Self> {
        let partition_count = PARTITION_COUNT.get(block) + 1;
        if partition_count as usize == MAX_PARTITIONS && mode.is_dual_plane {
            return None;
        }

        // Fields are taken from just below the weights, and the endpoint values get what is left.
        let mut endpoints_end = u128::BITS - mode.weight_bits();
        let mut take_below_weights = |count: u32| {
            endpoints_end -= count;
            bits(block, endpoints_end, count)
        };
        let endpoint_modes = if partition_count == 1 {
            [EndpointMode(SINGLE_ENDPOINT_MODE.get(block)); MAX_PARTITIONS]
        } else if CLASS_SELECTOR.get(block) == 0 {
            [EndpointMode(MODE_BITS.get(block)); MAX_PARTITIONS]
        } else {
            let more_bits = take_below_weights(3 * partition_count - MODE_BITS.count);
            let mode_bits = more_bits << MODE_BITS.count | MODE_BITS.get(block);
            separate_modes(CLASS_SELECTOR.get(block) - 1, mode_bits, partition_count)
        };
        let second_plane_component = if mode.is_dual_plane {
            Some(take_below_weights(COMPONENT_SELECTOR_BITS) as usize)
        } else {
            None
        };

        let endpoints_start = if partition_count == 1 {
            SINGLE_ENDPOINTS_START
        } else {
            MULTIPLE_ENDPOINTS_START
        };
        Some(Self {
            partition_count,
            partition_index: PARTITION_INDEX.get(block),
            endpoint_modes,
            second_plane_component,
            endpoints_start,
            endpoint_bits: endpoints_end.checked_sub(endpoints_start)?,
        })
    }

    /// By partition.
    pub fn endpoint_modes(&self) -> &[EndpointMode] {
        &self.endpoint_modes[..self.partition_count as usize]
    }
}

/// `mode_bits` has a bit for each partition that is added to its class, and then two for each one's mode in that class.
fn separate_modes(
    lower_class: u32,
    mode_bits: u32,
    partition_count: u32,
) -> [EndpointMode; MAX_PARTITIONS] {
    [0, 1, 2, 3].map(|partition| {
        let class = lower_class + bits(mode_bits, partition, 1);
        let within_class = bits(mode_bits, partition_count + 2 * partition, 2);
        EndpointMode(class << 2 | within_class)
    })
}
