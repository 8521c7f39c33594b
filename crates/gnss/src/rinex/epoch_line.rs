//! The line that opens each record of an observation file.

use super::header::Header;
use crate::columns::{columns, date, has_any_label, integer, is_blank};
use crate::time::GpsTime;

#[derive(Clone, Copy, Debug)]
pub enum EpochLine {
    /// Flags 0 and 1: `count` satellites follow.
    Observations { time: GpsTime, power_failed: bool, count: usize },
    /// Flags 2 to 5, which need no date: `count` header lines follow.
    Event { antenna_moves: bool, count: usize },
    /// Flag 6: slips already repaired follow, in the form of `count` satellites' observations.
    Slips { count: usize },
}

impl EpochLine {
    pub fn parse(line: &[u8], header: &Header) -> Option<Self> {
        // The date in a record such as TIME OF FIRST OBS can lie just where an epoch's does.
        if has_any_label(line) {
            return None;
        }
        // RINEX 3 has a mark and two more digits of the year; the rest lies three columns further on.
        let (year, rest) = match line {
            _ if header.is_version_2() => (columns(line, 0..3), line.get(3..)?),
            [b'>', ..] => (columns(line, 1..6), line.get(6..)?),
            _ => return None,
        };
        let field = |start: usize, width: usize| columns(rest, start..start + width);
        let flag = *rest.get(25)?;
        let count =
            if is_blank(field(26, 3)) { 0 } else { integer(field(26, 3))?.try_into().ok()? };
        if !is_blank(field(23, 2)) {
            return None;
        }
        let time = date([year, field(0, 3), field(3, 3), field(6, 3), field(9, 3), field(12, 11)]);
        match flag {
            b' ' | b'0' | b'1' => {
                let time = header.time_system.to_gps(time?);
                Some(Self::Observations { time, power_failed: flag == b'1', count })
            }
            b'2'..=b'5' if field(0, 23).iter().all(|byte| b" 0123456789.,".contains(byte)) => {
                Some(Self::Event { antenna_moves: flag == b'2', count })
            }
            b'6' => Some(Self::Slips { count }),
            _ => None,
        }
    }
}
