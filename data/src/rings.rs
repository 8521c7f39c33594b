//! Decodes the embedded files, whose format the README gives.

/// Points as `(lon, lat)` in degrees.
pub(crate) type Polyline = Vec<(f64, f64)>;

const UNITS_PER_DEGREE: f64 = 1000.0;

pub(crate) fn decode(mut bytes: &[u8]) -> Vec<Polyline> {
    let degrees = |x, y| (f64::from(x) / UNITS_PER_DEGREE, f64::from(y) / UNITS_PER_DEGREE);
    let mut rings = Vec::new();
    while let Some((header, rest)) = bytes.split_first_chunk::<12>() {
        let [count, mut x, mut y] = [0, 1, 2].map(|i| i32::from_le_bytes(header.as_chunks().0[i]));
        let (steps, rest) = rest.split_at(4 * count as usize);
        let mut ring = vec![degrees(x, y)];
        for &[x_low, x_high, y_low, y_high] in steps.as_chunks().0 {
            x += i32::from(i16::from_le_bytes([x_low, x_high]));
            y += i32::from(i16::from_le_bytes([y_low, y_high]));
            ring.push(degrees(x, y));
        }
        rings.push(ring);
        bytes = rest;
    }
    rings
}
