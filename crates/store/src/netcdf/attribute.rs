//! The values of attributes.

use std::fmt;

use super::element::decode_into;
use super::element::sealed::Encode;
use crate::backend::kind::Kind;
use crate::backend::values::Values;

/// The value of an attribute. As in netCDF, a single value is a list of one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Attribute {
    /// UTF-8 strings.
    Texts(Vec<String>),
    /// Integers, written with 64 bits.
    Integers(Vec<i64>),
    /// Floating-point numbers, written with 64 bits.
    Floats(Vec<f64>),
}

/// The values between commas, each number with the digits that tell it from any other.
impl fmt::Display for Attribute {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let values: Vec<String> = match self {
            Self::Texts(texts) => texts.clone(),
            Self::Integers(integers) => integers.iter().map(i64::to_string).collect(),
            Self::Floats(floats) => floats.iter().map(|float| format!("{float:?}")).collect(),
        };
        f.write_str(&values.join(","))
    }
}

impl Attribute {
    /// The value, if it is a single string.
    pub fn as_text(&self) -> Option<&str> {
        match self {
            Self::Texts(texts) if texts.len() == 1 => Some(&texts[0]),
            _ => None,
        }
    }

    /// The value, if it is a single integer.
    pub fn as_integer(&self) -> Option<i64> {
        match self {
            Self::Integers(integers) if integers.len() == 1 => Some(integers[0]),
            _ => None,
        }
    }

    /// The value, if it is a single number of either sort.
    pub fn as_float(&self) -> Option<f64> {
        match self {
            Self::Floats(floats) if floats.len() == 1 => Some(floats[0]),
            _ => self.as_integer().map(|integer| integer as f64),
        }
    }

    pub(super) fn to_values(&self) -> Values<'static> {
        match self {
            Self::Texts(texts) => Encode::encode(texts),
            Self::Integers(integers) => Encode::encode(integers),
            Self::Floats(floats) => Encode::encode(floats),
        }
        .into_owned()
    }

    pub(super) fn from_values(values: Values<'_>) -> Self {
        let (mut integers, mut floats) = (Vec::new(), Vec::new());
        if let Values::Text(texts) = values {
            Self::Texts(texts.into_owned())
        } else if !matches!(values.kind(), Kind::F64 | Kind::F32)
            && decode_into(values.clone(), &mut integers).is_ok()
        {
            Self::Integers(integers)
        } else {
            decode_into(values, &mut floats).expect("every number converts to f64");
            Self::Floats(floats)
        }
    }
}

pub(super) fn find_attribute<'a>(
    attributes: &'a [(String, Attribute)],
    name: &str,
) -> Option<&'a Attribute> {
    attributes.iter().find(|(held, _)| held == name).map(|(_, value)| value)
}

macro_rules! conversions {
    ($($source:ty => $variant:ident),*) => {$(
        impl From<$source> for Attribute {
            fn from(value: $source) -> Self {
                Self::from([value])
            }
        }

        impl From<&[$source]> for Attribute {
            fn from(values: &[$source]) -> Self {
                Self::from(values.to_vec())
            }
        }

        impl<const N: usize> From<[$source; N]> for Attribute {
            fn from(values: [$source; N]) -> Self {
                Self::from(Vec::from(values))
            }
        }

        impl From<Vec<$source>> for Attribute {
            fn from(values: Vec<$source>) -> Self {
                Self::$variant(values.into_iter().map(Into::into).collect())
            }
        }
    )*};
}

conversions!(
    &str => Texts, String => Texts,
    i64 => Integers, i32 => Integers, u32 => Integers,
    f64 => Floats
);
