//! The constants that lie before a routine's code.

/// The most that a constant is aligned to.
const CACHE_LINE: usize = 64;

pub struct Pool {
    bytes: Vec<u8>,
    /// Where the addresses of statics are.
    statics: Vec<u32>,
}

impl Pool {
    /// A pool that starts with the function's own tables, so that their offsets hold in it.
    pub fn new(data: &[u8]) -> Self {
        Self {
            bytes: data.to_vec(),
            statics: Vec::new(),
        }
    }

    /// Adds the pool to an image and its list of statics, and says where it starts.
    pub fn append_to(self, image: &mut Vec<u8>, statics: &mut Vec<u32>) -> u32 {
        let start = image.len().next_multiple_of(CACHE_LINE);
        image.resize(start, 0);
        image.extend_from_slice(&self.bytes);
        statics.extend(self.statics.iter().map(|offset| start as u32 + offset));
        start as u32
    }

    /// Gives the offset, which is aligned to the size or to a cache line.
    pub fn add(&mut self, bytes: &[u8]) -> i32 {
        let alignment = bytes.len().next_power_of_two().min(CACHE_LINE);
        let offset = self.bytes.len().next_multiple_of(alignment);
        self.bytes.resize(offset, 0);
        self.bytes.extend_from_slice(bytes);
        offset as i32
    }

    /// Adds an address in this library, which must be relocated if another process loads the code.
    pub fn add_static(&mut self, address: usize) -> i32 {
        let offset = self.add(&address.to_le_bytes());
        self.statics.push(offset as u32);
        offset
    }
}
