//! A simulated station under circular orbits, and the RINEX that it would write.
//!
//! Times are seconds of GPS time from 2020-01-01 00:00. The station is on the equator at longitude
//! 0, where up is simply x.

use std::f64::consts::TAU;
use std::ops::Range;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tectomo_geometry::Ecef;
use tectomo_gnss::UtcTime;

pub const STATION: Ecef = Ecef::new(6_378_137.0, 0.0, 0.0);
pub const L1_L2: [f64; 2] = [1575.42e6, 1227.6e6];
const LIGHT: f64 = 299_792_458.0;
const ROTATION: f64 = 7.292_115_146_7e-5;
const RADIUS: f64 = 26_560_000.0;
const INCLINATION: f64 = 0.96;
/// 2020-01-01 is a Wednesday.
const WEEK_AT_START: f64 = 3.0 * 86_400.0;

pub fn utc(seconds: f64) -> UtcTime {
    crate::folder::time("2019-12-31T23:59:42Z").add_seconds(seconds)
}

pub fn seconds(time: UtcTime) -> f64 {
    time.seconds_since(utc(0.0))
}

/// Satellite n crosses the equator near the station's meridian at hour n.
fn angles(number: u8, t: f64) -> (f64, f64) {
    let since = t - 3600.0 * f64::from(number);
    ((3.986_005e14 / RADIUS.powi(3)).sqrt() * since, 0.2 - ROTATION * since)
}

pub fn satellite_position(number: u8, t: f64) -> Ecef {
    let (along, node) = angles(number, t);
    let (x, y) = (along.cos(), along.sin() * INCLINATION.cos());
    let z = along.sin() * INCLINATION.sin();
    Ecef::new(x * node.cos() - y * node.sin(), x * node.sin() + y * node.cos(), z) * RADIUS
}

/// In radians.
pub fn elevation(number: u8, t: f64) -> f64 {
    let sight = satellite_position(number, t) - STATION;
    (sight.x / sight.norm()).asin()
}

/// 1 / cos ζ at 300 km.
pub fn obliquity(number: u8, t: f64) -> f64 {
    1.0 / (6378.0 / 6678.0 * elevation(number, t).cos()).asin().cos()
}

/// Slant TEC through an ionosphere with a daily cycle.
pub fn quiet(number: u8, t: f64) -> f64 {
    (20.0 + 10.0 * (TAU * t / 86_400.0).sin()) * obliquity(number, t)
}

#[derive(Clone)]
pub struct Sighting {
    pub id: String,
    /// Each with its loss-of-lock digit. Unless a test says otherwise: L1, L2, C1, C2.
    pub values: Vec<(Option<f64>, char)>,
}

impl Sighting {
    /// The ionosphere advances a phase by as much as it delays a code.
    pub fn new(id: &str, frequencies: [f64; 2], range: f64, stec: f64) -> Self {
        let delay = |f: f64| 40.308e16 * stec / (f * f);
        let phases = frequencies.map(|f| (range - delay(f)) * f / LIGHT);
        let values = phases.into_iter().chain(frequencies.map(|f| range + delay(f)));
        Self { id: id.into(), values: values.map(|value| (Some(value), ' ')).collect() }
    }

    pub fn add(&mut self, index: usize, amount: f64) {
        self.values[index].0 = self.values[index].0.map(|value| value + amount);
    }

    fn fields(&self) -> Vec<String> {
        let field = |&(value, flag): &(Option<f64>, char)| match value {
            Some(value) => format!("{value:14.3}{flag}7"),
            None => format!("{:14}{flag} ", ""),
        };
        self.values.iter().map(field).collect()
    }
}

pub type Observed = (f64, Vec<Sighting>);

/// The GPS satellites above the horizon at these 30 s epochs, with 1 mm and 20 cm of noise.
pub fn observe(epochs: Range<u32>, numbers: &[u8], stec: impl Fn(u8, f64) -> f64) -> Vec<Observed> {
    let sight = |epoch: u32, number: u8| {
        let t = 30.0 * f64::from(epoch);
        let range = (satellite_position(number, t) - STATION).norm();
        let mut sighting = Sighting::new(&format!("G{number:02}"), L1_L2, range, stec(number, t));
        let mut random =
            Xoshiro256PlusPlus::seed_from_u64(u64::from(epoch) << 8 | u64::from(number));
        for (index, noise) in [0.005, 0.004, 0.2, 0.2].into_iter().enumerate() {
            sighting.add(index, noise * random.sample::<f64, _>(rand_distr::StandardNormal));
        }
        (elevation(number, t) > 0.05).then_some(sighting)
    };
    let sightings = |epoch| numbers.iter().filter_map(|&number| sight(epoch, number)).collect();
    epochs.map(|epoch| (30.0 * f64::from(epoch), sightings(epoch))).collect()
}

pub fn labelled(content: &str, label: &str) -> String {
    format!("{content:60}{label}\n")
}

/// Day, hour, minute and second.
fn calendar(t: f64) -> (u32, u32, u32, f64) {
    let minutes = (t / 60.0) as u32;
    (1 + minutes / 1440, minutes / 60 % 24, minutes % 60, t % 60.0)
}

fn header(version: &str, types: String) -> String {
    labelled(&format!("{version:>9}           OBSERVATION DATA    M"), "RINEX VERSION / TYPE")
        + &labelled("0038", "MARKER NAME")
        + &labelled("  6378137.0000        0.0000        0.0000", "APPROX POSITION XYZ")
        + &types
        + &labelled("", "END OF HEADER")
}

pub fn types_2(types: &str) -> String {
    let names: String = types.split(' ').map(|name| format!("{name:>6}")).collect();
    labelled(&format!("{:6}{names}", names.len() / 6), "# / TYPES OF OBSERV")
}

pub fn body_2(epochs: &[Observed]) -> String {
    let mut text = String::new();
    for (t, sightings) in epochs {
        let (day, hour, minute, second) = calendar(*t);
        let lists =
            sightings.chunks(12).map(|some| some.iter().map(|s| &*s.id).collect::<String>());
        let list = lists.collect::<Vec<_>>().join(&format!("\n{:32}", ""));
        text += &format!(
            " 20  1{day:3}{hour:3}{minute:3}{second:11.7}  0{:3}{list}\n",
            sightings.len()
        );
        for sighting in sightings {
            sighting
                .fields()
                .chunks(5)
                .for_each(|five| text += &format!("{}\n", five.concat().trim_end()));
        }
    }
    text
}

pub fn rinex_2_with(types: &str, epochs: &[Observed]) -> String {
    header("2.11", types_2(types)) + &body_2(epochs)
}

pub fn rinex_2(epochs: &[Observed]) -> String {
    rinex_2_with("L1 L2 C1 P2", epochs)
}

/// `types` has, for each system, its letter and its types.
pub fn rinex_3(version: &str, types: &[&str], epochs: &[Observed]) -> String {
    let line = |types: &&str| {
        let (letter, names) = types.split_at(1);
        labelled(&format!("{letter}{:5}{names}", names.len() / 4), "SYS / # / OBS TYPES")
    };
    let mut text = header(version, types.iter().map(line).collect());
    for (t, sightings) in epochs {
        let (day, hour, minute, second) = calendar(*t);
        text += &format!(
            "> 2020 01 {day:02} {hour:02} {minute:02}{second:11.7}  0{:3}\n",
            sightings.len()
        );
        sightings
            .iter()
            .for_each(|s| text += &format!("{}{}\n", s.id, s.fields().concat().trim_end()));
    }
    text
}

/// Adds a line at the end of a header.
pub fn with_header_line(file: &str, content: &str, label: &str) -> String {
    let end = labelled("", "END OF HEADER");
    file.replacen(&end, &(labelled(content, label) + &end), 1)
}

/// The seven rows of a GPS record for one of the simulated orbits.
pub fn elements(number: u8, t: f64) -> [[f64; 4]; 7] {
    let ((along, node), toe) = (angles(number, t), WEEK_AT_START + t);
    let mut rows = [[0.0; 4]; 7];
    (rows[0][3], rows[1][3], rows[3][0]) = (along % TAU, RADIUS.sqrt(), INCLINATION);
    (rows[2][0], rows[2][2]) = (toe, (node + ROTATION * toe) % TAU);
    rows
}

pub fn fortran(value: f64) -> String {
    let text = format!("{value:.12E}");
    let (mantissa, exponent) = text.split_once('E').unwrap();
    format!("{mantissa:>15}D{:+03}", exponent.parse::<i32>().unwrap())
}

/// A navigation record: RINEX 2 if the ID has two characters, RINEX 3 if it has three.
pub fn record(id: &str, t: f64, rows: &[[f64; 4]]) -> String {
    let ((day, hour, minute, second), clock) = (calendar(t), fortran(0.0).repeat(3));
    let mut text = match id.len() {
        2 => format!("{id} 20  1{day:3}{hour:3}{minute:3}{second:5.1}{clock}\n"),
        _ => format!("{id} 2020 01 {day:02} {hour:02} {minute:02} {second:02.0}{clock}\n"),
    };
    for row in rows {
        text += &format!("{}{}\n", " ".repeat(id.len() + 1), row.map(fortran).concat());
    }
    text
}

pub fn navigation_header(version: &str, kind: &str) -> String {
    labelled(&format!("{version:>9}           {kind}"), "RINEX VERSION / TYPE")
        + &labelled("", "END OF HEADER")
}

/// A RINEX 2 navigation file, with a record every two hours.
pub fn navigation(hours: Range<u32>, numbers: &[u8]) -> String {
    let mut text = navigation_header("2.11", "N: GPS NAV DATA");
    for t in hours.step_by(2).map(|hour| 3600.0 * f64::from(hour)) {
        numbers.iter().for_each(|&n| text += &record(&format!("{n:2}"), t, &elements(n, t)));
    }
    text
}

/// An SP3 file of 15-minute steps.
pub fn sp3(version: char, time_system: &str, steps: Range<u32>, numbers: &[u8]) -> String {
    let mut text = format!("#{version}P2020  1  1  0  0  0.00000000\n%c G  cc {time_system} ccc\n");
    for t in steps.map(|step| 900.0 * f64::from(step)) {
        let (day, hour, minute, _) = calendar(t);
        text += &format!("*  2020  1{day:3}{hour:3}{minute:3}  0.00000000\n");
        for &number in numbers {
            let Ecef { x, y, z } = satellite_position(number, t) * 1e-3;
            let id = if version == 'a' { format!("{number:3}") } else { format!("G{number:02}") };
            text += &format!("P{id}{x:14.6}{y:14.6}{z:14.6}      0.000000\n");
        }
    }
    text + "EOF\n"
}
