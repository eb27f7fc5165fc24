//! What a simulated device holds: values that move by themselves until a master writes them.

use std::hash::BuildHasher;
use std::time::Duration;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::memory::DataTables;
use super::waveform::{VERSIONS, Waveform, candidates, is_called};
use crate::live::LineSettings;
use crate::map::{Meaning, Point, PointValue, Quality, RegisterMap, ScaleRule, ValueInput};
use crate::protocol::{AddressRange, DataBlock, ExceptionCode, UnitId};

pub struct SimulatedValues {
    map: RegisterMap,
    tables: DataTables,
    /// By point index. `None` for a value that stays as it is.
    waveforms: Vec<Option<Waveform>>,
    /// By point index: the point itself, or the one that offers the same value in another type.
    originals: Vec<usize>,
}

impl SimulatedValues {
    pub fn new(map: RegisterMap, unit: UnitId, line: Option<LineSettings>) -> Self {
        let (tables, waveforms) = (DataTables::new(map.layout()), vec![None; map.points().len()]);
        let mut values = Self { originals: originals(map.points()), map: map.clone(), tables, waveforms };
        let scales = values.set_scales();
        let has_battery = map.points().iter().any(|point| is_called(point, &["battery"]));
        for (index, point) in map.points().iter().enumerate().filter(|(_, point)| !point.is_coil_word()) {
            let is_set = scales.contains(&point.access())
                || known_texts(&map, point, unit, line).iter().any(|text| values.put(index, ValueInput::Typed(text)));
            if !is_set {
                values.start(index, point, has_battery);
            }
        }
        values
    }

    /// The contents as on the wire, `time` after the device was started.
    pub fn read(&mut self, access: AddressRange, time: Duration) -> Vec<u8> {
        for index in self.touched(access) {
            if let Some(waveform) = self.waveforms.get(index).copied().flatten() {
                // A total that has become too large for its point stays at its last value.
                self.put(index, ValueInput::Nearest(waveform.at(time, self.seed(index))));
            }
        }
        self.tables.load(access)
    }

    /// Takes all of the block, or none of it if a value is outside its point's range.
    pub fn write(&mut self, block: DataBlock<'_>) -> Result<(), ExceptionCode> {
        let (before, touched) = (self.tables.load(block.access), self.touched(block.access));
        self.tables.store(block);
        let is_refused =
            |reading: PointValue<'_>| reading.point.permission.can_write() && reading.in_range() == Some(false);
        if touched.iter().any(|index| self.inspect(*index, is_refused) == Some(true)) {
            self.tables.store(DataBlock { bytes: &before, ..block });
            return Err(ExceptionCode::ILLEGAL_VALUE);
        }
        for index in &touched {
            self.hold(*index, &touched);
        }
        Ok(())
    }

    /// Stops a written point from moving, and gives its other forms the same value.
    fn hold(&mut self, index: usize, written: &[usize]) {
        let value = self.inspect(index, |reading| reading.number().ok()).flatten();
        let original = self.originals.get(index).copied();
        let forms = (0..self.originals.len()).filter(|other| self.originals.get(*other).copied() == original);
        for form in forms.collect::<Vec<_>>() {
            self.set_waveform(form, None);
            if let Some(value) = value.filter(|_| !written.contains(&form)) {
                self.put(form, ValueInput::Nearest(value.to_printable_f64()));
            }
        }
    }

    fn touched(&self, access: AddressRange) -> Vec<usize> {
        self.map.touching(access).filter_map(|point| self.map.points().element_offset(point)).collect()
    }

    fn inspect<T>(&self, index: usize, look: impl Fn(PointValue<'_>) -> T) -> Option<T> {
        let access = self.map.points().get(index)?.access();
        self.map.reading(index, DataBlock { access, bytes: &self.tables.load(access) }, &self.tables).map(look)
    }

    /// These come first, since other values cannot be encoded without them.
    fn set_scales(&mut self) -> Vec<AddressRange> {
        let (map, mut scales) = (self.map.clone(), Vec::new());
        for point in map.points() {
            let Some((from, access)) = point.scale_from.as_ref().zip(map.scale_registers(point)) else { continue };
            if scales.contains(&access) {
                continue;
            }
            let wanted: i16 = if from.rule == ScaleRule::Exponent { -1 } else { 1 };
            let source = map.starting_at(access.table, access.address).next();
            match source.and_then(|source| map.points().element_offset(source)) {
                Some(index) => {
                    _ = [wanted, 0, 2].iter().any(|scale| self.put(index, ValueInput::Nearest((*scale).into())))
                }
                None => self.tables.set(access.table, access.address, wanted.cast_unsigned()),
            }
            scales.push(access);
        }
        scales
    }

    fn start(&mut self, index: usize, point: &Point, has_battery: bool) {
        let original = self.originals.get(index).and_then(|original| self.map.points().get(*original));
        let fits = |waveform: &Waveform| {
            waveform.ends().iter().all(|end| self.map.encode(index, ValueInput::Nearest(*end), &self.tables).is_ok())
        };
        let chosen = original.into_iter().chain([point]).flat_map(|point| candidates(point, has_battery)).find(fits);
        let Some(waveform) = chosen else { return };
        self.put(index, ValueInput::Nearest(waveform.at(Duration::ZERO, self.seed(index))));
        self.set_waveform(index, Some(waveform).filter(|waveform| !matches!(waveform, Waveform::Steady(_))));
    }

    fn set_waveform(&mut self, index: usize, waveform: Option<Waveform>) {
        if let Some(slot) = self.waveforms.get_mut(index) {
            *slot = waveform;
        }
    }

    /// Sets a point, with a good status. False if the point cannot hold the value.
    fn put(&mut self, index: usize, input: ValueInput<'_>) -> bool {
        let Ok(write) = self.map.encode(index, input, &self.tables) else { return false };
        self.tables.store(write.block());
        if let Some(point) = self.map.points().get(index)
            && let Some((status, kind)) = point.status.as_ref().zip(self.map.status_kind(point))
        {
            let good = kind.codes.iter().filter(|code| code.quality == Quality::Good);
            let plainest = good.min_by_key(|code| code.text.len());
            self.tables.set(point.table, status.address, plainest.map_or(kind.write, |code| code.first));
        }
        true
    }

    /// From 0 to 1, and the same for all forms of a value.
    fn seed(&self, index: usize) -> f64 {
        let original = self.originals.get(index).copied().unwrap_or(index);
        (FxBuildHasher.hash_one(original) % 1000) as f64 / 1000.0
    }
}

/// Devices offer one value in several types, as "Setpoint" and "Setpoint (float)".
fn originals(points: &[Point]) -> Vec<usize> {
    let mut first_of: FxHashMap<(&str, &str), (usize, &Point)> = FxHashMap::default();
    let mut originals = Vec::new();
    for (index, point) in points.iter().enumerate() {
        let (first, original) = *first_of.entry((without_type(&point.name), &point.unit)).or_insert((index, point));
        let is_number = |point: &Point| point.meaning == Meaning::Number && !point.data_type.is_text();
        let is_form = original.data_type != point.data_type && is_number(original) && is_number(point);
        originals.push(if is_form { first } else { index });
    }
    originals
}

fn without_type(name: &str) -> &str {
    let names_type = |suffix: &str| ["-bit", "float", "integer", "f32", "f64"].iter().any(|word| suffix.contains(word));
    name.rsplit_once([',', '(']).filter(|(_, suffix)| names_type(suffix)).map_or(name, |(stem, _)| stem.trim_end())
}

/// What a string, or a point about the device's own port, should say: the best first.
fn known_texts(map: &RegisterMap, point: &Point, unit: UnitId, line: Option<LineSettings>) -> Vec<String> {
    let is = |words: &[&str]| is_called(point, words);
    let texts = match point.data_type.is_text() {
        true if is(VERSIONS) => vec!["01.00", "1"],
        true if is(&["serial"]) => vec!["SIMULATED-0001", "SIM0001", "1"],
        true => {
            let own = map.device_profile().identifies_as.iter().filter(|_| is(&["name", "model", "product", "type"]));
            own.map(String::as_str).chain(["Simulated", "SIM", "S"]).collect()
        }
        false if is(&["unit", "slave", "modbus"]) && is(&["id", "address"]) => return vec![unit.to_string()],
        false
            if is(&["baud"])
                && let Some(line) = line =>
        {
            return vec![line.baud.to_string()];
        }
        false
            if is(&["data"])
                && is(&["bits"])
                && let Some(line) = line =>
        {
            return vec![(line.data_bits as u8).to_string()];
        }
        false => Vec::new(),
    };
    texts.into_iter().map(str::to_owned).collect()
}
