//! Strings in registers.

use super::{DataType, Packing, Point, WordOrder};
use crate::charset::Charset;

fn charset(label: &str) -> Option<Charset> {
    if label.is_empty() { Some(Charset::UTF_8) } else { Charset::by_label(label) }
}

pub(super) fn is_known(label: &str) -> bool {
    charset(label).is_some()
}

/// Control characters, and those that turn the text around them backwards.
pub(super) fn is_unprintable(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

fn packing(point: &Point) -> Packing {
    match point.data_type {
        DataType::Text { packing, .. } => packing,
        _ => Packing::BothBytes,
    }
}

/// The text up to its first NUL, without its padding.
pub(super) fn decode(point: &Point, order: WordOrder, registers: impl Iterator<Item = u16>) -> String {
    let mut bytes = Vec::new();
    for register in registers {
        let [high, low] = if order.bytes_swapped() { register.to_le_bytes() } else { register.to_be_bytes() };
        match packing(point) {
            Packing::BothBytes => bytes.extend([high, low]),
            Packing::LowByte => bytes.push(low),
            Packing::HighByte => bytes.push(high),
        }
    }
    let charset = charset(&point.encoding).unwrap_or(Charset::UTF_8);
    // Erased flash memory pads with FF, which in other code pages is a letter.
    while charset == Charset::UTF_8 && bytes.pop_if(|byte| *byte == 0xFF).is_some() {}
    let text = charset.decode(&bytes);
    text.split('\0').next().unwrap_or_default().trim().replace(is_unprintable, "\u{FFFD}")
}

/// The point's registers, padded with zeros.
pub(super) fn encode(point: &Point, text: &str) -> Result<Vec<u8>, String> {
    let (charset, packing) = (charset(&point.encoding).unwrap_or(Charset::UTF_8), packing(point));
    if text.contains(is_unprintable) {
        return Err("the text has a control character".into());
    }
    let mut bytes = charset.encode(text).ok_or_else(|| format!("the text has a character that {charset} lacks"))?;
    let room = usize::from(point.data_type.registers()) * if packing == Packing::BothBytes { 2 } else { 1 };
    if bytes.len() > room {
        return Err(format!("the text takes {} bytes, and {} holds {room}", bytes.len(), point.name));
    }
    bytes.resize(room, 0);
    let mut wire: Vec<u8> = match packing {
        Packing::BothBytes => bytes,
        Packing::LowByte => bytes.into_iter().flat_map(|byte| [0, byte]).collect(),
        Packing::HighByte => bytes.into_iter().flat_map(|byte| [byte, 0]).collect(),
    };
    if point.order.bytes_swapped() {
        wire.chunks_mut(2).for_each(<[u8]>::reverse);
    }
    Ok(wire)
}
