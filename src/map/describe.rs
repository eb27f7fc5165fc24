//! A map in words, for the command and the page.

use std::fmt::Display;

use super::{
    DataType, Definition, Gaps, Label, Meaning, MemoryLayout, Packing, Parity, Point, Reserved, ScaleRule, ScaleSource,
    Serial, WordOrder,
};

impl Point {
    /// "f32 CDAB", "u16 bits 4-7" or "string[4]".
    pub fn type_text(&self) -> String {
        let mut parts = vec![match self.data_type {
            DataType::Text { registers, .. } => format!("string[{registers}]"),
            data_type => data_type.key().to_owned(),
        }];
        parts
            .extend((self.data_type.bits() > 16 || self.order != WordOrder::Abcd).then(|| self.order.key().to_owned()));
        parts.extend(self.field.map(|field| format!("bit{} {field}", if field.width > 1 { "s" } else { "" })));
        parts.extend(self.inverted.then(|| "inverted".to_owned()));
        parts.join(" ")
    }

    /// "×0.1 -40", or "×10^-[decimals]". Empty if the point is not scaled.
    pub fn scale_text(&self) -> String {
        let varying = self.scale_from.as_ref().map(|from| {
            let source = match &from.source {
                ScaleSource::Setting(id) => id.clone(),
                ScaleSource::Register { table, address } => format!("{table} {address}"),
            };
            let rule = match from.rule {
                ScaleRule::Decimals => "10^-",
                ScaleRule::Exponent => "10^",
                ScaleRule::Factor => "",
            };
            format!("×{rule}[{source}]")
        });
        let scale = (self.scale != 1.0).then(|| format!("×{}", self.scale));
        joined([scale, varying, (self.offset != 0.0).then(|| format!("{:+}", self.offset))].into_iter().flatten(), " ")
    }

    /// Returns the rest of what the map says about the point, as one line.
    pub fn notes(&self) -> String {
        let one_byte = matches!(self.data_type, DataType::Text { packing: Packing::LowByte | Packing::HighByte, .. });
        let notes = [
            self.range_text(),
            match &self.meaning {
                Meaning::Number => None,
                Meaning::Enum(labels) => Some(listed(labels)),
                Meaning::Bits(labels) if labels.is_empty() => Some("bit set".into()),
                Meaning::Bits(labels) => Some(format!("bits {}", listed(labels))),
            },
            (!self.write_values.is_empty()).then(|| format!("writes only {}", joined(&self.write_values, ", "))),
            one_byte.then(|| "one character a register".into()),
            Some(self.encoding.clone()),
            (!self.no_value.is_empty()).then(|| format!("no value: {}", joined(&self.no_value, ", "))),
            self.status.as_ref().map(|status| format!("status at {}", status.address)),
            (!self.functions.is_empty())
                .then(|| format!("functions {}", joined(self.functions.iter().map(|code| code.0), ", "))),
            Some(self.description.clone()),
        ];
        joined(notes.into_iter().flatten().filter(|note| !note.is_empty()), "; ")
    }
}

impl Definition {
    /// What the map knows of the device, as headings with their texts.
    pub fn facts(&self) -> Vec<(String, String)> {
        let profile = &self.device_profile;
        let maybe = |value: Option<u32>, unit: &str| value.map(|value| format!("{value}{unit}")).unwrap_or_default();
        let settings = self.settings.iter().map(|setting| {
            format!("{} = {} ({}, {} to {})", setting.id, setting.value, setting.name, setting.min, setting.max)
        });
        let facts = [
            ("Unit", maybe(profile.unit.map(|unit| unit.0.into()), "")),
            ("Also answers", joined(&profile.also_answers, ", ")),
            ("Serial", serial_text(profile.serial)),
            ("Functions", joined(profile.functions.iter().map(|function| function.0), ", ")),
            ("Own functions", listed(&profile.vendor_functions)),
            (
                "Own coil values",
                joined(profile.coil_values.iter().map(|label| format!("0x{:04X} {}", label.value, label.text)), ", "),
            ),
            ("Memory", layout_text(self.layout).into()),
            ("Most registers in one read", maybe(profile.max_read.map(u32::from), "")),
            ("Most registers in one write", maybe(profile.max_write.map(u32::from), "")),
            ("Holding registers written together", joined(&profile.write_groups, ", ")),
            ("Reads across gaps", gaps_text(profile.gaps).into()),
            ("Pause between requests", maybe(profile.pause_ms, " ms")),
            ("Answers within", maybe(profile.reply_ms, " ms")),
            ("Pause after a broadcast", maybe(profile.broadcast_ms, " ms")),
            ("Settings", joined(settings, "; ")),
            ("Reserved", reserved_text(&self.reserved)),
        ];
        facts
            .into_iter()
            .filter(|(_, text)| !text.is_empty())
            .map(|(heading, text)| (heading.to_owned(), text))
            .collect()
    }
}

/// "holding 8-111, 117; input 3".
fn reserved_text(reserved: &[Reserved]) -> String {
    let mut ranges = Vec::from_iter(reserved);
    crate::sort::by_key(&mut ranges, |range| (range.table, range.first));
    let span = |range: &&Reserved| match (range.first, range.last) {
        (first, last) if first == last => first.to_string(),
        (first, last) => format!("{first}-{last}"),
    };
    let tables = ranges.chunk_by(|one, other| one.table == other.table);
    joined(
        tables.filter_map(|alike| Some(format!("{} {}", alike.first()?.table, joined(alike.iter().map(span), ", ")))),
        "; ",
    )
}

fn layout_text(layout: MemoryLayout) -> &'static str {
    match layout {
        MemoryLayout::Separate => "",
        MemoryLayout::SharedRegisters => "functions 3 and 4 read the same registers",
        MemoryLayout::BitsOverRegisters => "coils lie over holding registers, discrete inputs over input registers",
        MemoryLayout::Overlaid => "all four tables are one",
    }
}

fn gaps_text(gaps: Gaps) -> &'static str {
    match gaps {
        Gaps::Unknown => "",
        Gaps::Allowed => "allowed",
        Gaps::Refused => "refused",
    }
}

fn serial_text(serial: Serial) -> String {
    let parity = serial.parity.map(|parity| match parity {
        Parity::None => "no parity",
        Parity::Even => "even parity",
        Parity::Odd => "odd parity",
    });
    let parts = [
        serial.framing.map(|framing| framing.to_string()),
        serial.baud.map(|baud| format!("{baud} baud")),
        serial.data_bits.map(|bits| format!("{bits} data bits")),
        parity.map(str::to_owned),
        serial.stop_bits.map(|bits| crate::words::count(bits, "stop bit")),
    ];
    joined(parts.into_iter().flatten(), ", ")
}

fn listed(labels: &[Label]) -> String {
    joined(labels.iter().map(|label| format!("{} = {}", label.value, label.text)), ", ")
}

pub(super) fn joined(items: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}
