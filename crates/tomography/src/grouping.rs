//! Rays sorted by their satellite.

use std::collections::BTreeMap;

use tectomo_gnss::{Ray, Satellite};

/// For each satellite in order, the indices of its rays.
pub(crate) fn by_satellite<'a>(rays: impl Iterator<Item = &'a Ray>) -> Vec<Vec<usize>> {
    let mut groups: BTreeMap<Satellite, Vec<usize>> = BTreeMap::new();
    for (index, ray) in rays.enumerate() {
        groups.entry(ray.satellite).or_default().push(index);
    }
    groups.into_values().collect()
}
