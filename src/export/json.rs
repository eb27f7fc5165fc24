//! JSON Lines: an object for each row, with the keys of [`crate::Row`].
//!
//! Most of a row is keys, numbers and fixed words, which need no escaping. Writing those directly
//! takes half the time that going through `serde_json` does.

use serde::Serialize;

use crate::analysis::{Analysis, JsonKeyWriter};
use crate::capture::Entry;
use crate::hex;
use crate::with_json::WithJson;

pub fn write_row(analysis: &Analysis, entry: Entry<'_>, out: &mut Vec<u8>) {
    let start = out.len();
    let Ok(()) = analysis.row(entry).write_keys(&mut JsonRowWriter(out));
    // Every key is written after a comma. The first comma is replaced by the opening brace.
    if let Some(first) = out.get_mut(start) {
        *first = b'{';
    }
    out.extend_from_slice(b"}\n");
}

struct JsonRowWriter<'a>(&'a mut Vec<u8>);

impl JsonRowWriter<'_> {
    #[inline(always)]
    fn key(&mut self, key: &str) -> &mut Vec<u8> {
        self.0.extend_from_slice(b",\"");
        self.0.extend_from_slice(key.as_bytes());
        self.0.extend_from_slice(b"\":");
        self.0
    }
}

impl JsonKeyWriter for JsonRowWriter<'_> {
    type Error = std::convert::Infallible;

    #[inline(always)]
    fn number(&mut self, key: &'static str, number: Option<usize>) -> Result<(), Self::Error> {
        if let Some(number) = number {
            self.key(key).extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
        }
        Ok(())
    }

    #[inline(always)]
    fn word(&mut self, key: &'static str, word: Option<&'static str>) -> Result<(), Self::Error> {
        if let Some(word) = word {
            self.key(key).push(b'"');
            self.0.extend_from_slice(word.as_bytes());
            self.0.push(b'"');
        }
        Ok(())
    }

    #[inline]
    fn hex(&mut self, key: &'static str, bytes: &[u8]) -> Result<(), Self::Error> {
        self.key(key).push(b'"');
        self.0.extend(bytes.iter().flat_map(|byte| hex::digits(*byte)));
        self.0.push(b'"');
        Ok(())
    }

    #[inline(always)]
    fn repeated<T: Serialize>(&mut self, key: &'static str, value: Option<&WithJson<T>>) -> Result<(), Self::Error> {
        if let Some(value) = value {
            self.key(key).extend_from_slice(value.json());
        }
        Ok(())
    }

    #[inline(always)]
    fn other(&mut self, key: &'static str, value: Option<impl Serialize>) -> Result<(), Self::Error> {
        if let Some(value) = value {
            // Writing to a vector cannot fail.
            serde_json::to_writer(self.key(key), &value).unwrap_or_default();
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::tests::analysis_of;
    use crate::chunk::{Bus, Channel, Chunk, ChunkSink, Medium, Origin};
    use crate::map::library;
    use crate::saved::tests::load;

    #[test]
    fn a_line_is_what_the_row_serializes_to() {
        let lines = ["@1 #7 10 03 08CA 0002", "@32.5 #7 10 03 04 7ED0 41C9", "10 06 14F0 00C8", "! 10 86 03"];
        let analysis = analysis_of(library::get("owen-pvt110"), &lines);
        assert_lines_match_serde(&analysis);
    }

    fn assert_lines_match_serde(analysis: &Analysis) {
        for entry in analysis.capture().entries() {
            let mut line = Vec::new();
            write_row(analysis, entry, &mut line);
            assert_eq!(String::from_utf8(line).unwrap(), serde_json::to_string(&analysis.row(entry)).unwrap() + "\n");
        }
    }

    #[test]
    fn names_and_addresses_are_written_as_serde_writes_them() {
        let mut analysis = load(include_bytes!("../../tests/cases/diagnosis/ports-1.pcap")).unwrap();
        let channel = analysis.open(Channel::Line(Bus { name: r#"\\.\"COM10""#.into(), medium: Medium::Serial }));
        let origin = Origin { channel, ..Origin::default() };
        analysis.push(Chunk { bytes: &hex::bytes("01 03 0000 0001 840A"), origin, may_start_frame: true });
        assert_eq!(analysis.capture().indices().len(), 25);
        assert_lines_match_serde(&analysis);
    }
}
