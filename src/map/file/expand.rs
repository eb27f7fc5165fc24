//! From the file's entries to the model: defaults are filled in and repeats written out.

use toml::Spanned;

use super::Parsed;
use super::schema::{
    Device, MapFile, Pair, PointEntry, Repeat, ReservedEntry, Run, ScaleEntry, SettingEntry, StatusEntry, TypeName,
};
use crate::map::{
    BitField, DataType, Definition, Gaps, Habits, MAX_POINTS, Meaning, Order, Permission, Point, Reserved, ScaleFrom,
    ScaleSource, Serial, Setting, StatusCode, StatusKind, StatusRegister,
};
use crate::protocol::Table;

/// Stands for the number or the name of each point of a repeat.
const PLACEHOLDER: &str = "{n}";
/// Repeats and defaults copy texts, so the count of points alone doesn't bound the memory they take.
const MAX_EXPANDED_LEN: usize = 64 << 20;
const TOO_LARGE: &str = "written out in full, the map's texts take more than 64 MiB, which is the limit";

/// What the top of a file says for all its points.
#[derive(Clone, Default)]
pub struct Defaults {
    pub order: Order,
    pub encoding: String,
}

/// The offset in the text, and the reason.
type Fault = (usize, String);

pub fn expand(file: MapFile) -> Result<Parsed, Fault> {
    let copied = |entry: &ReservedEntry| entry.addresses.len().saturating_mul(entry.reason.len());
    let mut room = (file.reserved.iter().map(copied))
        .try_fold(MAX_EXPANDED_LEN, usize::checked_sub)
        .ok_or((0, TOO_LARGE.to_owned()))?;
    let definition = Definition {
        name: file.name,
        description: file.description,
        layout: file.memory,
        habits: file.device.map(|device| located(device, habits)).transpose()?.unwrap_or_default(),
        settings: (file.settings.into_iter())
            .map(|(id, entry)| located(entry, |entry| setting(id, entry)))
            .collect::<Result<_, _>>()?,
        statuses: file.status.into_iter().map(status_kind).collect(),
        reserved: file.reserved.iter().flat_map(reserved).collect(),
        points: Vec::new(),
    };
    let defaults = Defaults { order: file.order, encoding: file.encoding };
    let mut parsed = Parsed { definition, starts: Vec::new(), defaults };
    for (table, entries) in Table::ALL.into_iter().zip([file.coil, file.discrete, file.input, file.holding]) {
        for entry in entries {
            let (start, name) = (entry.span().start, entry.get_ref().name.clone());
            add_points(&mut parsed, &mut room, table, entry.into_inner())
                .map_err(|message| (start, format!("\"{name}\": {message}")))?;
            parsed.starts.resize(parsed.definition.points.len(), start);
        }
    }
    Ok(parsed)
}

fn located<T, U>(entry: Spanned<T>, convert: impl FnOnce(T) -> Result<U, String>) -> Result<U, Fault> {
    let start = entry.span().start;
    convert(entry.into_inner()).map_err(|message| (start, message))
}

fn habits(device: Device) -> Result<Habits, String> {
    let Device { baud, data_bits, parity, stop_bits, framing, .. } = device;
    let habits = Habits {
        functions: device.functions,
        diagnostics: device.diagnostics,
        vendor_functions: device.vendor_functions.0,
        coil_values: device.coil_values.0,
        unit: device.unit,
        also_answers: device.also_answers,
        serial: Serial { baud, data_bits, parity, stop_bits, framing },
        max_read: device.max_read,
        max_write: device.max_write,
        gaps: device.read_gaps.map_or(Gaps::Unknown, |allowed| if allowed { Gaps::Allowed } else { Gaps::Refused }),
        pause_ms: device.pause_ms,
        reply_ms: device.reply_ms,
        broadcast_ms: device.broadcast_ms,
        identifies_as: device.identifies_as,
    };
    habits.fault().map_or(Ok(habits), Err)
}

fn setting(id: String, SettingEntry { name, value, range: Pair(min, max) }: SettingEntry) -> Result<Setting, String> {
    let setting = Setting { id, name, value, min, max };
    setting.fault().map_or(Ok(setting), Err)
}

fn status_kind((id, entry): (String, StatusEntry)) -> StatusKind {
    let codes = entry.codes.into_iter().map(|entry| {
        let Run { first, last } = entry.code;
        StatusCode { first, last, quality: entry.quality, text: entry.text }
    });
    let mask = entry.mask.unwrap_or(u16::MAX);
    StatusKind { id, mask, codes: codes.collect(), bits: entry.bits.0, write: entry.write }
}

fn reserved(entry: &ReservedEntry) -> impl Iterator<Item = Reserved> {
    entry.addresses.iter().map(move |&Run { first, last }| Reserved {
        table: entry.table,
        first,
        last,
        reason: entry.reason.clone(),
    })
}

fn add_points(parsed: &mut Parsed, room: &mut usize, table: Table, mut entry: PointEntry) -> Result<(), String> {
    let (repeat, stride, count_from) = (entry.repeat.take(), entry.stride, entry.count_from);
    let first = point(table, entry, &parsed.defaults)?;
    let count = match &repeat {
        None if stride.is_some() || count_from.is_some() => {
            return Err("`stride` and `count_from` need `repeat`".into());
        }
        None => 1,
        Some(_) if !first.name.contains(PLACEHOLDER) => {
            return Err(format!("a repeated name needs {PLACEHOLDER} in it"));
        }
        Some(Repeat::Count(count)) => *count as usize,
        Some(Repeat::Names(names)) => names.len(),
    };
    let points = &mut parsed.definition.points;
    if count == 0 || stride == Some(0) {
        return Err("`repeat` and `stride` must be at least 1".into());
    }
    if count > MAX_POINTS - points.len() {
        return Err(format!("with this the map has more than {MAX_POINTS} points, which is the limit"));
    }
    let stride = stride.unwrap_or(first.extent().quantity);
    for position in 0..count {
        let channel = match &repeat {
            Some(Repeat::Names(names)) => names.get(position).cloned().unwrap_or_default(),
            Some(Repeat::Count(_)) => (u64::from(count_from.unwrap_or(1)) + position as u64).to_string(),
            None => PLACEHOLDER.into(),
        };
        *room = room.checked_sub(size(&first, &channel)).ok_or(TOO_LARGE)?;
        let distance = position as u64 * u64::from(stride);
        points.push(moved(&first, &channel, distance).ok_or("its repeats run past the last address, 65535")?);
    }
    Ok(())
}

/// Roughly the memory that one repeat of the point takes, beyond the point itself.
fn size(point: &Point, channel: &str) -> usize {
    let named = [&point.name, &point.short_name, &point.description].map(|text| {
        text.matches(PLACEHOLDER).count().saturating_mul(channel.len()).saturating_add(text.len()).min(MAX_EXPANDED_LEN)
    });
    let labels = point.meaning.labels().iter().map(|label| size_of_val(label) + label.text.len());
    let setting = match point.scale_from.as_ref().map(|from| &from.source) {
        Some(ScaleSource::Setting(id)) => id.len(),
        _ => 0,
    };
    let status = point.status.as_ref().map_or(0, |status| status.kind.len());
    let lists = size_of_val(point.no_value.as_slice()) + point.functions.len();
    named.into_iter().chain(labels).chain([point.unit.len(), point.encoding.len(), setting, status, lists]).sum()
}

fn moved(first: &Point, channel: &str, distance: u64) -> Option<Point> {
    let further = |address: u16| u16::try_from(u64::from(address) + distance).ok();
    let mut point = first.clone();
    for text in [&mut point.name, &mut point.short_name, &mut point.description] {
        if text.contains(PLACEHOLDER) {
            *text = text.replace(PLACEHOLDER, channel);
        }
    }
    point.address = further(point.address)?;
    if let Some(status) = &mut point.status {
        status.address = further(status.address)?;
    }
    Some(point)
}

fn point(table: Table, entry: PointEntry, defaults: &Defaults) -> Result<Point, String> {
    let (address, data_type) = (entry.address.0, data_type(table, &entry)?);
    let Pair(min, max) = entry.range.unwrap_or(Pair(f64::NEG_INFINITY, f64::INFINITY));
    let status = entry.status.map(|status| {
        let address = u16::try_from(i64::from(address) + i64::from(status.at));
        address.map(|address| StatusRegister { address, kind: status.kind })
    });
    Ok(Point {
        short_name: entry.short,
        description: entry.description,
        order: entry.order.unwrap_or(defaults.order),
        field: entry.field.map(bit_field).transpose()?,
        encoding: entry.encoding.or_else(|| data_type.is_text().then(|| defaults.encoding.clone())).unwrap_or_default(),
        scale: entry.scale.unwrap_or(1.0),
        scale_from: entry.scale_from.map(scale_from).transpose()?,
        offset: entry.offset,
        decimals: entry.decimals,
        unit: entry.unit,
        min: (min != f64::NEG_INFINITY).then_some(min),
        max: (max != f64::INFINITY).then_some(max),
        raw_range: entry.raw_range.map(|Pair(min, max)| (min, max)),
        permission: entry.access.unwrap_or(Permission::Read),
        meaning: match (entry.values, entry.bits) {
            (Some(_), Some(_)) => return Err("a point has `values` or `bits`, not both".into()),
            (Some(values), None) => Meaning::Enum(values.0),
            (None, Some(bits)) => Meaning::Bits(bits.0),
            (None, None) => Meaning::Number,
        },
        no_value: entry.no_value,
        status: status.transpose().map_err(|_| "its status register lies outside the addresses 0 to 65535")?,
        functions: entry.functions,
        guess: entry.guess,
        ..Point::new(entry.name, table, address, data_type)
    })
}

fn data_type(table: Table, entry: &PointEntry) -> Result<DataType, &'static str> {
    match (entry.data_type, entry.registers, entry.packing) {
        (Some(TypeName(None)), Some(registers), packing) => {
            Ok(DataType::Text { registers, packing: packing.unwrap_or_default() })
        }
        (Some(TypeName(None)), None, _) => Err("a string needs `registers`, its length"),
        (Some(TypeName(Some(data_type))), None, None) => Ok(data_type),
        (None, None, None) => Ok(DataType::usual_in(table)),
        _ => Err("only a string has `registers` and `packing`"),
    }
}

fn bit_field(Run { first, last }: Run) -> Result<BitField, &'static str> {
    BitField::between(first, last).ok_or("a field's bits go from 0 to 63")
}

fn scale_from(entry: ScaleEntry) -> Result<ScaleFrom, &'static str> {
    let source = match (entry.setting, entry.holding, entry.input) {
        (Some(id), None, None) => ScaleSource::Setting(id),
        (None, Some(address), None) => ScaleSource::Register { table: Table::Holding, address: address.0 },
        (None, None, Some(address)) => ScaleSource::Register { table: Table::Input, address: address.0 },
        _ => return Err("`scale_from` takes one of `setting`, `holding` and `input`"),
    };
    Ok(ScaleFrom { source, rule: entry.rule })
}
