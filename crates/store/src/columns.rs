//! Variables that share a first dimension, written and read like the columns of a table.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use crate::content::invalid;
use crate::coordinates::{CELL, GRID_MAPPING};
use crate::netcdf::{Element, Group, GroupWriter, Kind, OwnedElement, VariableWriter};
use crate::result::{COMPRESSED_BITS, shortened};
use crate::{Result, Storage};

/// netCDF's default fill value, which marks a number that is missing. It is exact in single precision.
pub(crate) const FILL: f64 = 9.969_209_968_386_869e36;

/// A variable's name, units and description. The units may be empty.
#[derive(Clone, Copy)]
pub(crate) struct Column(pub &'static str, pub &'static str, pub &'static str);

/// Columns are created when they are first written, so that one which is never needed is not there.
pub(crate) struct Columns {
    group: GroupWriter,
    dimensions: Vec<&'static str>,
    writers: BTreeMap<&'static str, VariableWriter>,
    /// The row at which the next values are written.
    pub row: usize,
    /// Whether they are deflated.
    pub is_compressed: bool,
}

impl Columns {
    /// Over dimensions that are declared already.
    pub fn over(group: GroupWriter, dimensions: &[&'static str]) -> Self {
        Self {
            group,
            dimensions: dimensions.to_vec(),
            writers: BTreeMap::new(),
            row: 0,
            is_compressed: false,
        }
    }

    /// Over a new dimension: of a given length, or one that grows. In a resumed file it may have rows.
    pub fn along(
        group: GroupWriter,
        dimension: &'static str,
        length: Option<usize>,
    ) -> Result<Self> {
        match length {
            Some(length) => group.dimension(dimension, length)?,
            None => group.growing_dimension(dimension)?,
        }
        Ok(Self { row: group.rows_along(dimension)?, ..Self::over(group, &[dimension]) })
    }

    pub fn put<T: Element>(&mut self, column: Column, kind: Kind, values: &[T]) -> Result<()> {
        self.write(column, kind, false, values)
    }

    /// For a column in which rows that are not written, or hold [`FILL`], are missing.
    pub fn put_sparse(&mut self, column: Column, kind: Kind, values: &[f64]) -> Result<()> {
        self.write(column, kind, true, values)
    }

    /// A map over time, as finely as `storage` asks.
    pub fn put_map(
        &mut self,
        column: Column,
        storage: Storage,
        sparse: bool,
        map: &[f64],
    ) -> Result<()> {
        if storage.compressed {
            let shortened: Vec<f32> = map.iter().map(|&value| shortened(value)).collect();
            return self.write(column, storage.kind(), sparse, &shortened);
        }
        self.write(column, storage.kind(), sparse, map)
    }

    pub fn floats(&mut self, column: Column, values: impl Iterator<Item = f64>) -> Result<()> {
        self.put(column, Kind::F64, &values.collect::<Vec<_>>())
    }

    pub fn counts(&mut self, column: Column, values: impl Iterator<Item = u64>) -> Result<()> {
        self.put(column, Kind::I64, &values.collect::<Vec<_>>())
    }

    pub fn flags(&mut self, column: Column, values: impl Iterator<Item = bool>) -> Result<()> {
        self.put(column, Kind::U8, &values.map(u8::from).collect::<Vec<_>>())
    }

    pub fn texts(
        &mut self,
        column: Column,
        values: impl Iterator<Item = impl ToString>,
    ) -> Result<()> {
        self.put(column, Kind::Text, &values.map(|value| value.to_string()).collect::<Vec<_>>())
    }

    /// Writes numbers of which some may be missing.
    pub fn optional(
        &mut self,
        column: Column,
        values: impl Iterator<Item = Option<f64>>,
    ) -> Result<()> {
        self.put_sparse(
            column,
            Kind::F64,
            &values.map(|value| value.unwrap_or(FILL)).collect::<Vec<_>>(),
        )
    }

    /// The same, but writes nothing if all are missing.
    pub fn if_any(
        &mut self,
        column: Column,
        values: impl Iterator<Item = Option<f64>> + Clone,
    ) -> Result<()> {
        if values.clone().any(|value| value.is_some()) {
            self.optional(column, values)
        } else {
            Ok(())
        }
    }

    fn write<T: Element>(
        &mut self,
        Column(name, units, description): Column,
        kind: Kind,
        sparse: bool,
        values: &[T],
    ) -> Result<()> {
        let writer = match self.writers.entry(name) {
            std::collections::btree_map::Entry::Occupied(entry) => entry.into_mut(),
            std::collections::btree_map::Entry::Vacant(entry) => {
                let mut variable =
                    self.group.variable(name, &self.dimensions).long_name(description);
                if !units.is_empty() {
                    variable = variable.units(units);
                }
                if self.dimensions.ends_with(&CELL[1..]) {
                    variable = variable.attribute("grid_mapping", GRID_MAPPING).with_range();
                }
                if self.is_compressed {
                    variable = variable.compressed();
                }
                if self.is_compressed && kind == Kind::F32 {
                    variable = variable.attribute(
                        "largest_relative_error",
                        0.5_f64.powi(COMPRESSED_BITS as i32 + 1),
                    );
                }
                entry
                    .insert(if sparse { variable.fill_value(FILL) } else { variable }.create(kind)?)
            }
        };
        writer.write_rows(self.row, values)
    }
}

/// The same rows of any variable of a group. Each read is checked to give as many values as asked.
pub(crate) struct Rows<'a> {
    pub path: &'a Path,
    pub group: &'a Group,
    pub rows: Range<usize>,
    /// The values in a row.
    pub width: usize,
}

impl<'a> Rows<'a> {
    pub fn new(path: &'a Path, group: &'a Group, rows: Range<usize>) -> Self {
        Self { path, group, rows, width: 1 }
    }

    /// As many rows as the variable `name` has.
    pub fn all(path: &'a Path, group: &'a Group, name: &str) -> Result<Self> {
        Ok(Self::new(path, group, 0..group.variable(name)?.shape().first().copied().unwrap_or(1)))
    }

    pub fn has(&self, column: Column) -> bool {
        self.group.variable(column.0).is_ok()
    }

    pub fn get<T: OwnedElement>(&self, Column(name, ..): Column) -> Result<Vec<T>> {
        let values = self.group.variable(name)?.read_rows(self.rows.clone())?;
        if values.len() != self.rows.len() * self.width {
            return Err(invalid(self.path, format!("the variable {name} has the wrong shape")));
        }
        Ok(values)
    }

    /// Numbers that must all be there.
    pub fn floats(&self, column: Column) -> Result<Vec<f64>> {
        let values: Vec<f64> = self.get(column)?;
        match values.iter().position(|&value| !is_present(value)) {
            Some(index) => Err(invalid(
                self.path,
                format!(
                    "row {} of {} is missing or not finite",
                    self.rows.start + index / self.width,
                    column.0
                ),
            )),
            None => Ok(values),
        }
    }

    /// Numbers that may be missing, as may their whole variable.
    pub fn optional(&self, column: Column) -> Result<Vec<Option<f64>>> {
        if !self.has(column) {
            return Ok(vec![None; self.rows.len() * self.width]);
        }
        Ok(self
            .get(column)?
            .into_iter()
            .map(|value| Some(value).filter(|&value| is_present(value)))
            .collect())
    }

    /// Numbers that are all there or all missing.
    pub fn all_or_none(&self, column: Column) -> Result<Option<Vec<f64>>> {
        let values: Option<Vec<f64>> = self.has(column).then(|| self.get(column)).transpose()?;
        Ok(values.filter(|values| values.iter().all(|&value| is_present(value))))
    }

    /// Text that names something.
    pub fn parsed<T>(&self, column: Column, parse: impl Fn(&str) -> Option<T>) -> Result<Vec<T>> {
        let parse = |text: String| {
            parse(&text)
                .ok_or_else(|| invalid(self.path, format!("{text:?} is not a {}", column.0)))
        };
        self.get::<String>(column)?.into_iter().map(parse).collect()
    }
}

/// Other programs save a missing value as NaN.
fn is_present(value: f64) -> bool {
    value.abs() < 0.5 * FILL
}
