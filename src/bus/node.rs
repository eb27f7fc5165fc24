//! What the port's loop drives.

use crate::time::Timestamp;

/// Something that can speak on a serial line. Times must never go backwards.
///
/// After any input, and when the time from [`BusNode::poll_timeout`] has come, the loop calls
/// [`BusNode::poll_transmit`] and writes what it gives at once.
pub trait BusNode {
    fn handle_bytes(&mut self, now: Timestamp, bytes: &[u8]);

    /// A parity, framing, break or overrun error: something was on the line, and it was lost.
    fn handle_line_error(&mut self, now: Timestamp);

    /// Acts on every deadline that has passed, and gives the frame to send now, if there is one.
    fn poll_transmit(&mut self, now: Timestamp) -> Option<Vec<u8>>;

    /// When there is next something to do, if no input comes first.
    fn poll_timeout(&self) -> Option<Timestamp>;
}
