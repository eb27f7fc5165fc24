//! The input in blocks, with the browser fetching the next while this worker reads one.

use std::cell::Cell;
use std::rc::Rc;

use js_sys::Uint8Array;
use wasm_bindgen::JsCast;
use wasm_bindgen_futures::{JsFuture, spawn_local};
use web_sys::{ReadableStreamDefaultReader, ReadableStreamReadResult};

use super::content::Content;
use crate::web::browser::error_text;

/// A shorter block is joined with the next, because the first bytes of a file must be enough to detect its format.
const MIN_BLOCK_LEN: usize = 64;

pub struct Blocks {
    block: Vec<u8>,
    taken: usize,
    /// `None` once the last block is in.
    stream: Option<Stream>,
}

struct Stream {
    reader: ReadableStreamDefaultReader,
    arrived: Rc<Cell<Option<ReadResult>>>,
    on_arrival: Rc<dyn Fn()>,
}

/// More bytes, the end, or why there are neither.
type ReadResult = Result<Option<Uint8Array>, String>;

impl Blocks {
    pub fn new(content: &Content, on_arrival: Rc<dyn Fn()>) -> Self {
        match content {
            Content::Text(text) => Self { block: text.as_bytes().to_vec(), taken: 0, stream: None },
            Content::File(blob) => {
                let reader = blob.stream().get_reader().unchecked_into();
                let stream = Stream { reader, arrived: Rc::default(), on_arrival };
                stream.fetch();
                Self { block: Vec::new(), taken: 0, stream: Some(stream) }
            }
        }
    }

    /// The next bytes, which are none at the end. `None` until more arrive.
    pub fn take(&mut self, most: usize) -> Result<Option<&[u8]>, String> {
        while let Some(stream) = self.stream.as_ref().filter(|_| self.block.len() - self.taken < MIN_BLOCK_LEN) {
            let Some(arrival) = stream.arrived.take() else { return Ok(None) };
            match arrival? {
                Some(bytes) => {
                    stream.fetch();
                    // The old bytes are overwritten in place, so that a block is neither cleared nor copied twice.
                    let left = self.block.len() - self.taken;
                    self.block.copy_within(std::mem::take(&mut self.taken).., 0);
                    self.block.resize(left + bytes.length() as usize, 0);
                    bytes.copy_to(self.block.get_mut(left..).unwrap_or_default());
                }
                None => self.stream = None,
            }
        }
        let start = self.taken;
        self.taken = self.block.len().min(start + most);
        Ok(self.block.get(start..self.taken))
    }
}

impl Stream {
    fn fetch(&self) {
        let (read, arrived, on_arrival) = (self.reader.read(), self.arrived.clone(), self.on_arrival.clone());
        spawn_local(async move {
            let result = JsFuture::from(read).await.map_err(|error| error_text(&error));
            let bytes = |result| ReadableStreamReadResult::unchecked_from_js(result).get_value().dyn_into().ok();
            arrived.set(Some(result.map(bytes)));
            on_arrival();
        });
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        // Cancelling a failed stream rejects its promise, and an unhandled rejection would end the worker.
        let cancelled = JsFuture::from(self.reader.cancel());
        spawn_local(async { drop(cancelled.await) });
    }
}
