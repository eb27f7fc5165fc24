//! Expanding an entry with `repeat` into its points.

use crate::map::{MAX_POINTS, Point, ScaleSource};

/// Stands for the number or the name of each point of a repeat.
const PLACEHOLDER: &str = "{n}";
const MAX_EXPANDED_LEN: usize = 64 << 20;

/// Repeats and defaults copy texts, so the count of points alone does not bound the memory they take.
#[derive(Default)]
pub struct SizeBudget {
    taken: usize,
}

impl SizeBudget {
    pub fn take(&mut self, len: usize) -> Result<(), &'static str> {
        self.taken = self.taken.saturating_add(len);
        if self.taken > MAX_EXPANDED_LEN {
            return Err("written out in full, the map's texts take more than 64 MiB, which is the limit");
        }
        Ok(())
    }
}

pub struct Repeat {
    pub channels: Channels,
    /// The distance between repeats. Without it, each follows the one before with no gap.
    pub stride: Option<u16>,
}

pub enum Channels {
    /// The entry is one point, whose texts stay as they are.
    Single,
    Numbered {
        first: u32,
        count: u32,
    },
    Named(Vec<String>),
}

impl Repeat {
    pub fn expand(&self, first: &Point, budget: &mut SizeBudget, points: &mut Vec<Point>) -> Result<(), String> {
        let count = match &self.channels {
            Channels::Single => 1,
            _ if !first.name.contains(PLACEHOLDER) => return Err(format!("a repeated name needs {PLACEHOLDER} in it")),
            Channels::Numbered { count, .. } => *count as usize,
            Channels::Named(names) => names.len(),
        };
        if count == 0 || self.stride == Some(0) {
            return Err("`repeat` and `stride` must be at least 1".into());
        }
        if count > MAX_POINTS - points.len() {
            return Err(format!("with this the map has more than {MAX_POINTS} points, which is the limit"));
        }
        let stride = self.stride.unwrap_or(first.extent().quantity);
        for position in 0..count {
            let channel = match &self.channels {
                Channels::Single => PLACEHOLDER.into(),
                Channels::Numbered { first, .. } => (u64::from(*first) + position as u64).to_string(),
                Channels::Named(names) => names.get(position).cloned().unwrap_or_default(),
            };
            budget.take(size(first, &channel))?;
            let distance = position as u64 * u64::from(stride);
            points.push(moved(first, &channel, distance).ok_or("its repeats run past the last address, 65535")?);
        }
        Ok(())
    }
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
    let lists = size_of_val(&*point.no_value) + size_of_val(&*point.write_values) + point.functions.len();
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
