//! How Home Assistant turns an entity's registers into a value.

use super::structure;
use crate::map::import::Reason;
use crate::map::import::config::own_decimals;
use crate::map::import::config::tree::{Node, not_understood};
use crate::map::{DataType, Order, Point};

/// The entity's values at `start`: one, unless a custom structure has more.
pub fn points(entity: &Node, start: Point) -> Result<Vec<Point>, Reason> {
    if start.table.holds_bits() {
        return Ok(vec![start]);
    }
    let start = Point { order: order(entity)?, ..start };
    let mut points = match entity.text("structure")? {
        Some(format) if matches!(entity.label("data_type"), None | Some("custom")) => {
            structure::points(format, &start)?
        }
        _ => vec![Point { data_type: data_type(entity)?, ..start }],
    };
    for point in &mut points {
        if !point.data_type.is_text() {
            describe_number(entity, point)?;
        } else if point.order.low_word_first() {
            return Err("its text has its registers in reverse order".to_owned());
        }
    }
    Ok(points)
}

/// A climate entity's value. Keys that start with `prefix` go before the common ones.
pub fn temperature(entity: &Node, prefix: &str, start: Point) -> Result<Point, Reason> {
    let mut point = points(entity, start)?.into_iter().next().ok_or("its structure holds no value")?;
    point.scale = entity.number(&format!("{prefix}_scale"))?.unwrap_or(point.scale);
    point.offset = entity.number(&format!("{prefix}_offset"))?.unwrap_or(point.offset);
    point.unit = format!("°{}", entity.label("temperature_unit").unwrap_or("C").trim_start_matches('°'));
    Ok(point)
}

fn order(entity: &Node) -> Result<Order, Reason> {
    let swap = entity.parsed("swap", |swap| match swap {
        "none" | "false" => Some(Order::Abcd),
        "word" => Some(Order::Cdab),
        "byte" => Some(Order::Badc),
        "word_byte" => Some(Order::Dcba),
        _ => None,
    });
    Ok(swap?.unwrap_or(Order::new(entity.is_on("reverse_order")?, false)))
}

fn data_type(entity: &Node) -> Result<DataType, Reason> {
    // The oldest climate entities were floats unless they said otherwise.
    let (usual, usual_count) = if entity.has("current_temp_register") { ("float", 2) } else { ("int", 1) };
    let count: u16 = entity.integer(entity.either(&["count", "data_count"]))?.unwrap_or(usual_count);
    let name = entity.text("data_type")?.unwrap_or(usual).to_ascii_lowercase();
    if name == "string" {
        return Ok(DataType::text(count));
    }
    let sized = [("uint", 'u'), ("int", 'i'), ("float", 'f')].into_iter().find_map(|(family, letter)| {
        DataType::from_key(&match name.strip_prefix(family)? {
            "" => format!("{letter}{}", u32::from(count) * 16),
            bits => format!("{letter}{bits}"),
        })
    });
    sized.ok_or_else(|| not_understood("data_type", &name))
}

fn describe_number(entity: &Node, point: &mut Point) -> Result<(), Reason> {
    point.scale = entity.number("scale")?.unwrap_or(1.0);
    point.offset = entity.number("offset")?.unwrap_or(0.0);
    point.decimals = own_decimals(point, entity.integer("precision").unwrap_or_default());
    entity.label("unit_of_measurement").unwrap_or_default().clone_into(&mut point.unit);
    (point.min, point.max) = (entity.number("min_value")?, entity.number("max_value")?);
    point.no_value.extend(entity.integer::<i128>("nan_value")?);
    Ok(())
}
