//! Variables that share a first dimension, written and read like the columns of a table.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use crate::content::invalid;
use crate::coordinates::{CELL, GRID_MAPPING};
use crate::netcdf::{
    DEFAULT_FILL, Element, Group, GroupWriter, Kind, OwnedElement, VariableWriter,
};
use crate::storage::{COMPRESSED_BITS, shortened};
use crate::{Result, Storage, cf};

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

    /// For a column in which rows that are not written, or hold [`DEFAULT_FILL`], are missing.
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
            &values.map(|value| value.unwrap_or(DEFAULT_FILL)).collect::<Vec<_>>(),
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
                entry.insert(
                    if sparse { variable.fill_value(DEFAULT_FILL) } else { variable }
                        .create(kind)?,
                )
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

    /// Text or whole numbers.
    pub fn get<T: OwnedElement>(&self, column: Column) -> Result<Vec<T>> {
        let variable = self.group.variable(column.0)?;
        match variable.packing_step()? {
            None => self.stored(column),
            Some(step) if step.abs() <= 1.0 => {
                let whole: Vec<f64> = self.floats(column)?.into_iter().map(f64::round).collect();
                crate::netcdf::converted(&whole).map_err(|detail| variable.invalid(detail))
            }
            Some(step) => Err(variable.invalid(format!(
                "it was packed in steps of {step:.1}, which has rounded its whole numbers"
            ))),
        }
    }

    /// Numbers that must all be there.
    pub fn floats(&self, column: Column) -> Result<Vec<f64>> {
        let values = self.unpacked(column)?;
        match values.iter().position(|value| value.is_nan()) {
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
        Ok(self.unpacked(column)?.into_iter().map(present).collect())
    }

    fn unpacked(&self, column: Column) -> Result<Vec<f64>> {
        let variable = self.group.variable(column.0)?;
        cf::convert(variable, column.1, variable.unpack(self.stored(column)?)?)
    }

    fn stored<T: OwnedElement>(&self, Column(name, ..): Column) -> Result<Vec<T>> {
        let values = self.group.variable(name)?.read_rows(self.rows.clone())?;
        if values.len() != self.rows.len() * self.width {
            return Err(invalid(self.path, format!("the variable {name} has the wrong shape")));
        }
        Ok(values)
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

/// An unpacked number, unless it is missing.
pub(crate) fn present(value: f64) -> Option<f64> {
    (!value.is_nan()).then_some(value)
}
