//! What to scan for.

use std::ops::RangeInclusive;
use std::time::Duration;

use yew::prelude::*;

use crate::live::{AddressPlan, LineSettings, Parity, ScanPlan, UnitPlan};
use crate::protocol::{Table, UnitId};
use crate::sort;
use crate::web::line_fields::PARITIES;
use crate::web::live::device_bar::TABLES;
use crate::web::widgets::{Checkbox, NumberInput, Select, edit, select_of};

#[derive(Clone, Copy, PartialEq)]
enum ScanKind {
    Units,
    Addresses,
}

/// A number is `None` while its input does not hold one.
#[derive(Clone, PartialEq)]
pub struct ScanForm {
    kind: ScanKind,
    wait_ms: Option<u32>,
    first_unit: Option<u32>,
    last_unit: Option<u32>,
    bauds: Vec<u32>,
    parities: Vec<Parity>,
    probe_table: Table,
    probe_address: Option<u32>,
    unit: Option<u32>,
    tables: Vec<Table>,
    first_address: Option<u32>,
    last_address: Option<u32>,
}

impl ScanForm {
    /// `baud` is the port's own rate, which is scanned even if it is not a usual one.
    pub fn new(baud: u32) -> Self {
        Self {
            kind: ScanKind::Units,
            wait_ms: Some(200),
            first_unit: Some(1),
            last_unit: Some(UnitId::MAX_SERIAL.0.into()),
            bauds: offered_bauds(&[baud]),
            parities: PARITIES.map(|(parity, _)| parity).to_vec(),
            probe_table: Table::Holding,
            probe_address: Some(0),
            unit: Some(1),
            tables: vec![Table::Holding, Table::Input],
            first_address: Some(0),
            last_address: Some(999),
        }
    }

    pub fn for_addresses_of(&self, unit: UnitId) -> Self {
        Self { kind: ScanKind::Addresses, unit: Some(unit.0.into()), ..self.clone() }
    }

    /// Returns the plan and the timeout for each reply, or a message that says what to correct.
    pub fn plan(&self) -> Result<(ScanPlan, Duration), &'static str> {
        let plan = match self.kind {
            ScanKind::Units if self.bauds.is_empty() => return Err("Choose at least one baud rate."),
            ScanKind::Units if self.parities.is_empty() => return Err("Choose at least one parity."),
            ScanKind::Addresses if self.tables.is_empty() => return Err("Choose at least one table."),
            ScanKind::Units => ScanPlan::Units(UnitPlan {
                units: checked_range(self.first_unit, self.last_unit)?,
                bauds: self.bauds.clone(),
                parities: self.parities.clone(),
                table: self.probe_table,
                address: number(self.probe_address)?,
            }),
            ScanKind::Addresses => ScanPlan::Addresses(AddressPlan {
                unit: UnitId(number(self.unit)?),
                tables: self.tables.clone(),
                addresses: checked_range(self.first_address, self.last_address)?,
            }),
        };
        Ok((plan, Duration::from_millis(number(self.wait_ms)?)))
    }
}

fn number<T: TryFrom<u32>>(typed: Option<u32>) -> Result<T, &'static str> {
    typed.and_then(|number| number.try_into().ok()).ok_or("Correct the numbers that are marked.")
}

fn checked_range<T: TryFrom<u32> + Ord>(
    first: Option<u32>,
    last: Option<u32>,
) -> Result<RangeInclusive<T>, &'static str> {
    Some(number(first)?..=number(last)?)
        .filter(|checked_range| !checked_range.is_empty())
        .ok_or("The range ends before it starts.")
}

/// The usual rates and some more, slowest first.
fn offered_bauds(more: &[u32]) -> Vec<u32> {
    let mut bauds = [&LineSettings::COMMON_BAUD_RATES, more].concat();
    sort::by_key(&mut bauds, |baud| *baud);
    bauds.dedup();
    bauds
}

pub fn inputs(form: &UseStateHandle<ScanForm>, port_baud: u32) -> Html {
    let kinds = [(ScanKind::Units, "Units on the line"), (ScanKind::Addresses, "Readable addresses")];
    html! {
        <>
            <div class="controls">
                <Select ..select_of("Look for", kinds, form.kind, edit(form, |form, kind| form.kind = kind)) />
                <NumberInput label="Wait (ms)" min={10} max={60_000} value={form.wait_ms}
                    onchange={edit(form, |form, wait| form.wait_ms = wait)} />
            </div>
            { if form.kind == ScanKind::Units { unit_inputs(form, port_baud) } else { address_inputs(form) } }
        </>
    }
}

fn unit_inputs(form: &UseStateHandle<ScanForm>, port_baud: u32) -> Html {
    let bauds =
        offered_bauds(&[&form.bauds[..], &[port_baud]].concat()).into_iter().map(|baud| (baud, baud.to_string()));
    let on_table = edit(form, |form, table| form.probe_table = table);
    html! {
        <>
            <div class="controls">
                <NumberInput label="First id" min={1} max={255} value={form.first_unit}
                    onchange={edit(form, |form, unit| form.first_unit = unit)} />
                <NumberInput label="Last id" min={1} max={255} value={form.last_unit}
                    onchange={edit(form, |form, unit| form.last_unit = unit)} />
                <Select ..select_of("Ask for", TABLES, form.probe_table, on_table) />
                <NumberInput label="At address" max={65_535} value={form.probe_address}
                    onchange={edit(form, |form, address| form.probe_address = address)} />
            </div>
            { checkbox_group("Speeds", bauds, &form.bauds, edit(form, |form, bauds| form.bauds = bauds)) }
            { checkbox_group("Parities", PARITIES, &form.parities, edit(form, |form, parities| form.parities = parities)) }
        </>
    }
}

fn address_inputs(form: &UseStateHandle<ScanForm>) -> Html {
    html! {
        <>
            <div class="controls">
                <NumberInput label="Device id" min={1} max={255} value={form.unit}
                    onchange={edit(form, |form, unit| form.unit = unit)} />
                <NumberInput label="First address" max={65_535} value={form.first_address}
                    onchange={edit(form, |form, address| form.first_address = address)} />
                <NumberInput label="Last address" max={65_535} value={form.last_address}
                    onchange={edit(form, |form, address| form.last_address = address)} />
            </div>
            { checkbox_group("Tables", TABLES, &form.tables, edit(form, |form, tables| form.tables = tables)) }
        </>
    }
}

/// A group of checkboxes.
fn checkbox_group<T: Copy + PartialEq + 'static>(
    legend: &'static str,
    options: impl IntoIterator<Item = (T, impl Into<AttrValue>)>,
    chosen: &[T],
    onchange: Callback<Vec<T>>,
) -> Html {
    let boxes = options.into_iter().map(|(value, label)| {
        let others: Vec<T> = chosen.iter().copied().filter(|other| *other != value).collect();
        let onchange = onchange.reform(move |on: bool| others.iter().copied().chain(on.then_some(value)).collect());
        html! { <Checkbox label={label.into()} checked={chosen.contains(&value)} {onchange} /> }
    });
    html! { <fieldset class="any-of"><legend>{ legend }</legend>{ for boxes }</fieldset> }
}
