//! Reading with libhdf5.

use std::path::Path;

use hdf5_metno::{File, IndexType, IterationOrder, Location, LocationType};

use super::ffi::{self, Place};
use crate::backend::contract::{Failure, Members, Result, Slab, Source};
use crate::backend::kind::Kind;
use crate::backend::values::Values;

pub(crate) struct Input {
    file: File,
}

impl Input {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        Ok(Self { file: File::open(path)? })
    }
}

impl Source for Input {
    fn members(&self, path: &str) -> Result<Members> {
        let group = self.file.group(path)?;
        let mut members = Members::default();
        for name in group.member_names()? {
            match group.loc_type_by_name(&name)? {
                LocationType::Group => members.groups.push(name),
                LocationType::Dataset => members.datasets.push(name),
                _ => {}
            }
        }
        Ok(members)
    }

    fn describe(&self, path: &str) -> Result<(Option<Kind>, Vec<usize>)> {
        let dataset = self.file.dataset(path)?;
        let space = dataset.space()?;
        Ok((ffi::kind(&dataset)?, if space.is_null() { vec![0] } else { space.shape() }))
    }

    fn attributes(&self, owner: &str) -> Result<Vec<(String, Values<'static>)>> {
        let owner = location(&self.file, owner)?;
        let names = owner
            .attr_names_by(IndexType::CreationOrder, IterationOrder::Increasing)
            .or_else(|_| owner.attr_names())?;
        let mut readable = Vec::new();
        for name in names {
            if let Some(values) = Place::Attribute(&owner.attr(&name)?).read()? {
                readable.push((name, values));
            }
        }
        Ok(readable)
    }

    fn read(&self, path: &str, slab: &Slab) -> Result<Values<'static>> {
        let values = Place::Rows(&self.file.dataset(path)?, slab).read()?;
        values.ok_or_else(|| Failure::other("its type is not supported"))
    }
}

/// A group or a dataset.
pub(super) fn location(file: &File, path: &str) -> Result<Location> {
    Ok(match file.loc_type_by_name(path)? {
        LocationType::Group => Location::clone(&*file.group(path)?),
        _ => Location::clone(&**file.dataset(path)?),
    })
}
