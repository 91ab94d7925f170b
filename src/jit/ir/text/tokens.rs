//! Splits a line of the text form into tokens, and reads numbers and keywords from them.

use crate::jit::ir::{
    Atomic, Binary, Bounds, Compare, Double, Fused, Logic, Memory, Sharing, Type, Unary, Width,
};

/// A failure is a message, to which the caller adds the line's number.
pub type Parsed<T> = Result<T, String>;

/// Each of these is a token by itself.
const PUNCTUATION: [char; 6] = ['(', ')', '[', ']', ':', '='];

/// An enum whose variants without fields are written as their names.
pub trait Keyword: Sized {
    const ENUM_NAME: &str;

    fn from_name(name: &str) -> Option<Self>;
}

/// Implements [`Keyword`]. The variants that have fields follow `but not`.
macro_rules! keywords {
    ($enum:ident: [$($variant:ident)*] $(but not $others:pat)?) => {
        impl Keyword for $enum {
            const ENUM_NAME: &str = stringify!($enum);

            fn from_name(name: &str) -> Option<Self> {
                match name {
                    $(stringify!($variant) => Some(Self::$variant),)*
                    _ => None,
                }
            }
        }

        // This stops compiling when the list misses a variant.
        const _: fn($enum) = |($($enum::$variant)|* $(| $others)?)| {};
    };
}

keywords!(Type: [Void Bool Word Ptr]);
keywords!(Unary: [
    Abs Clz Ctz Popcount Sqrt Floor Ceil Trunc RoundEven
    FloatToInt RoundToInt FloatToUint IntToFloat UintToFloat FloatToHalf HalfToFloat
] but not Unary::Bytes(_) | Unary::Shr16(_));
keywords!(Binary: [
    Add Sub Mul UMulHigh UDiv And Or Xor Shl Shr Sar SMin SMax UMin UMax
    FAdd FSub FMul FDiv FMin FMax Add16 Sub16 MulRound16 Dot8
]);
keywords!(Double: [Add Sub Mul Div Min Max MulAdd Sqrt Floor Ceil Trunc RoundEven]);
keywords!(Compare: [Eq Ne SLt SLe ULt ULe FEq FNe FLt FLe]);
keywords!(Logic: [And Or Xor AndNot]);
keywords!(Fused: [MulAdd MulSub NegMulAdd]);
keywords!(Atomic: [Add And Or Xor SMin SMax UMin UMax Exchange CompareExchange]);
keywords!(Sharing: [Thread Device]);
keywords!(Width: [Byte Half Word]);
keywords!(Memory: [Constant ReadOnly Mutable]);
keywords!(Bounds: [Checked Trusted Raw] but not Bounds::Padded { .. });

/// What is left of one line. Commas count as spaces.
pub struct Tokens<'a> {
    rest: &'a str,
}

impl<'a> Tokens<'a> {
    pub fn new(line: &'a str) -> Self {
        let code = line.split_once(';').map_or(line, |(code, _comment)| code);
        Self { rest: code }
    }

    /// The next token, and the text after it.
    fn split(&self) -> Option<(&'a str, &'a str)> {
        let text = self.rest.trim_start_matches(is_separator);
        let length = if PUNCTUATION.contains(&text.chars().next()?) {
            1
        } else {
            text.find(|c| is_separator(c) || PUNCTUATION.contains(&c))
                .unwrap_or(text.len())
        };
        Some(text.split_at(length))
    }

    pub fn peek(&self) -> Option<&'a str> {
        self.split().map(|(token, _)| token)
    }

    pub fn take(&mut self) -> Parsed<&'a str> {
        let (token, rest) = self.split().ok_or("the line ends too early")?;
        self.rest = rest;
        Ok(token)
    }

    /// Takes the next token if it is this one.
    pub fn accept(&mut self, wanted: &str) -> bool {
        self.peek() == Some(wanted) && self.take().is_ok()
    }

    pub fn expect(&mut self, wanted: &str) -> Parsed<()> {
        match self.take()? {
            token if token == wanted => Ok(()),
            token => Err(format!("expected `{wanted}`, not `{token}`")),
        }
    }

    pub fn expect_end(&self) -> Parsed<()> {
        match self.peek() {
            None => Ok(()),
            Some(token) => Err(format!("unexpected `{token}`")),
        }
    }

    pub fn in_parentheses<T>(&mut self, inside: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.expect("(")?;
        let result = inside(self)?;
        self.expect(")")?;
        Ok(result)
    }

    pub fn keyword<T: Keyword>(&mut self) -> Parsed<T> {
        let token = self.take()?;
        T::from_name(token).ok_or_else(|| format!("`{token}` is no {}", T::ENUM_NAME))
    }

    /// Reads one of two words as a flag.
    pub fn flag(&mut self, if_false: &str, if_true: &str) -> Parsed<bool> {
        match self.take()? {
            token if token == if_false => Ok(false),
            token if token == if_true => Ok(true),
            token => Err(format!(
                "expected `{if_false}` or `{if_true}`, not `{token}`"
            )),
        }
    }

    pub fn integer<T: TryFrom<i64>>(&mut self) -> Parsed<T> {
        let token = self.take()?;
        let integer = parse_integer(token).ok_or_else(|| format!("`{token}` is no integer"))?;
        T::try_from(integer).map_err(|_| format!("`{token}` is out of range"))
    }

    pub fn four_bytes(&mut self) -> Parsed<[u8; 4]> {
        Ok([
            self.integer()?,
            self.integer()?,
            self.integer()?,
            self.integer()?,
        ])
    }
}

fn is_separator(c: char) -> bool {
    c.is_whitespace() || c == ','
}

fn parse_integer(token: &str) -> Option<i64> {
    match token.strip_prefix("0x") {
        Some(digits) => i64::from_str_radix(digits, 16).ok(),
        None => token.parse().ok(),
    }
}

/// The bits of a signed or unsigned integer, or else of a float.
pub fn parse_word(token: &str) -> Parsed<u32> {
    match parse_integer(token) {
        Some(integer) => u32::try_from(integer)
            .or(i32::try_from(integer).map(i32::cast_unsigned))
            .map_err(|_| format!("`{token}` does not fit in a word")),
        None => token
            .parse()
            .map(f32::to_bits)
            .map_err(|_| format!("`{token}` is no operand")),
    }
}

pub fn parse_hex_bytes(digits: &str) -> Parsed<Vec<u8>> {
    let byte_at = |start: usize| u8::from_str_radix(digits.get(start..start + 2)?, 16).ok();
    let bytes: Option<Vec<u8>> = (0..digits.len()).step_by(2).map(byte_at).collect();
    bytes.ok_or_else(|| "expected pairs of hexadecimal digits".into())
}
