//! Runs the sampler on small images, against the specification's formulas in double precision.

mod harness;
mod reference;
mod scenes;
