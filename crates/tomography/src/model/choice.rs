//! The one place where settings choose a model's parts.

use super::domain::Domain;
use super::part::Part;
use super::traced::Traced;
use super::{cells, shells};
use crate::{Outside, Prior, Settings};

pub(super) fn parts<'a>(
    domain: &'a Domain<'_>,
    settings: &'a Settings,
    traced: &'a Traced,
) -> Vec<Part<'a>> {
    let mut parts = if settings.is_on_grid_alone() || settings.prior == Prior::Continuity {
        vec![cells::all(&domain.whole, settings, &traced.paths)]
    } else {
        cells::near_rays(domain, settings, &traced.paths)
    };
    if settings.outside == Outside::Modelled {
        parts.extend(shells::around(domain.grid, &traced.rays));
    }
    parts
}
