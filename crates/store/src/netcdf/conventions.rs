//! The names and rules that make an HDF5 file netCDF-4.

use super::attribute::Attribute;
use crate::backend::values::Values;

pub(super) const FORMAT_VERSION: &str = "format_version";
pub(super) const FILL_VALUE: &str = "_FillValue";
/// netCDF's default fill value, which marks a number that is missing. It is exact in single precision.
pub(crate) const DEFAULT_FILL: f64 = 9.969_209_968_386_869e36;
/// On the root of a file that netCDF's library or h5netcdf created.
pub(super) const PROPERTIES: &str = "_NCProperties";
/// On a dimension scale: a number for the dimension, unique in the file.
pub(super) const DIMENSION_ID: &str = "_Netcdf4Dimid";
/// On a variable: the numbers of its dimensions.
pub(super) const DIMENSION_IDS: &str = "_Netcdf4Coordinates";
/// Starts the `NAME` of a scale that stands for a dimension without a coordinate variable.
pub(super) const BARE_DIMENSION: &str = "This is a netCDF dimension but not a netCDF variable.";

/// Whether an attribute belongs to the file's structure and not to its user.
pub(super) fn is_structural(attribute: &str) -> bool {
    ["CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", PROPERTIES, "_nc3_strict"]
        .contains(&attribute)
        || attribute.starts_with("_Netcdf4")
}

pub(super) fn check_name(name: &str) -> Result<(), String> {
    let valid = name.starts_with(|c: char| c.is_alphanumeric() || c == '_')
        && !name.contains(|c: char| c == '/' || c.is_control())
        && !name.ends_with(' ')
        && name.len() <= 255;
    if valid { Ok(()) } else { Err(format!("{name:?} is not a valid netCDF name")) }
}

pub(super) fn check_attribute(name: &str, value: &Attribute) -> Result<(), String> {
    check_name(name)?;
    if is_structural(name) || [FILL_VALUE, FORMAT_VERSION].contains(&name) {
        return Err(format!("the attribute name {name} is reserved"));
    }
    check_text(&value.to_values()).map_err(|detail| format!("attribute {name}: {detail}"))
}

pub(super) fn check_text(values: &Values<'_>) -> Result<(), String> {
    match values {
        Values::Text(texts) if texts.iter().any(|text| text.contains('\0')) => {
            Err("HDF5 text cannot hold a NUL character".into())
        }
        _ => Ok(()),
    }
}

/// The path of a member of a group. The root's path is `/`.
pub(super) fn join(group: &str, name: &str) -> String {
    format!("{}/{name}", group.trim_end_matches('/'))
}
