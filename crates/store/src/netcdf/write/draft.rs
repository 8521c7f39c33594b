//! The structure of an unfinished file, and the dimension scales that complete it.

use std::collections::BTreeSet;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::fault::Fault;
use super::layout::layout;
use super::rows::Rows;
use crate::backend::choice;
use crate::backend::contract::{Failure, Sink, Snapshot, split_path};
use crate::backend::kind::Kind;
use crate::backend::values::Values;
use crate::netcdf::attribute::Attribute;
use crate::netcdf::conventions::{self, check_attribute, check_name, join};
use crate::netcdf::element::Element;
use crate::netcdf::element::sealed::Encode;
use crate::version::FORMAT_VERSION;

pub(super) struct Draft {
    sink: Box<dyn Sink>,
    outline: Outline,
    /// If so, to declare what is there already is to take it up again.
    is_resumed: bool,
}

/// Checkpoints hold this and what it contains in postcard's encoding. To change any of those types
/// is to begin a new format version.
#[derive(Serialize, Deserialize)]
struct Outline {
    groups: BTreeSet<String>,
    /// A dimension's index here is its netCDF ID.
    dimensions: Vec<Dimension>,
    variables: Vec<Variable>,
    /// Owner, name and value, held back so that setting one again replaces it.
    attributes: Vec<(String, String, Values<'static>)>,
}

#[derive(Serialize, Deserialize)]
struct Dimension {
    path: String,
    /// `None` if it grows with its variables.
    len: Option<usize>,
}

#[derive(Serialize, Deserialize)]
struct Variable {
    dimension_ids: Vec<usize>,
    rows: Rows,
}

/// All that is said of a variable before its kind is known.
#[derive(Default)]
pub(super) struct Declaration {
    pub(super) group: String,
    pub(super) name: String,
    pub(super) dimensions: Vec<String>,
    pub(super) attributes: Vec<(String, Attribute)>,
    pub(super) fill: Option<Values<'static>>,
    pub(super) compress: bool,
    pub(super) has_range: bool,
}

impl Draft {
    pub(super) fn new(sink: Box<dyn Sink>) -> Self {
        let version = Attribute::from(FORMAT_VERSION).to_values();
        let attributes = vec![("/".into(), conventions::FORMAT_VERSION.into(), version)];
        let outline =
            Outline { groups: BTreeSet::new(), dimensions: vec![], variables: vec![], attributes };
        Self { sink, outline, is_resumed: false }
    }

    pub(super) fn snapshot(&mut self) -> Result<Snapshot, Fault> {
        let Snapshot { file, contents } = self.sink.snapshot()?;
        let outline = postcard::to_stdvec(&self.outline).map_err(Failure::other)?;
        Ok(Snapshot { file, contents: [outline, contents].concat() })
    }

    pub(super) fn resume(path: &Path, contents: &[u8]) -> Result<Self, Failure> {
        let (outline, of_sink) = postcard::take_from_bytes(contents).map_err(Failure::other)?;
        Ok(Self { sink: choice::resume(path, of_sink)?, outline, is_resumed: true })
    }

    pub(super) fn has_group(&self, parent: &str, name: &str) -> bool {
        self.outline.groups.contains(&join(parent, name))
    }

    /// The rows written along a dimension of a group.
    pub(super) fn rows_along(&self, group: &str, name: &str) -> usize {
        self.dimension_at(&join(group, name)).map_or(0, |id| self.rows_written(id))
    }

    pub(super) fn attribute(&self, owner: &str, name: &str) -> Option<Attribute> {
        let held = self.outline.attributes.iter().find(|held| held.0 == owner && held.1 == name)?;
        Some(Attribute::from_values(held.2.clone()))
    }

    pub(super) fn add_group(&mut self, parent: &str, name: &str) -> Result<String, Fault> {
        if self.is_resumed && self.has_group(parent, name) {
            return Ok(join(parent, name));
        }
        let path = self.unused_path(parent, name)?;
        self.sink.create_group(&path)?;
        self.outline.groups.insert(path.clone());
        Ok(path)
    }

    pub(super) fn add_dimension(
        &mut self,
        group: &str,
        name: &str,
        len: Option<usize>,
    ) -> Result<(), Fault> {
        if self.is_resumed && self.dimension_at(&join(group, name)).is_some() {
            return Ok(());
        }
        let path = self.unused_path(group, name)?;
        self.outline.dimensions.push(Dimension { path, len });
        Ok(())
    }

    pub(super) fn add_variable(&mut self, new: Declaration, kind: Kind) -> Result<usize, Fault> {
        let path = join(&new.group, &new.name);
        if let Some(index) = self.variable_at(&path).filter(|_| self.is_resumed) {
            return Ok(index);
        }
        let in_context = |detail| format!("{path}: {detail}");
        let ids = new.dimensions.iter().map(|name| self.visible_dimension(&new.group, name));
        let dimension_ids: Vec<usize> = ids.collect::<Result<_, _>>().map_err(in_context)?;
        let is_coordinate =
            matches!(dimension_ids[..], [id] if self.outline.dimensions[id].path == path);
        if !is_coordinate || self.has_variable(&path) {
            self.unused_path(&new.group, &new.name)?;
        }
        let lens: Vec<_> =
            dimension_ids.iter().map(|&id| self.outline.dimensions[id].len).collect();
        let layout = layout(kind, &lens, new.fill, new.compress).map_err(in_context)?;
        for (name, value) in &new.attributes {
            check_attribute(name, value).map_err(in_context)?;
        }

        self.sink.create_dataset(&path, &layout)?;
        if let Some(fill) = &layout.fill {
            self.outline.attributes.push((
                path.clone(),
                conventions::FILL_VALUE.into(),
                fill.clone(),
            ));
        }
        for (name, value) in &new.attributes {
            self.set_attribute(&path, name, value)?;
        }
        let rows = Rows::new(path, layout, lens.first() == Some(&None), new.has_range);
        self.outline.variables.push(Variable { dimension_ids, rows });
        Ok(self.outline.variables.len() - 1)
    }

    pub(super) fn set_attribute(
        &mut self,
        owner: &str,
        name: &str,
        value: &Attribute,
    ) -> Result<(), Fault> {
        check_attribute(name, value)?;
        match self.outline.attributes.iter_mut().find(|held| held.0 == owner && held.1 == name) {
            Some(held) => held.2 = value.to_values(),
            None => self.outline.attributes.push((owner.into(), name.into(), value.to_values())),
        }
        Ok(())
    }

    /// Writes rows from `first`, or else after the last row written.
    pub(super) fn write<T: Element>(
        &mut self,
        variable: usize,
        first: Option<usize>,
        values: &[T],
    ) -> Result<(), Fault> {
        let rows = &mut self.outline.variables[variable].rows;
        rows.write(&mut *self.sink, first.unwrap_or(rows.end()), values)
    }

    pub(super) fn finish(mut self) -> Result<(), Fault> {
        let lens: Vec<usize> =
            (0..self.outline.dimensions.len()).map(|id| self.final_len(id)).collect();
        for Variable { dimension_ids, rows } in &mut self.outline.variables {
            rows.finish(&mut *self.sink, dimension_ids.first().map_or(1, |&id| lens[id]))?;
        }
        for (id, &len) in lens.iter().enumerate() {
            self.write_dimension(id, len)?;
        }
        for Variable { dimension_ids, rows } in &self.outline.variables {
            if let Some(range) = rows.range() {
                self.sink.set_list_attribute(&rows.path, "actual_range", &range)?;
            }
            if dimension_ids.is_empty() {
                continue;
            }
            let scales: Vec<&str> =
                dimension_ids.iter().map(|&id| self.outline.dimensions[id].path.as_str()).collect();
            if scales != [&rows.path] {
                self.sink.attach_scales(&rows.path, &scales)?;
            }
            let ids = Encode::encode(dimension_ids).convert(Kind::I32)?;
            self.sink.set_list_attribute(&rows.path, conventions::DIMENSION_IDS, &ids)?;
        }
        for (owner, name, values) in &self.outline.attributes {
            // netCDF reads either form, but h5py gives an array for a list of one.
            match values.len() {
                1 => self.sink.set_scalar_attribute(owner, name, values)?,
                _ => self.sink.set_list_attribute(owner, name, values)?,
            }
        }
        Ok(self.sink.close()?)
    }

    fn write_dimension(&mut self, id: usize, len: usize) -> Result<(), Fault> {
        let Dimension { path, len: declared } = &self.outline.dimensions[id];
        let name = if self.has_variable(path) {
            split_path(path).1.to_owned()
        } else {
            self.sink.create_dataset(path, &layout(Kind::F32, &[*declared], None, false)?)?;
            if declared.is_none() {
                self.sink.resize(path, &[len])?;
            }
            format!("{}{len:10}", conventions::BARE_DIMENSION)
        };
        self.sink.make_scale(path, &name)?;
        let id = [id as i32];
        Ok(self.sink.set_scalar_attribute(path, conventions::DIMENSION_ID, &Encode::encode(&id))?)
    }

    fn final_len(&self, id: usize) -> usize {
        self.outline.dimensions[id].len.unwrap_or_else(|| self.rows_written(id))
    }

    fn rows_written(&self, id: usize) -> usize {
        let users = self.outline.variables.iter().filter(|v| v.dimension_ids.first() == Some(&id));
        users.map(|v| v.rows.end()).max().unwrap_or(0)
    }

    fn has_variable(&self, path: &str) -> bool {
        self.variable_at(path).is_some()
    }

    fn variable_at(&self, path: &str) -> Option<usize> {
        self.outline.variables.iter().position(|variable| variable.rows.path == path)
    }

    fn dimension_at(&self, path: &str) -> Option<usize> {
        self.outline.dimensions.iter().position(|dimension| dimension.path == path)
    }

    /// Looks in a group and then in its ancestors.
    fn visible_dimension(&self, group: &str, name: &str) -> Result<usize, String> {
        check_name(name)?;
        match self.dimension_at(&join(group, name)) {
            Some(id) => Ok(id),
            None if group == "/" => Err(format!("there is no dimension {name}")),
            None => self.visible_dimension(split_path(group).0, name),
        }
    }

    fn unused_path(&self, group: &str, name: &str) -> Result<String, String> {
        check_name(name)?;
        let path = join(group, name);
        let used = self.outline.groups.contains(&path)
            || self.has_variable(&path)
            || self.dimension_at(&path).is_some();
        if used { Err(format!("the name {path} is already in use")) } else { Ok(path) }
    }
}
