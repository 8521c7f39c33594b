//! Runs of values whose type is known only at run time, and conversion between their kinds.

use std::borrow::Cow;
use std::fmt::Display;

use bytemuck::Pod;
use serde::{Deserialize, Serialize};

use super::kind::{Kind, with_number};

/// Values on their way to or from a back end. Not exported: it is `pub` for the sealed traits.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Values<'a> {
    /// Numbers in the machine's byte order, not necessarily aligned.
    Numbers(Kind, Cow<'a, [u8]>),
    Text(Cow<'a, [String]>),
}

impl Values<'_> {
    pub(crate) fn kind(&self) -> Kind {
        match self {
            Self::Numbers(kind, _) => *kind,
            Self::Text(_) => Kind::Text,
        }
    }

    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Numbers(kind, bytes) => bytes.len() / kind.size(),
            Self::Text(texts) => texts.len(),
        }
    }

    pub(crate) fn into_owned(self) -> Values<'static> {
        match self {
            Self::Numbers(kind, bytes) => Values::Numbers(kind, bytes.into_owned().into()),
            Self::Text(texts) => Values::Text(texts.into_owned().into()),
        }
    }

    /// Appends more values of the same kind.
    pub(crate) fn extend(&mut self, more: Values<'_>) {
        match (self, more) {
            (Self::Numbers(_, bytes), Values::Numbers(_, more)) => bytes.to_mut().extend(&*more),
            (Self::Text(texts), Values::Text(more)) => texts.to_mut().extend(more.into_owned()),
            _ => unreachable!("values are converted before they are joined"),
        }
    }

    pub(crate) fn convert(self, to: Kind) -> Result<Self, String> {
        match &self {
            _ if self.kind() == to => Ok(self),
            Self::Text(_) => Err("text cannot be converted to numbers".to_owned()),
            Self::Numbers(from, bytes) => {
                let to_text = || Err("numbers cannot be converted to text".to_owned());
                let converted = with_number!(from,
                    S => with_number!(to, T => convert::<S, T>(bytes), text => to_text()),
                    text => to_text());
                Ok(Self::Numbers(to, converted?.into()))
            }
        }
    }

    /// The least and the greatest of `range` and of the numbers that are not `fill`.
    pub(crate) fn widen(&self, range: [f64; 2], fill: Option<&Values<'_>>) -> [f64; 2] {
        let Self::Numbers(kind, bytes) = self else { return range };
        let fill = match fill {
            Some(Values::Numbers(_, fill)) => &fill[..],
            _ => &[],
        };
        with_number!(kind, T => widen::<T>(range, &aligned(bytes), &aligned(fill)), text => range)
    }
}

/// Views bytes as numbers, copying only if they are not aligned.
pub(crate) fn aligned<T: Pod>(bytes: &[u8]) -> Cow<'_, [T]> {
    bytemuck::try_cast_slice(bytes)
        .map_or_else(|_| bytemuck::pod_collect_to_vec(bytes).into(), Cow::Borrowed)
}

fn widen<T: Number + PartialOrd>([least, most]: [f64; 2], values: &[T], fill: &[T]) -> [f64; 2] {
    let fill = fill.first();
    let Some(&first) = values.iter().find(|&value| Some(value) != fill) else {
        return [least, most];
    };
    let (mut low, mut high) = (first, first);
    for &value in values.iter().filter(|&value| Some(value) != fill) {
        if value < low {
            low = value;
        } else if value > high {
            high = value;
        }
    }
    let float = |value: T| f64::narrow(value.widen()).unwrap_or_default();
    [least.min(float(low)), most.max(float(high))]
}

fn convert<S: Number, T: Number>(bytes: &[u8]) -> Result<Vec<u8>, String> {
    let mut converted = vec![0; bytes.len() / size_of::<S>() * size_of::<T>()];
    let slots = converted.chunks_exact_mut(size_of::<T>());
    for (source, slot) in bytes.chunks_exact(size_of::<S>()).zip(slots) {
        let value: S = bytemuck::pod_read_unaligned(source);
        let Some(value) = T::narrow(value.widen()) else {
            return Err(format!("{value} does not fit in {}", std::any::type_name::<T>()));
        };
        slot.copy_from_slice(bytemuck::bytes_of(&value));
    }
    Ok(converted)
}

enum Wide {
    Integer(i128),
    Float(f64),
}

trait Number: Pod + Display {
    fn widen(self) -> Wide;
    fn narrow(wide: Wide) -> Option<Self>;
}

macro_rules! integers {
    ($($integer:ty),*) => {$(
        impl Number for $integer {
            #[inline]
            fn widen(self) -> Wide {
                Wide::Integer(self.into())
            }

            #[inline]
            fn narrow(wide: Wide) -> Option<Self> {
                match wide {
                    Wide::Integer(value) => value.try_into().ok(),
                    Wide::Float(value) if value.fract() == 0.0 => (value as i128).try_into().ok(),
                    Wide::Float(_) => None,
                }
            }
        }
    )*};
}

macro_rules! floats {
    ($($float:ty),*) => {$(
        impl Number for $float {
            #[inline]
            fn widen(self) -> Wide {
                Wide::Float(self.into())
            }

            #[inline]
            fn narrow(wide: Wide) -> Option<Self> {
                Some(match wide {
                    Wide::Integer(value) => value as Self,
                    Wide::Float(value) => value as Self,
                })
            }
        }
    )*};
}

integers!(i64, i32, i16, i8, u64, u32, u16, u8);
floats!(f64, f32);
