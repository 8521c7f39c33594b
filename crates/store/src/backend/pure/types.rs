//! Kinds and failures as `rust-hdf5` describes them.

use std::io::ErrorKind;

use rust_hdf5::format::FormatContext;
use rust_hdf5::{DatatypeMessage, H5Type, Hdf5Error};

use crate::backend::contract::Failure;
use crate::backend::kind::Kind;

/// The widths of addresses and lengths in every file that is read or written.
pub(super) const CONTEXT: FormatContext = FormatContext { sizeof_addr: 8, sizeof_size: 8 };

pub(super) fn failure(error: Hdf5Error) -> Failure {
    match error {
        Hdf5Error::Io(cause) => cause,
        other if lacks_filter(&other.to_string()) => Failure::new(ErrorKind::Unsupported, other),
        other => Failure::other(other),
    }
}

/// The library tells a compression that it lacks from damage only in words.
fn lacks_filter(message: &str) -> bool {
    message.contains("unsupported feature")
        && (message.contains("filter") || message.contains("requires"))
}

pub(super) fn datatype(kind: Kind) -> DatatypeMessage {
    match kind {
        Kind::F64 => DatatypeMessage::f64_type(),
        Kind::F32 => DatatypeMessage::f32_type(),
        Kind::I64 => DatatypeMessage::i64_type(),
        Kind::I32 => DatatypeMessage::i32_type(),
        Kind::I16 => DatatypeMessage::i16_type(),
        Kind::I8 => DatatypeMessage::i8_type(),
        Kind::U64 => DatatypeMessage::u64_type(),
        Kind::U32 => DatatypeMessage::u32_type(),
        Kind::U16 => DatatypeMessage::u16_type(),
        Kind::U8 => DatatypeMessage::u8_type(),
        Kind::Text => DatatypeMessage::vlen_string_utf8(),
    }
}

pub(super) fn kind(datatype: &DatatypeMessage) -> Option<Kind> {
    match *datatype {
        DatatypeMessage::FixedPoint { size, signed, .. } => Kind::integer(size as usize, signed),
        DatatypeMessage::FloatingPoint { size, .. } => {
            datatype.ieee_format().and(Kind::float(size as usize))
        }
        DatatypeMessage::FixedString { size: 1.., .. } | DatatypeMessage::VarLenString { .. } => {
            Some(Kind::Text)
        }
        _ => None,
    }
}

/// The bytes of one reference to a string in the heap. The library checks only a type's size.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct HeapReference(pub(super) [u8; 16]);

impl H5Type for HeapReference {
    fn hdf5_type() -> DatatypeMessage {
        datatype(Kind::Text)
    }

    fn element_size() -> usize {
        size_of::<Self>()
    }
}
