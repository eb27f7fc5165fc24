//! The controls that choose which frames are listed.

use yew::prelude::*;

use crate::analysis::{AddressFilter, Filter};
use crate::protocol::{Direction, Function};
use crate::web::state::{Action, SourceProps, use_app};
use crate::web::store::{Source, use_status};
use crate::web::widgets::{Button, Checkbox, LabelPosition, Select, TextInput, select_of, set_to};

/// Makes callbacks that change one condition of a source's filter.
struct FilterEditor {
    filter: Filter,
    onchange: Callback<Filter>,
}

impl FilterEditor {
    fn edit<T: 'static>(&self, change: fn(&mut Filter, T)) -> Callback<T> {
        let filter = self.filter.clone();
        self.onchange.reform(move |value| {
            let mut filter = filter.clone();
            change(&mut filter, value);
            filter
        })
    }

    /// A condition that only a link from elsewhere sets, with a way to take it off.
    fn chip(&self, text: String, remove: fn(&mut Filter, ())) -> Html {
        let name = format!("Remove the filter: {text}");
        html! { <Button label={format!("{text} ×")} {name} pressed=true onclick={self.edit(remove)} /> }
    }
}

#[hook]
fn use_editor(source: Source) -> FilterEditor {
    let app = use_app();
    FilterEditor {
        filter: app.views[source].filter.clone(),
        onchange: app.on(move |filter| Action::SetFilter(source, filter)),
    }
}

#[component]
pub fn FilterBar(props: &SourceProps) -> Html {
    let (editor, status) = (use_editor(props.source), use_status(props.source));
    // On a phone, the rarer conditions are folded away.
    let is_unfolded = use_state(|| false);
    let toggle = set_to(&is_unfolded, !*is_unfolded);
    let (filter, inventory) = (&editor.filter, &status.inventory);
    let devices = choices("Any device", &inventory.devices, &filter.device, |device| device.to_string());
    let functions = choices("Any function", &inventory.functions, &filter.function, function_text);
    let directions =
        [(None, "Both ways"), (Some(Direction::Request), "Requests"), (Some(Direction::Response), "Replies")];
    let selects = [
        select_of(
            "Filter by device",
            devices,
            filter.device.clone(),
            editor.edit(|filter, device| filter.device = device),
        ),
        select_of(
            "Filter by function",
            functions,
            filter.function,
            editor.edit(|filter, function| filter.function = function),
        ),
        select_of(
            "Filter by direction",
            directions,
            filter.direction,
            editor.edit(|filter, way| filter.direction = way),
        ),
    ];
    html! {
        <div class={classes!("toolbar", "filter-bar", is_unfolded.then_some("unfolded"))} role="search" aria-label="Filter">
            <TextInput label="Filter by text" placeholder="Text, value, hex" class="search wide" place={LabelPosition::Hidden}
                value={filter.text.clone()} onchange={editor.edit(|filter, text| filter.text = text)} />
            { for selects.map(|select| html! { <Select place={LabelPosition::Hidden} class="choice rare" ..select /> }) }
            <AddressInput source={props.source} />
            <TextInput label="Filter by point name" placeholder="Point" class="short rare" place={LabelPosition::Hidden}
                value={filter.point.clone()} onchange={editor.edit(|filter, point| filter.point = point)} />
            <Checkbox label="Problems" checked={filter.problems} onchange={editor.edit(|filter, on| filter.problems = on)} />
            <span class="unfold"><Button label="More" name="More filters" pressed={*is_unfolded} onclick={toggle} /></span>
            { chips(&editor) }
        </div>
    }
}

/// The chosen value is always among them, also if only damaged frames have it.
fn choices<T: Clone + PartialEq>(
    any: &str,
    seen: &[T],
    chosen: &Option<T>,
    text: fn(&T) -> String,
) -> Vec<(Option<T>, String)> {
    let values = seen.iter().chain(chosen.as_ref().filter(|chosen| !seen.contains(chosen)));
    std::iter::once((None, any.to_owned())).chain(values.map(|value| (Some(value.clone()), text(value)))).collect()
}

fn function_text(function: &Function) -> String {
    format!("{} {}", function.0, function.name().unwrap_or("Vendor function"))
}

fn chips(editor: &FilterEditor) -> Html {
    let filter = &editor.filter;
    let table = filter.address.as_ref().and_then(|address| address.table);
    let rows = filter.rows.as_ref().map(|rows| format!("#{} to #{}", rows.start, rows.end.saturating_sub(1)));
    let any_table = |filter: &mut Filter, ()| {
        if let Some(address) = &mut filter.address {
            address.table = None;
        }
    };
    let chips = [
        filter.code.map(|code| editor.chip(code.title().to_owned(), |filter, ()| filter.code = None)),
        filter.exception.map(|code| editor.chip(code.to_string(), |filter, ()| filter.exception = None)),
        filter.writes.then(|| editor.chip("Writes".to_owned(), |filter, ()| filter.writes = false)),
        table.map(|table| editor.chip(format!("Only {}s", table.item_name()), any_table)),
        rows.map(|rows| editor.chip(rows, |filter, ()| filter.rows = None)),
    ];
    chips.into_iter().flatten().collect()
}

#[component]
fn AddressInput(props: &SourceProps) -> Html {
    let (editor, typed) = (use_editor(props.source), use_state(String::new));
    // The user's own spelling stays for as long as it means the filter.
    let value = match editor.filter.address.as_ref().map(|address| address.addresses.clone()) {
        addresses if AddressFilter::parse(&typed).map(|typed| typed.addresses) == addresses => (*typed).clone(),
        Some(addresses) if addresses.start() == addresses.end() => addresses.start().to_string(),
        Some(addresses) => format!("{}-{}", addresses.start(), addresses.end()),
        None => String::new(),
    };
    let problem = (!value.trim().is_empty() && editor.filter.address.is_none()).then_some("7, 0x10, 5-9");
    let onchange = editor.edit(|filter, address| filter.address = address).reform(move |text: String| {
        let address = AddressFilter::parse(&text);
        typed.set(text);
        address
    });
    html! {
        <TextInput label="Filter by wire address" placeholder="Address" class="short rare" place={LabelPosition::Hidden} {value} {problem} {onchange} />
    }
}
