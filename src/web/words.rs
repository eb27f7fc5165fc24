//! Numbers as the page words them.

/// "1,234,567".
pub fn grouped(number: usize) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// "1 frame", "12,000 frames".
pub fn counted(number: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

/// "812 bytes", "86.0 MB".
pub fn file_size(bytes: f64) -> String {
    let unit = [(1e9, "GB"), (1e6, "MB"), (1e3, "kB")].into_iter().find(|(size, _)| bytes >= *size);
    unit.map_or_else(
        || counted(bytes as usize, "byte"),
        |(size, name)| {
            let tenths = (bytes / size * 10.0).round() as u64;
            format!("{}.{} {name}", tenths / 10, tenths % 10)
        },
    )
}
