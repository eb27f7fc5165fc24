//! Formatting of counts and sizes for messages.

use std::fmt::Display;

/// Returns the number with thousands separators: "1,234,567".
pub fn grouped(number: impl Display) -> String {
    with_separators(number.to_string())
}

/// Returns the number with its noun, in the plural if needed: "1 byte", "12,000 bytes".
pub fn count(number: impl Display, noun: &str) -> String {
    with_noun(grouped(number), noun)
}

/// Returns the size in a suitable unit: "812 bytes", "86.0 MB".
pub fn file_size(bytes: u64) -> String {
    let in_tenths = |(tenth, name): (u64, _)| (bytes.saturating_add(tenth / 2) / tenth, name);
    let sizes = [(100, "kB"), (100_000, "MB"), (100_000_000, "GB")].map(in_tenths);
    let (tenths, name) = sizes.into_iter().find(|(tenths, _)| *tenths < 10_000).unwrap_or(sizes[2]);
    if bytes < 1000 { count(bytes, "byte") } else { format!("{}.{} {name}", tenths / 10, tenths % 10) }
}

fn with_separators(mut digits: String) -> String {
    for position in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(position, ',');
    }
    digits
}

fn with_noun(number: String, noun: &str) -> String {
    format!("{number} {noun}{}", if number == "1" { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_are_grouped_and_agree_with_their_noun() {
        let texts = [0, 1, 999, 1000, 100_001, 1_234_567].map(|number| count(number, "row"));
        assert_eq!(texts, ["0 rows", "1 row", "999 rows", "1,000 rows", "100,001 rows", "1,234,567 rows"]);
    }

    #[test]
    fn a_size_takes_the_unit_that_it_rounds_to() {
        let texts = [999, 1000, 999_949, 999_950, 1 << 30].map(file_size);
        assert_eq!(texts, ["999 bytes", "1.0 kB", "999.9 kB", "1.0 MB", "1.1 GB"]);
    }
}
