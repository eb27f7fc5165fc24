//! Device templates of Wiren Board's serial driver, and devices spelled out in its main configuration.

mod channel;
mod template;

use template::Template;

use super::common::enter_device;
use super::unknown_keys::check_parent;
use crate::map::import::choices::{Answer, Offer, Question, Slot, Standing, Topic, by_key};
use crate::map::import::collector::{Collector, PointOrigin, RequestLimits};
use crate::map::import::outcome::{ImportError, Reason};
use crate::map::import::tree::{Node, json};
use crate::protocol::Table;

/// The keys of a port that are about the connection. From the driver's schemas and `serial_config.cpp`.
#[rustfmt::skip]
const HARMLESS_PORT_KEYS: &[&str] = &[
    "devices", "enabled", "port_type", "path", "address", "port", "baud_rate", "parity", "data_bits", "stop_bits",
    "response_timeout_ms", "guard_interval_us", "read_rate_limit_ms", "poll_interval", "connection_timeout_ms",
    "connection_max_fail_cycles", "connected_to_mge",
];

/// The keys of a device that are about its name and how it is polled.
#[rustfmt::skip]
const HARMLESS_DEVICE_KEYS: &[&str] = &[
    "name", "id", "slave_id", "enabled", "deprecated", "translations", "read_rate_limit_ms", "poll_interval",
    "min_request_interval", "password", "access_level", "max_reg_hole", "max_bit_hole", "min_read_registers",
    "max_write_registers", "frame_timeout_ms", "force_frame_timeout", "response_timeout_ms", "response_timeout",
    "delay_ms", "device_timeout_ms", "device_max_fail_cycles", "max_write_fail_time_s", "preserve_setup_order",
    "enable_wb_continuous_read", "continue_polling_on_illegal_modbus_exception",
];

/// A gateway has this many blocks of addresses for inputs, and as many for outputs.
const BLOCKS: u8 = 4;

/// `slot` is the user's answer, for the template of a side module.
pub fn import(text: &str, slot: Option<Slot>, collector: &mut Collector) -> Result<(), ImportError> {
    let unsupported = |message: &str| ImportError::Unsupported(PointOrigin::new(None, message).name);
    let root = json::parse(text).map_err(|error| match text.contains("{%") {
        true => unsupported("this is a Jinja template; render it to JSON first"),
        false => error,
    })?;
    if root.has("ports") {
        for port in root.list("ports") {
            import_port(port, collector);
        }
        return Ok(());
    }
    let device = root.get("device").unwrap_or(&root);
    if !["channels", "parameters"].iter().any(|key| device.has(key)) {
        return Err(unsupported("this JSON is not a Wiren Board template: it has no device with channels"));
    }
    if let Some(name) = device.label("name").or_else(|| root.label("device_type")) {
        name.clone_into(&mut collector.definition.name);
    }
    device.accept(&["device_type"]);
    let module = SideModule::of(device).map_err(|reason| unsupported(&reason))?;
    // While the slot is not known, the points are read for the first one: the question shows where they would be.
    let shift = module.map_or(0, |module| module.shift(slot.unwrap_or(Slot::First)));
    import_device(device, shift, None, collector).map_err(|reason| unsupported(&reason))?;
    if let Some(module) = module {
        let question = module.question(slot, collector);
        collector.questions.push(question);
    }
    Ok(())
}

fn import_port(port: &Node, collector: &mut Collector) {
    let (first, path) = (collector.point_count(), port.label(port.either(&["path", "address"])).unwrap_or_default());
    let guard_us = port.integer("guard_interval_us").unwrap_or_default();
    for device in port.list("devices") {
        // A side module's id is the gateway's unit id and the module's slot.
        let id = device.label("slave_id").unwrap_or("1");
        let (unit, slot) = id.split_once(':').map_or((id, None), |(unit, slot)| (unit, Some(slot.trim())));
        let hub = slot.map_or_else(|| path.to_owned(), |slot| format!("{path}, slot {slot}"));
        enter_device(collector, Some(hub.as_str()).filter(|hub| !hub.is_empty()), unit);
        let origin = PointOrigin::new(None, device.label(device.either(&["name", "device_type"])).unwrap_or_default());
        collector.attempt(&origin, |collector| {
            if let Some(template) = device.label("device_type") {
                return Err(format!("its registers are in the template {template}; import that"));
            }
            let shift = match (SideModule::of(device)?, slot.and_then(|slot| by_key(Slot::ALL, Slot::key, slot))) {
                (Some(module), Some(slot)) => module.shift(slot),
                (Some(_), None) => return Err(format!("it is a side module, and its slave_id {id} names no slot")),
                (None, _) => 0,
            };
            import_device(device, shift, guard_us, collector)
        });
    }
    check_parent(collector, port, &format!("the port {path}"), &[HARMLESS_PORT_KEYS], first);
}

/// `shift` is added to every address. The port's guard interval applies unless the device has its own.
fn import_device(device: &Node, shift: i64, guard_us: Option<u32>, collector: &mut Collector) -> Result<(), Reason> {
    if let Some(protocol) = device.label("protocol").filter(|protocol| !protocol.starts_with("modbus")) {
        return Err(format!("the device speaks {protocol}, not Modbus"));
    }
    let protocols = ["modbus", "modbus-tcp", "modbus_io", "modbus_io-tcp"];
    device.parsed("protocol", |name| protocols.contains(&name).then_some(()))?;
    // The driver takes 0, and anything above the protocol's limit, for no limit of the device's own.
    let max_read = device.integer::<u16>("max_read_registers")?;
    let max_read = max_read.filter(|limit| (1..=Table::Holding.read_limit()).contains(limit));
    let guard_us = device.integer::<u32>("guard_interval_us")?.or(guard_us).filter(|micros| *micros > 0);
    let pause_ms = guard_us.map(|micros| micros.div_ceil(1000));
    collector.limit_requests(RequestLimits { max_read, pause_ms, ..RequestLimits::default() });
    let first = collector.point_count();
    Template::of(device).import(device, shift, collector);
    let title = format!("the device {}", device.label("name").unwrap_or_default());
    check_parent(collector, device, &title, &[HARMLESS_DEVICE_KEYS, template::CONTENT_KEYS], first);
    Ok(())
}

/// An input or output module beside a gateway, whose slot decides its addresses (`modbus_io_device.cpp`).
#[derive(Clone, Copy)]
struct SideModule {
    stride: u16,
    shift: u16,
}

impl SideModule {
    fn of(device: &Node) -> Result<Option<Self>, Reason> {
        if !device.label("protocol").is_some_and(|protocol| protocol.starts_with("modbus_io")) {
            return Ok(None);
        }
        Ok(Some(Self { stride: device.integer("stride")?.unwrap_or(0), shift: device.integer("shift")?.unwrap_or(0) }))
    }

    fn shift(self, slot: Slot) -> i64 {
        i64::from((slot.number() - 1) % BLOCKS + 1) * i64::from(self.stride) + i64::from(self.shift)
    }

    /// The collector has the points for the `chosen` slot, or else for the first.
    fn question(self, chosen: Option<Slot>, collector: &Collector) -> Question {
        let applied = self.shift(chosen.unwrap_or(Slot::First));
        let offer = |&slot: &Slot| {
            let preview = collector.point(0).map(|point| {
                let address = i64::from(point.address) - applied + self.shift(slot);
                format!("{} → {} {address}", point.name, point.table.item_name())
            });
            Offer { answer: Answer::Slot(slot), preview: preview.into_iter().collect() }
        };
        let standing = chosen.map_or(Standing::Open, |slot| Standing::Chosen(Answer::Slot(slot)));
        Question { topic: Topic::Slot, standing, offers: Slot::ALL.iter().map(offer).collect() }
    }
}
