//! A value as a list of words, and as a list of components.

use smallvec::SmallVec;

use crate::jit::Value;
use crate::shader::math::{Num, Nums};
use crate::shader::spirv::parse::Scalar;

/// Names for the `signed` argument of integer arithmetic.
pub const SIGNED: bool = true;
pub const UNSIGNED: bool = false;

/// A value of any type. A Boolean is an IR Bool, and all else is IR words.
pub type Words = SmallVec<[Value; 8]>;

pub fn one_word(word: Value) -> Words {
    Words::from_elem(word, 1)
}

/// Groups words into components of one or two.
pub fn split(scalar: Scalar, words: &[Value]) -> Nums {
    let components = words.chunks(scalar.words() as usize);
    components
        .map(|words| Num {
            low: words[0],
            high: words[words.len() - 1],
        })
        .collect()
}

/// The inverse of [`split`].
pub fn join(scalar: Scalar, components: impl IntoIterator<Item = Num>) -> Words {
    let mut words = Words::new();
    for component in components {
        words.push(component.low);
        if scalar.words() == 2 {
            words.push(component.high);
        }
    }
    words
}

/// For each index in turn, the component of each operand. The operands must have the same size.
pub fn zip_components<const N: usize>(operands: &[Nums; N]) -> impl Iterator<Item = [Num; N]> {
    (0..operands[0].len()).map(|index| operands.each_ref().map(|operand| operand[index]))
}
