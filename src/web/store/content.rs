//! The bytes of the input, wherever they are.

use std::io::{self, Read};
use std::rc::Rc;

use js_sys::Uint8Array;
use wasm_bindgen::{JsCast, JsValue};
use web_sys::{Blob, FileReaderSync};

use crate::web::browser::error_text;

/// A file stays with the browser, and only the block being read is in this worker's memory.
#[derive(Clone)]
pub enum Content {
    Text(Rc<str>),
    File(Blob),
}

impl Content {
    pub fn new(attachment: JsValue) -> Self {
        attachment.dyn_into().map_or_else(|text| Self::Text(text.as_string().unwrap_or_default().into()), Self::File)
    }

    pub fn len(&self) -> u64 {
        match self {
            Self::Text(text) => text.len() as u64,
            Self::File(blob) => blob.size() as u64,
        }
    }

    pub fn read_from(&self, offset: u64) -> BlobReader {
        BlobReader { content: self.clone(), offset }
    }
}

pub struct BlobReader {
    content: Content,
    offset: u64,
}

impl Read for BlobReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = match &self.content {
            Content::Text(text) => text.as_bytes().get(self.offset as usize..).unwrap_or_default().read(buffer)?,
            Content::File(blob) => {
                read_blob(blob, self.offset, buffer).map_err(|error| io::Error::other(error_text(&error)))?
            }
        };
        self.offset += len as u64;
        Ok(len)
    }
}

fn read_blob(blob: &Blob, offset: u64, buffer: &mut [u8]) -> Result<usize, JsValue> {
    let part = blob.slice_with_f64_and_f64(offset as f64, (offset + buffer.len() as u64) as f64)?;
    let bytes = Uint8Array::new(&FileReaderSync::new()?.read_as_array_buffer(&part)?.into());
    let len = bytes.length() as usize;
    if let Some(target) = buffer.get_mut(..len) {
        bytes.copy_to(target);
    }
    Ok(len)
}
