//! JSON Lines: an object for each row, with the keys of [`crate::Row`].

use std::io::{self, Write};

use crate::analysis::Analysis;
use crate::capture::Entry;

pub fn write_row(analysis: &Analysis, entry: Entry<'_>, out: &mut impl Write) -> io::Result<()> {
    serde_json::to_writer(&mut *out, &analysis.row(entry))?;
    out.write_all(b"\n")
}
