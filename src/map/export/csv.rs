//! A table for spreadsheets, which the importer reads back without a question.

use std::fmt::Display;

use super::{Export, Losses};
use crate::map::describe::joined;
use crate::map::import::{OWN_COLUMNS, Role, parse_labels};
use crate::map::{DataType, DeviceProfile, Label, Meaning, Packing, Permission, Point, RegisterMap};
use crate::spreadsheet::text_cell;

pub fn csv(map: &RegisterMap) -> Export {
    // The byte order mark tells Excel that this is UTF-8.
    let mut text = format!("\u{FEFF}{}\n", OWN_COLUMNS.map(|(heading, _)| heading).join(","));
    let mut losses = Losses::new(map, &DeviceProfile::default());
    losses.carry(map, |_, point| {
        let mut row = point.clone();
        if point.inverted {
            row.meaning = inverted_labels(point);
        }
        let loses_writing = point.permission.can_write() && !point.write_values.is_empty();
        if loses_writing {
            row.permission = Permission::Read;
        }
        text += &OWN_COLUMNS.map(|(_, role)| cell(&row, role)).join(",");
        text.push('\n');
        Ok([
            (!point.short_name.is_empty(), "its short name"),
            (point.inverted, "the inversion of its number, which only its labels now show"),
            (loses_writing, "writing to it, which needs its write values"),
        ])
    });
    losses.into_export(text)
}

/// Returns labels that name the raw bit as an inverted point shows it.
fn inverted_labels(point: &Point) -> Meaning {
    let label =
        |raw: i64, usual| Label::new(raw, Label::find(point.meaning.labels(), (1 - raw).into()).unwrap_or(usual));
    Meaning::Enum(vec![label(0, "on"), label(1, "off")])
}

fn cell(point: &Point, role: Role) -> String {
    match role {
        Role::Name => text_cell(&point.name),
        Role::Table => point.table.to_string(),
        Role::Address => point.address.to_string(),
        Role::Type => type_name(point),
        Role::Length => point.data_type.registers().to_string(),
        Role::Order => point.order.to_string(),
        // A spreadsheet would take a bare 4-7 for a date.
        Role::Bit => optional(point.field.map(|field| format!("bit {field}"))),
        Role::Multiplier => point.scale.to_string(),
        Role::Offset => optional(Some(point.offset).filter(|offset| *offset != 0.0)),
        Role::Decimals => optional(point.decimals),
        Role::Unit => text_cell(&point.unit),
        Role::Minimum => optional(point.min),
        Role::Maximum => optional(point.max),
        Role::Access => point.permission.key().into(),
        Role::Function => joined(point.functions.iter().map(|function| format!("FC{}", function.0)), " "),
        Role::Values => text_cell(&labels(&point.meaning)),
        Role::NoValue => text_cell(&joined(&point.no_value, "; ")),
        Role::Description => text_cell(&point.description),
        Role::Unused | Role::Sign | Role::Scale | Role::Divisor | Role::ReadOnly | Role::Group => String::new(),
    }
}

fn optional(value: Option<impl Display>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

fn type_name(point: &Point) -> String {
    let detail = match (point.data_type, &point.meaning) {
        (DataType::Text { packing: Packing::LowByte, .. }, _) => " low byte",
        (DataType::Text { packing: Packing::HighByte, .. }, _) => " high byte",
        (_, Meaning::Bits(_)) => " flags",
        _ => "",
    };
    format!("{}{detail}", point.data_type)
}

/// `0=Off; 1=On`, or JSON if a label has something in it that would cut that list in the wrong place.
fn labels(meaning: &Meaning) -> String {
    let prefix = if matches!(meaning, Meaning::Bits(_)) { "bit" } else { "" };
    let labels = meaning.labels().iter();
    let plain = joined(labels.clone().map(|label| format!("{prefix}{}={}", label.value, label.text)), "; ");
    if plain.is_empty() || parse_labels(&plain).as_ref() == Some(meaning) {
        return plain;
    }
    let entries = labels.map(|label| format!("\"{prefix}{}\": {}", label.value, super::quoted(&label.text)));
    format!("{{{}}}", joined(entries, ", "))
}
