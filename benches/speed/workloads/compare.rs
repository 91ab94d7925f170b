//! Decides whether two outputs are the same result.

use super::Words;

/// Says how `found` differs from `expected`, if by more than two correct drivers may.
pub fn difference(words: Words, found: &[u32], expected: &[u32]) -> Option<String> {
    if found.len() != expected.len() {
        return Some(format!(
            "{} words in place of {}",
            found.len(),
            expected.len()
        ));
    }
    let pairs = || found.iter().copied().zip(expected.iter().copied());
    let pixels_beyond = |tolerance: u8| {
        let distant = |(a, b): (u8, u8)| a.abs_diff(b) > tolerance;
        pairs()
            .filter(|(a, b)| {
                a.to_le_bytes()
                    .into_iter()
                    .zip(b.to_le_bytes())
                    .any(distant)
            })
            .count()
    };
    let (count, allowed) = match words {
        // Subpixel precision moves a few edges, and the spec leaves the level of detail and rounding some room.
        Words::Frame(_) => (pixels_beyond(8), found.len() / 100),
        Words::Pixels(_) => (pixels_beyond(1), 0),
        Words::Floats => {
            let largest = expected
                .iter()
                .map(|&word| f32::from_bits(word).abs())
                .fold(0.0, f32::max);
            let near = |&(a, b): &(u32, u32)| {
                (f32::from_bits(a) - f32::from_bits(b)).abs() <= 1e-4 * largest
            };
            (found.len() - pairs().filter(near).count(), 0)
        }
        Words::Integers => (pairs().filter(|(a, b)| a != b).count(), 0),
    };
    (count > allowed).then(|| format!("{count} of {} values differ", found.len()))
}
