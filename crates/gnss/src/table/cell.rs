//! Numbers and text in the cells of a table.

use crate::error::quoted;
use crate::source::decode;

/// Characters with which a spreadsheet takes a cell to be a formula.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// Whether text is written behind an apostrophe, which makes a spreadsheet leave it alone. Text that
/// already has apostrophes there gets one more, so that reading can always take one away.
pub fn needs_guard(text: &str) -> bool {
    text.trim_start_matches(['\'', ' ']).starts_with(FORMULA_STARTS)
}

/// The text of a cell, without the guards that keep it text in a spreadsheet.
pub fn text(cell: &[u8]) -> String {
    let decoded = decode(cell);
    let text = decoded.trim();
    let guarded = text.strip_prefix('\'').filter(|rest| needs_guard(rest));
    let formula = || text.strip_prefix("=\"")?.strip_suffix('"');
    guarded.or_else(formula).unwrap_or(text).to_owned()
}

/// The finite number in the cell of column `name`.
#[inline]
pub fn number(cell: &[u8], name: &str, delimiter: u8) -> Result<f64, String> {
    let plain = str::from_utf8(cell).ok().and_then(|text| text.parse::<f64>().ok());
    match plain {
        Some(value) if value.is_finite() => Ok(value),
        _ => localised_number(&decode(cell), delimiter)
            .map_err(|cause| format!("{name} {} {cause}", quoted(cell))),
    }
}

/// A number with a decimal comma, separators between thousands, or typographic signs.
#[cold]
fn localised_number(cell: &str, delimiter: u8) -> Result<f64, &'static str> {
    const NOT_A_NUMBER: &str = "is not a number";
    let plain = |c: char| match c {
        '−' | '–' => '-',
        '’' | '\'' => ' ',
        '！'..='～' => char::from((u32::from(c) - 0xFEE0) as u8),
        _ if c.is_whitespace() => ' ',
        _ => c,
    };
    let text: String = cell.trim_end_matches(['°', ' ']).chars().map(plain).collect();
    let text = text.trim();
    if text.is_empty() {
        return Err("is empty");
    }
    // The last mark is the decimal one, unless it is repeated.
    let mark = text.chars().rfind(|c| ",.".contains(*c)).filter(|&c| text.matches(c).count() == 1);
    let (whole, fraction) = mark.and_then(|mark| text.split_once(mark)).unwrap_or((text, ""));
    let groups: Vec<&str> = whole.split([',', '.', ' ']).collect();
    let leading = groups[0].trim_start_matches(['+', '-']);
    let could_be_thousands = (1..=3).contains(&leading.len()) && !leading.starts_with('0');
    if groups.len() > 1 && !(could_be_thousands && groups[1..].iter().all(|g| g.len() == 3)) {
        return Err(NOT_A_NUMBER);
    }
    let lone_comma = mark == Some(',') && groups.len() == 1;
    if delimiter == b',' && lone_comma && could_be_thousands && fraction.len() == 3 {
        return Err("is ambiguous: its comma could mark decimals or thousands; use a full stop");
    }
    let point = if mark.is_some() { "." } else { "" };
    match format!("{}{point}{fraction}", groups.concat()).parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(value),
        Ok(_) => Err("is not finite"),
        Err(_) => Err(NOT_A_NUMBER),
    }
}

/// The cells of a line in which any run of blanks, tabs or a spreadsheet's marks is one gap.
pub fn words(line: &[u8]) -> Vec<&[u8]> {
    let words = line.split(|byte| byte.is_ascii_whitespace() || b";\"".contains(byte));
    words.filter(|word| !word.is_empty()).collect()
}
