//! Tables that are not inputs, and what they would need in order to be.

use super::cell;
use super::layout::Layout;
use super::slant::{MADRIGAL, PLAIN};
use crate::source::decode;

/// How far down a file its first row is looked for.
const LINES_SEARCHED: usize = 200;

/// Says which columns a table with these headings lacks to be one of slant TEC, as in
/// `lacks the columns time, station; …`. `None` if it lacks none.
pub fn why_not_slant_tec(headings: &[String]) -> Option<String> {
    let layout = Layout::of_headings(headings);
    let lacking = |names: [&'static str; 4]| {
        Vec::from_iter(names.into_iter().filter(|name| !layout.has(&name.replace('_', ""))))
    };
    let lacking = [PLAIN, MADRIGAL].map(lacking).into_iter().min_by_key(Vec::len)?;
    let plural = if lacking.len() > 1 { "s" } else { "" };
    (!lacking.is_empty())
        .then(|| format!("lacks the column{plural} {}; {}", lacking.join(", "), needs()))
}

fn needs() -> String {
    format!("slant TEC needs the columns {}, or Madrigal's {}", PLAIN.join(","), MADRIGAL.join(","))
}

/// A phrase for text that begins with `head`, if it is a table of some other kind.
pub(crate) fn describe_other_table(head: &[u8]) -> Option<String> {
    let text = decode(head);
    let lines = text.split(['\r', '\n']).map(|line| line.trim_start_matches(['#', '%']).trim());
    let lines: Vec<&str> = lines.filter(|line| !line.is_empty()).take(LINES_SEARCHED).collect();
    let headings = [';', '\t', '|', ',', ' '].into_iter().find_map(|by| headings(&lines, by))?;
    Some(match why_not_slant_tec(&headings) {
        _ if headings.is_empty() => format!("a table that needs a header row; {}", needs()),
        Some(lack) => format!("a table that {lack}"),
        None => format!("a table whose header row is not understood; {}", needs()),
    })
}

/// Those above the first row of numbers that has a neighbour as wide. They are empty if no line
/// above it is, and `None` if there is no such row.
fn headings(lines: &[&str], delimiter: char) -> Option<Vec<String>> {
    let split = |line: &&str| {
        let cells = line.split(delimiter).map(|cell| cell.trim().trim_matches('"').to_owned());
        Vec::from_iter(cells.filter(|cell| delimiter != ' ' || !cell.is_empty()))
    };
    let rows: Vec<Vec<String>> = lines.iter().map(split).collect();
    let is_number = |cell: &String| cell::number(cell.as_bytes(), "", b';').is_ok();
    let is_data = |row: &[String]| {
        let with_digits = row.iter().filter(|cell| cell.contains(|c: char| c.is_ascii_digit()));
        row.len() >= 2 && 3 * with_digits.count() >= row.len() && row.iter().any(is_number)
    };
    (0..rows.len()).filter(|&at| is_data(&rows[at])).find_map(|at| {
        let is_as_wide = |other: &&Vec<String>| other.len() == rows[at].len();
        // A line of units or dashes may lie between.
        let above = rows[at.saturating_sub(2)..at].iter().filter(is_as_wide);
        let headings: Vec<String> = above.filter(|row| !is_data(row)).flatten().cloned().collect();
        let goes_on = rows.get(at + 1).filter(is_as_wide).is_some_and(|next| is_data(next));
        (goes_on || !headings.is_empty()).then_some(headings)
    })
}
