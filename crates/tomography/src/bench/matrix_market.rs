//! Matrix Market files, as SciPy reads them: repeated entries add up, and those of a symmetric matrix
//! may lie in either triangle.
//!
//! nalgebra-sparse's reader refuses `pattern` and blank lines, and panics on a huge index.

use std::path::Path;

use nalgebra_sparse::{CooMatrix, CsrMatrix};
use tectomo_geometry::Grid;
use tectomo_gnss::read_lines;
use tectomo_solver::Matrix;

use crate::{Error, Result};

pub(super) fn read_matrix(path: &Path) -> Result<Matrix> {
    let mut reader = Reader::default();
    let fault = |cause: String| Error::Data(format!("{}: {cause}", path.display()));
    read_lines(path, |line| reader.line(line)).map_err(|error| match error {
        tectomo_gnss::Error::Content { line: Some(line), cause, .. } => {
            fault(format!("line {line}: {cause}"))
        }
        other => Error::Data(other.to_string()),
    })?;
    reader.finish().map_err(fault)
}

#[derive(Clone, Copy)]
struct Banner {
    /// Whether every entry is given, column by column, without its indices.
    dense: bool,
    /// Whether entries have no values, and are all one.
    pattern: bool,
    /// The factor by which an entry appears across the diagonal too.
    mirror: Option<f64>,
}

impl Banner {
    fn parse(line: &str) -> Result<Self, String> {
        let line = line.to_lowercase();
        let words: Vec<&str> = line.split_whitespace().collect();
        let ["%%matrixmarket" | "%matrixmarket", "matrix", format, field, symmetry, ..] = words[..]
        else {
            return Err(
                "not a Matrix Market file, which starts with %%MatrixMarket, and then words \
                such as matrix coordinate real general"
                    .to_owned(),
            );
        };
        let dense = match format {
            "coordinate" => false,
            "array" => true,
            _ => return Err(format!("the format {format:?} is neither coordinate nor array")),
        };
        let pattern = match field {
            "real" | "double" | "integer" | "unsigned-integer" => false,
            "pattern" if !dense => true,
            _ => {
                return Err(format!(
                    "the values of this {format} matrix are {field}, but must be real"
                ));
            }
        };
        let mirror = match symmetry {
            "general" => None,
            "symmetric" | "hermitian" => Some(1.0),
            "skew-symmetric" => Some(-1.0),
            _ => return Err(format!("{symmetry:?} is not general, symmetric or skew-symmetric")),
        };
        Ok(Self { dense, pattern, mirror })
    }

    /// The first row that a dense file gives of a column.
    fn first_row(self, column: usize) -> usize {
        match self.mirror {
            None => 0,
            Some(factor) => column + usize::from(factor < 0.0),
        }
    }
}

#[derive(Default)]
struct Reader {
    banner: Option<Banner>,
    body: Option<Body>,
}

struct Body {
    entries: CooMatrix<f64>,
    promised: usize,
    found: usize,
    /// The row and column of a dense file's next value.
    next: (usize, usize),
}

impl Reader {
    fn line(&mut self, line: &str) -> Result<(), String> {
        let line = line.trim();
        match (self.banner, &mut self.body) {
            _ if line.is_empty() => {}
            (None, _) => self.banner = Some(Banner::parse(line)?),
            _ if line.starts_with('%') => {}
            (Some(banner), None) => self.body = Some(Body::new(banner, line)?),
            (Some(banner), Some(body)) => body.add(banner, line)?,
        }
        Ok(())
    }

    fn finish(self) -> Result<Matrix, String> {
        let Body { entries, promised, found, .. } =
            self.body.ok_or("there is no Matrix Market line of sizes")?;
        if found < promised {
            return Err(format!("the file ends after {found} of its {promised} entries"));
        }
        let (starts, columns, values) =
            CsrMatrix::from(&entries).filter(|_, _, value| *value != 0.0).disassemble();
        if values.iter().any(|value| !value.is_finite()) {
            return Err("repeated entries add up to more than a number can hold".to_owned());
        }
        let columns = columns.into_iter().map(|column| column as u32).collect();
        Ok(Matrix::new((entries.nrows(), entries.ncols()), starts, columns, values))
    }
}

impl Body {
    /// The sizes decide what is allocated, so they are held to the grid's limit.
    fn new(banner: Banner, line: &str) -> Result<Self, String> {
        let size = |word: &str| word.parse().ok().filter(|&size: &usize| size <= Grid::MAX_CELLS);
        let sizes: Option<Vec<usize>> = line.split_whitespace().map(size).collect();
        let (rows, columns, promised) = match (banner.dense, sizes.as_deref()) {
            (false, Some(&[rows, columns, entries])) => (rows, columns, entries),
            (true, Some(&[rows, columns])) if banner.mirror.is_none() => {
                (rows, columns, rows.saturating_mul(columns))
            }
            (true, Some(&[rows, columns])) => {
                let longest = rows.saturating_sub(banner.first_row(0));
                (rows, columns, longest.saturating_mul(longest + 1) / 2)
            }
            (dense, _) => {
                let names = if dense { "rows and columns" } else { "rows, columns and entries" };
                return Err(format!(
                    "the sizes must be whole numbers up to {}: {names}",
                    Grid::MAX_CELLS
                ));
            }
        };
        if banner.mirror.is_some() && rows != columns {
            return Err(format!("a symmetric matrix cannot be {rows} by {columns}"));
        }
        Ok(Self {
            entries: CooMatrix::new(rows, columns),
            promised,
            found: 0,
            next: (banner.first_row(0), 0),
        })
    }

    fn add(&mut self, banner: Banner, line: &str) -> Result<(), String> {
        if self.found == self.promised {
            return Err(format!(
                "there are more entries than the {} that the sizes promise",
                self.promised
            ));
        }
        self.found += 1;
        let mut words = line.split_whitespace();
        let (row, column) = if banner.dense {
            let (row, column) = self.next;
            let ends_column = row + 1 == self.entries.nrows();
            self.next = if ends_column {
                (banner.first_row(column + 1), column + 1)
            } else {
                (row + 1, column)
            };
            (row, column)
        } else {
            (
                index(words.next(), "row", self.entries.nrows())?,
                index(words.next(), "column", self.entries.ncols())?,
            )
        };
        let value = if banner.pattern { 1.0 } else { value(words.next())? };
        if banner.dense && words.next().is_some() {
            return Err("an array has one value to a line".to_owned());
        }
        if value != 0.0 {
            self.entries.push(row, column, value);
            if let Some(factor) = banner.mirror.filter(|_| row != column) {
                self.entries.push(column, row, factor * value);
            }
        }
        Ok(())
    }
}

/// From zero.
fn index(word: Option<&str>, name: &str, size: usize) -> Result<usize, String> {
    let word = word.unwrap_or_default();
    match word.parse::<usize>() {
        Ok(index) if (1..=size).contains(&index) => Ok(index - 1),
        _ => Err(format!("the {name} index \"{word:.40}\" is not a whole number from 1 to {size}")),
    }
}

/// Fortran writes its exponents with a D.
fn value(word: Option<&str>) -> Result<f64, String> {
    let word = word.ok_or("the entry has no value")?;
    let value = word.parse().or_else(|_| word.replace(['D', 'd'], "e").parse::<f64>());
    value
        .ok()
        .filter(|value| value.is_finite())
        .ok_or_else(|| format!("the value \"{word:.40}\" is not a finite number"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(kind: &str, body: &str) -> Result<Vec<Vec<f64>>, String> {
        let mut reader = Reader::default();
        format!("%%MatrixMarket matrix {kind}\n{body}")
            .lines()
            .try_for_each(|line| reader.line(line))?;
        let matrix = reader.finish()?;
        let mut rows = vec![vec![0.0; matrix.cols()]; matrix.rows()];
        matrix
            .iter()
            .for_each(|(&value, (row, column))| rows[row as usize][column as usize] = value);
        Ok(rows)
    }

    #[test]
    fn every_real_kind_of_matrix_is_read() {
        for (kind, body, expected) in [
            (
                "coordinate real general",
                "% note\n\n2 2 3\n1 1 1\n\n1 1 2\n2 1 1.5D+01",
                [[3., 0.], [15., 0.]],
            ),
            ("Coordinate Integer Symmetric", "2 2 2\n1 2 5\n2 2 1", [[0., 5.], [5., 1.]]),
            ("coordinate pattern skew-symmetric", "2 2 1\n2 1", [[0., -1.], [1., 0.]]),
            ("array real general", "2 2\n1\n2\n3\n4", [[1., 3.], [2., 4.]]),
            ("array real symmetric", "2 2\n1\n2\n3", [[1., 2.], [2., 3.]]),
            ("array real skew-symmetric", "2 2\n7", [[0., -7.], [7., 0.]]),
        ] {
            assert_eq!(read(kind, body).unwrap(), expected, "{kind}");
        }
    }

    #[test]
    fn faults_are_named() {
        for (kind, body, cause) in [
            ("coordinate real general", "3 2 1\n99999999999999999999999 1 1", "from 1 to 3"),
            ("coordinate real general", "3 2 1\n1 0 1", "column index"),
            ("coordinate real general", "3 2 2\n1 1 1", "1 of its 2"),
            ("coordinate real general", "3 2 1\n1 1 1\n2 2 2", "more entries"),
            ("coordinate real general", "3 2 1\n1 1 nan", "not a finite"),
            ("coordinate real general", "99999999999 2 1", "sizes"),
            ("coordinate complex general", "", "must be real"),
            ("array real symmetric", "3 2", "3 by 2"),
        ] {
            let message = read(kind, body).unwrap_err();
            assert!(message.contains(cause), "{message}");
        }
    }
}
