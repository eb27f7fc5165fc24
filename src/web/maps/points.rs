//! A map's points as a table that can be searched, with the chosen point's form beside it.

use std::rc::Rc;

use wasm_bindgen_futures::spawn_local;
use yew::prelude::*;

use super::messages::{MapText, MapView, MapsRequest, OriginalPoint, PointChange, PointCheck, PointRow};
use super::point_editor::PointEditor;
use super::service::{MapsLink, use_service};
use crate::map::{DataType, MatchReason, PointForm};
use crate::protocol::Table;
use crate::web::browser::focus;
use crate::web::messaging::use_answer;
use crate::web::widgets::{Button, LabelPosition, ListRow, TextInput, WindowedList, cell, set};

const COLUMNS: &[(&str, &str)] = &[
    ("table", "Table"),
    ("number", "Address"),
    ("spelling", "Hex"),
    ("spelling", "Modicon"),
    ("", "Name"),
    ("", "Type"),
    ("scale", "Scale"),
    ("unit", "Unit"),
    ("access", "Access"),
    ("notes", "Notes"),
];

#[derive(Properties, PartialEq)]
pub struct PointsProps {
    pub id: String,
    pub view: Rc<MapView>,
}

#[component]
pub fn Points(PointsProps { id, view }: &PointsProps) -> Html {
    let (service, query, chosen) = (use_service(), use_state(String::new), use_state(|| None::<PointChange>));
    let map = MapText::Toml(view.toml.clone());
    let found = use_answer(&service.link, (map.clone(), (*query).clone()), |(map, query), reply| {
        MapsRequest::Search(map.clone(), query.clone(), reply)
    });
    let (is_searched, found) = (found.is_some(), found.unwrap_or_default());
    let chosen_index = chosen.as_ref().and_then(|change| Some(change.original.as_ref()?.index));

    let row = {
        let (view, found) = (view.clone(), found.clone());
        move |position: usize| {
            found.get(position).and_then(|&(index, reason)| Some(list_row(view.rows.get(index)?, reason)))
        }
    };
    let choose = use_form_loader(&service.link, map, &chosen);
    let onselect = {
        let found = found.clone();
        move |position: usize| {
            if let Some((index, _)) = found.get(position) {
                choose.emit(*index);
            }
        }
    };
    // Closing the form would lose the keyboard focus, so it moves to the list.
    let onchange = set(&chosen).reform(|change: Option<PointChange>| {
        if change.is_none() {
            focus(".map-points input");
            focus(".point-list");
        }
        change
    });
    let add = {
        let last = chosen_index.and_then(|index| view.rows.get(index)).or(view.rows.last());
        let (table, address) = last.map_or((Table::Holding, 0), |row| (row.table, row.next_address));
        set(&chosen).reform(move |()| {
            Some(PointChange { original: None, form: PointForm::new(table, address, DataType::usual_in(table)) })
        })
    };
    html! {
        <div class="map-points">
            <div class="pane">
                <div class="toolbar">
                    <TextInput label="Search points" place={LabelPosition::Hidden} class="wide search" value={(*query).clone()} onchange={set(&query)}
                        placeholder="Search by name or address: 2250, 0x8CA, 42251" />
                    if service.app.user_map(id).is_some() {
                        <Button label="Add point" onclick={add} />
                    }
                </div>
                if view.rows.is_empty() {
                    <p class="empty">{ "No points to show. Add one here, or select registers in a reply in Analyze and make a point of them." }</p>
                } else if found.is_empty() && is_searched && !query.is_empty() {
                    <p class="empty">{ "No point has that name or address." }</p>
                } else {
                    <WindowedList key={(*query).clone()} label="Points" class="point-list" columns={COLUMNS} count={found.len()} {row} {onselect}
                        selected={found.iter().position(|(index, _)| Some(*index) == chosen_index)} />
                }
            </div>
            if let Some(change) = &*chosen {
                <PointEditor id={id.clone()} change={change.clone()} {onchange} />
            }
        </div>
    }
}

/// Returns a callback that opens the form of the point at an index. A form that has not been typed in also follows
/// the map, which an undo or another tab may change.
#[hook]
fn use_form_loader(link: &MapsLink, map: MapText, chosen: &UseStateHandle<Option<PointChange>>) -> Callback<usize> {
    let is_untouched = |change: &&PointChange| !change.is_changed();
    let untouched = use_mut_ref(|| None);
    untouched.replace(chosen.as_ref().filter(is_untouched).and_then(|change| Some(change.original.as_ref()?.index)));
    let load = Callback::from({
        let (link, map, chosen, untouched) = (link.clone(), map.clone(), chosen.setter(), untouched.clone());
        move |(index, is_refresh): (usize, bool)| {
            let (link, map, chosen, untouched) = (link.clone(), map.clone(), chosen.clone(), untouched.clone());
            spawn_local(async move {
                let form = link.ask(|reply| MapsRequest::Form(map, index, reply)).await.ok().flatten();
                if !is_refresh || *untouched.borrow() == Some(index) {
                    chosen.set(form.map(|form| PointChange::of(OriginalPoint { index, form })));
                }
            });
        }
    });
    let (refresh, index) = (load.reform(|index| (index, true)), *untouched.borrow());
    use_effect_with(map, move |_| {
        if let Some(index) = index {
            refresh.emit(index);
        }
    });
    load.reform(|index| (index, false))
}

fn list_row(row: &PointRow, reason: MatchReason) -> ListRow {
    let name = html! {
        <>
            if let Some((tone, _)) = row.check.finding() {
                <span class={classes!("badge", tone.class())}>{ tone.word() }</span>
            }
            if let Some(note) = reason.note() {
                <span class="badge info">{ note }</span>
            }
            <span title={row.name.clone()}>{ &row.name }</span>
            if !row.short_name.is_empty() {
                <span class="muted">{ &row.short_name }</span>
            }
            if row.guess {
                <span class="badge">{ "guess" }</span>
            }
        </>
    };
    let notes = match &row.check {
        PointCheck::Fine => &row.notes,
        PointCheck::Warning(message) | PointCheck::Error(message) => message,
    };
    let cells = [
        cell("table muted", row.table.key()),
        cell("number", row.address.to_string()),
        cell("spelling mono muted", format!("0x{:04X}", row.address)),
        cell("spelling mono muted", row.table.modicon(row.address)),
        cell("name", name),
        cell("mono", row.data_type.clone()),
        cell("scale mono", html! { <span title={row.scale.clone()}>{ &row.scale }</span> }),
        cell("unit", row.unit.clone()),
        cell("access muted", row.permission.key()),
        cell("notes muted", html! { <span title={notes.clone()}>{ notes }</span> }),
    ];
    ListRow { cells: cells.into_iter().collect(), ..ListRow::default() }
}
