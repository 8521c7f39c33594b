//! A variable's values in the order of some axes, however the file orders them.

use crate::Result;
use crate::netcdf::Variable;

/// Where the indices of a stored dimension belong.
#[derive(Clone, Debug)]
pub(crate) struct Axis {
    /// `None` for a scalar coordinate.
    pub dimension: Option<String>,
    /// The place of each stored index.
    pub places: Vec<usize>,
    /// The number of places, of which some may be left empty.
    pub len: usize,
}

impl Axis {
    /// A dimension as it is stored.
    pub fn plain(dimension: &str, len: usize) -> Self {
        Self { dimension: Some(dimension.to_owned()), places: (0..len).collect(), len }
    }

    /// The dimension of a coordinate, as it is stored.
    pub fn of(coordinate: &Variable) -> Result<Self> {
        match (&coordinate.dimensions()[..], coordinate.shape()) {
            ([], _) => Ok(Self { dimension: None, places: vec![0], len: 1 }),
            ([dimension], &[len]) if len <= coordinate.most_values() => {
                Ok(Self::plain(dimension.unwrap_or(coordinate.name()), len))
            }
            (_, shape) => Err(coordinate.invalid(format!(
                "a coordinate must be a list or a single value, and this has the shape {shape:?}"
            ))),
        }
    }

    /// Puts the values of its coordinate, and so its places, in ascending order.
    pub fn sort<T: Copy + PartialOrd>(&mut self, values: &mut Vec<T>) {
        let mut order: Vec<usize> = (0..values.len()).collect();
        order.sort_by(|&a, &b| values[a].partial_cmp(&values[b]).unwrap_or(a.cmp(&b)));
        order.iter().enumerate().for_each(|(place, &stored)| self.places[stored] = place);
        *values = order.iter().map(|&stored| values[stored]).collect();
    }

    pub fn is_as_stored(&self) -> bool {
        self.places.iter().copied().eq(0..self.len)
    }

    /// The stored index that belongs at a place.
    pub fn stored_at(&self, place: usize) -> Option<usize> {
        let is_in_place = self.places.get(place) == Some(&place);
        if is_in_place { Some(place) } else { self.places.iter().position(|&held| held == place) }
    }

    pub fn spans(&self, variable: &Variable) -> bool {
        self.dimension.is_some() && variable.dimensions().contains(&self.dimension.as_deref())
    }
}

/// The unpacked values in C order over `axes`, with NaN for those that are missing. `at` picks one
/// stored index of a further axis.
///
/// The variable may have other dimensions if it does not vary along them: xarray's `where` and
/// `concat` spread every variable over the dimensions that they work on.
pub(crate) fn arrange(
    variable: &Variable,
    at: Option<(&Axis, usize)>,
    axes: &[&Axis],
) -> Result<Vec<f64>> {
    let wanted: Vec<&Axis> = axes.iter().copied().chain(at.map(|(axis, _)| axis)).collect();
    let roles = roles(variable, &wanted)?;
    let picked = at.and_then(|(_, index)| {
        Some((roles.iter().position(|&role| role == Some(axes.len()))?, index))
    });
    let stored = variable.unpack(match picked {
        Some((dimension, index)) => variable.read_at(dimension, index)?,
        None => variable.read()?,
    })?;
    let kept = (0..roles.len()).filter(|&dimension| roles[dimension] != Some(axes.len()));
    if kept.clone().map(|dimension| roles[dimension]).eq((0..axes.len()).map(Some))
        && axes.iter().all(|axis| axis.is_as_stored())
    {
        return Ok(stored);
    }

    let size = |axes: &[&Axis]| axes.iter().map(|axis| axis.len).product::<usize>();
    let mut targets = vec![0];
    for dimension in kept {
        let steps: Vec<usize> = match roles[dimension] {
            Some(role) => {
                axes[role].places.iter().map(|place| place * size(&axes[role + 1..])).collect()
            }
            None => vec![0; variable.shape()[dimension]],
        };
        targets =
            targets.iter().flat_map(|base| steps.iter().map(move |step| base + step)).collect();
    }
    let mut values = vec![f64::NAN; size(axes)];
    for (target, value) in targets.into_iter().zip(stored).filter(|(_, value)| !value.is_nan()) {
        if !values[target].is_nan() && values[target] != value {
            let others = variable.dimensions().into_iter().zip(&roles);
            let others: Vec<&str> =
                others.filter(|(_, role)| role.is_none()).filter_map(|(name, _)| name).collect();
            return Err(variable.invalid(format!(
                "it varies along {}, which tectomo did not give it; select one index there",
                others.join(" or ")
            )));
        }
        values[target] = value;
    }
    Ok(values)
}

/// For each dimension of a variable, which of `axes` it is.
fn roles(variable: &Variable, axes: &[&Axis]) -> Result<Vec<Option<usize>>> {
    let names = variable.dimensions();
    let mut roles = Vec::new();
    for (&name, &len) in names.iter().zip(variable.shape()) {
        let mut fitting = (0..axes.len()).filter(|&role| match name {
            Some(_) => axes[role].dimension.as_deref() == name,
            None => len > 1 && axes[role].places.len() == len && !axes[role].spans(variable),
        });
        let role = fitting.next();
        let is_unclear = name.is_none() && len > 1 && role.is_none();
        if is_unclear || fitting.next().is_some() || role.is_some() && roles.contains(&role) {
            return Err(variable.invalid(match name {
                Some(name) => format!("its dimension {name} stands for two coordinates at once"),
                None => format!(
                    "its dimensions have no names, and its shape {:?} does not tell them apart",
                    variable.shape()
                ),
            }));
        }
        if let Some(axis) = role.map(|role| axes[role]).filter(|axis| axis.places.len() != len) {
            return Err(variable.invalid(format!(
                "it has {len} values along {}, whose coordinate has {}",
                name.unwrap_or_default(),
                axis.places.len()
            )));
        }
        roles.push(role);
    }
    let mut lacking = (0..axes.len()).filter(|&role| !roles.contains(&Some(role)));
    match lacking.find(|&role| axes[role].places.len() > 1) {
        Some(role) => Err(variable.invalid(format!(
            "it has lost the dimension {}, which the file still has",
            axes[role].dimension.as_deref().unwrap_or_default()
        ))),
        None => Ok(roles),
    }
}
