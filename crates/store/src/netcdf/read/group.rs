//! The groups and dimensions of an open file.

use std::sync::Arc;

use super::file::OpenFile;
use super::variable::Variable;
use crate::backend::contract::split_path;
use crate::netcdf::attribute::{Attribute, find_attribute};
use crate::netcdf::conventions::join;
use crate::{Error, Result};

/// A named axis.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dimension {
    /// Its name, which its coordinate variable shares if it has one.
    pub name: String,
    /// Its length.
    pub len: usize,
    pub(super) id: Option<i64>,
}

/// A group of an open file.
#[derive(Clone, Debug)]
pub struct Group {
    pub(super) file: Arc<OpenFile>,
    pub(super) path: String,
    pub(super) groups: Vec<Group>,
    pub(super) dimensions: Vec<Dimension>,
    pub(super) variables: Vec<Variable>,
    pub(super) attributes: Vec<(String, Attribute)>,
}

impl Group {
    /// Its name within its parent, which for the root is empty.
    pub fn name(&self) -> &str {
        split_path(&self.path).1
    }

    /// The groups directly within it, sorted by name.
    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    /// The dimensions declared in it, in the order of their declaration.
    pub fn dimensions(&self) -> &[Dimension] {
        &self.dimensions
    }

    /// Its variables, sorted by name.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// Its attributes of text and numbers, in the order they were written if the file records it.
    pub fn attributes(&self) -> &[(String, Attribute)] {
        &self.attributes
    }

    /// One of its attributes.
    pub fn attribute(&self, name: &str) -> Option<&Attribute> {
        find_attribute(&self.attributes, name)
    }

    /// The group at a relative path such as `system/paths`, or [`Error::Missing`].
    pub fn group(&self, path: &str) -> Result<&Group> {
        self.descend(path).ok_or_else(|| self.missing("group", path))
    }

    /// The variable at a relative path such as `rays/anomaly`, or [`Error::Missing`].
    pub fn variable(&self, path: &str) -> Result<&Variable> {
        let (parent, name) = split_path(path);
        self.descend(parent)
            .and_then(|group| group.variables.iter().find(|variable| variable.name() == name))
            .ok_or_else(|| self.missing("variable", path))
    }

    fn descend(&self, path: &str) -> Option<&Group> {
        let mut names = path.split('/').filter(|name| !name.is_empty());
        names.try_fold(self, |group, name| group.groups.iter().find(|child| child.name() == name))
    }

    fn missing(&self, noun: &str, path: &str) -> Error {
        let what = format!("{noun} {}", join(&self.path, path.trim_start_matches('/')));
        Error::Missing { path: self.file.path.clone(), what }
    }
}
