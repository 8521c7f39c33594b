//! Values as bytes, for the records that wait in a [spool](crate::spool).
//!
//! Every observation passes through here, and postcard takes eight times as long.

use bytemuck::Pod;
use tectomo_geometry::Ecef;

/// Appends values to a record.
pub(crate) trait Pack {
    fn put<T: Pod>(&mut self, value: T);

    /// A value that may be absent, behind a byte that says which.
    fn put_optional<T: Pod>(&mut self, value: Option<T>) {
        self.put(u8::from(value.is_some()));
        value.into_iter().for_each(|value| self.put(value));
    }

    fn put_position(&mut self, position: Ecef) {
        self.put([position.x, position.y, position.z]);
    }
}

impl Pack for Vec<u8> {
    #[inline]
    fn put<T: Pod>(&mut self, value: T) {
        self.extend_from_slice(bytemuck::bytes_of(&value));
    }
}

/// Takes values in the order in which they were put; `None` past the end.
pub(crate) struct Unpacker<'a>(pub &'a [u8]);

impl Unpacker<'_> {
    #[inline]
    pub fn take<T: Pod>(&mut self) -> Option<T> {
        self.0.split_off(..size_of::<T>()).map(bytemuck::pod_read_unaligned)
    }

    #[inline]
    pub fn optional<T: Pod>(&mut self) -> Option<Option<T>> {
        if self.take::<u8>()? == 0 { Some(None) } else { self.take().map(Some) }
    }

    pub fn position(&mut self) -> Option<Ecef> {
        self.take().map(|[x, y, z]: [f64; 3]| Ecef::new(x, y, z))
    }
}
