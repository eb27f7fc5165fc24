//! An open Web Serial port.

use futures::future::{Either, pending, select};
use js_sys::Uint8Array;
use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_futures::JsFuture;
use web_sys::{
    ParityType, ReadableStreamDefaultReader, ReadableStreamReadResult, SerialOptions, SerialOutputSignals, SerialPort,
    WritableStreamDefaultWriter,
};

use super::messages::{ControlSignals, OpenError};
use crate::chunk::PortError;
use crate::live::{LineSettings, Parity, PortAccess};
use crate::web::browser::{error_name, error_text};

/// The browser's default of 255 bytes overruns if the worker is held up for a moment.
const BUFFER_SIZE: u32 = 64 * 1024;

pub struct Adapter {
    port: SerialPort,
    signals: ControlSignals,
    reader: Option<ReadableStreamDefaultReader>,
    /// A read stays under way when the wait for it is given up, so that no bytes are lost.
    reading: Option<JsFuture>,
    writer: Option<WritableStreamDefaultWriter>,
    writing: Option<JsFuture>,
}

impl Adapter {
    /// A port that refuses to set its control signals is still opened: see [`Self::signals`].
    pub async fn open(
        port: &SerialPort,
        line: LineSettings,
        signals: ControlSignals,
        access: PortAccess,
    ) -> Result<Self, OpenError> {
        JsFuture::from(port.open(&options(line))).await.map_err(|error| open_error(&error))?;
        // One at a time, so that a port that lacks one of them still gets the other. RTS is the urgent one:
        // while it is high, some converters drive the bus.
        let signals = ControlSignals {
            rts: set_signal(port, SerialOutputSignals::set_request_to_send, signals.rts).await,
            dtr: set_signal(port, SerialOutputSignals::set_data_terminal_ready, signals.dtr).await,
        };
        let writer = (access == PortAccess::ReadWrite).then(|| WritableStreamDefaultWriter::new(&port.writable()).ok());
        Ok(Self { port: port.clone(), signals, reader: None, reading: None, writer: writer.flatten(), writing: None })
    }

    /// The levels that the control signals really have.
    pub fn signals(&self) -> ControlSignals {
        self.signals
    }

    /// Does not wait: a finished write would not mean that the bytes have left. A failure shows in
    /// [`Self::read`].
    pub fn write(&mut self, bytes: &[u8]) {
        let chunk = Uint8Array::from(bytes);
        self.writing = self.writer.as_ref().map(|writer| writer.write_with_chunk(&chunk).into());
    }

    /// Returns the next bytes or error. Nothing is lost if the future is dropped before it is done.
    pub async fn read(&mut self) -> Result<Vec<u8>, PortError> {
        if self.reader.is_none() {
            // This fails when `readable` is null, which is how a port shows that it is gone.
            self.reader = ReadableStreamDefaultReader::new(&self.port.readable()).ok();
        }
        let Some(reader) = &self.reader else { return Err(PortError::Lost) };
        let reading = self.reading.get_or_insert_with(|| reader.read().into());
        let Either::Left((result, _)) = select(reading, Box::pin(write_failure(&mut self.writing))).await else {
            return Err(PortError::Lost);
        };
        self.reading = None;
        match result.map(|read| read.unchecked_into::<ReadableStreamReadResult>().get_value().dyn_into::<Uint8Array>())
        {
            Ok(Ok(bytes)) => Ok(bytes.to_vec()),
            Ok(Err(_)) => Err(PortError::Lost),
            Err(error) => {
                // A line error ends the stream but not the port, which then offers a new stream. So does
                // an error of the system's, but that one may repeat without end, so the port is opened anew.
                self.reader.take().inspect(ReadableStreamDefaultReader::release_lock);
                Err(port_error(&error))
            }
        }
    }

    /// Whatever has not been sent is dropped. Each step may fail on a port that is gone.
    pub async fn close(self) {
        if let Some(reader) = self.reader {
            let _ = JsFuture::from(reader.cancel()).await;
            reader.release_lock();
        }
        if let Some(writer) = self.writer {
            let _ = JsFuture::from(writer.abort()).await;
            writer.release_lock();
        }
        let _ = JsFuture::from(self.port.close()).await;
    }
}

/// The vendor's and the product's id, which is all that a browser tells about a port.
pub fn usb_ids(port: &SerialPort) -> Option<(u16, u16)> {
    let info = port.get_info();
    info.get_usb_vendor_id().zip(info.get_usb_product_id())
}

/// Returns the signal's level afterwards. Opening a port raises it, so it is high if the port refuses.
async fn set_signal(port: &SerialPort, select: fn(&SerialOutputSignals, bool), high: bool) -> bool {
    let signals = SerialOutputSignals::new();
    select(&signals, high);
    let refused = JsFuture::from(port.set_signals_with_signals(&signals)).await.is_err();
    high || refused
}

/// Ends only if the write under way fails.
async fn write_failure(writing: &mut Option<JsFuture>) {
    let failed = match writing {
        Some(write) => write.await.is_err(),
        None => false,
    };
    *writing = None;
    if !failed {
        pending::<()>().await;
    }
}

fn options(line: LineSettings) -> SerialOptions {
    let options = SerialOptions::new(line.baud);
    options.set_data_bits(line.data_bits as u8);
    options.set_stop_bits(line.stop_bits as u8);
    options.set_buffer_size(BUFFER_SIZE);
    options.set_parity(match line.parity {
        Parity::None => ParityType::None,
        Parity::Even => ParityType::Even,
        Parity::Odd => ParityType::Odd,
    });
    options
}

fn port_error(error: &JsValue) -> PortError {
    match error_name(error).as_str() {
        "ParityError" => PortError::Parity,
        "FramingError" => PortError::Framing,
        "BreakError" => PortError::Break,
        "BufferOverrunError" => PortError::Overrun,
        _ => PortError::Lost,
    }
}

pub fn open_error(error: &JsValue) -> OpenError {
    match error_name(error).as_str() {
        "NetworkError" | "InvalidStateError" => OpenError::Unavailable,
        "SecurityError" | "NotAllowedError" => OpenError::Forbidden,
        _ => OpenError::Other(error_text(error)),
    }
}
