//! A serial line's settings, and the times that follow from them (Modbus over Serial Line V1.02,
//! section 2.5).

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::map::Parity;
use crate::protocol::{Framing, RTU_OVERHEAD, UnitId, ascii_line, wrap};
use crate::sort;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DataBits {
    Seven = 7,
    #[default]
    Eight = 8,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum StopBits {
    #[default]
    One = 1,
    Two = 2,
}

/// The two framings that a serial line can carry.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum SerialMode {
    #[default]
    Rtu,
    Ascii,
}

impl SerialMode {
    pub fn framing(self) -> Framing {
        match self {
            Self::Rtu => Framing::Rtu,
            Self::Ascii => Framing::Ascii,
        }
    }

    /// A message as it goes on the wire.
    pub fn encode(self, unit: UnitId, pdu: &[u8]) -> Vec<u8> {
        let frame = wrap(self.framing(), 0, unit, pdu);
        match self {
            Self::Rtu => frame,
            Self::Ascii => ascii_line(&frame).into_bytes(),
        }
    }

    /// How many characters carry a PDU of this length.
    pub fn wire_len(self, pdu_len: usize) -> usize {
        match self {
            Self::Rtu => pdu_len + RTU_OVERHEAD,
            Self::Ascii => (pdu_len + 2) * 2 + 3,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct LineSettings {
    pub baud: u32,
    pub data_bits: DataBits,
    pub parity: Parity,
    pub stop_bits: StopBits,
    pub mode: SerialMode,
}

impl Default for LineSettings {
    /// What most devices are shipped with, although the standard asks for 19200 baud and even parity.
    fn default() -> Self {
        Self {
            baud: 9600,
            data_bits: DataBits::Eight,
            parity: Parity::None,
            stop_bits: StopBits::One,
            mode: SerialMode::Rtu,
        }
    }
}

impl LineSettings {
    /// The usual baud rates, slowest first.
    pub const BAUD_RATES: [u32; 15] =
        [300, 600, 1200, 2400, 4800, 9600, 14_400, 19_200, 28_800, 38_400, 57_600, 115_200, 230_400, 460_800, 921_600];

    /// The baud rates that devices have most often, the likeliest first.
    pub const COMMON_BAUD_RATES: [u32; 8] = [9600, 19_200, 115_200, 38_400, 4800, 2400, 57_600, 1200];

    /// Returns these settings with every baud rate and every parity: first themselves, and then the likeliest.
    pub fn variants(self, bauds: &[u32], parities: &[Parity]) -> Vec<Self> {
        let with_parities = |&baud| parities.iter().map(move |&parity| Self { baud, parity, ..self });
        let mut lines: Vec<_> = bauds.iter().flat_map(with_parities).collect();
        sort::by_key(&mut lines, |line| {
            let baud_rank = Self::COMMON_BAUD_RATES.iter().take_while(|baud| **baud != line.baud).count();
            // Odd parity is so rare that it comes after most of the common rates.
            let parity_rank = match line.parity {
                Parity::None => 0,
                Parity::Even => 1,
                Parity::Odd => 6,
            };
            (*line != self, baud_rank + parity_rank, baud_rank, line.baud)
        });
        lines.dedup();
        lines
    }

    /// Start, data, parity and stop bits together.
    pub fn character_bits(self) -> u32 {
        1 + self.data_bits as u32 + u32::from(self.parity != Parity::None) + self.stop_bits as u32
    }

    /// How long this many characters take, sent back to back.
    pub fn wire_time(self, characters: usize) -> Duration {
        self.bit_time((characters as u64).saturating_mul(self.character_bits().into()))
    }

    /// The longest pause inside an RTU frame.
    pub fn t1_5(self) -> Duration {
        self.half_characters(3)
    }

    /// The shortest pause between two frames.
    pub fn t3_5(self) -> Duration {
        self.half_characters(7)
    }

    /// After a longer pause a frame has certainly ended. ASCII allows a second between two characters.
    pub fn max_pause_in_frame(self) -> Duration {
        match self.mode {
            SerialMode::Rtu => self.t3_5(),
            SerialMode::Ascii => Duration::from_secs(1),
        }
    }

    /// For these pauses a character has 11 bits even when it is sent with fewer, and above 19200
    /// baud it counts as 500 µs (section 2.5.1.1).
    fn half_characters(self, halves: u32) -> Duration {
        if self.baud > 19_200 {
            return Duration::from_micros(250) * halves;
        }
        self.bit_time((self.character_bits().max(11) * halves).into()) / 2
    }

    fn bit_time(self, bits: u64) -> Duration {
        Duration::from_nanos(bits.saturating_mul(1_000_000_000).div_ceil(self.baud.max(1).into()))
    }
}

impl fmt::Display for LineSettings {
    /// "9600 8N1 RTU".
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parity = match self.parity {
            Parity::None => 'N',
            Parity::Even => 'E',
            Parity::Odd => 'O',
        };
        write!(f, "{} {}{parity}{} {}", self.baud, self.data_bits as u8, self.stop_bits as u8, self.mode.framing())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(baud: u32) -> LineSettings {
        LineSettings { baud, ..LineSettings::default() }
    }

    #[test]
    fn the_pauses_count_11_bits_a_character_and_are_fixed_above_19200_baud() {
        let micros = |baud| (at(baud).t1_5().as_micros(), at(baud).t3_5().as_micros());
        assert_eq!([9600, 19_200, 38_400, 115_200].map(micros), [(1718, 4010), (859, 2005), (750, 1750), (750, 1750)]);
    }

    #[test]
    fn the_time_on_the_wire_counts_the_bits_really_sent() {
        let long = LineSettings { parity: Parity::Even, stop_bits: StopBits::Two, ..at(1200) };
        assert_eq!(at(1200).wire_time(120), Duration::from_secs(1));
        assert_eq!(long.wire_time(100), Duration::from_secs(1));
        assert_eq!(long.to_string(), "1200 8E2 RTU");
    }

    #[test]
    fn the_predicted_length_is_the_encoded_one() {
        for mode in [SerialMode::Rtu, SerialMode::Ascii] {
            assert_eq!(mode.encode(UnitId(1), &[3, 0, 0, 0, 1]).len(), mode.wire_len(5));
        }
    }
}
