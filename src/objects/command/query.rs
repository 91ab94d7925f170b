//! Query pools.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use ash::prelude::VkResult;
use ash::vk::{self, QueryResultFlags as Flags};

use crate::raster::Statistics;

#[derive(Default)]
pub struct Query {
    available: AtomicBool,
    /// Transform feedback queries use the first two, and all others but pipeline statistics only the first.
    pub counters: Statistics,
}

pub struct QueryPool {
    pub kind: vk::QueryType,
    /// The counters that make up a result, as a mask.
    reported: u32,
    queries: Vec<Query>,
}

impl QueryPool {
    pub fn new(
        kind: vk::QueryType,
        count: u32,
        statistics: vk::QueryPipelineStatisticFlags,
    ) -> VkResult<Self> {
        let mut queries = Vec::new();
        queries
            .try_reserve_exact(count as usize)
            .map_err(|_| vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
        queries.resize_with(count as usize, Query::default);
        let reported = match kind {
            vk::QueryType::PIPELINE_STATISTICS => statistics.as_raw(),
            vk::QueryType::TRANSFORM_FEEDBACK_STREAM_EXT => 0b11,
            _ => 1,
        };
        Ok(Self {
            kind,
            reported,
            queries,
        })
    }

    pub fn query(&self, index: u32) -> &Query {
        &self.queries[index as usize]
    }

    fn queries(&self, range: &Range<u32>) -> impl Iterator<Item = &Query> {
        self.queries
            .iter()
            .skip(range.start as usize)
            .take(range.len())
    }

    pub fn reset(&self, range: &Range<u32>) {
        for query in self.queries(range) {
            query.available.store(false, Ordering::Release);
            query
                .counters
                .iter()
                .for_each(|counter| counter.store(0, Ordering::Relaxed));
        }
    }

    pub fn make_available(&self, range: &Range<u32>) {
        self.queries(range)
            .for_each(|query| query.available.store(true, Ordering::Release));
    }

    pub fn are_available(&self, range: &Range<u32>) -> bool {
        self.queries(range)
            .all(|query| query.available.load(Ordering::Acquire))
    }

    /// Gives `write` each number of the results with its byte offset, and tells whether all were available.
    pub fn results(
        &self,
        range: &Range<u32>,
        stride: u64,
        flags: Flags,
        mut write: impl FnMut(u64, &[u8]),
    ) -> bool {
        let width = if flags.contains(Flags::TYPE_64) { 8 } else { 4 };
        let mut all = true;
        for (index, query) in (0..).zip(self.queries(range)) {
            let available = query.available.load(Ordering::Acquire);
            all &= available;
            let counters = query
                .counters
                .iter()
                .enumerate()
                .filter(|(bit, _)| self.reported >> bit & 1 != 0);
            let shown = available || flags.contains(Flags::PARTIAL);
            let numbers = (counters
                .map(|(_, counter)| shown.then(|| counter.load(Ordering::Relaxed))))
            .chain([flags
                .contains(Flags::WITH_AVAILABILITY)
                .then_some(available.into())]);
            for (place, number) in (0..).zip(numbers) {
                if let Some(number) = number {
                    write(
                        index * stride + place * width,
                        &number.to_le_bytes()[..width as usize],
                    );
                }
            }
        }
        all
    }
}
