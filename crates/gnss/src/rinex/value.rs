//! One observable in plain RINEX. Decoding these is most of the time that reading a file takes.

use bytemuck::cast;
use wide::{CmpEq, CmpGt, CmpLt, i8x16, i16x8};

use super::record::Field;
use crate::columns::{is_blank, is_point, real};

/// A field that the end of its line cuts short must be blank.
#[inline(always)]
pub fn field(text: &[u8]) -> Option<Field> {
    let Some((number, flags)) = text.split_first_chunk::<14>() else {
        return is_blank(text).then(Field::default);
    };
    let lost_lock = match flags.first() {
        None | Some(b' ') => false,
        Some(digit @ b'0'..=b'9') => digit & 1 == 1,
        Some(_) => return None,
    };
    let value = thousandths(number).or_else(|| unusual_thousandths(number))?;
    Some(Field { value, lost_lock })
}

/// A blank field, or blanks, a sign, digits, a point and three digits, with all columns taken at once.
#[inline(always)]
fn thousandths(text: &[u8; 14]) -> Option<i64> {
    // Bit n of a mask stands for column n.
    const WHOLE: i32 = 0x03FF;
    const DECIMALS: i32 = 0x3800;
    let [head, tail] =
        [text.first_chunk()?, text.last_chunk()?].map(|half| u64::from_le_bytes(*half));
    let bytes: i8x16 = cast([head.to_le(), (tail >> 16).to_le()]);
    let each = |byte: u8| i8x16::splat(byte as i8);
    let blanks = bytes.cmp_eq(each(b' ')).move_mask();
    if text[10] != b'.' {
        return (blanks == 0x3FFF).then_some(0);
    }
    let is_digit = bytes.cmp_gt(each(b'0' - 1)) & bytes.cmp_lt(each(b'9' + 1));
    // The blanks must come first, and then the minus, at most one.
    let minus = bytes.cmp_eq(each(b'-')).move_mask() & (blanks + 1);
    if blanks & (blanks + 1) != 0 || blanks | minus | is_digit.move_mask() != WHOLE | DECIMALS {
        return None;
    }
    let lanes: i16x8 = cast(bytes & each(0x0F) & is_digit);
    let (low, high) = (lanes & i16x8::splat(0xFF), lanes >> 8);
    let (tens, units): (i16x8, i16x8) =
        if cfg!(target_endian = "little") { (low, high) } else { (high, low) };
    let pairs = tens * i16x8::splat(10) + units;
    // The sixth pair is the point and one digit.
    let [a, b, c, d] =
        pairs.dot(i16x8::new([100, 1, 100, 1, 10, 1, 1, 0])).to_array().map(i64::from);
    let value = a * 1_000_000_000 + b * 100_000 + c * 100 + d;
    Some(if minus == 0 { value } else { -value })
}

/// A zero written anyhow, Fortran's stars for overflow, or a plus sign, a comma or fewer decimals. A
/// point in another column means that the line has gained or lost characters.
#[cold]
fn unusual_thousandths(text: &[u8]) -> Option<i64> {
    if is_blank(text) || text.iter().all(|&byte| byte == b'*') {
        return Some(0);
    }
    let plain =
        text.trim_ascii().iter().skip(1).all(|&byte| byte.is_ascii_digit() || is_point(byte));
    let value = real(text).filter(|&value| plain && (value == 0.0 || is_point(text[10])))?;
    Some((value * 1000.0).round() as i64)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            cases: 20_000,
            failure_persistence: None,
            ..Default::default()
        })]

        #[test]
        fn fields_read_as_the_standard_library_reads_them(
            number in "-?[0-9]{0,9}\\.[0-9]{3}",
            stray in proptest::option::of((0..14_usize, any::<u8>())),
        ) {
            let mut text = format!("{number:>14}").into_bytes();
            if let Some((column, byte)) = stray {
                text[column] = byte;
            }
            let parsed = str::from_utf8(text.trim_ascii()).ok().and_then(|t| t.replace(',', ".").parse::<f64>().ok());
            let expected = parsed.map(|value| (value * 1e3).round() as i64);
            match field(&text) {
                Some(found) => prop_assert_eq!(Some(found.value), expected),
                None => prop_assert!(stray.is_some()),
            }
        }
    }
}
