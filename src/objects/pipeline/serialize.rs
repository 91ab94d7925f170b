//! The form of data that leaves the process and comes back.
//!
//! ```text
//! header | values and length-prefixed byte strings | 128-bit checksum of all that precedes it
//! ```

use bytemuck::Pod;
use xxhash_rust::xxh3::xxh3_128;

pub const CHECKSUM_BYTES: usize = size_of::<u128>();

pub struct Writer {
    data: Vec<u8>,
}

impl Writer {
    /// The header tells which driver can read the data.
    pub fn new(header: Vec<u8>) -> Self {
        Self { data: header }
    }

    pub fn write(&mut self, value: impl Pod) {
        self.data.extend_from_slice(bytemuck::bytes_of(&value));
    }

    pub fn write_bytes(&mut self, bytes: &[u8]) {
        self.write(bytes.len() as u64);
        self.data.extend_from_slice(bytes);
    }

    /// The size that [`Self::finish`] would give.
    pub fn finished_size(&self) -> usize {
        self.data.len() + CHECKSUM_BYTES
    }

    /// Keeps what `write` adds only if the whole still fits in `limit` bytes, and tells whether it
    /// does.
    pub fn write_if_it_fits(&mut self, limit: usize, write: impl FnOnce(&mut Self)) -> bool {
        let old_length = self.data.len();
        write(self);
        let fits = self.finished_size() <= limit;
        if !fits {
            self.data.truncate(old_length);
        }
        fits
    }

    /// Appends the checksum.
    pub fn finish(mut self) -> Vec<u8> {
        let checksum = xxh3_128(&self.data);
        self.write(checksum);
        self.data
    }
}

/// Each read gives `None` if the data ends too soon.
pub struct Reader<'a> {
    rest: &'a [u8],
}

impl<'a> Reader<'a> {
    /// Fails unless the data has this header and is intact.
    pub fn open(data: &'a [u8], header: &[u8]) -> Option<Self> {
        let (body, checksum) = data.split_last_chunk::<CHECKSUM_BYTES>()?;
        let rest = body.strip_prefix(header)?;
        if xxh3_128(body) != u128::from_ne_bytes(*checksum) {
            return None;
        }
        Some(Self { rest })
    }

    pub fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    pub fn read<T: Pod>(&mut self) -> Option<T> {
        let bytes = self.rest.split_off(..size_of::<T>())?;
        Some(bytemuck::pod_read_unaligned(bytes))
    }

    pub fn read_bytes(&mut self) -> Option<&'a [u8]> {
        let length = self.read::<u64>()?.try_into().ok()?;
        self.rest.split_off(..length)
    }
}
