//! The file as a whole: its objects as they are created, and its superblock.

use std::collections::HashMap;
use std::fs::File;
use std::path::Path;

use rust_hdf5::format::UNDEF_ADDR;
use rust_hdf5::format::superblock::SuperblockV2V3;

use super::attributes::{self, Attribute, Value};
use super::dataset::Dataset;
use super::headers;
use super::object::Object;
use super::space::{Extent, Space};
use crate::backend::contract::{Failure, Layout, Result, Sink, Slab, Snapshot};
use crate::backend::pure::types::CONTEXT;
use crate::backend::values::Values;

pub(crate) struct Output {
    space: Space,
    /// In the order of their creation, from the root.
    objects: Vec<Object>,
    by_path: HashMap<String, usize>,
}

/// All that is known of an unfinished file.
type Contents = (Extent, Vec<Object>);

impl Output {
    pub(crate) fn create(path: &Path) -> Result<Self> {
        let space = Space::create(path, SuperblockV2V3::size_for(CONTEXT.sizeof_addr))?;
        let mut output = Self { space, objects: Vec::new(), by_path: HashMap::new() };
        output.add("/", None);
        Ok(output)
    }

    /// Goes on from a [snapshot](Sink::snapshot), and drops whatever was written after it.
    pub(crate) fn resume(path: &Path, contents: &[u8]) -> Result<Self> {
        let (extent, objects): Contents = postcard::from_bytes(contents).map_err(Failure::other)?;
        let by_path = objects.iter().zip(0..).map(|(object, index)| (object.path.clone(), index));
        Ok(Self { space: Space::resume(path, extent)?, by_path: by_path.collect(), objects })
    }

    fn add(&mut self, path: &str, dataset: Option<Dataset>) {
        self.by_path.insert(path.to_owned(), self.objects.len());
        self.objects.push(Object { path: path.to_owned(), dataset, attributes: Vec::new() });
    }

    fn set(&mut self, owner: &str, name: &str, value: Value) {
        self.objects[self.by_path[owner]]
            .attributes
            .push(Attribute { name: name.to_owned(), value });
    }

    fn dataset(&mut self, path: &str) -> Result<(&mut Dataset, &mut Space)> {
        let dataset = self.objects[self.by_path[path]].dataset.as_mut();
        Ok((dataset.ok_or_else(|| Failure::other(format!("{path} is a group")))?, &mut self.space))
    }
}

impl Sink for Output {
    fn create_group(&mut self, path: &str) -> Result<()> {
        self.add(path, None);
        Ok(())
    }

    fn create_dataset(&mut self, path: &str, layout: &Layout) -> Result<()> {
        self.add(path, Some(Dataset::new(layout.clone())));
        Ok(())
    }

    fn resize(&mut self, path: &str, shape: &[usize]) -> Result<()> {
        self.dataset(path)?.0.layout.shape = shape.to_vec();
        Ok(())
    }

    fn write(&mut self, path: &str, slab: &Slab, values: &Values<'_>) -> Result<()> {
        let (dataset, space) = self.dataset(path)?;
        let first = slab.start.first().copied().unwrap_or(0);
        match values {
            Values::Numbers(_, bytes) => dataset.write(space, first, bytes),
            Values::Text(texts) => {
                let items = texts.iter().map(|text| (text.as_bytes(), text.len()));
                let (heap, references) = attributes::heap(space.end(), items)?;
                space.append(&heap)?;
                dataset.write(space, first, &references)
            }
        }
    }

    fn set_scalar_attribute(&mut self, owner: &str, name: &str, value: &Values<'_>) -> Result<()> {
        self.set(owner, name, Value::Scalar(value.clone().into_owned()));
        Ok(())
    }

    fn set_list_attribute(&mut self, owner: &str, name: &str, values: &Values<'_>) -> Result<()> {
        self.set(owner, name, Value::List(values.clone().into_owned()));
        Ok(())
    }

    fn make_scale(&mut self, path: &str, name: &str) -> Result<()> {
        self.set(path, "CLASS", Value::Terminated("DIMENSION_SCALE".to_owned()));
        self.set(path, "NAME", Value::Terminated(name.to_owned()));
        Ok(())
    }

    fn attach_scales(&mut self, path: &str, scales: &[&str]) -> Result<()> {
        let scales: Vec<usize> = scales.iter().map(|&scale| self.by_path[scale]).collect();
        for (axis, &scale) in (0..).zip(&scales) {
            let user = (self.by_path[path], axis);
            let mut known = self.objects[scale].attributes.iter_mut();
            match known.find(|attribute| matches!(attribute.value, Value::Users(_))) {
                Some(Attribute { value: Value::Users(users), .. }) => users.push(user),
                _ => self.objects[scale].attributes.push(Attribute {
                    name: "REFERENCE_LIST".to_owned(),
                    value: Value::Users(vec![user]),
                }),
            }
        }
        self.set(path, "DIMENSION_LIST", Value::Scales(scales));
        Ok(())
    }

    fn snapshot(&mut self) -> Result<Snapshot> {
        let (file, extent): (File, Extent) = self.space.flushed()?;
        let contents = postcard::to_stdvec(&(extent, &self.objects)).map_err(Failure::other)?;
        Ok(Snapshot { file, contents })
    }

    fn close(self: Box<Self>) -> Result<()> {
        let Self { mut space, mut objects, .. } = *self;
        for dataset in objects.iter_mut().filter_map(|object| object.dataset.as_mut()) {
            dataset.close(&mut space)?;
        }
        let root = headers::write(&objects, &mut space)?;
        let superblock = SuperblockV2V3 {
            version: 2,
            sizeof_offsets: CONTEXT.sizeof_addr,
            sizeof_lengths: CONTEXT.sizeof_size,
            file_consistency_flags: 0,
            base_address: 0,
            superblock_extension_address: UNDEF_ADDR,
            end_of_file_address: space.end(),
            root_group_object_header_address: root,
        };
        space.close(&superblock.encode())
    }
}
