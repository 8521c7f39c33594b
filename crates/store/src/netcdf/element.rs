//! The types that values have in memory.

use std::borrow::Cow;

use crate::backend::kind::Kind;
use crate::backend::values::Values;

/// A type that can be written: the numbers of [`Kind`], `usize`, `String` and `&str`.
///
/// Numbers convert to whichever kind is stored or asked for. Conversion to floating point rounds;
/// conversion to an integer fails unless it is exact.
pub trait Element: sealed::Encode {}

/// A type that can be read: every [`Element`] but `&str`.
pub trait OwnedElement: Element + sealed::Decode {}

/// Converts values and appends them.
pub(super) fn decode_into<T: OwnedElement>(
    values: Values<'_>,
    into: &mut Vec<T>,
) -> Result<(), String> {
    T::decode(values.convert(T::KIND)?, into);
    Ok(())
}

/// Numbers as another type, which must hold them exactly if it is an integer.
pub(crate) fn converted<T: OwnedElement>(numbers: &[f64]) -> Result<Vec<T>, String> {
    let mut into = Vec::new();
    decode_into(sealed::Encode::encode(numbers), &mut into).map(|()| into)
}

pub(super) mod sealed {
    use super::{Kind, Values};

    pub trait Encode: Sized {
        const KIND: Kind;
        fn encode(values: &[Self]) -> Values<'_>;
    }

    pub trait Decode: Encode {
        /// Appends values that are already of this type's kind.
        fn decode(values: Values<'_>, into: &mut Vec<Self>);
    }
}

macro_rules! numbers {
    ($($number:ty => $kind:expr),*) => {$(
        impl Element for $number {}
        impl OwnedElement for $number {}

        impl sealed::Encode for $number {
            const KIND: Kind = $kind;

            fn encode(values: &[Self]) -> Values<'_> {
                Values::Numbers($kind, Cow::Borrowed(bytemuck::cast_slice(values)))
            }
        }

        impl sealed::Decode for $number {
            fn decode(values: Values<'_>, into: &mut Vec<Self>) {
                if let Values::Numbers(_, bytes) = values {
                    into.extend(bytes.as_chunks().0.iter().map(|&b| Self::from_ne_bytes(b)));
                }
            }
        }
    )*};
}

numbers!(
    f64 => Kind::F64, f32 => Kind::F32,
    i64 => Kind::I64, i32 => Kind::I32, i16 => Kind::I16, i8 => Kind::I8,
    u64 => Kind::U64, u32 => Kind::U32, u16 => Kind::U16, u8 => Kind::U8,
    usize => if usize::BITS == 64 { Kind::U64 } else { Kind::U32 }
);

impl Element for &str {}
impl Element for String {}
impl OwnedElement for String {}

impl sealed::Encode for &str {
    const KIND: Kind = Kind::Text;

    fn encode(values: &[Self]) -> Values<'_> {
        Values::Text(values.iter().map(|&text| text.to_owned()).collect())
    }
}

impl sealed::Encode for String {
    const KIND: Kind = Kind::Text;

    fn encode(values: &[Self]) -> Values<'_> {
        Values::Text(Cow::Borrowed(values))
    }
}

impl sealed::Decode for String {
    fn decode(values: Values<'_>, into: &mut Vec<Self>) {
        if let Values::Text(texts) = values {
            into.extend(texts.into_owned());
        }
    }
}
