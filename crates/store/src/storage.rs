//! What a result keeps, and how finely.

use crate::netcdf::Kind;

/// The bits after the leading one that a compressed map keeps of each value.
pub(crate) const COMPRESSED_BITS: u32 = 10;

/// What is kept, and how finely. By default everything, in double precision.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Storage {
    /// Leaves out `/rays` and `/system`.
    pub maps_only: bool,
    /// Stores the maps over time in single precision.
    pub single_precision: bool,
    /// Rounds the maps over time to within 0.05% of each value, and deflates them.
    pub compressed: bool,
}

impl Storage {
    pub(crate) fn kind(self) -> Kind {
        if self.single_precision || self.compressed { Kind::F32 } else { Kind::F64 }
    }

    /// Gives a map the values with which it is stored.
    pub(crate) fn round(self, map: &mut [f64]) {
        if self.compressed {
            map.iter_mut().for_each(|value| *value = shortened(*value).into());
        } else if self.single_precision {
            map.iter_mut().for_each(|value| *value = f64::from(*value as f32));
        }
    }
}

/// The nearest value with [`COMPRESSED_BITS`]. netCDF's fill value is one.
pub(crate) fn shortened(value: f64) -> f32 {
    let dropped = f64::MANTISSA_DIGITS - 1 - COMPRESSED_BITS;
    f64::from_bits((value.to_bits() + (1 << (dropped - 1))) >> dropped << dropped) as f32
}
