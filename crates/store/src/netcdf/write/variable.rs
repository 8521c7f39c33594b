//! The handles on a variable being declared and written.

use std::sync::Arc;

use super::draft::Declaration;
use super::shared::Shared;
use crate::Result;
use crate::backend::kind::Kind;
use crate::netcdf::attribute::Attribute;
use crate::netcdf::element::Element;

/// A variable being declared. End with [`write`](Self::write) or [`create`](Self::create).
#[must_use = "the variable does not exist until `write` or `create` is called"]
pub struct VariableBuilder {
    file: Arc<Shared>,
    declaration: Declaration,
}

impl VariableBuilder {
    pub(super) fn new(file: Arc<Shared>, declaration: Declaration) -> Self {
        Self { file, declaration }
    }

    /// Sets an attribute.
    pub fn attribute(mut self, name: &str, value: impl Into<Attribute>) -> Self {
        self.declaration.attributes.push((name.into(), value.into()));
        self
    }

    /// Sets the CF attribute `units`.
    pub fn units(self, units: &str) -> Self {
        self.attribute("units", units)
    }

    /// Sets the CF attribute `long_name`.
    pub fn long_name(self, long_name: &str) -> Self {
        self.attribute("long_name", long_name)
    }

    /// Sets `_FillValue`, the number that marks missing data. Rows never written read as it.
    pub fn fill_value<T: Element>(mut self, value: T) -> Self {
        self.declaration.fill = Some(T::encode(&[value]).into_owned());
        self
    }

    /// Deflates an array of numbers. That suits counts and indices; it is slow, and gains little
    /// on measured values.
    pub fn compressed(mut self) -> Self {
        self.declaration.compress = true;
        self
    }

    /// Gives it the CF attribute `actual_range`, from the values that are written.
    pub(crate) fn with_range(mut self) -> Self {
        self.declaration.has_range = true;
        self
    }

    /// Creates the variable and writes all its values, stored as the type they have.
    pub fn write<T: Element>(self, values: &[T]) -> Result<()> {
        self.create(T::KIND)?.append(values)
    }

    /// Creates the variable, to be written a few rows at a time.
    pub fn create(self, kind: Kind) -> Result<VariableWriter> {
        let index = self.file.edit(|draft| draft.add_variable(self.declaration, kind))?;
        Ok(VariableWriter { file: self.file, index })
    }
}

/// A variable being written. It holds at most one chunk in memory, however the rows arrive.
pub struct VariableWriter {
    file: Arc<Shared>,
    index: usize,
}

impl VariableWriter {
    /// Writes whole rows after the last one written, converting them to the variable's kind.
    pub fn append<T: Element>(&mut self, values: &[T]) -> Result<()> {
        self.file.edit(|draft| draft.write(self.index, None, values))
    }

    /// Writes whole rows from the row `first` on. Any order works, but ascending is fastest.
    pub fn write_rows<T: Element>(&mut self, first: usize, values: &[T]) -> Result<()> {
        self.file.edit(|draft| draft.write(self.index, Some(first), values))
    }
}
