//! Other units for the same quantity. Each of ours is an angle, or a number times a power of length.

use crate::Result;
use crate::netcdf::Variable;

/// Puts values of a variable into the units `wanted`. A variable without units is taken to be in
/// them, since xarray's arithmetic can drop the attribute.
pub(crate) fn convert(variable: &Variable, wanted: &str, mut values: Vec<f64>) -> Result<Vec<f64>> {
    let found = variable.text("units").unwrap_or_default().trim();
    if found.is_empty() || wanted.is_empty() || found == wanted {
        return Ok(values);
    }
    let factor = factor(found, wanted).ok_or_else(|| {
        variable.invalid(format!("its units, {found:?}, cannot be converted to {wanted:?}"))
    })?;
    // A thousandth is not exact in binary, and a thousand is.
    let divisor = factor.recip().round();
    let divides = (divisor * factor - 1.0).abs() < 1e-14;
    for value in &mut values {
        *value = if divides { *value / divisor } else { *value * factor };
    }
    Ok(values)
}

fn factor(found: &str, wanted: &str) -> Option<f64> {
    let found = found.to_lowercase();
    if wanted.starts_with("degree") {
        let direction = |units: &str| {
            let rest = ["degrees", "degree", "deg", "°"].iter().find_map(|d| units.strip_prefix(d));
            Some(rest?.trim_start_matches(['_', ' ']).chars().next())
        };
        return match direction(&found) {
            Some(towards) => {
                (towards.is_none() || Some(towards) == direction(wanted)).then_some(1.0)
            }
            None => ["rad", "radian", "radians"].contains(&&*found).then_some(1_f64.to_degrees()),
        };
    }
    let ((found, found_power), (wanted, wanted_power)) = (parse(&found)?, parse(wanted)?);
    (found_power == wanted_power && found.is_normal()).then_some(found / wanted)
}

/// Units as a number times a power of the metre.
fn parse(units: &str) -> Option<(f64, i32)> {
    let superscripts = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻".chars().zip("0123456789-".chars());
    let mut units = units.replace("**", "^").replace(['*', '·', '×'], " ");
    for (raised, plain) in superscripts {
        units = units.replace(raised, &format!("^{plain}"));
    }
    let (mut size, mut power) = (1.0, 0);
    for (index, part) in units.split('/').enumerate() {
        for word in part.split_whitespace() {
            let (base, exponent) = split_exponent(word)?;
            let (base_size, base_power) = base_unit(base)?;
            let exponent = if index == 0 { exponent } else { -exponent };
            size *= base_size.powi(exponent);
            power += base_power * exponent;
        }
    }
    Some((size, power))
}

fn split_exponent(word: &str) -> Option<(&str, i32)> {
    let is_name = word.starts_with(char::is_alphabetic);
    match word.find(|c: char| c == '^' || is_name && (c == '-' || c.is_ascii_digit())) {
        Some(at) => Some((&word[..at], word[at..].replace('^', "").parse::<i8>().ok()?.into())),
        None => Some((word, 1)),
    }
}

fn base_unit(name: &str) -> Option<(f64, i32)> {
    Some(match name {
        "m" | "meter" | "meters" | "metre" | "metres" => (1.0, 1),
        "km" | "kilometer" | "kilometers" | "kilometre" | "kilometres" => (1e3, 1),
        "cm" | "centimeter" | "centimeters" | "centimetre" | "centimetres" => (1e-2, 1),
        "tecu" => (1e16, -2),
        "electrons" | "electron" | "el" | "e" | "count" | "dimensionless" => (1.0, 0),
        "%" | "percent" => (1e-2, 0),
        number => (number.parse().ok().filter(|&number| number > 0.0)?, 0),
    })
}

#[cfg(test)]
mod tests {
    use super::factor;

    #[test]
    fn units_convert_as_they_are_spelt() {
        for (found, wanted, expected) in [
            ("m-3", "1e11 m-3", 1e-11),
            ("electrons/cm^3", "1e11 m-3", 1e-5),
            ("10^11 el m**-3", "1e11 m-3", 1.0),
            ("10¹² electrons/m³", "1e11 m-3", 10.0),
            ("1/m3", "1e11 m-3", 1e-11),
            ("TECU", "1e16 m-2", 1.0),
            ("metres", "km", 1e-3),
            ("%", "1", 1e-2),
            ("degree_N", "degrees_north", 1.0),
            ("radians", "degrees_east", 57.295_779_513_082_32),
        ] {
            let factor = factor(found, wanted).unwrap();
            assert!((factor / expected - 1.0).abs() < 1e-14, "{found}: {factor}");
        }
        for (found, wanted) in [
            ("MHz", "1e11 m-3"),
            ("TECU", "1e11 m-3"),
            ("1", "km"),
            ("degrees_east", "degrees_north"),
        ] {
            assert_eq!(factor(found, wanted), None, "{found}");
        }
    }
}
