//! Every figure by its name, and which files have it.

use std::path::Path;

use tectomo_store::netcdf::{Group, Reader};
use tectomo_store::{Content, RayTableReader, ResultReader};
use tectomo_tomography::FittedRay;

use self::Draw::{OfBench, OfRays, OfResult, OfSweep, Series};
use crate::result::{column, comparisons, fields, overview, rays};
use crate::scene::Scene;
use crate::{Error, Figure, Result, Settings, curves, series};

/// `None` if the file lacks the data.
type Drawn = Result<Option<Figure>>;

#[derive(Clone, Copy)]
enum Draw {
    OfResult(fn(&Scene<'_>) -> Drawn),
    /// Of a result's rays at one epoch.
    OfRays(fn(&Scene<'_>, &[FittedRay]) -> Option<Figure>),
    /// Of a result's rays over time, or a ray table's.
    Series,
    OfSweep(fn(&Group) -> Drawn),
    OfBench(fn(&Group) -> Drawn),
}

const FIGURES: &[(&str, Draw)] = &[
    ("overview", OfResult(|scene| overview::overview(scene).map(Some))),
    ("maps", OfResult(|scene| Ok(Some(fields::anomaly_maps(scene))))),
    ("sections", OfResult(|scene| Ok(Some(fields::anomaly_sections(scene))))),
    ("formal-error", OfResult(|scene| Ok(fields::formal_error(scene)))),
    ("resolution", OfResult(|scene| Ok(fields::resolution(scene)))),
    ("coverage", OfResult(|scene| Ok(fields::coverage(scene)))),
    ("stack", OfResult(fields::stack)),
    ("stack-error", OfResult(fields::stack_error)),
    ("recovery", OfResult(|scene| Ok(comparisons::recovery(scene)))),
    ("systems", OfResult(comparisons::systems)),
    ("drift", OfResult(comparisons::drift)),
    ("column", OfResult(|scene| Ok(column::column(scene)))),
    ("outside", OfRays(column::outside)),
    ("rays", OfRays(rays::paths)),
    ("residuals", OfRays(rays::histograms)),
    ("fit", OfResult(|scene| Ok(rays::fit(scene)))),
    ("series", Series),
    ("sweep", OfSweep(|root| curves::sweep(root).map(Some))),
    ("times", OfBench(|root| curves::times(root).map(Some))),
    ("convergence", OfBench(curves::convergence)),
];

/// The names that [`figures`] can give.
pub const NAMES: &[&str] = &{
    let (mut names, mut index) = ([""; FIGURES.len()], 0);
    while index < names.len() {
        names[index] = FIGURES[index].0;
        index += 1;
    }
    names
};

/// Every figure that a file written by tectomo has the data for.
pub fn figures(path: &Path, settings: &Settings) -> Result<Vec<Figure>> {
    draw(path, settings, NAMES)
}

/// One of those, by its name.
pub fn figure(path: &Path, settings: &Settings, name: &str) -> Result<Figure> {
    let lacking = || Error::Nothing(format!("{} has no figure {name}", path.display()));
    draw(path, settings, &[name])?.pop().ok_or_else(lacking)
}

fn draw(path: &Path, settings: &Settings, names: &[&str]) -> Result<Vec<Figure>> {
    settings.validate()?;
    let file = Reader::open(path)?;
    let is_simulated = tectomo_store::making_of(file.root()).simulated;
    let each = |draw: &dyn Fn(Draw) -> Drawn| {
        let mut figures = Vec::new();
        for &(name, how) in FIGURES.iter().filter(|(name, _)| names.contains(name)) {
            let Some(mut figure) = draw(how)? else { continue };
            if is_simulated && !figure.title.contains("simulated") {
                figure.title += " (simulated)";
            }
            figures.push(figure.named(name));
        }
        Ok(figures)
    };
    match Content::of(&file) {
        Some(Content::Maps) => {
            let result = ResultReader::open(path)?;
            let scene = Scene::new(&result, settings)?;
            each(&|how| match how {
                OfResult(draw) => draw(&scene),
                OfRays(draw) => Ok(draw(&scene, scene.rays()?)),
                Series => series::of_result(&scene),
                _ => Ok(None),
            })
        }
        Some(content @ (Content::Rays | Content::Sweep | Content::Bench)) => {
            each(&|how| match (how, content) {
                (Series, Content::Rays) => {
                    series::of_table(&RayTableReader::open(path)?, settings).map(Some)
                }
                (OfSweep(draw), Content::Sweep) | (OfBench(draw), Content::Bench) => {
                    draw(file.root())
                }
                _ => Ok(None),
            })
        }
        _ => Err(Error::Nothing(format!(
            "{} holds no maps, rays, sweep or comparison of solvers to draw",
            path.display()
        ))),
    }
}
