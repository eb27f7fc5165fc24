//! Properties that must hold for any input. Each function panics if its property does not hold. The targets in `fuzz/`
//! call them, and so do the tests, with seeded input and with what the fuzzer has found.

mod framer;
mod reassembly;
#[cfg(test)]
mod tests;

pub use self::framer::framer;
pub use self::reassembly::reassembly;
use crate::analysis::Analysis;
use crate::export::json::write_row;
use crate::input::{InputReader, TextReader};
use crate::map::Maps;
use crate::protocol::{Adu, Direction, Framing, Request, Response, dissect};

/// The text reader gives the same rows however the text is cut into blocks.
pub fn text(data: &[u8]) {
    same_in_any_blocks(data, |blocks, analysis| {
        let mut reader = TextReader::new();
        for block in blocks {
            reader.feed(block, analysis);
        }
        reader.finish(analysis);
    });
}

/// The reader of any file, including captures and gzip, gives the same rows however the file is cut into blocks.
pub fn file(data: &[u8]) {
    same_in_any_blocks(data, |mut blocks, analysis| {
        let mut reader = InputReader::new();
        let read = blocks.try_for_each(|block| reader.feed(block, analysis));
        assert!(read.and_then(|()| reader.finish(analysis)).is_ok());
    });
}

fn same_in_any_blocks(data: &[u8], read: impl Fn(std::slice::Chunks<'_, u8>, &mut Analysis)) {
    let [whole, in_blocks] = [usize::MAX, 1 + data.len() % 23].map(|block_len| {
        let mut analysis = Analysis::new(None, Maps::default());
        read(data.chunks(block_len), &mut analysis);
        analysis.finish();
        let mut json = Vec::new();
        for entry in analysis.capture().entries() {
            write_row(&analysis, entry, &mut json);
        }
        String::from_utf8(json)
    });
    assert!(whole.is_ok());
    assert_eq!(whole, in_blocks);
}

/// A PDU that decodes also encodes to the same bytes, and the fields of any frame cover each of its bytes once.
pub fn pdu(data: &[u8]) {
    let request = Request::decode(data).ok();
    let response = Response::decode(data).ok();
    let encoded = [request.as_ref().map(Request::encode), response.as_ref().map(Response::encode)];
    assert!(encoded.iter().flatten().all(|encoded| encoded == data));
    for framing in [Framing::Rtu, Framing::Ascii, Framing::Tcp] {
        for direction in [Direction::Request, Direction::Response] {
            let fields = dissect(Adu::verified(framing, data), direction, request.as_ref()).fields;
            let end = fields.iter().try_fold(0, |end, field| (field.span.start == end).then_some(field.span.end));
            assert_eq!(end, Some(data.len()));
        }
    }
}
