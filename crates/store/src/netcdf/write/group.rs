//! The handle on a group being written.

use std::sync::Arc;

use super::draft::Declaration;
use super::shared::Shared;
use super::variable::VariableBuilder;
use crate::Result;
use crate::netcdf::attribute::Attribute;

/// A group of a file being written.
#[derive(Clone)]
pub struct GroupWriter {
    file: Arc<Shared>,
    path: String,
}

impl GroupWriter {
    pub(super) fn root(file: Arc<Shared>) -> Self {
        Self { file, path: "/".into() }
    }

    /// Creates a group within this one. It sees the dimensions of its ancestors.
    pub fn group(&self, name: &str) -> Result<Self> {
        let path = self.file.edit(|draft| draft.add_group(&self.path, name))?;
        Ok(Self { file: Arc::clone(&self.file), path })
    }

    /// Declares a dimension. A later variable of the same name holds its coordinates, if any.
    pub fn dimension(&self, name: &str, len: usize) -> Result<()> {
        self.file.edit(|draft| draft.add_dimension(&self.path, name, Some(len)))
    }

    /// Declares a dimension that is as long as the rows written along it, which netCDF calls
    /// unlimited. It can only be a variable's first.
    pub fn growing_dimension(&self, name: &str) -> Result<()> {
        self.file.edit(|draft| draft.add_dimension(&self.path, name, None))
    }

    /// Sets an attribute, replacing any earlier value.
    pub fn attribute(&self, name: &str, value: impl Into<Attribute>) -> Result<()> {
        self.file.edit(|draft| draft.set_attribute(&self.path, name, &value.into()))
    }

    pub(crate) fn has_group(&self, name: &str) -> Result<bool> {
        self.file.edit(|draft| Ok(draft.has_group(&self.path, name)))
    }

    /// The rows written so far along one of its dimensions.
    pub(crate) fn rows_along(&self, dimension: &str) -> Result<usize> {
        self.file.edit(|draft| Ok(draft.rows_along(&self.path, dimension)))
    }

    pub(crate) fn earlier_attribute(&self, name: &str) -> Result<Option<Attribute>> {
        self.file.edit(|draft| Ok(draft.attribute(&self.path, name)))
    }

    /// Starts a variable over dimensions already declared. With none, it is a scalar.
    pub fn variable(&self, name: &str, dimensions: &[&str]) -> VariableBuilder {
        let declaration = Declaration {
            group: self.path.clone(),
            name: name.into(),
            dimensions: dimensions.iter().map(|&name| name.into()).collect(),
            ..Declaration::default()
        };
        VariableBuilder::new(Arc::clone(&self.file), declaration)
    }
}
