//! Packs small fields into one word, and takes them out again in the same order.

/// Writes or reads fields from the lowest bit up, so that one function can describe a key in both directions.
pub enum Codec {
    Pack { word: u64, used: u32 },
    Unpack(u64),
}

impl Codec {
    /// The lowest bit is always set, so that no key is zero.
    pub fn pack(fields: impl FnOnce(&mut Codec)) -> u64 {
        let mut codec = Codec::Pack { word: 1, used: 1 };
        fields(&mut codec);
        let (Codec::Pack { word, .. } | Codec::Unpack(word)) = codec;
        word
    }

    /// Gives nothing for the zero key.
    pub fn unpack<T: Default>(word: u64, fields: impl FnOnce(&mut T, &mut Codec)) -> Option<T> {
        (word != 0).then(|| {
            let mut key = T::default();
            fields(&mut key, &mut Codec::Unpack(word >> 1));
            key
        })
    }

    pub fn number(&mut self, field: &mut u32, bits: u32) {
        match self {
            Codec::Pack { word, used } => {
                *word |= u64::from(*field) << *used;
                *used += bits;
            }
            Codec::Unpack(word) => {
                *field = (*word & ((1 << bits) - 1)) as u32;
                *word >>= bits;
            }
        }
    }

    /// A value that is not among `choices` becomes the first of them.
    pub fn choice<T: Copy + PartialEq>(&mut self, field: &mut T, choices: &[T]) {
        let mut index = choices
            .iter()
            .position(|choice| choice == field)
            .unwrap_or(0) as u32;
        self.number(&mut index, choices.len().next_power_of_two().ilog2());
        *field = choices[index as usize % choices.len()];
    }

    pub fn flag(&mut self, field: &mut bool) {
        self.choice(field, &[false, true]);
    }
}
