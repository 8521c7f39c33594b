//! What stored numbers stand for, by sections 2.5.1 and 8.1 of the CF conventions.

use super::variable::Variable;
use crate::Result;
use crate::backend::kind::Kind;
use crate::netcdf::attribute::Attribute;
use crate::netcdf::conventions::{DEFAULT_FILL, FILL_VALUE};

impl Variable {
    /// Reads the numbers that its values stand for: `scale_factor`, `add_offset` and `_Unsigned` are
    /// applied, and a value is NaN if `_FillValue`, `missing_value` or the valid range rules it out.
    pub fn read_unpacked(&self) -> Result<Vec<f64>> {
        self.unpack(self.read()?)
    }

    /// The step between the numbers that it can hold, if it is packed.
    pub(crate) fn packing_step(&self) -> Result<Option<f64>> {
        let scale = self.number("scale_factor")?;
        Ok(scale.or(self.number("add_offset")?.map(|_| 1.0)))
    }

    pub(crate) fn unpack(&self, mut values: Vec<f64>) -> Result<Vec<f64>> {
        let scale = self.number("scale_factor")?.unwrap_or(1.0);
        let offset = self.number("add_offset")?;
        let as_stored = self.as_stored();
        let markers = [self.numbers(FILL_VALUE)?, self.numbers("missing_value")?].concat();
        let mut markers: Vec<f64> = markers.into_iter().map(&as_stored).collect();
        if self.has_lost_its_fill_value()? && zeros_stand_out(&values) {
            markers.push(0.0);
        }
        let [least, most] = self.valid_range()?.map(&as_stored);
        // CF gives the range in packed numbers, but fractions on integers can only mean unpacked ones.
        let range_is_unpacked = !self.holds_floats()
            && ["valid_range", "valid_min", "valid_max"]
                .iter()
                .any(|name| matches!(self.attribute(name), Some(Attribute::Floats(_))));
        for value in &mut values {
            let stored = as_stored(*value);
            let meant = offset.map_or(stored * scale, |offset| stored * scale + offset);
            let is_there = stored.abs() < 0.5 * DEFAULT_FILL
                && !markers.contains(&stored)
                && (least..=most).contains(if range_is_unpacked { &meant } else { &stored });
            *value = if is_there { meant } else { f64::NAN };
        }
        Ok(values)
    }

    /// NCO's `ncpdq` keeps a fill value that its integers cannot hold, and stores 0 for it.
    pub(crate) fn has_lost_its_fill_value(&self) -> Result<bool> {
        let markers = [self.numbers(FILL_VALUE)?, self.numbers("missing_value")?].concat();
        let fits = |marker: &f64| marker.abs() <= u64::MAX as f64;
        let is_packed = !self.holds_floats() && self.attribute("scale_factor").is_some();
        Ok(is_packed && !markers.iter().all(fits))
    }

    pub(crate) fn holds_floats(&self) -> bool {
        matches!(self.kind(), Some(Kind::F64 | Kind::F32))
    }

    /// Gives a number the precision and the sign that it has as a value of this variable.
    fn as_stored(&self) -> impl Fn(f64) -> f64 {
        let is_single = self.kind() == Some(Kind::F32);
        let is_unsigned =
            self.text("_Unsigned").is_some_and(|flag| flag.eq_ignore_ascii_case("true"));
        let wrap = (self.kind().filter(|_| is_unsigned && !self.holds_floats()))
            .map(|kind| 256_f64.powi(kind.size() as i32));
        move |value| match wrap {
            Some(wrap) if value < 0.0 => value + wrap,
            _ if is_single => f64::from(value as f32),
            _ => value,
        }
    }

    fn valid_range(&self) -> Result<[f64; 2]> {
        match self.numbers("valid_range")?[..] {
            [least, most] => Ok([least, most]),
            [] => Ok([
                self.number("valid_min")?.unwrap_or(f64::NEG_INFINITY),
                self.number("valid_max")?.unwrap_or(f64::INFINITY),
            ]),
            _ => Err(self.invalid("its valid_range is not two numbers")),
        }
    }

    fn number(&self, name: &str) -> Result<Option<f64>> {
        match self.numbers(name)?[..] {
            [] => Ok(None),
            [number] if number.is_finite() => Ok(Some(number)),
            _ => Err(self.invalid(format!("its {name} is not one finite number"))),
        }
    }

    fn numbers(&self, name: &str) -> Result<Vec<f64>> {
        match self.attribute(name) {
            None => Ok(Vec::new()),
            Some(Attribute::Floats(floats)) => Ok(floats.clone()),
            Some(Attribute::Integers(integers)) => Ok(integers.iter().map(|&n| n as f64).collect()),
            Some(Attribute::Texts(texts)) => (texts.iter().map(|text| text.trim().parse()))
                .collect::<Result<_, _>>()
                .map_err(|_| self.invalid(format!("its {name} is text, not a number"))),
        }
    }
}

/// Zero is also the middle of the packed range, so it marks what is missing only if it outnumbers the
/// values near it.
fn zeros_stand_out(stored: &[f64]) -> bool {
    let within = |reach: f64| stored.iter().filter(|value| value.abs() <= reach).count();
    let (zeros, near) = (within(0.0), within(2.0) - within(0.0));
    zeros > near + 2
}
