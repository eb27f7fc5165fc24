//! Takes frames apart: each field with its bytes, and then what is wrong with the frame.
//!
//! ```sh
//! cargo run --example explain_frame -- 01 03 00 00 00 02 0B C4
//! ```

use modloupe::Options;

fn main() -> Result<(), modloupe::Error> {
    let text = std::env::args().skip(1).collect::<Vec<_>>().join(" ");
    let decoded = modloupe::decode(text, &Options::new())?;
    for row in decoded.rows() {
        for field in row.fields() {
            let bytes = row.bytes().get(field.span()).unwrap_or_default();
            let hex: String = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
            println!("{hex:<6}{}: {}", field.name(), field.text());
        }
        for finding in row.findings() {
            println!("{}: {}", finding.code(), finding.message());
        }
    }
    Ok(())
}
