//! The constants that lie before a routine's code.

pub struct Pool {
    pub bytes: Vec<u8>,
    /// Where the addresses of statics are.
    pub statics: Vec<u32>,
}

impl Pool {
    /// Gives the offset, which is aligned to the size or to a cache line.
    pub fn add(&mut self, bytes: &[u8]) -> i32 {
        let offset = self
            .bytes
            .len()
            .next_multiple_of(bytes.len().next_power_of_two().min(64));
        self.bytes.resize(offset, 0);
        self.bytes.extend_from_slice(bytes);
        offset as i32
    }

    pub fn add_static(&mut self, address: usize) -> i32 {
        let offset = self.add(&address.to_le_bytes());
        self.statics.push(offset as u32);
        offset
    }
}
