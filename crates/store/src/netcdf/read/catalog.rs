//! Reads a file's tree of groups, and works out which dimensions each variable has.

use std::sync::Arc;

use super::file::OpenFile;
use super::group::{Dimension, Group};
use super::variable::Variable;
use crate::netcdf::attribute::{Attribute, find_attribute};
use crate::netcdf::conventions::{self, join};
use crate::{Error, Result};

/// Links can form cycles, so the walk needs limits.
const MAX_DEPTH: usize = 32;
const MAX_GROUPS: usize = 100_000;

pub(super) fn read(file: &Arc<OpenFile>) -> Result<Group> {
    read_group(file, "/".into(), &[], &mut 0)
}

pub(super) fn attributes(file: &OpenFile, owner: &str) -> Result<Vec<(String, Attribute)>> {
    let stored = file.ask(owner, |source| source.attributes(owner))?;
    Ok(stored.into_iter().map(|(name, values)| (name, Attribute::from_values(values))).collect())
}

fn read_group(
    file: &Arc<OpenFile>,
    path: String,
    inherited: &[Dimension],
    groups_seen: &mut usize,
) -> Result<Group> {
    *groups_seen += 1;
    if path.matches('/').count() > MAX_DEPTH || *groups_seen > MAX_GROUPS {
        let detail = "its groups are nested without end".into();
        return Err(Error::Damaged { path: file.path.clone(), detail });
    }
    let members = file.ask(&path, |source| source.members(&path))?;
    let datasets = members.datasets.iter().map(|name| read_dataset(file, join(&path, name)));
    let mut variables: Vec<Variable> = datasets.collect::<Result<_>>()?;
    variables.sort_by(|a, b| a.path.cmp(&b.path));

    let mut dimensions: Vec<Dimension> = variables.iter().filter_map(as_dimension).collect();
    dimensions.sort_by_key(|dimension| dimension.id);
    variables.retain(|dataset| !is_bare_dimension(dataset));
    let own = dimensions.len();
    dimensions.extend_from_slice(inherited);
    for variable in &mut variables {
        let axes: Vec<_> = (0..variable.shape.len())
            .map(|axis| dimension_of(variable, axis, &dimensions))
            .collect();
        for (&found, &len) in axes.iter().zip(&variable.shape) {
            // Other writers leave the scale of a growing dimension empty.
            if let Some(index) = found {
                dimensions[index].len = dimensions[index].len.max(len);
            }
        }
        variable.dimensions =
            axes.iter().map(|found| found.map(|index| dimensions[index].name.clone())).collect();
        variable.attributes.retain(|(name, _)| !conventions::is_structural(name));
    }

    let mut names = members.groups;
    names.sort();
    let groups =
        names.iter().map(|name| read_group(file, join(&path, name), &dimensions, groups_seen));
    let groups = groups.collect::<Result<_>>()?;
    dimensions.truncate(own);
    let mut attributes = attributes(file, &path)?;
    attributes.retain(|(name, _)| !conventions::is_structural(name));
    Ok(Group { file: Arc::clone(file), path, groups, dimensions, variables, attributes })
}

fn read_dataset(file: &Arc<OpenFile>, path: String) -> Result<Variable> {
    let (kind, shape) = file.ask(&path, |source| source.describe(&path))?;
    let attributes = attributes(file, &path)?;
    Ok(Variable { file: Arc::clone(file), path, kind, shape, dimensions: Vec::new(), attributes })
}

fn as_dimension(dataset: &Variable) -> Option<Dimension> {
    let id = dataset.attribute(conventions::DIMENSION_ID).and_then(Attribute::as_integer);
    let len = *dataset.shape.first()?;
    (dataset.attribute("CLASS")?.as_text()? == "DIMENSION_SCALE").then(|| Dimension {
        name: dataset.name().into(),
        len,
        id,
    })
}

fn is_bare_dimension(dataset: &Variable) -> bool {
    let name = dataset.attribute("NAME").and_then(Attribute::as_text);
    name.is_some_and(|name| name.starts_with(conventions::BARE_DIMENSION))
}

/// Goes by netCDF's IDs, and without them by a length that only one dimension has.
fn dimension_of(variable: &Variable, axis: usize, visible: &[Dimension]) -> Option<usize> {
    if axis == 0 && as_dimension(variable).is_some() {
        return visible.iter().position(|dimension| dimension.name == variable.name());
    }
    if let Some(Attribute::Integers(ids)) =
        find_attribute(&variable.attributes, conventions::DIMENSION_IDS)
    {
        let id = *ids.get(axis)?;
        return visible.iter().position(|dimension| dimension.id == Some(id));
    }
    let mut fitting = (0..visible.len()).filter(|&i| visible[i].len == variable.shape[axis]);
    fitting.next().filter(|_| fitting.next().is_none())
}
