//! What a session passes its port's bytes to.

use crate::time::Timestamp;

/// Something that can send on a bus: the client, the scanner or the simulator. Times must never go backwards.
///
/// After any input, and when the time from [`BusNode::poll_timeout`] has come, its owner calls
/// [`BusNode::poll_transmit`] and writes what it returns at once.
pub trait BusNode {
    fn handle_bytes(&mut self, now: Timestamp, bytes: &[u8]);

    /// A parity, framing, break or overrun error: something was on the line, and it was lost.
    fn handle_line_error(&mut self, now: Timestamp);

    /// Acts on every deadline that has passed, and returns the frame to send now, if there is one.
    fn poll_transmit(&mut self, now: Timestamp) -> Option<Vec<u8>>;

    /// When there is next something to do, if no input comes first.
    fn poll_timeout(&self) -> Option<Timestamp>;
}
