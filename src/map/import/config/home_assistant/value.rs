//! How Home Assistant turns an entity's registers into a value.

use super::structure;
use crate::map::import::config::common::own_decimals;
use crate::map::import::number;
use crate::map::import::outcome::Reason;
use crate::map::import::tree::Node;
use crate::map::{DataType, Point, WordOrder};

/// The entity's values at `start`: one, unless a custom structure has more.
pub fn points(entity: &Node, start: Point) -> Result<Vec<Point>, Reason> {
    if start.table.holds_bits() {
        return Ok(vec![start]);
    }
    let start = Point { order: order(entity)?, ..start };
    let is_custom = entity.label("data_type").is_none_or(|name| name.eq_ignore_ascii_case("custom"));
    let format = if is_custom { entity.text("structure")? } else { None };
    let mut points = match format {
        Some(format) => {
            // Home Assistant refuses a count that is not the structure's length.
            entity.accept(&["count", "data_count"]);
            structure::points(format, &start)?
        }
        None => vec![Point { data_type: data_type(entity)?, ..start }],
    };
    for point in &mut points {
        if !point.data_type.is_text() {
            describe_number(entity, point)?;
        } else if point.order.low_word_first() {
            return Err("its text has its registers in reverse order".to_owned());
        } else {
            // Text is never scaled.
            entity.accept(&["scale", "offset"]);
        }
    }
    Ok(points)
}

/// A climate entity's value. Keys that start with `prefix` go before the common ones.
pub fn temperature(entity: &Node, prefix: &str, start: Point) -> Result<Point, Reason> {
    let mut point = points(entity, start)?.into_iter().next().ok_or("its structure holds no value")?;
    point.scale = entity.number(&format!("{prefix}_scale"))?.unwrap_or(point.scale);
    point.offset = entity.number(&format!("{prefix}_offset"))?.unwrap_or(point.offset);
    let unit = entity.parsed("temperature_unit", |unit| match unit.trim_start_matches('°') {
        "c" => Some("°C"),
        "f" => Some("°F"),
        _ => None,
    });
    unit?.unwrap_or("°C").clone_into(&mut point.unit);
    Ok(point)
}

fn order(entity: &Node) -> Result<WordOrder, Reason> {
    let swap = entity.parsed("swap", |swap| match swap {
        "none" | "false" => Some(WordOrder::Abcd),
        "word" => Some(WordOrder::Cdab),
        "byte" => Some(WordOrder::Badc),
        "word_byte" => Some(WordOrder::Dcba),
        _ => None,
    });
    Ok(swap?.unwrap_or(WordOrder::new(entity.is_on("reverse_order")?, false)))
}

fn data_type(entity: &Node) -> Result<DataType, Reason> {
    // The oldest climate entities were floats unless they said otherwise.
    let (usual, usual_count) = if entity.has("current_temp_register") { ("float", 2) } else { ("int", 1) };
    let count: u16 = entity.integer(entity.either(&["count", "data_count"]))?.unwrap_or(usual_count);
    let named = |name: &str| {
        if name == "string" {
            return Some(DataType::text(count));
        }
        [("uint", 'u'), ("int", 'i'), ("float", 'f')].into_iter().find_map(|(family, letter)| {
            DataType::from_key(&match name.strip_prefix(family)? {
                "" => format!("{letter}{}", u32::from(count) * 16),
                bits @ ("8" | "16" | "32" | "64") => format!("{letter}{bits}"),
                _ => return None,
            })
        })
    };
    let data_type = entity.parsed("data_type", named)?.or_else(|| named(usual));
    data_type.ok_or_else(|| format!("it has no type that takes its {count} registers"))
}

fn describe_number(entity: &Node, point: &mut Point) -> Result<(), Reason> {
    point.scale = entity.number("scale")?.unwrap_or(1.0);
    point.offset = entity.number("offset")?.unwrap_or(0.0);
    point.decimals = own_decimals(entity, "precision", point);
    entity.label("unit_of_measurement").unwrap_or_default().clone_into(&mut point.unit);
    point.min = entity.number("min_value")?;
    point.max = entity.number("max_value")?;
    // Home Assistant tries hex for what is not decimal, with or without `0x`.
    let code = |text: &str| number::integer(text).or_else(|| number::integer(&format!("0x{text}")));
    point.no_value.extend(entity.parsed("nan_value", code)?);
    Ok(())
}
