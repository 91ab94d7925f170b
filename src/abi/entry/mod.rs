pub mod exports;
pub mod lookup;
pub mod table;
