//! A panel's cells as an image, which keeps an SVG small however many there are.

use base64::Engine;

use crate::figure::{Cells, Panel, Point};
use crate::{Error, Result};

const PIXELS_PER_POINT: f64 = 3.0;

pub(super) fn png(pixels: &[u8], width: u32, height: u32) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(pixels).and_then(|()| writer.finish()))
        .map_err(Error::image)?;
    Ok(bytes)
}

/// An SVG element that fills the frame of a panel, whose corner is at `left` and `top`.
pub(super) fn element(
    cells: &Cells,
    panel: &Panel,
    (left, top): Point,
    units: f64,
) -> Result<String> {
    let columns = cell_of_each_pixel(&cells.xs, panel.x.range, panel.size.0);
    let rows = cell_of_each_pixel(&cells.ys, panel.y.range, panel.size.1);
    let mut pixels = Vec::with_capacity(3 * columns.len() * rows.len());
    for row in rows.iter().rev() {
        let line = &cells.colours[row * (cells.xs.len() - 1)..];
        pixels.extend(columns.iter().flat_map(|&column| line[column]));
    }
    let image = png(&pixels, columns.len() as u32, rows.len() as u32)?;
    let [x, y, width, height] =
        [left, top, panel.size.0, panel.size.1].map(|points| (points * units).round());
    Ok(format!(
        "<image x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" preserveAspectRatio=\"none\" \
         xlink:href=\"data:image/png;base64,{}\"/>\n",
        base64::engine::general_purpose::STANDARD.encode(image)
    ))
}

fn cell_of_each_pixel(edges: &[f64], [from, to]: [f64; 2], points: f64) -> Vec<usize> {
    let pixels = (points * PIXELS_PER_POINT).ceil().max(1.0);
    let inner_edges = &edges[1..edges.len() - 1];
    let centre = |pixel: usize| from + (to - from) * (pixel as f64 + 0.5) / pixels;
    (0..pixels as usize)
        .map(|pixel| inner_edges.partition_point(|&edge| edge <= centre(pixel)))
        .collect()
}
