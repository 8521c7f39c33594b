//! The types that values have in a file.

use serde::{Deserialize, Serialize};

/// How a variable's values are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Kind {
    /// 64-bit floating point.
    F64,
    /// 32-bit floating point.
    F32,
    /// 64-bit signed integers.
    I64,
    /// 32-bit signed integers.
    I32,
    /// 16-bit signed integers.
    I16,
    /// 8-bit signed integers.
    I8,
    /// 64-bit unsigned integers.
    U64,
    /// 32-bit unsigned integers.
    U32,
    /// 16-bit unsigned integers.
    U16,
    /// 8-bit unsigned integers.
    U8,
    /// UTF-8 strings.
    Text,
}

impl Kind {
    /// The bytes that a value takes in a dataset, which for text hold a reference to the heap.
    pub(crate) fn size(self) -> usize {
        match self {
            Self::Text => 16,
            Self::F64 | Self::I64 | Self::U64 => 8,
            Self::F32 | Self::I32 | Self::U32 => 4,
            Self::I16 | Self::U16 => 2,
            Self::I8 | Self::U8 => 1,
        }
    }

    pub(crate) fn integer(size: usize, signed: bool) -> Option<Self> {
        let kinds = match signed {
            true => [Self::I64, Self::I32, Self::I16, Self::I8],
            false => [Self::U64, Self::U32, Self::U16, Self::U8],
        };
        kinds.into_iter().find(|kind| kind.size() == size)
    }

    pub(crate) fn float(size: usize) -> Option<Self> {
        [Self::F64, Self::F32].into_iter().find(|kind| kind.size() == size)
    }
}

/// Evaluates `$body` with `$T` as the Rust type of a numeric kind, or `$text` for text.
macro_rules! with_number {
    ($kind:expr, $T:ident => $body:expr, text => $text:expr) => {
        with_number!($kind, $T => $body, $text;
            F64 f64, F32 f32, I64 i64, I32 i32, I16 i16, I8 i8, U64 u64, U32 u32, U16 u16, U8 u8)
    };
    ($kind:expr, $T:ident => $body:expr, $text:expr; $($variant:ident $number:ty),*) => {
        match $kind {
            $(Kind::$variant => { type $T = $number; $body })*
            Kind::Text => $text,
        }
    };
}
pub(crate) use with_number;
