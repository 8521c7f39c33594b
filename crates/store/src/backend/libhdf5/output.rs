//! Writing with libhdf5.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use hdf5_metno::plist::file_access::LibraryVersion;
use hdf5_metno::plist::group_create::{AttrCreationOrder, LinkCreationOrder};
use hdf5_metno::types::{TypeDescriptor, VarLenArray};
use hdf5_metno::{Attribute, Dataset, Datatype, Extent, Extents, File, H5Type, ObjectReference1};

use super::ffi::{self, Place};
use super::input::location;
use crate::backend::contract::{
    DEFLATE_LEVEL, LONGEST_FIXED_TEXT, Layout, Result, Sink, Slab, encode_text,
};
use crate::backend::kind::{Kind, with_number};
use crate::backend::values::{Values, aligned};

pub(crate) struct Output {
    datasets: HashMap<String, Dataset>,
    /// For each scale, the axes that use it. An attribute cannot grow, so these wait for the end.
    scale_users: BTreeMap<String, Vec<ScaleUser>>,
    file: File,
}

/// An entry of a scale's `REFERENCE_LIST`.
#[derive(H5Type)]
#[repr(C)]
struct ScaleUser {
    dataset: ObjectReference1,
    dimension: i32,
}

impl Output {
    pub(crate) fn create(path: &Path) -> Result<Self> {
        let file = File::with_options()
            // netCDF-Java reads no later format.
            .with_fapl(|access| access.libver_bounds(LibraryVersion::V18, LibraryVersion::V18))
            // netCDF will not modify a file that lacks creation order.
            .with_fcpl(|root| {
                root.link_creation_order(LinkCreationOrder::Indexed)
                    .attr_creation_order(AttrCreationOrder::Indexed)
                    .obj_track_times(false)
            })
            .create(path)?;
        Ok(Self { datasets: HashMap::new(), scale_users: BTreeMap::new(), file })
    }

    fn create_attribute(
        &self,
        owner: &str,
        name: &str,
        datatype: &Datatype,
        shape: impl Into<Extents>,
    ) -> Result<Attribute> {
        let builder = location(&self.file, owner)?.new_attr_builder();
        Ok(builder.empty_as(datatype).shape(shape).create(name)?)
    }

    fn set_text(&self, owner: &str, name: &str, datatype: &Datatype, bytes: &[u8]) -> Result<()> {
        Place::Attribute(&self.create_attribute(owner, name, datatype, ())?)
            .write_bytes(datatype, bytes)
    }

    fn set_values(&self, owner: &str, name: &str, values: &Values, shape: Extents) -> Result<()> {
        let datatype = Datatype::from_descriptor(&ffi::descriptor(values.kind()))?;
        Place::Attribute(&self.create_attribute(owner, name, &datatype, shape)?).write(values)
    }
}

impl Sink for Output {
    fn create_group(&mut self, path: &str) -> Result<()> {
        let builder = self.file.create_group_builder().with_gcpl(|group| {
            group
                .link_creation_order(LinkCreationOrder::Indexed)
                .attr_creation_order(AttrCreationOrder::Indexed)
                .obj_track_times(false)
        });
        builder.create(path)?;
        Ok(())
    }

    fn create_dataset(&mut self, path: &str, layout: &Layout) -> Result<()> {
        let mut builder = self
            .file
            .new_dataset_builder()
            .attr_creation_order(AttrCreationOrder::Indexed)
            .obj_track_times(false)
            // Chunks arrive whole, and a cache would put off a full disk's error.
            .chunk_cache(1, 0, 1.0);
        if let Some(Values::Numbers(kind, bytes)) = &layout.fill {
            builder = with_number!(kind,
                T => builder.fill_value(aligned::<T>(bytes)[0]),
                text => builder);
        }
        let mut extents = Extents::Scalar;
        if !layout.shape.is_empty() {
            let axes = layout.shape.iter().map(|&len| Extent::new(len, (len > 0).then_some(len)));
            extents = Extents::simple(axes.collect::<Vec<_>>());
            builder = builder.chunk(&layout.chunk);
            if layout.kind != Kind::Text {
                if layout.compress {
                    builder = builder.shuffle().deflate(DEFLATE_LEVEL);
                }
                builder = builder.fletcher32();
            }
        }
        let dataset = builder.empty_as(ffi::descriptor(layout.kind)).shape(extents).create(path)?;
        self.datasets.insert(path.into(), dataset);
        Ok(())
    }

    fn resize(&mut self, path: &str, shape: &[usize]) -> Result<()> {
        Ok(self.datasets[path].resize(shape)?)
    }

    fn write(&mut self, path: &str, slab: &Slab, values: &Values<'_>) -> Result<()> {
        Place::Rows(&self.datasets[path], slab).write(values)
    }

    fn set_scalar_attribute(&mut self, owner: &str, name: &str, value: &Values<'_>) -> Result<()> {
        let bytes = match value {
            Values::Text(texts) if texts[0].len() <= LONGEST_FIXED_TEXT => encode_text(&texts[0]),
            _ => return self.set_values(owner, name, value, Extents::Scalar),
        };
        let datatype = Datatype::from_descriptor(&TypeDescriptor::FixedUnicode(bytes.len()))?;
        self.set_text(owner, name, &datatype, bytes)
    }

    fn set_list_attribute(&mut self, owner: &str, name: &str, values: &Values<'_>) -> Result<()> {
        self.set_values(owner, name, values, values.len().into())
    }

    fn make_scale(&mut self, path: &str, name: &str) -> Result<()> {
        for (attribute, text) in [("CLASS", "DIMENSION_SCALE"), ("NAME", name)] {
            let bytes = [text.as_bytes(), &[0]].concat();
            self.set_text(path, attribute, &ffi::null_terminated(bytes.len())?, &bytes)?;
        }
        Ok(())
    }

    fn attach_scales(&mut self, path: &str, scales: &[&str]) -> Result<()> {
        let mut list = Vec::new();
        for (dimension, &scale) in (0..).zip(scales) {
            list.push(VarLenArray::from_slice(&[self
                .file
                .reference::<ObjectReference1>(scale)?]));
            let user = ScaleUser { dataset: self.file.reference(path)?, dimension };
            self.scale_users.entry(scale.into()).or_default().push(user);
        }
        self.datasets[path].new_attr_builder().with_data(&list).create("DIMENSION_LIST")?;
        Ok(())
    }

    fn close(self: Box<Self>) -> Result<()> {
        let Self { datasets, scale_users, file } = *self;
        for (scale, users) in &scale_users {
            datasets[scale].new_attr_builder().with_data(users).create("REFERENCE_LIST")?;
        }
        // Dropping a dataset would swallow the error of its last writes.
        file.flush()?;
        drop(datasets);
        Ok(file.close()?)
    }
}
