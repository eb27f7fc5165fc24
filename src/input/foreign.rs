//! Files that people open by mistake, or that need a step before they can be read.

/// Each kind's offset and signature, and what to call it.
const SIGNATURES: &[(usize, &[u8], &str)] = &[
    (0, b"PK\x03\x04", "a zip archive or an office document (unpack an archive first)"),
    (0, b"7z\xBC\xAF\x27\x1C", "a 7-Zip archive (unpack it first)"),
    (0, b"Rar!\x1A\x07", "a RAR archive (unpack it first)"),
    (257, b"ustar", "a tar archive (unpack it first)"),
    (0, b"\xFD7zXZ\0", "xz data (unpack it first)"),
    (0, b"\x28\xB5\x2F\xFD", "Zstandard data (unpack it first)"),
    (0, b"\x04\x22\x4D\x18", "LZ4 data (unpack it first)"),
    (4, b"1AY&SY", "bzip2 data (unpack it first)"),
    (0, b"\x1F\x8B\x08", "gzip data inside gzip data (unpack it first)"),
    (0, b"GMBU", "a Network Monitor capture (save it as pcapng in Wireshark)"),
    (0, b"snoop\0\0\0", "a snoop capture (save it as pcapng in Wireshark)"),
    (0, b"<SALEAE>", "a Saleae recording (export the serial analyzer's table as CSV)"),
    (0, b"%PDF-", "a PDF document"),
    (0, b"\xD0\xCF\x11\xE0", "an office document"),
    (0, b"\x89PNG\r\n", "a PNG image"),
    (0, b"\xFF\xD8\xFF", "a JPEG image"),
    (0, b"GIF89a", "a GIF image"),
    (0, b"SQLite format 3\0", "an SQLite database"),
    (0, b"\x7FELF", "a program"),
    (0, b"MZ\x90\0", "a program"),
    (0, b"\0asm", "a program"),
];

/// Returns what a file that starts like this is, as a noun phrase.
pub fn describe(head: &[u8]) -> Option<&'static str> {
    let matches = |offset: usize, signature| head.get(offset..).is_some_and(|bytes| bytes.starts_with(signature));
    SIGNATURES.iter().find(|(offset, signature, _)| matches(*offset, signature)).map(|(.., description)| *description)
}
