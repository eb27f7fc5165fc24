//! Formats of Python's `struct` module, such as `>2f` or `>xB`.

use crate::map::import::outcome::Reason;
use crate::map::import::tree::not_understood;
use crate::map::{BitField, DataType, Point, WordOrder};

/// The most bytes that one request reads.
const MAX_BYTES: u16 = 250;

/// A value, and the byte at which it starts.
struct Member {
    at: u16,
    size: u16,
    data_type: DataType,
}

/// A point for each value. `start` has the address, and the swapping that comes before unpacking.
pub fn points(format: &str, start: &Point) -> Result<Vec<Point>, Reason> {
    let body = format.trim_start_matches(['>', '!', '<', '=', '@']);
    let (members, length) = members(body).ok_or_else(|| not_understood("structure", format))?;
    if members.len() > 1 && !format.starts_with(['>', '!', '<', '=']) {
        return Err(format!("its structure \"{format}\" has no byte order, so its padding depends on the computer"));
    }
    let is_little_endian = !format.starts_with(['>', '!']);
    let points = members.iter().zip(1..).map(|(member, number)| {
        let mut point = member.place(start, length, is_little_endian)?;
        if members.len() > 1 {
            point.name = format!("{} {number}", start.name);
        }
        Some(point)
    });
    points
        .collect::<Option<_>>()
        .ok_or_else(|| format!("its structure \"{format}\" has a value that straddles registers"))
}

/// With the structure's length in bytes.
fn members(body: &str) -> Option<(Vec<Member>, u16)> {
    let (mut members, mut at) = (Vec::new(), 0_u16);
    for item in body.split_inclusive(|letter: char| !letter.is_ascii_digit()).filter(|item| *item != " ") {
        let (count, letter) = item.split_at_checked(item.len() - 1)?;
        let count: u16 = if count.is_empty() { 1 } else { count.parse().ok().filter(|count| *count <= MAX_BYTES)? };
        let (data_type, size, repeat) = match letter {
            "x" => (None, count, 1),
            "s" => (Some(DataType::text(count.div_ceil(2))), count.next_multiple_of(2), 1),
            _ => number(letter).map(|data_type| (Some(data_type), u16::from(data_type.bits() / 8), count))?,
        };
        for _ in 0..repeat {
            members.extend(data_type.map(|data_type| Member { at, size, data_type }));
            at = Some(at + size).filter(|end| *end <= MAX_BYTES)?;
        }
    }
    (!members.is_empty()).then_some((members, at))
}

fn number(letter: &str) -> Option<DataType> {
    Some(match letter {
        "b" => DataType::I8,
        "B" => DataType::U8,
        "h" => DataType::I16,
        "H" => DataType::U16,
        "i" | "l" => DataType::I32,
        "I" | "L" => DataType::U32,
        "q" => DataType::I64,
        "Q" => DataType::U64,
        "e" => DataType::F16,
        "f" => DataType::F32,
        "d" => DataType::F64,
        _ => return None,
    })
}

impl Member {
    fn place(&self, start: &Point, length: u16, is_little_endian: bool) -> Option<Point> {
        let (swap, data_type) = (start.order, self.data_type);
        let first = self.at / 2;
        // Swapping words reverses the whole run of registers, not each value's.
        let first =
            if swap.low_word_first() { length.div_ceil(2).checked_sub(first + data_type.registers())? } else { first };
        let mut point = Point { address: start.address.checked_add(first)?, data_type, ..start.clone() };
        if self.size == 1 {
            let is_high = self.at.is_multiple_of(2) != swap.bytes_swapped();
            point.field = Some(if is_high { BitField::HIGH_BYTE } else { BitField::LOW_BYTE });
            point.order = WordOrder::Abcd;
        } else if !self.at.is_multiple_of(2) {
            return None;
        } else if is_little_endian && !data_type.is_text() {
            point.order = WordOrder::new(!swap.low_word_first(), !swap.bytes_swapped());
        }
        Some(point)
    }
}
