//! The three framings around a PDU, which make it an application data unit (ADU).

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{MBAP_LEN, UnitId, crc16, lrc};
use crate::hex::Hex;

/// How a message is wrapped for the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Framing {
    /// Binary, with a CRC.
    Rtu,
    /// Hex digits after a colon, with an LRC.
    Ascii,
    /// Binary, after an MBAP header, with no checksum.
    Tcp,
}

impl Framing {
    /// The number of bytes before the PDU.
    pub(crate) fn header_len(self) -> usize {
        if self == Self::Tcp { MBAP_LEN } else { 1 }
    }

    pub(crate) fn checksum_len(self) -> usize {
        match self {
            Self::Rtu => 2,
            Self::Ascii => 1,
            Self::Tcp => 0,
        }
    }

    pub(crate) fn checksum_name(self) -> &'static str {
        if self == Self::Ascii { "LRC" } else { "CRC" }
    }

    /// The checksum that belongs after `body`, in wire order.
    pub(crate) fn checksum_of(self, body: &[u8]) -> Vec<u8> {
        match self {
            Self::Rtu => crc16(body).to_le_bytes().to_vec(),
            Self::Ascii => vec![lrc(body)],
            Self::Tcp => Vec::new(),
        }
    }

    /// The word used in JSON and on the command line.
    pub(crate) fn key(self) -> &'static str {
        match self {
            Self::Rtu => "rtu",
            Self::Ascii => "ascii",
            Self::Tcp => "tcp",
        }
    }
}

impl fmt::Display for Framing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.key().to_ascii_uppercase())
    }
}

/// Which way a message goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    /// From the master (client) to a device.
    Request,
    /// From a device (server) to the master.
    Response,
}

impl Direction {
    pub(crate) const BOTH: [Self; 2] = [Self::Request, Self::Response];

    pub(crate) fn key(self) -> &'static str {
        match self {
            Self::Request => "request",
            Self::Response => "response",
        }
    }
}

/// The verdict on a frame's CRC or LRC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Checksum {
    /// It matches.
    Ok,
    /// It does not match.
    Bad,
    /// There is none: the frame is Modbus/TCP, cut off, or was written down without one.
    None,
}

impl Checksum {
    pub(crate) fn key(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Bad => "bad",
            Self::None => "none",
        }
    }
}

/// A whole or partial frame. For ASCII, `bytes` are the decoded bytes, LRC included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Adu<'a> {
    pub framing: Framing,
    pub bytes: &'a [u8],
    /// With [`Checksum::None`] the bytes end without one.
    pub checksum: Checksum,
}

impl<'a> Adu<'a> {
    /// Takes `bytes` as a whole frame and verifies its checksum.
    pub fn verified(framing: Framing, bytes: &'a [u8]) -> Self {
        let verdict = |holds| if holds { Checksum::Ok } else { Checksum::Bad };
        let checksum = match framing {
            Framing::Rtu if bytes.len() >= 4 => verdict(super::crc_holds(bytes)),
            Framing::Ascii if bytes.len() >= 3 => verdict(super::lrc_holds(bytes)),
            _ => Checksum::None,
        };
        Self { framing, bytes, checksum }
    }

    /// The bytes that the checksum covers, and the checksum as sent.
    pub fn split_checksum(&self) -> (&'a [u8], &'a [u8]) {
        let trailer = if self.checksum == Checksum::None { 0 } else { self.framing.checksum_len() };
        self.bytes.split_at(self.bytes.len().saturating_sub(trailer))
    }

    /// The checksum that the frame should end with, in wire order.
    pub fn expected_checksum(&self) -> Vec<u8> {
        self.framing.checksum_of(self.split_checksum().0)
    }

    pub fn unit(&self) -> Option<UnitId> {
        self.bytes.get(self.framing.header_len() - 1).copied().map(UnitId)
    }

    /// The function byte and its data; empty if the frame ends before them.
    pub fn pdu(&self) -> &'a [u8] {
        self.split_checksum().0.get(self.framing.header_len()..).unwrap_or_default()
    }

    pub fn transaction_id(&self) -> Option<u16> {
        self.mbap_word(0)
    }

    /// Zero for Modbus.
    pub fn protocol_id(&self) -> Option<u16> {
        self.mbap_word(2)
    }

    /// The MBAP length field: the number of bytes that should follow it.
    pub fn announced_length(&self) -> Option<u16> {
        self.mbap_word(4)
    }

    fn mbap_word(&self, offset: usize) -> Option<u16> {
        let word = self.bytes.get(offset..)?.first_chunk()?;
        (self.framing == Framing::Tcp).then_some(u16::from_be_bytes(*word))
    }
}

/// Puts a PDU into its framing. Only Modbus/TCP uses `transaction_id`. For ASCII the result is the
/// decoded bytes; [`ascii_line`] turns them into what goes on the wire.
pub fn wrap(framing: Framing, transaction_id: u16, unit: UnitId, pdu: &[u8]) -> Vec<u8> {
    let mut frame = Vec::with_capacity(pdu.len() + MBAP_LEN);
    if framing == Framing::Tcp {
        let length = u16::try_from(pdu.len() + 1).unwrap_or(u16::MAX);
        frame.extend([transaction_id, 0, length].into_iter().flat_map(u16::to_be_bytes));
    }
    frame.push(unit.0);
    frame.extend_from_slice(pdu);
    let checksum = framing.checksum_of(&frame);
    frame.extend(checksum);
    frame
}

/// The characters of an ASCII frame, from the colon to the line end.
pub fn ascii_line(frame: &[u8]) -> String {
    format!(":{}\r\n", Hex::packed(frame))
}
