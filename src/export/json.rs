//! JSON Lines: an object for each row, with the keys of [`crate::Row`].
//!
//! Most of a row is keys, numbers and fixed words, which need no escaping. Writing those directly
//! takes half the time that going through `serde_json` does.

use std::net::IpAddr;

use serde::Serialize;

use crate::analysis::{Analysis, JsonKeyWriter};
use crate::capture::Entry;
use crate::hex;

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
    fn text(&mut self, key: &'static str, text: &str) -> Result<(), Self::Error> {
        if text.bytes().fold(false, |found, byte| found | (byte < b' ') | (byte == b'"') | (byte == b'\\')) {
            return self.other(key, Some(text));
        }
        self.key(key).push(b'"');
        self.0.extend_from_slice(text.as_bytes());
        self.0.push(b'"');
        Ok(())
    }

    #[inline(always)]
    fn address(&mut self, key: &'static str, address: Option<IpAddr>) -> Result<(), Self::Error> {
        let Some(IpAddr::V4(address)) = address else { return self.other(key, address) };
        self.key(key);
        for (before, octet) in [b'"', b'.', b'.', b'.'].into_iter().zip(address.octets()) {
            self.0.push(before);
            if octet >= 100 {
                self.0.push(b'0' + octet / 100);
            }
            if octet >= 10 {
                self.0.push(b'0' + octet / 10 % 10);
            }
            self.0.push(b'0' + octet % 10);
        }
        self.0.push(b'"');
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
    use crate::map::library;

    #[test]
    fn a_line_is_what_the_row_serializes_to() {
        let lines = ["@1 #7 10 03 08CA 0002", "@32.5 #7 10 03 04 7ED0 41C9", "10 06 14F0 00C8", "! 10 86 03"];
        let analysis = analysis_of(library::get("owen-pvt110"), &lines);
        for entry in analysis.capture().entries() {
            let mut line = Vec::new();
            write_row(&analysis, entry, &mut line);
            assert_eq!(String::from_utf8(line).unwrap(), serde_json::to_string(&analysis.row(entry)).unwrap() + "\n");
        }
    }

    #[test]
    fn names_and_addresses_are_written_as_serde_writes_them() {
        for (name, address) in [("COM3", "0.9.10.99"), ("\\\\.\\COM10", "100.101.199.255"), ("\"é\"\n", "2001:db8::7")]
        {
            let (mut line, address) = (Vec::new(), address.parse::<IpAddr>().unwrap());
            let Ok(()) = JsonRowWriter(&mut line).text("bus", name);
            let Ok(()) = JsonRowWriter(&mut line).address("host", Some(address));
            let expected = format!(",\"bus\":{},\"host\":{}", serde_json::json!(name), serde_json::json!(address));
            assert_eq!(String::from_utf8(line).unwrap(), expected);
        }
    }
}
