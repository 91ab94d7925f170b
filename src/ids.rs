//! Typed IDs, and the tables that only they can index.

/// `typed_id! { pub struct Name; }` defines a 32-bit ID that indexes a [`Table`].
macro_rules! typed_id {
    ($(#[$attribute:meta])* $visibility:vis struct $name:ident;) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
        $visibility struct $name(pub u32);

        impl From<usize> for $name {
            #[inline]
            fn from(index: usize) -> Self {
                Self(index as u32)
            }
        }

        impl From<$name> for usize {
            #[inline]
            fn from(id: $name) -> usize {
                id.0 as usize
            }
        }
    };
}
pub(crate) use typed_id;

/// A `Vec<T>` that is indexed by `Id`. `table![value; count]` makes one.
pub type Table<Id, T> = typed_index_collections::TiVec<Id, T>;
pub(crate) use typed_index_collections::ti_vec as table;
