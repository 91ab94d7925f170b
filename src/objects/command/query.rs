//! Query pools.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use ash::prelude::VkResult;
use ash::vk::{self, QueryResultFlags};

use crate::raster::Statistics;

// Indices into a query's counters. Pipeline statistics have one for each bit of their flags.
/// The one result of an occlusion, timestamp or primitives-generated query.
pub(super) const SOLE_COUNTER: usize = 0;
pub(super) const PRIMITIVES_WRITTEN: usize = 0;
pub(super) const PRIMITIVES_NEEDED: usize = 1;
pub(super) const COMPUTE_INVOCATIONS: usize =
    vk::QueryPipelineStatisticFlags::COMPUTE_SHADER_INVOCATIONS
        .as_raw()
        .ilog2() as usize;

#[derive(Default)]
struct Query {
    available: AtomicBool,
    counters: Statistics,
}

/// One query of a pool, as a command names it.
pub struct QuerySlot {
    pub pool: Arc<QueryPool>,
    pub index: u32,
    /// The vertex stream whose primitives it counts.
    pub stream: u32,
}

impl QuerySlot {
    pub(super) fn counters(&self) -> &Statistics {
        &self.pool.queries[self.index as usize].counters
    }

    /// Only one query of a type can be active for each stream.
    pub(super) fn matches(&self, query_type: vk::QueryType, stream: u32) -> bool {
        self.pool.query_type == query_type && self.stream == stream
    }
}

pub struct QueryPool {
    pub(super) query_type: vk::QueryType,
    /// One bit for each counter that is part of a result.
    reported_mask: u32,
    queries: Vec<Query>,
}

impl QueryPool {
    pub fn new(
        query_type: vk::QueryType,
        count: u32,
        statistics: vk::QueryPipelineStatisticFlags,
    ) -> VkResult<Self> {
        let mut queries = Vec::new();
        queries
            .try_reserve_exact(count as usize)
            .map_err(|_| vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
        queries.resize_with(count as usize, Query::default);
        let reported_mask = match query_type {
            vk::QueryType::PIPELINE_STATISTICS => statistics.as_raw(),
            vk::QueryType::TRANSFORM_FEEDBACK_STREAM_EXT => {
                (1 << PRIMITIVES_WRITTEN) | (1 << PRIMITIVES_NEEDED)
            }
            _ => 1 << SOLE_COUNTER,
        };
        Ok(Self {
            query_type,
            reported_mask,
            queries,
        })
    }

    pub fn slot(self: &Arc<Self>, index: u32, stream: u32) -> QuerySlot {
        QuerySlot {
            pool: self.clone(),
            index,
            stream,
        }
    }

    /// Those of the range that exist.
    fn queries(&self, range: &Range<u32>) -> impl Iterator<Item = &Query> {
        self.queries
            .iter()
            .skip(range.start as usize)
            .take(range.len())
    }

    pub fn reset(&self, range: &Range<u32>) {
        for query in self.queries(range) {
            query.available.store(false, Ordering::Release);
            for counter in &query.counters {
                counter.store(0, Ordering::Relaxed);
            }
        }
    }

    pub(super) fn make_available(&self, range: &Range<u32>) {
        for query in self.queries(range) {
            query.available.store(true, Ordering::Release);
        }
    }

    /// Whether a request for results with these flags has nothing left to wait for.
    pub fn can_read(&self, range: &Range<u32>, flags: QueryResultFlags) -> bool {
        let is_available = |query: &Query| query.available.load(Ordering::Acquire);
        !flags.contains(QueryResultFlags::WAIT) || self.queries(range).all(is_available)
    }

    /// Gives `write` each number of the results with its byte offset, and tells whether all were
    /// available.
    pub fn write_results(
        &self,
        range: &Range<u32>,
        stride: u64,
        flags: QueryResultFlags,
        mut write: impl FnMut(u64, &[u8]),
    ) -> bool {
        let number_bytes = if flags.contains(QueryResultFlags::TYPE_64) {
            size_of::<u64>()
        } else {
            size_of::<u32>()
        };
        let mut write_number =
            |offset: u64, number: u64| write(offset, &number.to_le_bytes()[..number_bytes]);

        let mut all_available = true;
        for (index, query) in (0..).zip(self.queries(range)) {
            let available = query.available.load(Ordering::Acquire);
            all_available &= available;
            let mut offset = index * stride;
            for counter in self.reported_counters(query) {
                if available || flags.contains(QueryResultFlags::PARTIAL) {
                    write_number(offset, counter.load(Ordering::Relaxed));
                }
                offset += number_bytes as u64;
            }
            if flags.contains(QueryResultFlags::WITH_AVAILABILITY) {
                write_number(offset, available.into());
            }
        }
        all_available
    }

    fn reported_counters<'a>(&self, query: &'a Query) -> impl Iterator<Item = &'a AtomicU64> {
        (0..query.counters.len())
            .filter(|index| self.reported_mask & (1 << index) != 0)
            .map(|index| &query.counters[index])
    }
}
