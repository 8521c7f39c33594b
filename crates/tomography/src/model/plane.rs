//! Points above the Earth as kilometres on a plane, and their neighbours there.

use tectomo_geometry::{Earth, Ecef};

/// East and north, in km.
pub(crate) type Place = [f64; 2];

/// The azimuthal equidistant projection about the points' mean, which holds for a network of any size.
pub(crate) fn project(points: &[Ecef]) -> Vec<Place> {
    let sum = points.iter().fold(Ecef::default(), |sum, &point| sum + point);
    let middle =
        if sum.norm() > 1.0 { sum * (6.4e6 / sum.norm()) } else { Ecef::new(6.4e6, 0.0, 0.0) };
    let [east, north, up] = Earth::Sphere.to_geodetic(middle).east_north_up();
    let place = |point: &Ecef| {
        let [x, y] = [point.dot(east), point.dot(north)];
        let chord = x.hypot(y).max(1e-9);
        let km = 1e-3 * point.norm() * chord.atan2(point.dot(up));
        [km * x / chord, km * y / chord]
    };
    points.iter().map(place).collect()
}

/// Each pair of places that are less than `reach` km apart, once.
pub(crate) fn near_pairs(places: &[Place], reach: f64) -> Vec<[usize; 2]> {
    let mut eastward: Vec<usize> = (0..places.len()).collect();
    eastward.sort_by(|&a, &b| places[a][0].total_cmp(&places[b][0]));
    let mut pairs = Vec::new();
    for (rank, &first) in eastward.iter().enumerate() {
        let [x, y] = places[first];
        let strip = eastward[rank + 1..].iter().take_while(|&&other| places[other][0] - x < reach);
        let square = |other: usize| (places[other][0] - x).powi(2) + (places[other][1] - y).powi(2);
        let near = strip.filter(|&&other| square(other) < reach * reach);
        pairs.extend(near.map(|&other| [first, other]));
    }
    pairs
}
