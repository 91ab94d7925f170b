pub mod builder;
pub mod graphics;
