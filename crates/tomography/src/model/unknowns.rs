//! Which unknowns a model has: the one place where settings choose among the fields.

use std::borrow::Cow;

use tectomo_solver::Matrix;

use super::cells::{self, Cells};
use super::domain::Domain;
use super::field::{Field, Strength};
use super::lattice::Lattice;
use super::sheet::Sheet;
use super::shells::{self, ShellBasis};
use super::sparse::{renumbered, side_by_side};
use super::traced::Traced;
use crate::{Outside, Prior, Settings, Shell};

/// Strengths are local in the layers whose centres are below this many km. In the F region waves
/// fill a layer, and local strengths there would only chase them.
const TOP_OF_E_REGION: f64 = 150.0;

/// The cells kept around those that rays touch. Further out an estimate has mostly decayed.
const MARGIN: usize = 3;

/// A model's unknowns: those at the grid's heights, layer by layer, and then those of the shells.
pub(super) struct Unknowns<'a> {
    pub fields: Vec<Box<dyn Field + 'a>>,
    /// A, with a column for each.
    pub paths: Cow<'a, Matrix>,
    /// For each of the first, its cell of the whole domain; `None` if they are the grid's own cells.
    pub cells: Option<Vec<u32>>,
    pub shells: Vec<Shell>,
}

impl<'a> Unknowns<'a> {
    pub fn new(domain: &'a Domain<'_>, settings: &'a Settings, traced: &'a Traced) -> Self {
        let every_cell =
            || -> Vec<Box<dyn Field>> { vec![Box::new(Cells { grid: &domain.whole, settings })] };
        let paths = Cow::Borrowed(&traced.paths);
        let mut unknowns = match settings.prior {
            _ if settings.is_on_grid_alone() => {
                return Self { fields: every_cell(), paths, cells: None, shells: Vec::new() };
            }
            Prior::Continuity => Self {
                fields: every_cell(),
                paths,
                cells: Some((0..domain.whole.cells() as u32).collect()),
                shells: Vec::new(),
            },
            _ => Self::near_rays(domain, settings, traced),
        };
        if settings.outside == Outside::Modelled {
            unknowns.add_shells(domain, traced);
        }
        unknowns
    }

    fn near_rays(domain: &Domain<'_>, settings: &Settings, traced: &Traced) -> Self {
        let whole = &*domain.whole;
        let area = whole.cells() / whole.shape()[0];
        let mut is_touched = vec![false; whole.cells()];
        traced.paths.indices().iter().for_each(|&cell| is_touched[cell as usize] = true);
        let heights = whole.height().centres();
        let is_local = |layer: usize| {
            settings.prior == Prior::Local
                && (heights[layer] < TOP_OF_E_REGION || heights[0] >= TOP_OF_E_REGION)
        };

        let (mut fields, mut cells) = (Vec::<Box<dyn Field>>::new(), Vec::new());
        for (layer, is_touched) in is_touched.chunks(area).enumerate() {
            let lattice = Lattice::around(
                [whole.shape()[1], whole.shape()[2]],
                whole.circles_earth(),
                is_touched.to_vec(),
                MARGIN,
            );
            cells.extend(lattice.nodes.iter().map(|node| (layer * area) as u32 + node));
            let strength =
                if is_local(layer) { Strength::Local } else { cells::strength(settings, layer) };
            let constraints = lattice.constraints(settings.correlation_length);
            fields.push(Box::new(Sheet::new(constraints, strength)));
        }
        let paths =
            renumbered(&traced.paths, cells.len(), |cell| cells.binary_search(&(cell as u32)).ok());
        Self { fields, paths: Cow::Owned(paths), cells: Some(cells), shells: Vec::new() }
    }

    fn add_shells(&mut self, domain: &Domain<'_>, traced: &Traced) {
        let mut parts = vec![self.paths.as_ref().clone()];
        for ShellBasis { shell, paths, constraints } in shells::around(domain.grid, &traced.rays) {
            self.fields.push(Box::new(Sheet::new(constraints, Strength::Free(shell.strength))));
            parts.push(paths);
            self.shells.push(shell);
        }
        self.paths = Cow::Owned(side_by_side(&parts));
    }
}
