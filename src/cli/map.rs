//! `modloupe map`.

use std::io::{self, Write};

use clap::{Args, Subcommand, ValueEnum};
use serde::Serialize;

use super::{Failure, import, map_source, tell};
use crate::map::export::{self, Export};
use crate::map::{Label, Meaning, Number, Permission, Point, RegisterMap, ScaleRule, ScaleSource, WordOrder, library};
use crate::protocol::Table;
use crate::words::count;

/// Warnings beyond this many are only counted.
const MAX_WARNINGS: usize = 20;
/// A longer cell overflows its column, so that it does not widen the column for all rows.
const MAX_COLUMN_WIDTH: usize = 48;

#[derive(Subcommand)]
pub enum Command {
    /// List the bundled maps
    List,
    /// Print a map's points, or convert it
    Show(Show),
}

#[derive(Args)]
pub struct Show {
    /// A bundled map's id, or a file
    #[arg(value_name = "ID|PATH")]
    source: String,
    /// Only the points with these words in their names, or at this address in any spelling
    #[arg(long, value_name = "TEXT")]
    find: Option<String>,
    /// How to print the map
    #[arg(short, long, value_enum, default_value_t)]
    format: MapFormat,
    #[command(flatten)]
    import: import::ImportOptions,
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
enum MapFormat {
    /// For reading
    #[default]
    Text,
    /// JSON Lines: an object for each point
    Json,
    /// Modloupe's own format
    Toml,
    /// A table for spreadsheets
    Csv,
    /// YAML for Home Assistant
    HomeAssistant,
}

pub fn run(command: &Command, out: &mut impl Write) -> Result<(), Failure> {
    match command {
        Command::List => {
            let row =
                |(id, map): (&str, RegisterMap)| [id.into(), map.name().into(), count(map.points().len(), "point")];
            Ok(write_columns(&library::all().map(row).collect::<Vec<_>>(), out)?)
        }
        Command::Show(arguments) => show(arguments, out),
    }
}

fn show(arguments: &Show, out: &mut impl Write) -> Result<(), Failure> {
    if arguments.find.is_some() && !matches!(arguments.format, MapFormat::Text | MapFormat::Json) {
        return Err(Failure::Usage("--find goes with --format text or json".into()));
    }
    let mut loader = map_source::MapLoader::new(&arguments.import);
    let map = loader.load(&arguments.source)?;
    loader.finish()?;
    tell_warnings(&map);
    let found = map.definition().search(arguments.find.as_deref().unwrap_or_default());
    let mut points = found.iter().filter_map(|&(index, reason)| Some((index, map.points().get(index)?, reason.note())));
    match arguments.format {
        MapFormat::Text => {
            if arguments.find.is_none() {
                write_heading(&map, out)?;
            }
            let headings =
                ["Table", "Address", "Hex", "Name", "Type", "Scale", "Unit", "Access", "Notes"].map(String::from);
            let rows = points.map(|(_, point, note)| text_row(point, note));
            write_columns(&std::iter::once(headings).chain(rows).collect::<Vec<_>>(), out)?;
        }
        MapFormat::Json => points.try_for_each(|(index, point, _)| {
            serde_json::to_writer(&mut *out, &JsonPoint::new(&map, index, point))?;
            writeln!(out)
        })?,
        MapFormat::Csv => write_export(&export::csv(&map), out)?,
        MapFormat::HomeAssistant => write_export(&export::home_assistant(&map), out)?,
        // A bundled map is printed from its source, so that its repeats and comments are kept.
        MapFormat::Toml => {
            out.write_all(library::source(&arguments.source).map_or_else(|| map.to_toml(), String::from).as_bytes())?
        }
    }
    Ok(())
}

fn write_export(export: &Export, out: &mut impl Write) -> io::Result<()> {
    export.notes.iter().for_each(|note| tell(note));
    out.write_all(export.text.as_bytes())
}

fn tell_warnings(map: &RegisterMap) {
    let warnings = map.definition().warnings();
    for warning in warnings.iter().take(MAX_WARNINGS) {
        if let Some(point) = warning.point.and_then(|index| map.points().get(index)) {
            tell(&format_args!("warning: \"{}\" ({}): {warning}", point.name, point.access()));
        }
    }
    if warnings.len() > MAX_WARNINGS {
        tell(&count(warnings.len() - MAX_WARNINGS, "more warning"));
    }
}

fn write_heading(map: &RegisterMap, out: &mut impl Write) -> io::Result<()> {
    let definition = map.definition();
    let facts = definition.facts().into_iter().map(|(heading, text)| format!("{heading}: {text}"));
    let lines = [definition.name.clone(), definition.description.clone()].into_iter().chain(facts);
    lines.filter(|line| !line.is_empty()).try_for_each(|line| writeln!(out, "{line}"))?;
    writeln!(out)
}

fn text_row(point: &Point, how_found: Option<&str>) -> [String; 9] {
    let asides = [Some(point.short_name.as_str()), point.guess.then_some("a guess"), how_found];
    let asides = asides.into_iter().flatten().filter(|aside| !aside.is_empty()).map(|aside| format!(" ({aside})"));
    [
        point.table.to_string(),
        point.address.to_string(),
        format!("0x{:04X}", point.address),
        std::iter::once(point.name.clone()).chain(asides).collect(),
        point.type_text(),
        point.scale_text(),
        point.unit.clone(),
        point.permission.key().into(),
        point.notes(),
    ]
}

fn write_columns<const N: usize>(rows: &[[String; N]], out: &mut impl Write) -> io::Result<()> {
    let width = |column| rows.iter().filter_map(|row| row.get(column)).map(|cell: &String| cell.chars().count()).max();
    let widths: [usize; N] = std::array::from_fn(|column| width(column).unwrap_or(0).min(MAX_COLUMN_WIDTH));
    rows.iter().try_for_each(|row| {
        let line: String = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  ")).collect();
        writeln!(out, "{}", line.trim_end())
    })
}

/// A line of `--format json`. Scripts rely on these keys.
#[derive(Serialize)]
struct JsonPoint<'a> {
    name: &'a str,
    table: Table,
    address: u16,
    #[serde(rename = "type")]
    data_type: &'static str,
    order: WordOrder,
    scale: Number,
    unit: &'a str,
    registers: u16,
    access: Permission,
    #[serde(skip_serializing_if = "Option::is_none")]
    offset: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    scale_from: Option<JsonScaleRegister>,
    #[serde(skip_serializing_if = "Option::is_none")]
    field: Option<[u8; 2]>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    inverted: bool,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    write_values: &'a [i128],
    /// The first and last registers of the point's write group.
    #[serde(skip_serializing_if = "Option::is_none")]
    write_together: Option<[u16; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    min: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    max: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    values: Option<&'a [Label]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    bits: Option<&'a [Label]>,
    #[serde(skip_serializing_if = "str::is_empty")]
    description: &'a str,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    guess: bool,
}

#[derive(Serialize)]
struct JsonScaleRegister {
    table: Table,
    address: u16,
    #[serde(rename = "as")]
    rule: ScaleRule,
}

impl<'a> JsonPoint<'a> {
    fn new(map: &RegisterMap, index: usize, point: &'a Point) -> Self {
        Self {
            name: &point.name,
            table: point.table,
            address: point.address,
            data_type: point.data_type.key(),
            order: point.order,
            scale: map.known_scale(index),
            unit: &point.unit,
            registers: point.data_type.registers(),
            access: point.permission,
            offset: Some(point.offset).filter(|offset| *offset != 0.0),
            scale_from: point.scale_from.as_ref().and_then(|from| match from.source {
                ScaleSource::Register { table, address } => Some(JsonScaleRegister { table, address, rule: from.rule }),
                ScaleSource::Setting(_) => None,
            }),
            field: point.field.map(|field| [field.shift, field.shift + field.width - 1]),
            inverted: point.inverted,
            write_values: &point.write_values,
            write_together: map.definition().write_group_of(point).map(|group| [group.first, group.last]),
            min: point.min,
            max: point.max,
            values: matches!(point.meaning, Meaning::Enum(_)).then(|| point.meaning.labels()),
            bits: matches!(point.meaning, Meaning::Bits(_)).then(|| point.meaning.labels()),
            description: &point.description,
            guess: point.guess,
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn json_key(text: &str, name: &str, key: &str) -> serde_json::Value {
        let map = crate::map::parse(text).unwrap();
        let index = map.points().iter().position(|point| point.name == name).unwrap();
        serde_json::to_value(JsonPoint::new(&map, index, &map.points()[index])).unwrap()[key].take()
    }

    #[test]
    fn the_json_of_a_point_has_the_keys_of_version_2() {
        let key = |name, key| json_key(include_str!("../../tests/cases/maps/version-2.toml"), name, key);
        assert_eq!([key("Heater", "inverted"), key("Start", "inverted")], [json!(true), json!(null)]);
        assert_eq!(
            [key("Start", "write_values"), key("Limit 2", "write_together")],
            [json!([255, 0]), json!([10, 12])]
        );
    }

    #[test]
    fn the_json_of_a_point_keeps_its_keys() {
        let key = |name, key| json_key(include_str!("../../tests/cases/maps/version-1.toml"), name, key);
        assert_eq!(key("Total", "scale_from"), json!({"table": "holding", "address": 9, "as": "exponent"}));
        assert_eq!([key("Setpoint", "scale"), key("Setpoint", "access")], [json!(0.1), json!("read-write")]);
        assert_eq!([key("Temperature", "offset"), key("Temperature", "min")], [json!(-40.0), json!(-40.0)]);
        assert_eq!([key("Temperature", "guess"), key("Mode", "field")], [json!(true), json!([4, 7])]);
        assert_eq!(key("Mode", "values"), json!([{"value": 0, "text": "off"}, {"value": 15, "text": "test"}]));
        assert_eq!(key("Alarms", "bits")[1], json!({"value": 7, "text": "high"}));
    }
}
