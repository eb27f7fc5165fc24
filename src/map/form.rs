//! A point as the editor shows it: each part as the text that the user types.

use serde::{Deserialize, Serialize};

use super::describe::joined;
use super::encode::parse_number;
use super::tidy::tidy_point;
use super::{BitField, DataType, Label, Meaning, Permission, Point, WordOrder};
use crate::protocol::Table;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PointForm {
    pub name: String,
    pub short_name: String,
    pub description: String,
    pub table: Table,
    pub address: String,
    /// A string's length is in `registers`, whatever this says.
    pub data_type: DataType,
    pub registers: String,
    pub encoding: String,
    pub order: WordOrder,
    /// "3" or "4-7".
    pub field: String,
    /// Counts only for a `Bool`.
    pub inverted: bool,
    /// Codes with commas between them.
    pub write_values: String,
    pub scale: String,
    pub offset: String,
    pub unit: String,
    pub min: String,
    pub max: String,
    pub permission: Permission,
    /// Whether `labels` names bits rather than values.
    pub is_bit_set: bool,
    /// "0 = off", one a line.
    pub labels: String,
    pub guess: bool,
}

impl PointForm {
    /// The form of [`Point::new`] with no name. Unlike [`Self::of`], it needs no code for printing floats.
    pub fn new(table: Table, address: u16, data_type: DataType) -> Self {
        Self {
            table,
            address: address.to_string(),
            data_type,
            registers: data_type.registers().to_string(),
            name: String::new(),
            short_name: String::new(),
            description: String::new(),
            encoding: String::new(),
            order: WordOrder::Abcd,
            field: String::new(),
            inverted: false,
            write_values: String::new(),
            scale: String::new(),
            offset: String::new(),
            unit: String::new(),
            min: String::new(),
            max: String::new(),
            permission: Permission::Read,
            is_bit_set: false,
            labels: String::new(),
            guess: false,
        }
    }

    pub fn of(point: &Point) -> Self {
        let number = |value: Option<f64>| value.map(|value| value.to_string()).unwrap_or_default();
        let labels: Vec<_> =
            point.meaning.labels().iter().map(|label| format!("{} = {}", label.value, label.text)).collect();
        Self {
            name: point.name.clone(),
            short_name: point.short_name.clone(),
            description: point.description.clone(),
            encoding: point.encoding.clone(),
            order: point.order,
            field: point.field.map(|field| field.to_string()).unwrap_or_default(),
            inverted: point.inverted,
            write_values: joined(&point.write_values, ", "),
            scale: number(Some(point.scale).filter(|scale| *scale != 1.0)),
            offset: number(Some(point.offset).filter(|offset| *offset != 0.0)),
            unit: point.unit.clone(),
            min: number(point.min),
            max: number(point.max),
            permission: point.permission,
            is_bit_set: matches!(point.meaning, Meaning::Bits(_)),
            labels: labels.join("\n"),
            guess: point.guess,
            ..Self::new(point.table, point.address, point.data_type)
        }
    }

    /// What the form has no place for, such as a status register, is taken from `original`.
    pub fn to_point(&self, original: Option<&Point>) -> Result<Point, String> {
        let mut point = self.as_typed(original)?;
        tidy_point(&mut point);
        Ok(point)
    }

    fn as_typed(&self, original: Option<&Point>) -> Result<Point, String> {
        let address = whole(&self.address).ok_or("the address is a number from 0 to 65535, in decimal or as 0x hex")?;
        let mut point = original.cloned().unwrap_or_else(|| Point::new("", self.table, address, self.data_type));
        if let Some(status) = &mut point.status {
            let moved = i32::from(status.address) + i32::from(address) - i32::from(point.address);
            status.address = moved.try_into().map_err(|_| "its status register would lie outside the addresses")?;
        }
        let named = Point {
            name: self.name.clone(),
            short_name: self.short_name.clone(),
            description: self.description.clone(),
            table: self.table,
            address,
            order: self.order,
            permission: self.permission,
            guess: self.guess,
            ..point
        };
        match self.data_type {
            DataType::Text { packing, .. } => {
                let registers = whole(&self.registers).ok_or("a string's length is a number of registers")?;
                let as_text = Point::new("", self.table, address, DataType::Text { registers, packing });
                let Point { name, short_name, description, order, permission, guess, status, functions, .. } = named;
                let encoding = self.encoding.trim().to_owned();
                Ok(Point {
                    name,
                    short_name,
                    description,
                    order,
                    permission,
                    guess,
                    status,
                    functions,
                    encoding,
                    ..as_text
                })
            }
            data_type => Ok(Point {
                data_type,
                encoding: String::new(),
                field: self.bit_field()?,
                inverted: self.inverted && data_type == DataType::Bool,
                write_values: self.write_codes()?,
                scale: number(&self.scale, "scale")?.unwrap_or(1.0),
                offset: number(&self.offset, "offset")?.unwrap_or(0.0),
                unit: self.unit.clone(),
                min: number(&self.min, "minimum")?,
                max: number(&self.max, "maximum")?,
                meaning: self.meaning()?,
                ..named
            }),
        }
    }

    fn bit_field(&self) -> Result<Option<BitField>, &'static str> {
        if self.field.trim().is_empty() {
            return Ok(None);
        }
        let (first, last) = self.field.split_once('-').unwrap_or((&self.field, &self.field));
        let field = whole(first).zip(whole(last)).and_then(|(first, last)| BitField::between(first, last));
        field.map(Some).ok_or("the bits are one number or a range such as 4-7, from 0 to 63")
    }

    fn write_codes(&self) -> Result<Vec<i128>, String> {
        let code = |text: &str| {
            let code = text.strip_prefix("0x").map_or_else(|| text.parse(), |hex| i128::from_str_radix(hex, 16));
            code.map_err(|_| format!("the write value \"{text}\" is not a whole number"))
        };
        self.write_values.split(',').map(str::trim).filter(|text| !text.is_empty()).map(code).collect()
    }

    fn meaning(&self) -> Result<Meaning, String> {
        let mut entries = Vec::new();
        for line in self.labels.lines().filter(|line| !line.trim().is_empty()) {
            let (code, text) = line.split_once('=').ok_or_else(|| format!("\"{line}\" should be like \"1 = on\""))?;
            entries.push((code.trim(), text.trim()));
        }
        let labels = Label::list(&entries)?;
        Ok(match self.is_bit_set {
            true => Meaning::Bits(labels),
            false if labels.is_empty() => Meaning::Number,
            false => Meaning::Enum(labels),
        })
    }
}

fn whole(text: &str) -> Option<u16> {
    let text = text.trim().to_ascii_lowercase();
    text.strip_prefix("0x").map_or_else(|| text.parse(), |hex| u16::from_str_radix(hex, 16)).ok()
}

fn number(text: &str, what: &str) -> Result<Option<f64>, String> {
    let text = text.trim();
    let parsed = text.parse().ok().or_else(|| Some(parse_number(text)?.to_f64()));
    if parsed.is_some() || text.is_empty() { Ok(parsed) } else { Err(format!("the {what} \"{text}\" is not a number")) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::map::{library, parse};

    #[test]
    fn an_untouched_form_gives_its_point_back() {
        let sample = parse(include_str!("../../tests/cases/maps/version-1.toml")).unwrap();
        let newer = parse(include_str!("../../tests/cases/maps/version-2.toml")).unwrap();
        for map in library::all().map(|(_, map)| map).chain([sample, newer]) {
            for point in map.points() {
                assert_eq!(PointForm::of(point).to_point(Some(point)).as_ref(), Ok(point));
            }
        }
    }

    #[test]
    fn a_status_register_moves_with_its_value() {
        let map = library::get("endress-rsg35").unwrap();
        let form = PointForm { address: "0x10".into(), scale: "0,5".into(), ..PointForm::of(&map.points()[0]) };
        let moved = form.to_point(map.points().first()).unwrap();
        assert_eq!((moved.address, moved.status.unwrap().address, moved.scale), (16, 15, 0.5));
    }

    #[test]
    fn what_cannot_be_read_is_named() {
        let form = || PointForm::of(&Point::new("A", Table::Input, 0, DataType::U16));
        for (form, expected) in [
            (PointForm { address: "400001".into(), ..form() }, "the address is"),
            (PointForm { max: "ten".into(), ..form() }, "the maximum \"ten\""),
            (PointForm { field: "7-4".into(), ..form() }, "the bits are"),
            (PointForm { labels: "0 = off\non".into(), ..form() }, "\"on\" should be"),
        ] {
            assert!(form.to_point(None).unwrap_err().starts_with(expected), "{expected}");
        }
    }
}
