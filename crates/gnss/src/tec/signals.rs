//! Which two signals give a satellite's TEC.
//!
//! At each epoch a satellite takes the best pair that it has, by a ranking that owes nothing to the
//! file or to earlier epochs. So the choice is the same however the data are split or selected, and
//! an arc ends where it changes.

use crate::System;
use crate::rinex::{Field, Header, ObservationType, Phase};

/// Pairs of RINEX bands, best first, the higher frequency leading.
fn band_pairs(system: System) -> &'static [&'static [u8; 2]] {
    match system {
        System::Gps => &[b"12", b"15"],
        System::Glonass => &[b"12", b"13", b"46", b"43"],
        System::Galileo => &[b"15", b"17", b"18", b"16"],
        System::BeiDou => &[b"26", b"27", b"25", b"15", b"16", b"17", b"28", b"18"],
        System::Qzss => &[b"12", b"15", b"16"],
        System::Navic | System::Sbas => &[],
    }
}

/// A tracking mode's place among those of its band, from 1 to 31. Each letter has its own, so that no
/// change of mode goes unseen. On GPS L2 the best is P(Y), which every satellite sends.
fn mode_rank(system: System, band: u8, attribute: u8) -> u16 {
    let preferred: &[u8] = match (system, band) {
        (System::Gps, b'2') => b" WPYDLXSCMN",
        (System::Glonass, b'2') => b" PC",
        (System::BeiDou, b'2' | b'6' | b'7') => b" IQXDPZA",
        (System::Galileo | System::BeiDou, _) | (_, b'5') => b" CQXIPBDZA",
        _ => b" CEWPYLXSZMN",
    };
    let others = (b'A'..=b'Z').filter(|letter| !preferred.contains(letter));
    let place = preferred.iter().copied().chain(others).position(|known| known == attribute);
    place.map_or(31, |place| 1 + place as u16)
}

/// The carrier in hertz, and what one GLONASS channel adds to it.
fn frequency(system: System, band: u8) -> (f64, f64) {
    match (system, band) {
        (System::Glonass, b'1') => (1602e6, 562_500.0),
        (System::Glonass, b'2') => (1246e6, 437_500.0),
        (System::Glonass, b'3') => (1202.025e6, 0.0),
        (System::Glonass, b'4') => (1600.995e6, 0.0),
        (System::Glonass, b'6') => (1248.06e6, 0.0),
        (System::BeiDou, b'2') => (1561.098e6, 0.0),
        (System::BeiDou, b'6') => (1268.52e6, 0.0),
        (_, b'1') => (1575.42e6, 0.0),
        (_, b'2') => (1227.6e6, 0.0),
        (_, b'5') => (1176.45e6, 0.0),
        (_, b'6') => (1278.75e6, 0.0),
        (_, b'7') => (1207.14e6, 0.0),
        _ => (1191.795e6, 0.0),
    }
}

/// A type as RINEX 3.04 would write it.
fn modern(kind: ObservationType, system: System, header: &Header) -> ObservationType {
    let [letter, band, attribute] = match kind {
        [b'P', band, b' '] => [b'C', band, b'P'],
        // RINEX 2.12 gives the civil signals letters of their own.
        [letter, b'A', b' '] => [letter, b'1', b'C'],
        [letter, b'B', b' '] => [letter, b'1', b'X'],
        [letter, b'C', b' '] => [letter, b'2', b'X'],
        [letter, b'D', b' '] => [letter, b'2', b'C'],
        [b'C', band, b' '] => [b'C', band, b'C'],
        other => other,
    };
    let b1i = system == System::BeiDou && band == b'1' && is_b1i(attribute, header);
    [letter, if b1i { b'2' } else { band }, attribute]
}

/// BeiDou's band 1 was B1I in RINEX 3.02, and is B1C from 3.04. Receivers have written each under
/// the other's version, so the attribute decides where it can.
fn is_b1i(attribute: u8, header: &Header) -> bool {
    match attribute {
        _ if header.is_version_2() => true,
        b'I' | b'Q' => true,
        b'D' | b'P' => false,
        _ => header.preamble.version < 304 && header.types(b'C').iter().all(|kind| kind[1] != b'2'),
    }
}

/// The rank of a band's only phase in RINEX 2, which does not say how it was tracked.
const UNSTATED_MODE: u16 = 0;

/// Names the two phases of a pair: the ranks of the pair and of each mode.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Phases(u16);

impl Phases {
    fn new(pair: u16, modes: [u16; 2]) -> Self {
        Self(pair << 10 | modes[0] << 5 | modes[1])
    }

    /// Whether they may be the same signals. A station's RINEX 2 and RINEX 3 are.
    #[inline]
    pub fn matches(self, other: Self) -> bool {
        let mode_matches = |shift: u16| {
            let modes = [self, other].map(|phases| phases.0 >> shift & 31);
            modes[0] == modes[1] || modes.contains(&UNSTATED_MODE)
        };
        self.0 == other.0 || self.0 >> 10 == other.0 >> 10 && mode_matches(5) && mode_matches(0)
    }

    #[inline]
    pub fn is_worse_than(self, other: Self) -> bool {
        self.0 > other.0 && !self.matches(other)
    }
}

#[derive(Clone, Copy)]
struct Column {
    index: usize,
    /// Its place among the band's tracking modes.
    rank: u16,
    /// Cycles or metres in one count of its field.
    unit: f64,
}

struct Band {
    frequency: (f64, f64),
    phases: Vec<Column>,
    codes: Vec<Column>,
}

/// One carrier of the pair chosen for an observation.
#[derive(Clone, Copy)]
pub(super) struct Carrier {
    frequency: (f64, f64),
    pub cycles: f64,
    /// The pseudorange in metres; NaN if there is none.
    pub range: f64,
}

impl Carrier {
    pub fn frequency(&self, channel: i8) -> f64 {
        self.frequency.0 + self.frequency.1 * f64::from(channel)
    }
}

pub(crate) struct SignalPair {
    pub(super) carriers: [Carrier; 2],
    pub(super) lost_lock: bool,
    pub(super) phases: Phases,
    /// Names the two codes.
    pub(super) codes: u16,
}

/// Where one system's signals lie among a file's columns.
pub(crate) struct SignalPlan {
    pairs: Vec<(u16, [Band; 2])>,
}

impl SignalPlan {
    /// The `reversed` phases are negated.
    pub fn new(header: &Header, system: System, reversed: &[Phase]) -> Self {
        let system_letter = system.letter() as u8;
        let columns = |letter: u8, band: u8| {
            let types = header.types(system_letter).iter().enumerate();
            let mut columns: Vec<Column> = types
                .filter_map(|(index, &written)| {
                    let kind = modern(written, system, header);
                    let rank = mode_rank(system, band, kind[2]);
                    let sign = if reversed.contains(&(system, written)) { -1.0 } else { 1.0 };
                    let unit = sign * 1e-3 / header.scale(system_letter, written);
                    (kind[..2] == [letter, band]).then_some(Column { index, rank, unit })
                })
                .collect();
            columns.sort_by_key(|column| column.rank);
            if let [only] = &mut columns[..]
                && letter == b'L'
                && only.rank == mode_rank(system, band, b' ')
            {
                only.rank = UNSTATED_MODE;
            }
            columns
        };
        let band = |band| Band {
            frequency: frequency(system, band),
            phases: columns(b'L', band),
            codes: columns(b'C', band),
        };
        let pairs = (0..).zip(band_pairs(system)).map(|(rank, bands)| (rank, bands.map(band)));
        Self {
            pairs: pairs.filter(|(_, bands)| bands.iter().all(|b| !b.phases.is_empty())).collect(),
        }
    }

    pub fn supports(system: System) -> bool {
        !band_pairs(system).is_empty()
    }

    /// The best pair with both its phases.
    #[inline]
    pub fn choose(&self, fields: &[Field]) -> Option<SignalPair> {
        let first = |columns: &[Column]| {
            columns.iter().find_map(|column| {
                let field = fields.get(column.index).filter(|field| field.value != 0)?;
                Some((column.rank, field.value as f64 * column.unit, field.lost_lock))
            })
        };
        self.pairs.iter().find_map(|(rank, [upper, lower])| {
            let (phase1, phase2) = (first(&upper.phases)?, first(&lower.phases)?);
            let no_code = (32, f64::NAN, false);
            let code1 = first(&upper.codes).unwrap_or(no_code);
            let code2 = first(&lower.codes).unwrap_or(no_code);
            Some(SignalPair {
                carriers: [
                    Carrier { frequency: upper.frequency, cycles: phase1.1, range: code1.1 },
                    Carrier { frequency: lower.frequency, cycles: phase2.1, range: code2.1 },
                ],
                lost_lock: phase1.2 || phase2.2,
                phases: Phases::new(*rank, [phase1.0, phase2.0]),
                codes: code1.0 << 6 | code2.0,
            })
        })
    }

    /// Whether any phase that could be chosen has lost lock.
    pub fn any_lost_lock(&self, fields: &[Field]) -> bool {
        let mut phases = self.pairs.iter().flat_map(|pair| &pair.1).flat_map(|band| &band.phases);
        phases.any(|column| fields.get(column.index).is_some_and(|field| field.lost_lock))
    }
}
