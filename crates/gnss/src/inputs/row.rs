//! One result on its way from a station's arcs to its epoch.

use tectomo_geometry::Ecef;

use super::arcs::{Observation, StationArc};
use crate::Satellite;
use crate::packing::{Pack, Unpacker};

#[derive(Clone, Copy)]
pub struct Row {
    pub site: u32,
    pub satellite: Satellite,
    pub arc: u32,
    /// Its time, as a place among its block's.
    pub place: u32,
    pub stec: f64,
    /// Zero where only slant TEC is made.
    pub anomaly: f64,
    pub sigma: Option<f64>,
    /// Where the satellite is, unless the orbits say.
    pub transmitter: Option<Ecef>,
}

impl Row {
    pub fn of(site: usize, arc: &StationArc, observation: &Observation) -> Self {
        Self {
            site: site as u32,
            satellite: arc.satellite,
            arc: arc.number,
            place: observation.place,
            stec: observation.stec,
            anomaly: 0.0,
            sigma: observation.given.as_ref().and_then(|given| given.sigma),
            transmitter: None,
        }
    }

    /// What `make` makes of each packed row.
    pub fn unpack_into<T>(bytes: &[u8], make: impl Fn(Self) -> T) -> Vec<T> {
        const FEWEST_BYTES: usize = 32;
        let mut made = Vec::with_capacity(bytes.len() / FEWEST_BYTES);
        made.extend(Self::unpack_all(bytes).map(make));
        made
    }

    fn unpack_all(bytes: &[u8]) -> impl Iterator<Item = Self> {
        let mut rest = Unpacker(bytes);
        std::iter::from_fn(move || {
            let [site, arc, place] = rest.take()?;
            let [stec, anomaly] = rest.take()?;
            let satellite = Satellite::from_index(rest.take::<u16>()?.into());
            let sigma = rest.optional()?;
            let transmitter = rest.optional()?.map(|[x, y, z]: [f64; 3]| Ecef::new(x, y, z));
            Some(Self { site, satellite, arc, place, stec, anomaly, sigma, transmitter })
        })
    }
}

/// One station's rows, packed as they will wait for their epochs.
#[derive(Default)]
pub struct Rows {
    bytes: Vec<u8>,
    /// Each row's target and length.
    index: Vec<(u32, u8)>,
}

impl Rows {
    #[inline]
    pub fn push(&mut self, target: u32, row: Row) {
        let bytes = &mut self.bytes;
        let start = bytes.len();
        bytes.put([row.site, row.arc, row.place]);
        bytes.put([row.stec, row.anomaly]);
        bytes.put(row.satellite.index() as u16);
        bytes.put_optional(row.sigma);
        bytes.put_optional(row.transmitter.map(|at| [at.x, at.y, at.z]));
        self.index.push((target, (bytes.len() - start) as u8));
    }

    pub fn count(&self) -> u64 {
        self.index.len() as u64
    }

    /// Each row's target and bytes.
    pub fn iter(&self) -> impl Iterator<Item = (usize, &[u8])> {
        let mut rest = &self.bytes[..];
        self.index.iter().filter_map(move |&(target, length)| {
            Some((target as usize, rest.split_off(..length.into())?))
        })
    }
}
