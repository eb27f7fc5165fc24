//! One entity of the `modbus:` section, as the integration's `entity.py`, `cover.py` and `climate.py` use it.

use super::states::{FAN_MODES, HVAC_ACTIONS, HVAC_MODES, SWING_MODES, StateKeys, States};
use super::value;
use crate::map::import::config::common::{check_complete, require_multiple_write, set_on_off};
use crate::map::import::config::unknown_keys::EntryImport;
use crate::map::import::outcome::{NoteKind, Reason};
use crate::map::import::tree::{Node, NodeValue};
use crate::map::{BitField, DataType, Permission, Point};
use crate::protocol::Table;

pub const ADDRESS_KEYS: [&str; 4] = ["address", "register", "coil", "current_temp_register"];

#[derive(Clone, Copy, PartialEq)]
pub enum EntityKind {
    Sensor,
    BinarySensor,
    /// Lights and fans are switches too.
    Switch,
    Number,
    Cover,
    Climate,
}

impl EntityKind {
    /// Takes the name of a list, or of a platform's domain, which has no plural ending.
    pub fn named(key: &str) -> Option<Self> {
        Some(match key.split(' ').next()? {
            "sensor" | "sensors" => Self::Sensor,
            "binary_sensor" | "binary_sensors" => Self::BinarySensor,
            "switch" | "switches" | "lights" | "fans" => Self::Switch,
            "numbers" => Self::Number,
            "cover" | "covers" => Self::Cover,
            "climate" | "climates" => Self::Climate,
            _ => return None,
        })
    }

    /// For an entry of a list that was cut out of its file.
    pub fn guess(entity: &Node) -> Self {
        let has_any = |keys: &[&str]| keys.iter().any(|key| entity.has(key));
        if has_any(&["target_temp_register"]) {
            Self::Climate
        } else if has_any(&["status_register", "state_open"]) {
            Self::Cover
        } else if has_any(&["write_type", "command_on", "verify"]) {
            Self::Switch
        } else if has_any(&["coil"]) || matches!(entity.label("input_type"), Some("coil" | "discrete_input")) {
            Self::BinarySensor
        } else {
            Self::Sensor
        }
    }
}

pub fn import(entry: &mut EntryImport<'_>, kind: EntityKind) -> Result<(), Reason> {
    check_complete(entry.node)?;
    let mut entity = EntityImport { node: entry.node, entry };
    match kind {
        EntityKind::Sensor => entity.sensor(Permission::Read),
        EntityKind::Number => entity.sensor(Permission::ReadWrite),
        EntityKind::BinarySensor => entity.binary_sensor(),
        EntityKind::Switch => entity.switch(),
        EntityKind::Cover => entity.cover(),
        EntityKind::Climate => entity.climate(),
    }
}

fn table(node: &Node, keys: &[&str]) -> Result<Option<Table>, Reason> {
    node.parsed(node.either(keys), |text| match text {
        "holding" | "holdings" => Some(Table::Holding),
        "input" => Some(Table::Input),
        "coil" | "coils" => Some(Table::Coil),
        "discrete_input" => Some(Table::Discrete),
        _ => None,
    })
}

/// Returns an address that may be given as a list.
fn first_address(node: &Node, key: &str) -> Result<u16, Reason> {
    node.integers(key).first().copied().map_or_else(|| node.address(key), Ok)
}

struct EntityImport<'a, 'b> {
    node: &'b Node,
    entry: &'a mut EntryImport<'b>,
}

impl EntityImport<'_, '_> {
    /// Returns a plain bit or register. `role` follows the entity's name.
    fn point(&self, role: &str, table: Table, address: u16, permission: Permission) -> Point {
        let name = format!("{} {role}", self.entry.origin.name).trim().to_owned();
        Point { permission, ..Point::new(name, table, address, DataType::usual_in(table)) }
    }

    /// Returns the point at the entity's own address. `table_keys` are those that may name its table.
    fn main_point(&self, table_keys: &[&str], usual: Table, permission: Permission) -> Result<Point, Reason> {
        let key = self.node.either(&ADDRESS_KEYS);
        let usual = match key {
            "coil" => Table::Coil,
            "register" => Table::Holding,
            _ => usual,
        };
        Ok(self.point("", table(self.node, table_keys)?.unwrap_or(usual), self.node.address(key)?, permission))
    }

    fn add(&mut self, point: Point) {
        self.entry.collector.add(self.entry.origin, point);
    }

    fn add_with_states(&mut self, mut point: Point, states: States) {
        if let Some(code) = states.ambiguous_code() {
            self.entry.doubt(format!("its code {code} stands for two states"));
        }
        states.apply(&mut point);
        self.add(point);
    }

    fn add_with_followers(&mut self, point: Point) -> Result<(), Reason> {
        let followers: Option<u16> = self.node.integer(self.node.either(&["virtual_count", "slave_count"]))?;
        self.entry.collector.add_run(self.entry.origin, point, u32::from(followers.unwrap_or(0)) + 1)
    }

    fn note_incomplete(&mut self, reason: &str) {
        self.entry.collector.note(NoteKind::Incomplete, self.entry.origin, reason);
    }

    fn sensor(&mut self, permission: Permission) -> Result<(), Reason> {
        let point = self.main_point(&["input_type", "register_type"], Table::Holding, permission)?;
        if self.node.get("zero_suppress").is_some() {
            self.note_incomplete("zero_suppress is left out: small values are shown");
        }
        value::points(self.node, point)?.into_iter().try_for_each(|point| self.add_with_followers(point))
    }

    fn binary_sensor(&mut self) -> Result<(), Reason> {
        let point = self.main_point(&["input_type"], Table::Coil, Permission::Read)?;
        // Of a register, Home Assistant looks at the lowest bit only.
        let field = (!point.table.holds_bits()).then_some(BitField::bit(0));
        self.add_with_followers(Point { data_type: DataType::Bool, field, ..point })
    }

    fn switch(&mut self) -> Result<(), Reason> {
        let node = self.node;
        let mut command = self.main_point(&["write_type"], Table::Holding, Permission::ReadWrite)?;
        let (on, off) = (node.integer("command_on")?.unwrap_or(1), node.integer("command_off")?.unwrap_or(0));
        if set_on_off(&mut command, on, off).is_err() {
            self.entry.doubt("its command_on and command_off write the same");
        }
        if node.label("write_type").is_some_and(|name| name.ends_with(['s', 'S'])) {
            require_multiple_write(&mut command);
        }
        match node.get("verify") {
            Some(verify) if matches!(verify.value, NodeValue::Map(_)) => {
                self.verified_switch(command, verify, on, off)?
            }
            Some(_) => {
                node.reject("verify");
                self.add(command);
            }
            None => self.add(command),
        }
        self.light_registers()
    }

    /// Adds one point if the state is read where the command is written and their codes agree, or else two.
    fn verified_switch(&mut self, mut command: Point, verify: &Node, on: i64, off: i64) -> Result<(), Reason> {
        let table = table(verify, &["input_type"])?.unwrap_or(command.table);
        let address = verify.integer("address")?.unwrap_or(command.address);
        let mut state = self.point("state", table, address, Permission::Read);
        let codes = |key, usual| Some(verify.integers(key)).filter(|codes| !codes.is_empty()).unwrap_or(vec![usual]);
        let (on_codes, off_codes) = (codes("state_on", on), codes("state_off", off));
        let readings = || {
            let mut states = States::default();
            states.add_readings(&on_codes, "on");
            states.add_readings(&off_codes, "off");
            states
        };
        let mut all = readings();
        all.add_command(on, "on");
        all.add_command(off, "off");
        if table.holds_bits() {
            state.inverted = !on_codes.contains(&1) && (on_codes.contains(&0) || off_codes.contains(&1));
        }
        if state.access() == command.access() {
            if table.holds_bits() && state.inverted == command.inverted {
                self.add(command);
                return Ok(());
            }
            if !table.holds_bits() && all.ambiguous_code().is_none() {
                self.add_with_states(command, all);
                return Ok(());
            }
            command.permission = Permission::Write;
        }
        self.add(command);
        if table.holds_bits() {
            self.add(state);
        } else {
            self.add_with_states(state, readings());
        }
        Ok(())
    }

    /// A light's brightness and colour temperature are percentages of its span.
    fn light_registers(&mut self) -> Result<(), Reason> {
        self.node.accept(&["min_temp", "max_temp"]);
        for (key, role) in [("brightness_address", "brightness"), ("color_temp_address", "colour temperature")] {
            if let Some(address) = self.node.integer(key)? {
                let point = self.point(role, Table::Holding, address, Permission::ReadWrite);
                self.add(Point { unit: "%".into(), min: Some(0.0), max: Some(100.0), no_value: vec![0xFFFF], ..point });
            }
        }
        Ok(())
    }

    fn cover(&mut self) -> Result<(), Reason> {
        let node = self.node;
        let command = self.main_point(&["input_type"], Table::Holding, Permission::ReadWrite)?;
        let (open, closed) = (node.integer("state_open")?.unwrap_or(1), node.integer("state_closed")?.unwrap_or(0));
        let moving = [("opening", node.integer("state_opening")?, 2), ("closing", node.integer("state_closing")?, 3)];
        let ends = |open, closed| {
            let mut states = States::default();
            states.add_command(open, "open");
            states.add_command(closed, "closed");
            states
        };
        let all = || {
            let mut states = ends(open, closed);
            for (name, given, usual) in moving {
                // A default gives way to a code that the configuration uses for another state.
                if given.is_some() || !states.has(usual) {
                    states.add_readings(&[given.unwrap_or(usual)], name);
                }
            }
            states
        };
        let status_table = table(node, &["status_register_type"])?.unwrap_or(Table::Holding);
        let status_address = node.integer("status_register")?;
        let states = match (command.table.holds_bits(), status_address) {
            (false, _) => all(),
            // Without a status register, Home Assistant ignores a coil's codes.
            (true, None) => ends(1, 0),
            (true, Some(_)) => ends((open != 0).into(), (closed != 0).into()),
        };
        self.add_with_states(command, states);
        if let Some(address) = status_address {
            self.add_with_states(self.point("status", status_table, address, Permission::Read), all());
        }
        Ok(())
    }

    fn climate(&mut self) -> Result<(), Reason> {
        let node = self.node;
        let current =
            self.main_point(&["input_type", "current_temp_register_type"], Table::Holding, Permission::Read)?;
        let name = format!("{} temperature", current.name);
        self.add(value::temperature(node, "current_temp", Point { name, ..current })?);
        if node.has("target_temp_register") {
            let address = first_address(node, "target_temp_register")?;
            let target = self.point("target temperature", Table::Holding, address, Permission::ReadWrite);
            let mut target = value::temperature(node, "target_temp", target)?;
            target.min = node.number("min_temp")?;
            target.max = node.number("max_temp")?;
            if node.is_on("target_temp_write_registers")? {
                require_multiple_write(&mut target);
            }
            self.add(target);
        }
        if node.list("target_temp_register").len() > 1 {
            self.note_incomplete("only its first target register is imported");
        }
        self.climate_on_off()?;
        self.climate_register("hvac_mode_register", "mode", HVAC_MODES, Permission::ReadWrite)?;
        self.climate_register("hvac_action_register", "action", HVAC_ACTIONS, Permission::Read)?;
        self.climate_register("fan_mode_register", "fan mode", FAN_MODES, Permission::ReadWrite)?;
        self.climate_register("swing_mode_register", "swing mode", SWING_MODES, Permission::ReadWrite)
    }

    fn climate_on_off(&mut self) -> Result<(), Reason> {
        let node = self.node;
        // Home Assistant applies these three to the register only, and never to the coil.
        let (on, off) = (node.integer("hvac_on_value")?.unwrap_or(1), node.integer("hvac_off_value")?.unwrap_or(0));
        let needs_function_16 = node.is_on("write_registers")?;
        if let Some(address) = node.integer("hvac_onoff_coil")? {
            self.add(self.point("on", Table::Coil, address, Permission::ReadWrite));
        }
        if let Some(address) = node.integer("hvac_onoff_register")? {
            let mut point = self.point("on", Table::Holding, address, Permission::ReadWrite);
            if set_on_off(&mut point, on, off).is_err() {
                self.entry.doubt("its hvac_on_value and hvac_off_value are the same");
            }
            if needs_function_16 {
                require_multiple_write(&mut point);
            }
            self.add(point);
        }
        Ok(())
    }

    /// Adds a register that is given as a mapping with an address and values.
    fn climate_register(&mut self, key: &str, role: &str, keys: StateKeys, access: Permission) -> Result<(), Reason> {
        let Some(setting) = self.node.get(key) else { return Ok(()) };
        let table = if access.can_write() { None } else { table(setting, &["input_type"])? };
        let address = if setting.has("address") { first_address(setting, "address") } else { self.node.address(key) };
        let mut point = self.point(role, table.unwrap_or(Table::Holding), address?, access);
        // An address in brackets is Home Assistant's way to ask for function 16.
        let is_list = setting.get("address").is_some_and(|address| matches!(address.value, NodeValue::List(_)));
        if setting.is_on("write_registers")? || is_list {
            require_multiple_write(&mut point);
        }
        let states = setting.get("values").map(|values| States::of(values, keys));
        self.add_with_states(point, states.unwrap_or_default());
        Ok(())
    }
}
