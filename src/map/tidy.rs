//! Makes every text of a map safe to print, and drops differences that mean nothing.

use super::{Definition, Meaning, Point, ScaleSource, WordOrder, text};
use crate::sort;

pub(super) fn tidy(definition: &mut Definition) {
    let Definition { name, description, device_profile, settings, statuses, reserved, .. } = definition;
    let mut texts = vec![name, description];
    texts.extend(
        device_profile.vendor_functions.iter_mut().chain(&mut device_profile.coil_values).map(|label| &mut label.text),
    );
    texts.extend(&mut device_profile.identifies_as);
    texts.extend(settings.iter_mut().flat_map(|setting| [&mut setting.id, &mut setting.name]));
    texts.extend(reserved.iter_mut().map(|range| &mut range.reason));
    for kind in statuses {
        texts.push(&mut kind.id);
        texts.extend(
            kind.codes.iter_mut().map(|code| &mut code.text).chain(kind.bits.iter_mut().map(|bit| &mut bit.text)),
        );
    }
    texts.into_iter().for_each(tidy_text);
    definition.points.iter_mut().for_each(tidy_point);
}

pub(super) fn tidy_point(point: &mut Point) {
    point.order = if point.table.holds_bits() { WordOrder::Abcd } else { point.order.for_type(point.data_type) };
    [&mut point.name, &mut point.short_name, &mut point.description, &mut point.unit, &mut point.encoding]
        .into_iter()
        .for_each(tidy_text);
    if let Some(status) = &mut point.status {
        tidy_text(&mut status.kind);
    }
    if let Some(ScaleSource::Setting(id)) = point.scale_from.as_mut().map(|from| &mut from.source) {
        tidy_text(id);
    }
    if let Meaning::Enum(labels) | Meaning::Bits(labels) = &mut point.meaning {
        sort::by_key(labels, |label| label.value);
        labels.dedup_by_key(|label| label.value);
        labels.iter_mut().for_each(|label| tidy_text(&mut label.text));
    }
    if point.meaning == Meaning::Enum(Vec::new()) {
        point.meaning = Meaning::Number;
    }
}

fn tidy_text(text: &mut String) {
    if text.contains(text::is_unprintable) || text.trim().len() != text.len() {
        *text = text.replace(text::is_unprintable, " ").trim().to_owned();
    }
}
