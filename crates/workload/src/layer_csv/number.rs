//! Whole numbers, as spreadsheets write them.

/// Whether a cell was meant as a number, whole or not.
pub fn looks_numeric(cell: &str) -> bool {
    cell.contains(|c: char| c.is_ascii_digit())
        && cell.chars().all(|c| c.is_ascii_digit() || " .,'’_+-eE".contains(c))
}

/// Reads `64`, `64.0`, `6.4e1` or `1 024`. An error completes "the cell is X, which ...".
///
/// A file separated by commas has a decimal point. Any other may have a decimal comma.
pub fn parse(cell: &str, is_comma_separated: bool) -> Result<u64, &'static str> {
    const NOT_WHOLE: &str = "is not a whole number";
    if cell.starts_with('-') && looks_numeric(cell) {
        return Err("is negative");
    }
    let cell = cell.strip_prefix(['+', '\'']).unwrap_or(cell);
    let (mantissa, exponent) = match cell.split_once(['e', 'E']) {
        Some((mantissa, exponent)) => (mantissa, exponent.parse::<u8>().map_err(|_| NOT_WHOLE)?),
        None => (cell, 0),
    };
    let exponent = usize::from(exponent);

    let decimal_marks: &[char] = if is_comma_separated { &['.'] } else { &['.', ','] };
    let (whole, fraction) = mantissa.rsplit_once(decimal_marks).unwrap_or((mantissa, ""));
    let (whole, fraction) = match without_thousands_marks(mantissa) {
        Some(_) if exponent == 0 && fraction == "000" && is_digits(whole) => {
            return Err("may have a decimal mark or a thousands mark; write only digits");
        }
        Some(digits) if exponent == 0 && (fraction.is_empty() || !is_comma_separated) => {
            (digits, "")
        }
        _ => (without_thousands_marks(whole).unwrap_or_else(|| whole.to_owned()), fraction),
    };
    if !is_digits(&whole) || !(fraction.is_empty() || is_digits(fraction)) {
        return Err(NOT_WHOLE);
    }
    if (1..exponent).contains(&fraction.len()) {
        return Err("may have been rounded; write all its digits");
    }
    let fraction = fraction.trim_end_matches('0');
    if fraction.len() > exponent {
        return Err(NOT_WHOLE);
    }
    format!("{whole}{fraction:0<exponent$}").parse().map_err(|_| "is too large")
}

/// The two parts of `(3, 5)`, `[3, 5]` or `3x5`.
pub fn pair(cell: &str) -> Option<[&str; 2]> {
    let inside = cell.strip_prefix(['(', '[']).and_then(|rest| rest.strip_suffix([')', ']']));
    let (rows, columns) =
        inside.map_or(cell.split_once(['x', 'X', '×']), |it| it.split_once(','))?;
    Some([rows.trim(), columns.trim()])
}

/// Whether it could be two sizes as well as one with a thousands mark, as `224,224` could.
pub fn may_be_a_pair(cell: &str) -> bool {
    let parts = cell.split_once([',', ' ']);
    without_thousands_marks(cell).is_some()
        && parts.is_some_and(|(_, second)| is_digits(second) && !second.starts_with('0'))
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The digits of a number that one mark splits into thousands.
fn without_thousands_marks(text: &str) -> Option<String> {
    let mark = text.chars().find(|&c| " .,'’_".contains(c))?;
    let groups: Vec<&str> = text.split(mark).collect();
    let is_grouped = groups.iter().all(|group| is_digits(group))
        && groups[0].len() <= 3
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    is_grouped.then(|| groups.concat())
}
