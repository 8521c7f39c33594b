//! The finding at a glance: where it is, what it looks like close up, and at what height.

use super::column::VERTICAL_TEC;
use crate::figure::{Axis, Mark, Panel, Point, Row};
use crate::scale::{AFTER, DENSITY, FAINT, INK, Scale, VEIL, padded_extent};
use crate::scene::Scene;
use crate::view::{Field, View};
use crate::{Figure, Result, Settings};

/// A cell is shown if its anomaly is at least so many formal errors.
const SIGNIFICANT: f64 = 2.0;

/// The close-up reaches so many cells from the strongest anomaly.
const CLOSE_UP_CELLS: usize = 12;

const ENLARGED: f64 = 1.3;
const BAND: [u8; 3] = [200, 218, 238];

pub(crate) fn overview(scene: &Scene<'_>) -> Result<Figure> {
    let (epoch, grid) = (&scene.epoch, scene.view.grid);
    // A column has as many values as a layer, and is drawn as the lowest.
    let (values, errors, layer, unit, subject) = match &epoch.column {
        Some(column) => (&column.content, &column.error, 0, VERTICAL_TEC, "column".to_owned()),
        None => {
            let layer = scene.cuts.main_layer;
            (&epoch.anomaly, &epoch.formal_error, layer, DENSITY, scene.view.layer_name(layer))
        }
    };
    let is_shown = |cell: usize| {
        values[cell].abs() >= errors.as_ref().map_or(0.0, |errors| SIGNIFICANT * errors[cell])
    };
    let shown: Vec<u32> = (0..values.len()).map(|cell| is_shown(cell).into()).collect();
    let has_finding = scene.view.cells([layer]).any(is_shown);
    let limit = scene.settings.limit.filter(|_| epoch.column.is_none());
    let scale = Scale::robust(unit, limit, scene.view.cells([layer]).map(|cell| values[cell]));
    let field = Field { values, scale: &scale, veil: Some(&shown) };

    let strength =
        |&cell: &usize| (is_shown(cell), Some(values[cell].abs()).filter(|size| !size.is_nan()));
    let cells = scene.view.cells([layer]);
    let peak =
        cells.max_by(|a, b| strength(a).partial_cmp(&strength(b)).unwrap_or(a.cmp(b))).unwrap_or(0);
    let [_, rows, columns] = grid.shape();
    let (row, column) = (peak / columns % rows, peak % columns);
    let ([west, east], [south, north]) =
        (around(grid.lon().edges(), column), around(grid.lat().edges(), row));
    let close_up = Settings { region: Some([west, east, south, north]), ..Settings::default() };
    let close_up = View::new(
        scene.result,
        &close_up,
        &[],
        scene.quality.stations.values().map(|station| station.0),
    )?;

    let enlarged = |view: &View<'_>, title: &str| {
        let map = view.map("", field, layer);
        Panel {
            title: title.to_owned(),
            size: (ENLARGED * map.size.0, ENLARGED * map.size.1),
            ..map
        }
    };
    let (mut whole, mut near) = (enlarged(&scene.view, &subject), enlarged(&close_up, "close-up"));
    whole.line(
        vec![(west, south), (east, south), (east, north), (west, north), (west, south)],
        INK,
        1.2,
    );
    let place = (grid.lon().centres()[column], grid.lat().centres()[row]);
    near.dots(vec![place], [255; 3], 3.5);
    near.dots(vec![place], INK, 2.2);
    if errors.is_some() {
        whole.name_in_legend(format!("under {SIGNIFICANT} errors"), VEIL);
    }
    let profile = profile(scene, [row, column], place, whole.size.1);
    let title =
        if has_finding { "Strongest anomaly" } else { "No anomaly reaches two formal errors" };
    let panels = vec![profile, whole, near];
    Ok(Figure::new(scene.title(title), vec![Row { panels, scale: Some(scale) }]))
}

/// The ends of the close-up along an axis.
fn around(edges: &[f64], cell: usize) -> [f64; 2] {
    let reach = CLOSE_UP_CELLS.min(edges.len() / 3).max(1);
    [edges[cell.saturating_sub(reach)], edges[(cell + 1 + reach).min(edges.len() - 1)]]
}

/// The anomaly above one place, within a band of two formal errors.
fn profile(scene: &Scene<'_>, [row, column]: [usize; 2], (lon, lat): Point, height: f64) -> Panel {
    let (epoch, grid) = (&scene.epoch, scene.view.grid);
    let (edges, centres) = (grid.height().edges(), grid.height().centres());
    let cells: Vec<usize> =
        (0..centres.len()).map(|layer| grid.cell([layer, row, column])).collect();
    let band = |&cell: &usize| {
        let reach = epoch.formal_error.as_ref().map_or(0.0, |errors| SIGNIFICANT * errors[cell]);
        [epoch.anomaly[cell] - reach, epoch.anomaly[cell] + reach]
    };
    let truth = scene.truth.iter().flat_map(|truth| cells.iter().map(|&cell| truth[cell]));
    let mut panel = Panel::new(
        format!("above {lat:.2}°N {lon:.2}°E"),
        Axis::new(
            DENSITY,
            padded_extent(cells.iter().flat_map(band).chain(truth.clone()).chain([0.0])),
        ),
        Axis::new("height (km)", [grid.height().start(), grid.height().end()]),
        (230.0, height.max(220.0)),
    );
    let bands = cells.iter().map(band).zip(edges.windows(2)).filter(|([low, _], _)| !low.is_nan());
    panel.marks.push(Mark::Boxes(
        bands.map(|([low, high], ends)| ([(low, ends[0]), (high, ends[1])], BAND)).collect(),
    ));
    panel.line(vec![(0.0, edges[0]), (0.0, grid.height().end())], FAINT, 0.8);
    if scene.truth.is_some() {
        let steps = truth
            .zip(edges.windows(2))
            .flat_map(|(value, ends)| [(value, ends[0]), (value, ends[1])]);
        panel.line(steps.collect(), INK, 1.0);
        panel.name_in_legend("truth", INK);
    }
    let points: Vec<Point> = cells.iter().map(|&cell| epoch.anomaly[cell]).zip(centres).collect();
    panel.line(points.clone(), AFTER, 1.6);
    panel.dots(points, AFTER, 3.0);
    panel.name_in_legend("estimate", AFTER);
    if epoch.formal_error.is_some() {
        panel.name_in_legend(format!("± {SIGNIFICANT} errors"), BAND);
    }
    panel
}
