//! What the page needs to know of a point to ask for its new value.

use serde::{Deserialize, Serialize};

use crate::map::{DataType, Label, Meaning, Point, PointValue, RegisterMap};
use crate::protocol::Function;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct WriteOptions {
    /// The point's own description, its range and so on, as sentences.
    pub hints: Vec<String>,
    pub unit: String,
    /// Each named value's text, and what to type for it.
    pub labels: Vec<(String, String)>,
    /// Whether only the labelled values can be written.
    pub labels_only: bool,
    /// Each bit's number and name, if bits can be written one by one.
    pub bits: Vec<(u8, String)>,
    /// The functions that can carry the value, including those that the map does not list.
    pub functions: Vec<Function>,
}

impl WriteOptions {
    pub fn of(map: &RegisterMap, point: &Point) -> Self {
        let range = point.range_text().map(|range| format!("Range: {range}."));
        let group = map.definition().write_group_of(point).map(|group| group.access());
        let together = group.map(|group| format!("It is one of {group} that are always written together."));
        Self {
            hints: [Some(point.description.clone()).filter(|text| !text.is_empty()), range, together]
                .into_iter()
                .flatten()
                .collect(),
            unit: point.unit.clone(),
            labels: labels(map, point),
            labels_only: point.is_closed_enum() || point.data_type == DataType::Bool || !point.write_values.is_empty(),
            bits: bits(point),
            functions: match (point.table.holds_bits(), group.unwrap_or(point.extent()).quantity) {
                (true, _) => vec![Function::WRITE_COIL, Function::WRITE_COILS],
                (false, 1) => vec![Function::WRITE_REGISTER, Function::WRITE_REGISTERS],
                (false, _) => vec![Function::WRITE_REGISTERS],
            },
        }
    }
}

fn labels(map: &RegisterMap, point: &Point) -> Vec<(String, String)> {
    let plain = |text: &str| (text.to_owned(), text.to_owned());
    if let Some(index) = map.points().element_offset(point).filter(|_| !point.write_values.is_empty()) {
        let choice = |reading: PointValue<'_>| {
            let typed = reading.label().map(str::to_owned).or_else(|| Some(reading.number().ok()?.to_string()));
            Some((reading.text(), typed?))
        };
        return map.write_value_readings(index).filter_map(choice).collect();
    }
    let mut labels: Vec<_> = match &point.meaning {
        Meaning::Enum(labels) => labels
            .iter()
            .map(|label| (format!("{} ({})", label.text, label.value), typed(point, labels, label)))
            .collect(),
        _ if point.data_type == DataType::Bool => ["on", "off"].map(plain).into(),
        _ => Vec::new(),
    };
    if point.table.holds_bits() && !point.is_coil_word() {
        labels.extend(map.device_profile().coil_values.iter().map(|label| plain(&label.text)));
    }
    labels
}

/// A label's text could be another label's too, or another's code. Then only its own code is clear.
fn typed(point: &Point, labels: &[Label], label: &Label) -> String {
    let mut others = labels.iter().filter(|other| other.value != label.value);
    let unclear = others
        .any(|other| other.text.to_lowercase() == label.text.to_lowercase() || label.text.parse() == Ok(other.value));
    if unclear && point.is_closed_enum() { format!("0x{:X}", label.value) } else { label.text.clone() }
}

fn bits(point: &Point) -> Vec<(u8, String)> {
    let Meaning::Bits(names) = &point.meaning else { return Vec::new() };
    let width = point.field.map_or(point.data_type.bits(), |field| field.width);
    let named = |bit: u8| match Label::find(names, bit.into()) {
        Some(name) => Some((bit, format!("{bit}: {name}"))),
        None => names.is_empty().then(|| (bit, bit.to_string())),
    };
    (0..width).filter_map(named).collect()
}
