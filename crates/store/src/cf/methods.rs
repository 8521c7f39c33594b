//! What another program has computed over a variable's cells.

use crate::netcdf::{Attribute, Group};

/// The variable's `cell_methods`, such as `time: mean`.
pub(crate) fn cell_methods(root: &Group, variable: &str) -> Option<String> {
    let methods = root.variable(variable).ok()?.text("cell_methods")?;
    let history = root.attribute("history").and_then(Attribute::as_text).unwrap_or_default();
    let has_averaged =
        ["ncra ", "ncwa ", "mean ", "mean,"].iter().any(|word| history.contains(word));
    // NCO 5.1's ncrcat claims a mean over time, though it only joins.
    let is_only_joined = history.contains("ncrcat ") && !has_averaged;
    let methods =
        if is_only_joined { methods.replace("time: mean", "") } else { methods.to_owned() };
    Some(methods.trim().to_owned()).filter(|methods| !methods.is_empty())
}
