//! The form of data that leaves the process and comes back: an identity, values, and a checksum of both.

use bytemuck::Pod;
use xxhash_rust::xxh3::xxh3_128;

const CHECKSUM_BYTES: usize = size_of::<u128>();

pub struct Writer(Vec<u8>);

impl Writer {
    pub fn new(identity: Vec<u8>) -> Self {
        Self(identity)
    }

    pub fn value(&mut self, value: impl Pod) -> &mut Self {
        self.0.extend_from_slice(bytemuck::bytes_of(&value));
        self
    }

    pub fn bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.value(bytes.len() as u64).0.extend_from_slice(bytes);
        self
    }

    pub fn sealed_size(&self) -> usize {
        self.0.len() + CHECKSUM_BYTES
    }

    /// Keeps what `write` adds only if the whole still fits in `limit` bytes, and tells whether it does.
    pub fn within(&mut self, limit: usize, write: impl FnOnce(&mut Self)) -> bool {
        let before = self.0.len();
        write(self);
        let fits = self.sealed_size() <= limit;
        if !fits {
            self.0.truncate(before);
        }
        fits
    }

    pub fn seal(mut self) -> Vec<u8> {
        self.value(xxh3_128(&self.0));
        self.0
    }
}

pub struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    /// Fails unless the data has this identity and is intact.
    pub fn open(data: &'a [u8], identity: &[u8]) -> Option<Self> {
        let (body, checksum) = data.split_last_chunk::<CHECKSUM_BYTES>()?;
        body.strip_prefix(identity)
            .filter(|_| xxh3_128(body).to_ne_bytes() == *checksum)
            .map(Self)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn value<T: Pod>(&mut self) -> Option<T> {
        self.0
            .split_off(..size_of::<T>())
            .map(bytemuck::pod_read_unaligned)
    }

    pub fn bytes(&mut self) -> Option<&'a [u8]> {
        let length = self.value::<u64>()?.try_into().ok()?;
        self.0.split_off(..length)
    }
}
