//! The headers of groups and datasets. They record the order of creation, without which netCDF will
//! not modify a file.

use rust_hdf5::format::UNDEF_ADDR;
use rust_hdf5::format::dense_attr::build_dense_attributes;
use rust_hdf5::format::messages::attr_info::AttributeInfoMessage;
use rust_hdf5::format::messages::attribute::AttributeEntry;
use rust_hdf5::format::messages::data_layout::DataLayoutMessage;
use rust_hdf5::format::messages::dataspace::DataspaceMessage;
use rust_hdf5::format::messages::fill_value::FillValueMessage;
use rust_hdf5::format::messages::group_info::GroupInfoMessage;
use rust_hdf5::format::messages::link::LinkMessage;
use rust_hdf5::format::messages::link_info::LinkInfoMessage;
use rust_hdf5::format::messages::*;
use rust_hdf5::format::object_header::ObjectHeader;
use rust_hdf5::{CreationOrder, LibverBound};

use super::attributes::Targets;
use super::dataset::Dataset;
use super::index;
use super::object::Object;
use super::space::{Block, Space};
use crate::backend::contract::{Failure, Result, split_path};
use crate::backend::pure::types::{CONTEXT, datatype};
use crate::backend::values::Values;

/// When a dataset's space is allocated, as the fill value's message numbers it.
const ALLOCATED_EARLY: u8 = 1;
const ALLOCATED_BY_CHUNK: u8 = 3;

/// Appends the chunk indexes and all headers. Returns the address of the root's.
pub(super) fn write(objects: &[Object], space: &mut Space) -> Result<u64> {
    let index = |object: &Object| {
        object.dataset.as_ref().map_or(Ok(UNDEF_ADDR), |own| index::write(own, space))
    };
    let indexes: Vec<u64> = objects.iter().map(index).collect::<Result<_>>()?;
    // Headers point at each other, but their sizes do not depend on where. A first pass places them.
    let (_, addresses) = encode(objects, &indexes, &vec![0; objects.len()], space.end())?;
    let (block, _) = encode(objects, &indexes, &addresses, space.end())?;
    space.append(&block.bytes)?;
    Ok(addresses[0])
}

fn encode(
    objects: &[Object],
    indexes: &[u64],
    addresses: &[u64],
    start: u64,
) -> Result<(Block, Vec<u64>)> {
    let (mut block, mut placed) = (Block { start, bytes: Vec::new() }, Vec::new());
    let attributes = objects.iter().flat_map(|object| &object.attributes);
    let mut targets = Targets::new(attributes, addresses, &mut block)?;
    for (object, &index) in objects.iter().zip(indexes) {
        let mut header = ObjectHeader::new();
        header.set_attribute_creation_order(CreationOrder::Indexed);
        match &object.dataset {
            Some(dataset) => describe_dataset(&mut header, dataset, index),
            None => {
                let others = objects.iter().zip(addresses).skip(1);
                let members = others.map(|(other, &address)| (split_path(&other.path), address));
                let links = members.filter(|((parent, _), _)| *parent == object.path);
                describe_group(
                    &mut header,
                    links.map(|((_, name), address)| (name, address)).collect(),
                );
            }
        }
        add_attributes(&mut header, object, &mut targets, &mut block)?;
        placed.push(block.append(&header.encode().map_err(Failure::other)?));
    }
    Ok((block, placed))
}

fn describe_group(header: &mut ObjectHeader, links: Vec<(&str, u64)>) {
    let info = LinkInfoMessage {
        max_creation_order: Some(links.len() as u64),
        creation_order_btree_address: Some(UNDEF_ADDR),
        ..LinkInfoMessage::compact()
    };
    header.add_message(MSG_LINK_INFO, 0, info.encode(&CONTEXT));
    header.add_message(MSG_GROUP_INFO, MSG_FLAG_CONSTANT, GroupInfoMessage::default().encode());
    for ((name, address), order) in links.into_iter().zip(0..) {
        let link = LinkMessage::hard(name, address).with_creation_order(order);
        header.add_message(MSG_LINK, 0, link.encode(&CONTEXT));
    }
}

fn describe_dataset(header: &mut ObjectHeader, dataset: &Dataset, index: u64) {
    let layout = &dataset.layout;
    let mut fill = match &layout.fill {
        Some(Values::Numbers(_, bytes)) => FillValueMessage::with_value(bytes.to_vec()),
        _ => FillValueMessage::default(),
    };
    let (space, storage) = if layout.shape.is_empty() {
        fill.alloc_time = ALLOCATED_EARLY;
        let mut value = dataset.open.get(&0).cloned().unwrap_or_default();
        dataset.pad(&mut value, layout.kind.size());
        (DataspaceMessage::scalar(), DataLayoutMessage::compact(value))
    } else {
        fill.alloc_time = ALLOCATED_BY_CHUNK;
        let shape: Vec<u64> = layout.shape.iter().map(|&length| length as u64).collect();
        let limit =
            |(&length, &is_unlimited): (&u64, &bool)| if is_unlimited { u64::MAX } else { length };
        let max_dims = Some(shape.iter().zip(&dataset.is_unlimited).map(limit).collect());
        let chunk =
            layout.chunk.iter().copied().chain([layout.kind.size()]).map(|length| length as u64);
        (
            DataspaceMessage { max_dims, ..DataspaceMessage::simple(&shape) },
            DataLayoutMessage::chunked_v3_btree_v1(chunk.collect(), index),
        )
    };
    header.add_message(MSG_DATASPACE, 0, space.encode(&CONTEXT));
    header.add_message(
        MSG_DATATYPE,
        MSG_FLAG_CONSTANT,
        datatype(layout.kind).encode_at(&CONTEXT, LibverBound::V18),
    );
    header.add_message(MSG_FILL_VALUE, MSG_FLAG_CONSTANT, fill.encode());
    if !dataset.filters().filters.is_empty() {
        header.add_message(MSG_FILTER_PIPELINE, MSG_FLAG_CONSTANT, dataset.filters().encode());
    }
    header.add_message(MSG_DATA_LAYOUT, 0, storage.encode(&CONTEXT));
}

/// They stand in the header, unless one is too large for that.
fn add_attributes(
    header: &mut ObjectHeader,
    object: &Object,
    targets: &mut Targets<'_>,
    block: &mut Block,
) -> Result<()> {
    let count = u16::try_from(object.attributes.len())
        .map_err(|_| Failure::other("too many attributes"))?;
    let mut entries = Vec::new();
    for (attribute, order) in object.attributes.iter().zip(0..) {
        entries.push(
            AttributeEntry::from(attribute.message(targets, block)?)
                .with_creation_index(Some(order)),
        );
    }
    let messages: Vec<_> =
        entries.iter().map(|entry| entry.encode_at(&CONTEXT, LibverBound::V18)).collect();
    if messages.iter().all(|message| message.len() < usize::from(u16::MAX)) {
        let info = AttributeInfoMessage {
            max_creation_index: Some(count),
            creation_order_btree_address: Some(UNDEF_ADDR),
            ..AttributeInfoMessage::compact()
        };
        header.add_message(MSG_ATTR_INFO, MSG_FLAG_DONTSHARE, info.encode(&CONTEXT));
        for (message, order) in messages.into_iter().zip(0..) {
            header.add_message_indexed(MSG_ATTRIBUTE, 0, message, order);
        }
        return Ok(());
    }
    let mut allocate = |length: u64| block.append(&vec![0; length as usize]);
    let dense = build_dense_attributes(&entries, &CONTEXT, CreationOrder::Indexed, &mut allocate)
        .map_err(Failure::other)?;
    for part in dense.blocks {
        block.bytes[(part.addr - block.start) as usize..][..part.image.len()]
            .copy_from_slice(&part.image);
    }
    header.add_message(MSG_ATTR_INFO, MSG_FLAG_DONTSHARE, dense.ainfo.encode(&CONTEXT));
    Ok(())
}
