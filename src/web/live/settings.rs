//! What the user has set on the Live tab. It is stored in the browser. Being connected, polling and writing are
//! not stored, so that they always take a click.

use std::ops::RangeInclusive;
use std::time::Duration;

use crate::live::{BusRole, DataBits, LineSettings, PlainRange, PointKey, PollSchedule, PortId, SerialMode, Timing};
use crate::map::{DataType, WordOrder};
use crate::protocol::{Table, UnitId};
use crate::web::port::{ControlSignals, SerialPortConfig};
use crate::web::storage::StorageEntry;
use crate::web::store::MapSelection;
use serde::{Deserialize, Serialize};

pub const STORED_SETTINGS: StorageEntry = StorageEntry { key: "live", version: 1, contents: "the Live tab's settings" };

pub const BAUD_RANGE: RangeInclusive<u32> = 50..=4_000_000;
pub const MAX_DEVICES: usize = 32;
pub const INVALID_TIMING: &str = "Correct the timing settings that are marked.";

/// The tab's inputs as they are typed, so a number is `None` while its input holds no valid one. The methods
/// validate them. The serialized names are a stored format, and a new field needs a default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LiveSettings {
    pub line: LineSettings,
    pub role: BusRole,
    pub devices: Vec<DeviceSettings>,
    #[serde(rename = "waits")]
    pub timing: TimingSettings,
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

/// One unit, and what to poll from it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DeviceSettings {
    pub unit: Option<u32>,
    /// Without a map, the range below is polled.
    pub map: Option<MapSelection>,
    /// `None` is all of the map's points.
    pub points: Option<Vec<PointKey>>,
    pub table: Table,
    pub address: Option<u32>,
    pub count: Option<u32>,
    pub data_type: DataType,
    pub order: WordOrder,
}

/// All are in milliseconds, except the number of retries.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct TimingSettings {
    pub interval: Option<u32>,
    pub timeout: Option<u32>,
    pub retries: Option<u32>,
    pub guard: Option<u32>,
    /// An empty guard time is valid and means "as long as the timeout", so `None` alone does not mark an error.
    #[serde(skip)]
    pub guard_is_invalid: bool,
    pub pause: Option<u32>,
    pub silence: Option<u32>,
    pub broadcast_delay: Option<u32>,
}

/// Describes the input for one of the [`TimingSettings`].
pub struct TimingField {
    pub label: &'static str,
    pub range: RangeInclusive<u32>,
    pub field: fn(&mut TimingSettings) -> &mut Option<u32>,
}

pub const INTERVAL: TimingField =
    TimingField { label: "Interval (ms)", range: 0..=86_400_000, field: |timing| &mut timing.interval };
pub const TIMEOUT: TimingField =
    TimingField { label: "Timeout (ms)", range: 5..=60_000, field: |timing| &mut timing.timeout };
pub const RETRIES: TimingField =
    TimingField { label: "Retries of a read", range: 0..=10, field: |timing| &mut timing.retries };
pub const GUARD: TimingField =
    TimingField { label: "Guard time (ms)", range: 0..=60_000, field: |timing| &mut timing.guard };
pub const PAUSE: TimingField =
    TimingField { label: "Pause between frames (ms)", range: 0..=10_000, field: |timing| &mut timing.pause };
pub const SILENCE: TimingField =
    TimingField { label: "End-of-frame silence (ms)", range: 5..=5000, field: |timing| &mut timing.silence };
pub const BROADCAST_DELAY: TimingField = TimingField {
    label: "Delay after a broadcast (ms)",
    range: 0..=10_000,
    field: |timing| &mut timing.broadcast_delay,
};

impl TimingSettings {
    pub fn guard_is_empty(self) -> bool {
        self.guard.is_none() && !self.guard_is_invalid
    }
}

impl TimingField {
    pub fn value(&self, mut timing: TimingSettings) -> Option<u32> {
        (self.field)(&mut timing).filter(|value| self.range.contains(value))
    }

    fn duration(&self, timing: TimingSettings) -> Option<Duration> {
        self.value(timing).map(|millis| Duration::from_millis(millis.into()))
    }
}

impl Default for LiveSettings {
    fn default() -> Self {
        let (timing, schedule) = (Timing::default(), PollSchedule::default());
        let millis = |duration: Duration| u32::try_from(duration.as_millis()).ok();
        let typed = TimingSettings {
            interval: millis(schedule.interval),
            timeout: millis(timing.timeout),
            retries: Some(schedule.retries.into()),
            guard: timing.guard.and_then(millis),
            guard_is_invalid: false,
            pause: millis(timing.pause),
            silence: millis(timing.silence),
            broadcast_delay: millis(timing.broadcast_delay),
        };
        Self {
            line: LineSettings::default(),
            role: BusRole::Master,
            devices: vec![DeviceSettings::new(1)],
            timing: typed,
            rts: SignalLevel::Auto,
            dtr: SignalLevel::Auto,
        }
    }
}

impl LiveSettings {
    /// How to open `port` with these settings.
    pub fn connection_to(&self, port: PortId) -> SerialPortConfig {
        let rts = match self.rts {
            SignalLevel::Auto => self.role != BusRole::Listener,
            level => level == SignalLevel::High,
        };
        let signals = ControlSignals { rts, dtr: self.dtr != SignalLevel::Low };
        SerialPortConfig { port, line: self.line, role: self.role, signals }
    }

    /// Returns the reason why the port cannot be opened with these settings, if there is one.
    pub fn line_problem(&self) -> Option<&'static str> {
        if self.timing_and_schedule().is_none() {
            return Some(INVALID_TIMING);
        }
        if !BAUD_RANGE.contains(&self.line.baud) {
            return Some("Enter a baud rate.");
        }
        (self.line.mode == SerialMode::Rtu && self.line.data_bits == DataBits::Seven)
            .then_some("RTU needs 8 data bits.")
    }

    /// Returns `None` while a timing setting that this role uses is invalid. The others are hidden, and are ignored.
    pub fn timing_and_schedule(&self) -> Option<(Timing, PollSchedule)> {
        let typed = self.timing;
        let timing = match self.role {
            BusRole::Master => Timing {
                timeout: TIMEOUT.duration(typed)?,
                guard: if typed.guard_is_empty() { None } else { Some(GUARD.duration(typed)?) },
                pause: PAUSE.duration(typed)?,
                silence: SILENCE.duration(typed)?,
                broadcast_delay: BROADCAST_DELAY.duration(typed)?,
            },
            BusRole::Listener => Timing { silence: SILENCE.duration(typed)?, ..Timing::default() },
            BusRole::Device => Timing::default(),
        };
        let schedule = match self.role {
            BusRole::Master => {
                PollSchedule { interval: INTERVAL.duration(typed)?, retries: RETRIES.value(typed)?.try_into().ok()? }
            }
            BusRole::Listener | BusRole::Device => PollSchedule::default(),
        };
        Some((timing, schedule))
    }

    /// A listener with a single map applies it to every unit, since it cannot know which it will hear.
    pub fn maps_all_units(&self) -> bool {
        self.role == BusRole::Listener && self.devices.len() == 1
    }
}

impl DeviceSettings {
    pub fn new(unit: u32) -> Self {
        Self {
            unit: Some(unit),
            map: None,
            points: None,
            table: Table::Holding,
            address: Some(0),
            count: Some(10),
            data_type: DataType::U16,
            order: WordOrder::Abcd,
        }
    }

    pub fn unit_id(&self) -> Option<UnitId> {
        self.unit?.try_into().ok().map(UnitId)
    }

    /// The largest count that is valid for this address and type.
    pub fn max_count(&self) -> u16 {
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
        let settings: LiveSettings = serde_json::from_value(stored["value"].clone()).unwrap();
        assert_eq!(settings.line.to_string(), "19200 7E1 ASCII");
        assert_eq!((settings.rts, settings.dtr), (SignalLevel::Auto, SignalLevel::Auto));
        assert_eq!(settings.timing_and_schedule().unwrap().0.timeout, Duration::from_millis(300));
        assert_eq!(settings.devices[0].points.as_ref().unwrap()[0].address, 2200);
        assert_eq!(
            settings.devices[1].range().map(|range| (range.data_type, range.order)),
            Some((DataType::F32, WordOrder::Cdab))
        );
    }

    #[wasm_bindgen_test]
    fn rts_is_low_while_listening_unless_it_is_set_high() {
        let levels = |role, rts, dtr| {
            let signals =
                LiveSettings { role, rts, dtr, ..LiveSettings::default() }.connection_to(PortId::Adapter(1)).signals;
            (signals.rts, signals.dtr)
        };
        assert_eq!(levels(BusRole::Listener, SignalLevel::Auto, SignalLevel::Auto), (false, true));
        assert_eq!(levels(BusRole::Listener, SignalLevel::High, SignalLevel::Low), (true, false));
        assert_eq!(levels(BusRole::Master, SignalLevel::Auto, SignalLevel::Auto), (true, true));
        assert_eq!(levels(BusRole::Device, SignalLevel::Low, SignalLevel::High), (false, true));
    }

    #[wasm_bindgen_test]
    fn a_stored_number_out_of_range_counts_as_not_given() {
        for input in [INTERVAL, TIMEOUT, RETRIES, GUARD, PAUSE, SILENCE, BROADCAST_DELAY] {
            let mut settings = LiveSettings::default();
            *(input.field)(&mut settings.timing) = Some(input.range.end() + 1);
            let is_valid = |role| LiveSettings { role, ..settings.clone() }.timing_and_schedule().is_some();
            let roles = [BusRole::Master, BusRole::Listener, BusRole::Device];
            assert_eq!(roles.map(is_valid), [false, input.label != SILENCE.label, true], "{}", input.label);
        }
        assert_eq!(DeviceSettings::new(256).unit_id(), None);
        assert_eq!(DeviceSettings { address: Some(65_530), ..DeviceSettings::new(1) }.range(), None);
    }
}
