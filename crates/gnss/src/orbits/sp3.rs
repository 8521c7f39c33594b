//! Precise orbits from SP3 files, versions a to d.

use std::collections::HashSet;

use tectomo_geometry::Ecef;

use super::Node;
use crate::System;
use crate::columns::{columns, date_in_words, is_blank, real, satellite};
use crate::damage::Damage;
use crate::error::{Fault, quoted};
use crate::selection::median_step;
use crate::source::Lines;
use crate::time::{HOUR, MINUTE, TimeSystem};

/// Names that orbit programs give to frames that do not turn with the Earth.
const INERTIAL_FRAMES: [&[u8]; 7] = [b"GCRF", b"ICRF", b"J2000", b"EME", b"ECI", b"TEME", b"INERT"];

pub(crate) struct Sp3 {
    pub version: String,
    pub nodes: Vec<Node>,
    pub damage: Damage,
}

pub(crate) fn is_sp3(first_line: &[u8]) -> bool {
    matches!(first_line, [b'#', b'a'..=b'd' | b' ', b'P' | b'V' | b' ', ..])
        && date_in_words(columns(first_line, 3..31)).is_some()
}

pub(crate) fn read_sp3(lines: &mut Lines) -> Result<Sp3, Fault> {
    let (mut nodes, mut damage, mut epochs) = (Vec::new(), Damage::default(), Vec::new());
    let (mut version, mut scale, mut time, mut ended) = (b'a', None, None, false);
    // A manoeuvre may be flagged on a record that has no position.
    let mut manoeuvring = HashSet::new();
    while lines.advance() {
        let line = lines.line();
        let unexpected = |what| lines.fault(format!("expected {what}, found {}", quoted(line)));
        match line {
            _ if is_sp3(line) => {
                let frame = columns(line, 46..51).trim_ascii();
                if INERTIAL_FRAMES.iter().any(|name| frame.starts_with(name)) {
                    let cause = format!("the frame {} is not Earth-fixed", quoted(frame));
                    return Err(lines.fault(cause));
                }
                (version, scale, time, ended) = (line[1].max(b'a'), None, None, false)
            }
            // Versions a and b have a placeholder here, and are in GPS time.
            [b'%', b'c', ..] if scale.is_none() => {
                let name = columns(line, 9..12);
                let placeholder = (name == b"ccc" || is_blank(name)).then_some(TimeSystem::Gps);
                let named = placeholder.or(TimeSystem::from_name(name));
                scale = Some(named.ok_or_else(|| unexpected("a known time system"))?);
            }
            [b'*', date @ ..] => {
                time = date_in_words(date).map(|date| scale.unwrap_or_default().to_gps(date));
                match time {
                    Some(time) => epochs.push(time.0),
                    None => damage.note(unexpected("an epoch"), 0),
                }
            }
            [b'P', ..] => match (satellite(columns(line, 1..4), System::Gps), position(line), time)
            {
                (Some(Some(satellite)), Some(position), Some(time)) => {
                    manoeuvring.extend((line.get(78) == Some(&b'M')).then_some(satellite));
                    if let Some(position) = position {
                        let manoeuvred = manoeuvring.remove(&satellite);
                        let predicted = line.get(79) == Some(&b'P');
                        nodes.push(Node {
                            satellite,
                            time,
                            position,
                            step: 0,
                            manoeuvred,
                            predicted,
                        });
                    }
                }
                (Some(None), ..) | (Some(_), Some(_), _) => {}
                _ => damage.note(unexpected("a satellite and its position"), 0),
            },
            [b'E', b'O', b'F', ..] => ended = true,
            [b'#' | b'+' | b'%' | b'/' | b'V' | b'E', ..] => {}
            _ if is_blank(line) => {}
            _ => {
                // It may have been an epoch, and the positions after it would take the wrong time.
                time = None;
                damage.note(unexpected("an SP3 record"), 0);
            }
        }
    }
    if !ended && damage.first.as_ref().is_none_or(|fault| fault.line < lines.number()) {
        damage.note(lines.fault("the file ends without EOF, so it may be cut short"), 0);
    }
    damage.note_failure(lines.failure());
    let step = median_step(epochs.into_iter()).unwrap_or(15 * MINUTE).min(HOUR);
    nodes.iter_mut().for_each(|node| node.step = step);
    Ok(Sp3 { version: char::from(version).into(), nodes, damage })
}

/// `Some(None)` is a position marked as unknown, by zeros or by nines.
fn position(line: &[u8]) -> Option<Option<Ecef>> {
    let [x, y, z] = [4, 18, 32].map(|start| line.get(start..start + 14).and_then(real));
    let position = Ecef::new(x?, y?, z?) * 1e3;
    match position.norm() {
        6.4e6..1e8 => Some(Some(position)),
        0.0 | 9.9e8.. => Some(None),
        _ => None,
    }
}
