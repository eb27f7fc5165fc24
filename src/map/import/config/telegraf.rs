//! Telegraf's `[[inputs.modbus]]`, in its register, request and metric styles.

use super::enter_device;
use super::tree::{Node, not_understood};
use crate::map::import::collector::{Collector, Origin};
use crate::map::import::{NoteKind, Reason, number};
use crate::map::{BitField, DataType, Order, Packing, Point};
use crate::protocol::Table;

const REGISTER_LISTS: [(&str, Table); 4] = [
    ("coils", Table::Coil),
    ("discrete_inputs", Table::Discrete),
    ("input_registers", Table::Input),
    ("holding_registers", Table::Holding),
];

/// A field with what it inherits.
#[derive(Clone, Copy)]
struct Field<'a> {
    node: &'a Node,
    /// Its request or metric; in the register style, the plugin.
    parent: &'a Node,
    plugin: &'a Node,
    style: &'static str,
    /// In the register style, the table of its list.
    listed_in: Option<Table>,
}

pub fn import(root: &Node, collector: &mut Collector) {
    // A fragment has the plugin's keys at the top.
    let plugins = root.get("inputs").and_then(|inputs| inputs.get("modbus")).unwrap_or(root);
    for plugin in plugins.items() {
        let fields = fields(plugin);
        let wanted = plugin.label("configuration_type").unwrap_or("register");
        let style = Some(wanted).filter(|wanted| fields.iter().any(|field| field.style == *wanted));
        for field in fields {
            let mut origin = Origin::new(field.node.line, field.node.label("name").unwrap_or("(no name)"));
            let measurement = field.node.label("measurement").or_else(|| field.parent.label("measurement"));
            origin.group = Origin::new(None, measurement.unwrap_or_default()).name;
            enter_device(collector, plugin.label("name"), field.parent.label("slave_id").unwrap_or("1"));
            collector.attempt(&origin, |collector| match style {
                Some(style) if style != field.style => {
                    Err(format!("it is in the {} style, and configuration_type is \"{style}\"", field.style))
                }
                _ => field.import(&origin, collector),
            });
        }
    }
}

fn fields(plugin: &Node) -> Vec<Field<'_>> {
    let listed = REGISTER_LISTS.into_iter().flat_map(|(key, table)| {
        let field = move |node| Field { node, parent: plugin, plugin, style: "register", listed_in: Some(table) };
        plugin.list(key).iter().map(field)
    });
    let grouped = ["request", "metric"].into_iter().flat_map(|style| {
        plugin.list(style).iter().flat_map(move |parent| {
            parent.list("fields").iter().map(move |node| Field { node, parent, plugin, style, listed_in: None })
        })
    });
    listed.chain(grouped).collect()
}

impl Field<'_> {
    fn import(self, origin: &Origin, collector: &mut Collector) -> Result<(), Reason> {
        if self.node.is_on("omit")? {
            return Err("it is marked omit".to_owned());
        }
        let (address, registers) = self.addresses()?;
        let mut point = Point::new(&origin.name, self.table()?, address, DataType::Bool);
        if !point.table.holds_bits() {
            let key = self.node.either(&["data_type", "type"]);
            let name = self.node.text(key)?.ok_or("it has no type")?.to_ascii_uppercase();
            if name == "FLOAT32" && self.listed_in.is_some() {
                let reason =
                    "in the register style Telegraf reads FLOAT32 as a scaled whole number; a float is FLOAT32-IEEE";
                collector.note(NoteKind::Check, origin, reason);
            }
            (point.data_type, point.field) =
                self.layout(&name, registers)?.ok_or_else(|| not_understood(key, &name))?;
            if self.listed_in.is_some() && point.data_type.registers() != registers {
                return Err(format!("its type {name} does not fit its {registers} addresses"));
            }
            point.order = self.inherited("byte_order").parsed("byte_order", order)?.unwrap_or_default();
            let is_number = !point.data_type.is_text() && point.data_type != DataType::Bool;
            point.scale = self.node.number("scale")?.filter(|scale| is_number && *scale != 0.0).unwrap_or(1.0);
        }
        collector.add(origin, point);
        Ok(())
    }

    /// The node whose value of this key applies.
    fn inherited(&self, key: &str) -> &Node {
        if self.node.has(key) { self.node } else { self.parent }
    }

    fn table(self) -> Result<Table, Reason> {
        let named = self
            .inherited("register")
            .parsed("register", |key| Table::ALL.into_iter().find(|table| table.key() == key))?;
        Ok(self.listed_in.or(named).unwrap_or(Table::Holding))
    }

    /// The first address, and how many registers the field says it has.
    fn addresses(self) -> Result<(u16, u16), Reason> {
        if self.listed_in.is_none() {
            return Ok((self.node.address("address")?, self.node.integer("length")?.unwrap_or(0)));
        }
        let listed = self.node.list("address").iter().map(|item| u16::try_from(number::integer(item.as_text()?)?).ok());
        let listed: Vec<u16> = listed.collect::<Option<_>>().ok_or("its addresses are not all between 0 and 65535")?;
        let &first = listed.first().ok_or("it has no address")?;
        let is_run = listed.iter().zip(u32::from(first)..).all(|(address, expected)| u32::from(*address) == expected);
        let count = u16::try_from(listed.len()).ok().filter(|_| is_run);
        Ok((first, count.ok_or("its addresses do not follow one another")?))
    }

    fn layout(self, name: &str, registers: u16) -> Result<Option<(DataType, Option<BitField>)>, Reason> {
        let bits = u32::from(registers) * 16;
        let key = match name {
            "BIT" => return Ok(Some((DataType::Bool, Some(BitField::bit(self.node.integer("bit")?.unwrap_or(0)))))),
            "STRING" => return Ok(Some((DataType::Text { registers, packing: self.packing() }, None))),
            "FIXED" => format!("i{bits}"),
            "UFIXED" => format!("u{bits}"),
            "FLOAT32" if self.listed_in.is_some() => format!("u{bits}"),
            _ => {
                let name = name.trim_end_matches("-IEEE").trim_end_matches(['L', 'H']);
                name.replace("UINT", "u").replace("INT", "i").replace("FLOAT", "f")
            }
        };
        let field = name.ends_with("8H").then_some(BitField::HIGH_BYTE);
        let field = field.or(name.ends_with("8L").then_some(BitField::LOW_BYTE));
        Ok(DataType::from_key(&key).map(|data_type| (data_type, field)))
    }

    fn packing(self) -> Packing {
        match self.plugin.get("workarounds").and_then(|workarounds| workarounds.label("string_register_location")) {
            Some("lower") => Packing::LowByte,
            Some("upper") => Packing::HighByte,
            _ => Packing::BothBytes,
        }
    }
}

fn order(name: &str) -> Option<Order> {
    Some(match name {
        "" | "ab" | "abcd" | "abcdefgh" | "msw" | "msw-be" => Order::Abcd,
        "cdab" | "ghefcdab" | "lsw-be" => Order::Cdab,
        "badc" | "badcfehg" | "msw-le" => Order::Badc,
        "ba" | "dcba" | "hgfedcba" | "lsw" | "lsw-le" => Order::Dcba,
        _ => return None,
    })
}
