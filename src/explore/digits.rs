//! Rounds computed results to the digits that are known to be right.

/// A result has this many significant digits, unless its error allows only fewer.
pub const DIGITS: i32 = 10;

/// Rounds `number` to `digits` significant digits. With no digits, the result is 0.
pub fn rounded(number: f64, digits: i32) -> f64 {
    match usize::try_from(digits - 1) {
        Ok(decimals) => format!("{number:.decimals$e}").parse().unwrap_or(number),
        Err(_) => 0.0,
    }
}

/// The power of ten of the last digit that can be printed with this error. The error is at most
/// half a unit of that digit, and rounding adds at most another half.
pub fn last_place(error: f64) -> f64 {
    (2.0 * error).log10().ceil()
}

/// How many significant digits of `number` are right, from 0 to [`DIGITS`].
pub fn right_digits(number: f64, error: f64) -> i32 {
    if error == 0.0 {
        return DIGITS;
    }
    let first_place = number.abs().log10().floor();
    (first_place - last_place(error) + 1.0).clamp(0.0, DIGITS.into()) as i32
}

#[cfg(test)]
#[test]
fn only_digits_above_the_error_are_kept() {
    let shown = |number, error| rounded(number, right_digits(number, error));
    assert_eq!(shown(2.0 / 3.0, 0.0), 0.6666666667);
    assert_eq!(shown(2.0 / 3.0, 4e-4), 0.667);
    assert_eq!(shown(-2e-30 / 3.0, 6e-34), -6.7e-31);
    assert_eq!(shown(3e-17, 1e-15), 0.0);
    assert_eq!([right_digits(0.0, 1e-300), right_digits(1.0, f64::INFINITY)], [0, 0]);
}
