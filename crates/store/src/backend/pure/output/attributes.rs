//! Attributes as messages, and the heap that holds values of variable length.

use rust_hdf5::DatatypeMessage;
use rust_hdf5::format::global_heap::{
    GlobalHeapCollection, GlobalHeapObject, encode_vlen_reference,
};
use rust_hdf5::format::messages::attribute::AttributeMessage;
use rust_hdf5::format::messages::dataspace::DataspaceMessage;
use rust_hdf5::format::messages::datatype::CompoundMember;

use super::space::Block;
use crate::backend::contract::{Failure, LONGEST_FIXED_TEXT, Result, encode_text};
use crate::backend::pure::types::{CONTEXT, datatype};
use crate::backend::values::Values;

/// Well within the 65,535 that a collection of the heap can number.
const OBJECTS_IN_A_COLLECTION: usize = 8192;

/// A length, a collection's address and an index.
const HEAP_REFERENCE_BYTES: usize = 16;

pub(super) struct Attribute {
    pub name: String,
    pub value: Value,
}

/// Objects go by their place in the order of creation.
pub(super) enum Value {
    Scalar(Values<'static>),
    List(Values<'static>),
    /// Text as the library of dimension scales writes it.
    Terminated(String),
    /// The scale of each axis.
    Scales(Vec<usize>),
    /// The datasets and axes that use a scale.
    Users(Vec<(usize, u32)>),
}

/// Where the objects lie, and the references by which datasets name their scales.
pub(super) struct Targets<'a> {
    addresses: &'a [u64],
    /// In the order in which the attributes are written.
    scale_references: std::vec::IntoIter<u8>,
}

impl<'a> Targets<'a> {
    /// Appends one heap for the scales of all `attributes`, since the least heap takes 4 kB.
    pub fn new<'b>(
        attributes: impl Iterator<Item = &'b Attribute>,
        addresses: &'a [u64],
        block: &mut Block,
    ) -> Result<Self> {
        let scales = attributes.flat_map(|attribute| match &attribute.value {
            Value::Scales(scales) => &scales[..],
            _ => &[],
        });
        let targets: Vec<_> = scales.map(|&scale| addresses[scale].to_le_bytes()).collect();
        let references = in_heap(block, targets.iter().map(|target| (&target[..], 1)))?;
        Ok(Self { addresses, scale_references: references.into_iter() })
    }
}

impl Attribute {
    /// Any text of variable length goes into `block`.
    pub fn message(
        &self,
        targets: &mut Targets<'_>,
        block: &mut Block,
    ) -> Result<AttributeMessage> {
        let addresses = targets.addresses;
        let reference = DatatypeMessage::object_reference(&CONTEXT);
        let (datatype, data, length) = match &self.value {
            Value::Scalar(Values::Text(texts)) if texts[0].len() <= LONGEST_FIXED_TEXT => {
                let bytes = encode_text(&texts[0]);
                let (size, null_padded, utf8) = (bytes.len() as u32, 1, 1);
                (
                    DatatypeMessage::FixedString { size, padding: null_padded, charset: utf8 },
                    bytes.to_vec(),
                    None,
                )
            }
            Value::Scalar(values) => (datatype(values.kind()), bytes_of(values, block)?, None),
            Value::List(values) => {
                (datatype(values.kind()), bytes_of(values, block)?, Some(values.len()))
            }
            Value::Terminated(text) => (
                DatatypeMessage::fixed_string(text.len() as u32 + 1),
                [text.as_bytes(), &[0]].concat(),
                None,
            ),
            Value::Scales(scales) => {
                let references = targets.scale_references.by_ref();
                (
                    DatatypeMessage::VarLenSequence { base: Box::new(reference) },
                    references.take(HEAP_REFERENCE_BYTES * scales.len()).collect(),
                    Some(scales.len()),
                )
            }
            Value::Users(users) => {
                let member = |name: &str, offset, datatype| CompoundMember {
                    name: name.to_owned(),
                    offset,
                    datatype,
                };
                let members = vec![
                    member("dataset", 0, reference),
                    member("dimension", 8, DatatypeMessage::i32_type()),
                ];
                let pairs = users.iter().flat_map(|&(user, axis)| [addresses[user], axis.into()]);
                (
                    DatatypeMessage::compound(16, members),
                    pairs.flat_map(u64::to_le_bytes).collect(),
                    Some(users.len()),
                )
            }
        };
        let dataspace = length.map_or_else(DataspaceMessage::scalar, |length| {
            DataspaceMessage::simple(&[length as u64])
        });
        Ok(AttributeMessage { name: self.name.clone(), datatype, dataspace, data })
    }
}

fn bytes_of(values: &Values<'_>, block: &mut Block) -> Result<Vec<u8>> {
    match values {
        Values::Numbers(_, bytes) => Ok(bytes.to_vec()),
        Values::Text(texts) => {
            in_heap(block, texts.iter().map(|text| (text.as_bytes(), text.len())))
        }
    }
}

fn in_heap<'a>(
    block: &mut Block,
    items: impl Iterator<Item = (&'a [u8], usize)>,
) -> Result<Vec<u8>> {
    let (heap, references) = heap(block.end(), items)?;
    block.append(&heap);
    Ok(references)
}

/// A heap to be stored at `address`, and the references into it. Each item is its bytes and the
/// number of its elements.
pub(super) fn heap<'a>(
    address: u64,
    mut items: impl Iterator<Item = (&'a [u8], usize)>,
) -> Result<(Vec<u8>, Vec<u8>)> {
    let (mut heap, mut references) = (Vec::new(), Vec::new());
    loop {
        let (mut collection, start) = (GlobalHeapCollection::new(), address + heap.len() as u64);
        for ((bytes, length), index) in items.by_ref().take(OBJECTS_IN_A_COLLECTION).zip(1_u16..) {
            collection.objects.push(GlobalHeapObject { index, ref_count: 0, data: bytes.to_vec() });
            let length = length.try_into().map_err(Failure::other)?;
            references.extend(encode_vlen_reference(length, start, index.into(), &CONTEXT));
        }
        if collection.is_empty() {
            return Ok((heap, references));
        }
        heap.extend(collection.encode(&CONTEXT));
    }
}
