//! Tables of slant TEC in HDF5, for the readers of `tectomo-gnss`.

use std::io;
use std::path::Path;

use tectomo_gnss::{TableRows, why_not_slant_tec};

use crate::Content;
use crate::backend::CompoundRows;
use crate::netcdf::{Group, Reader};
use crate::ray_table::SlantRows;

/// Where every file from the Madrigal database has its rows.
const MADRIGAL_TABLE: &str = "Data/Table Layout";

/// Opens Madrigal's table, or one that holds [`Content::SlantTec`] or [`Content::Rays`], to be read in bounded memory.
/// It is for [`Inputs::scan_with_hdf5`](tectomo_gnss::Inputs::scan_with_hdf5).
///
/// Any other file gives `None`, and so does one too damaged to show what it is.
pub fn open_slant_tec(path: &Path) -> io::Result<Option<Box<dyn TableRows>>> {
    match Reader::open(path).map(|file| Content::of(&file)) {
        Ok(Some(Content::SlantTec)) => {
            Ok(Some(Box::new(SlantRows::open(Content::SlantTec, path).map_err(io::Error::other)?)))
        }
        // A fault in a ray table is for its own reader to name.
        Ok(Some(Content::Rays)) => {
            Ok(SlantRows::open(Content::Rays, path).ok().map(|rows| Box::new(rows) as _))
        }
        Ok(None) => Ok(CompoundRows::open(path, MADRIGAL_TABLE)?.map(|rows| Box::new(rows) as _)),
        Ok(Some(_)) | Err(_) => Ok(None),
    }
}

/// What an HDF5 file that tectomo did not write lacks to be a table of slant TEC, as in
/// `it lacks the columns time, station; …`.
pub fn why_not_a_table(path: &Path) -> String {
    let names = match open_slant_tec(path) {
        Ok(Some(table)) => table.headings(),
        _ => Reader::open(path).map(|file| variable_names(file.root())).unwrap_or_default(),
    };
    let form = format!("be the fields of the dataset /{MADRIGAL_TABLE}, or be saved as CSV");
    match why_not_slant_tec(&names) {
        Some(lack) => format!("it {lack}, which must {form}"),
        None => format!("its columns must {form}"),
    }
}

fn variable_names(group: &Group) -> Vec<String> {
    let own = group.variables().iter().map(|variable| variable.name().to_owned());
    own.chain(group.groups().iter().flat_map(variable_names)).collect()
}
