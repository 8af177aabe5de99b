//! From numbers to 16-bit words, never wrapping or clipping.

use pebblesim_spec::Word;

use super::Array;

/// Converts an array: floats with their `frac_bits`, integers with `None`.
pub fn to_words(array: &Array, frac_bits: Option<u8>) -> Result<Vec<Word>, String> {
    let bits = frac_bits.unwrap_or(0);
    if let Some(words) = array.values().map(|value| to_word(value, bits)).collect() {
        return Ok(words);
    }
    if let Some(nans) = array.describe(f64::is_nan) {
        return Err(format!("NaN is not allowed: {nans}"));
    }
    let misfits = array.describe(|value| to_word(value, bits).is_none()).unwrap_or_default();
    if frac_bits.is_none() {
        return Err(format!("integers must fit 16 bits (-32768 to 32767): {misfits}"));
    }
    let extremes = [array.values().fold(0.0, f64::min), array.values().fold(0.0, f64::max)];
    let fits = |bits: &u8| extremes.iter().all(|&value| to_word(value, *bits).is_some());
    let advice = match (0..bits).rfind(fits) {
        Some(bits) => format!("the largest that fits is --frac-bits {bits}"),
        None => "no --frac-bits fits, so scale the data down".to_owned(),
    };
    Err(format!("values must fit 16 bits at --frac-bits {bits}: {misfits}; {advice}"))
}

fn to_word(value: f64, frac_bits: u8) -> Option<Word> {
    let scaled = (value * 2_f64.powi(frac_bits.into())).round_ties_even();
    (f64::from(Word::MIN)..=f64::from(Word::MAX)).contains(&scaled).then_some(scaled as Word)
}
