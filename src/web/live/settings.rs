//! What the user has set on the Live tab. It is remembered, and says nothing of being connected,
//! polling or writing: those always take a click.

use std::ops::RangeInclusive;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::bus::{DataBits, LineSettings, Mode, PlainRange, PointKey, Schedule, Timing};
use crate::map::{DataType, Order};
use crate::protocol::{Table, UnitId};
use crate::web::port::{ControlSignals, Hookup, PortId, Role};
use crate::web::storage::Slot;
use crate::web::store::MapWish;

pub const SLOT: Slot = Slot { key: "live", version: 1, contents: "the Live tab's settings" };

pub const BAUD_RANGE: RangeInclusive<u32> = 50..=4_000_000;
pub const MOST_DEVICES: usize = 32;
pub const WRONG_TIMES: &str = "Put the marked times right.";

/// A number is `None` while its input holds something else.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    pub line: LineSettings,
    pub role: Role,
    pub devices: Vec<Device>,
    pub waits: Waits,
    #[serde(default)]
    pub rts: SignalLevel,
    #[serde(default)]
    pub dtr: SignalLevel,
}

/// The setting of RTS or DTR.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum SignalLevel {
    /// High, as a port opens. Only RTS is low while listening, because it switches some converters' drivers on.
    #[default]
    Auto,
    High,
    Low,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Device {
    pub unit: Option<u32>,
    /// Without a map, the range below is polled.
    pub map: Option<MapWish>,
    /// `None` is all of the map's points.
    pub points: Option<Vec<PointKey>>,
    pub table: Table,
    pub address: Option<u32>,
    pub count: Option<u32>,
    pub data_type: DataType,
    pub order: Order,
}

/// In milliseconds, but for the retries.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Waits {
    pub interval: Option<u32>,
    pub timeout: Option<u32>,
    pub retries: Option<u32>,
    pub guard: Option<u32>,
    /// The guard time alone may be left empty, so `None` does not say this of it.
    #[serde(skip)]
    pub guard_is_mistyped: bool,
    pub pause: Option<u32>,
    pub silence: Option<u32>,
    pub broadcast_delay: Option<u32>,
}

/// One of the [`Waits`], as an input.
pub struct Wait {
    pub label: &'static str,
    pub range: RangeInclusive<u32>,
    pub field: fn(&mut Waits) -> &mut Option<u32>,
}

pub const INTERVAL: Wait = Wait { label: "Interval (ms)", range: 0..=86_400_000, field: |waits| &mut waits.interval };
pub const TIMEOUT: Wait = Wait { label: "Timeout (ms)", range: 5..=60_000, field: |waits| &mut waits.timeout };
pub const RETRIES: Wait = Wait { label: "Retries of a read", range: 0..=10, field: |waits| &mut waits.retries };
pub const GUARD: Wait = Wait { label: "Guard time (ms)", range: 0..=60_000, field: |waits| &mut waits.guard };
pub const PAUSE: Wait = Wait { label: "Pause between frames (ms)", range: 0..=10_000, field: |waits| &mut waits.pause };
pub const SILENCE: Wait =
    Wait { label: "End-of-frame silence (ms)", range: 5..=5000, field: |waits| &mut waits.silence };
pub const BROADCAST_DELAY: Wait =
    Wait { label: "Delay after a broadcast (ms)", range: 0..=10_000, field: |waits| &mut waits.broadcast_delay };

impl Waits {
    pub fn guard_is_empty(self) -> bool {
        self.guard.is_none() && !self.guard_is_mistyped
    }
}

impl Wait {
    pub fn value(&self, mut waits: Waits) -> Option<u32> {
        (self.field)(&mut waits).filter(|value| self.range.contains(value))
    }

    fn duration(&self, waits: Waits) -> Option<Duration> {
        self.value(waits).map(|millis| Duration::from_millis(millis.into()))
    }
}

impl Default for Settings {
    fn default() -> Self {
        let (timing, schedule) = (Timing::default(), Schedule::default());
        let millis = |duration: Duration| u32::try_from(duration.as_millis()).ok();
        let waits = Waits {
            interval: millis(schedule.interval),
            timeout: millis(timing.timeout),
            retries: Some(schedule.retries.into()),
            guard: timing.guard.and_then(millis),
            guard_is_mistyped: false,
            pause: millis(timing.pause),
            silence: millis(timing.silence),
            broadcast_delay: millis(timing.broadcast_delay),
        };
        Self {
            line: LineSettings::default(),
            role: Role::Master,
            devices: vec![Device::new(1)],
            waits,
            rts: SignalLevel::Auto,
            dtr: SignalLevel::Auto,
        }
    }
}

impl Settings {
    /// How to open `port` with these settings.
    pub fn connection_to(&self, port: PortId) -> Hookup {
        let rts = match self.rts {
            SignalLevel::Auto => self.role != Role::Listener,
            level => level == SignalLevel::High,
        };
        let signals = ControlSignals { rts, dtr: self.dtr != SignalLevel::Low };
        Hookup { port, line: self.line, role: self.role, signals }
    }

    /// Why the port cannot be opened like this.
    pub fn line_problem(&self) -> Option<&'static str> {
        if self.pace().is_none() {
            return Some(WRONG_TIMES);
        }
        if !BAUD_RANGE.contains(&self.line.baud) {
            return Some("Give a baud rate.");
        }
        (self.line.mode == Mode::Rtu && self.line.data_bits == DataBits::Seven).then_some("RTU needs 8 data bits.")
    }

    /// `None` while a time that the role goes by is wrong. The others are not in view, and do not count.
    pub fn pace(&self) -> Option<(Timing, Schedule)> {
        let waits = self.waits;
        let timing = match self.role {
            Role::Master => Timing {
                timeout: TIMEOUT.duration(waits)?,
                guard: if waits.guard_is_empty() { None } else { Some(GUARD.duration(waits)?) },
                pause: PAUSE.duration(waits)?,
                silence: SILENCE.duration(waits)?,
                broadcast_delay: BROADCAST_DELAY.duration(waits)?,
            },
            Role::Listener => Timing { silence: SILENCE.duration(waits)?, ..Timing::default() },
            Role::Device => Timing::default(),
        };
        let schedule = match self.role {
            Role::Master => {
                Schedule { interval: INTERVAL.duration(waits)?, retries: RETRIES.value(waits)?.try_into().ok()? }
            }
            Role::Listener | Role::Device => Schedule::default(),
        };
        Some((timing, schedule))
    }

    /// A listener with a single map applies it to every unit, since it cannot know which it will hear.
    pub fn maps_all_units(&self) -> bool {
        self.role == Role::Listener && self.devices.len() == 1
    }
}

impl Device {
    pub fn new(unit: u32) -> Self {
        let (table, data_type, order) = (Table::Holding, DataType::U16, Order::Abcd);
        Self { unit: Some(unit), map: None, points: None, table, address: Some(0), count: Some(10), data_type, order }
    }

    pub fn unit_id(&self) -> Option<UnitId> {
        self.unit?.try_into().ok().map(UnitId)
    }

    /// The most values that the range can have.
    pub fn room(&self) -> u16 {
        self.range_of(1).map_or(PlainRange::MAX_COUNT, PlainRange::room)
    }

    pub fn range(&self) -> Option<PlainRange> {
        self.range_of(self.count?.try_into().ok()?).filter(|range| (1..=range.room()).contains(&range.count))
    }

    fn range_of(&self, count: u16) -> Option<PlainRange> {
        let Self { table, data_type, order, .. } = *self;
        Some(PlainRange { table, address: self.address?.try_into().ok()?, count, data_type, order })
    }
}

#[cfg(test)]
mod tests {
    use wasm_bindgen_test::wasm_bindgen_test;

    use super::*;

    #[wasm_bindgen_test]
    fn settings_of_the_first_version_load() {
        let stored: serde_json::Value =
            serde_json::from_str(include_str!("../../../tests/cases/live/settings-version-1.json")).unwrap();
        let settings: Settings = serde_json::from_value(stored["value"].clone()).unwrap();
        assert_eq!(settings.line.to_string(), "19200 7E1 ASCII");
        assert_eq!((settings.rts, settings.dtr), (SignalLevel::Auto, SignalLevel::Auto));
        assert_eq!(settings.pace().unwrap().0.timeout, Duration::from_millis(300));
        assert_eq!(settings.devices[0].points.as_ref().unwrap()[0].address, 2200);
        assert_eq!(
            settings.devices[1].range().map(|range| (range.data_type, range.order)),
            Some((DataType::F32, Order::Cdab))
        );
    }

    #[wasm_bindgen_test]
    fn rts_is_low_while_listening_unless_it_is_set_high() {
        let levels = |role, rts, dtr| {
            let signals = Settings { role, rts, dtr, ..Settings::default() }.connection_to(PortId::Adapter(1)).signals;
            (signals.rts, signals.dtr)
        };
        assert_eq!(levels(Role::Listener, SignalLevel::Auto, SignalLevel::Auto), (false, true));
        assert_eq!(levels(Role::Listener, SignalLevel::High, SignalLevel::Low), (true, false));
        assert_eq!(levels(Role::Master, SignalLevel::Auto, SignalLevel::Auto), (true, true));
        assert_eq!(levels(Role::Device, SignalLevel::Low, SignalLevel::High), (false, true));
    }

    #[wasm_bindgen_test]
    fn a_stored_number_out_of_range_counts_as_not_given() {
        for wait in [INTERVAL, TIMEOUT, RETRIES, GUARD, PAUSE, SILENCE, BROADCAST_DELAY] {
            let mut settings = Settings::default();
            *(wait.field)(&mut settings.waits) = Some(wait.range.end() + 1);
            let is_fit = |role| Settings { role, ..settings.clone() }.pace().is_some();
            let roles = [Role::Master, Role::Listener, Role::Device];
            assert_eq!(roles.map(is_fit), [false, wait.label != SILENCE.label, true], "{}", wait.label);
        }
        assert_eq!(Device::new(256).unit_id(), None);
        assert_eq!(Device { address: Some(65_530), ..Device::new(1) }.range(), None);
    }
}
