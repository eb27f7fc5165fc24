//! Choosing which of a map's points to poll.

use yew::prelude::*;

use super::context::use_live;
use crate::live::PointKey;
use crate::web::messaging::use_answer;
use crate::web::port::{MAX_SNAPSHOT_ROWS, PortQuestion, PortRequest};
use crate::web::widgets::{Button, ButtonStyle, Checkbox, Dialog, TextInput, set};

#[derive(Properties, PartialEq)]
pub struct PointChooserProps {
    pub target: usize,
    /// `None` is all of them.
    pub chosen: Option<Vec<PointKey>>,
    pub onchange: Callback<Option<Vec<PointKey>>>,
    pub onclose: Callback<()>,
}

#[component]
pub fn PointChooser(props: &PointChooserProps) -> Html {
    let live = use_live();
    let filter = use_state(String::new);
    let all =
        use_answer(&live.port, props.target, |&target, reply| PortRequest::Ask(PortQuestion::Points { target, reply }));
    let Some(all) = all else { return Html::default() };
    let checked: Vec<bool> =
        all.iter().map(|key| props.chosen.as_ref().is_none_or(|chosen| contains_point(chosen, key))).collect();
    let wanted = filter.trim().to_lowercase();
    let listed = all.iter().enumerate().filter(|(_, key)| key.fits(&wanted));
    let positions: Vec<usize> = listed.clone().map(|(position, _)| position).collect();
    // Takes positions in order, and whether those points are to be polled.
    let onchange = props.onchange.reform({
        let (all, checked) = (all.clone(), checked.clone());
        move |(positions, on): (Vec<usize>, bool)| {
            let is_on =
                |(position, tick): (usize, &bool)| if positions.binary_search(&position).is_ok() { on } else { *tick };
            let kept = all.iter().zip(checked.iter().enumerate().map(is_on)).filter(|(_, on)| *on);
            Some(kept.map(|(key, _)| key.clone()).collect::<Vec<_>>()).filter(|kept| kept.len() < all.len())
        }
    });
    let set_listed = |on| {
        onchange.reform({
            let positions = positions.clone();
            move |()| (positions.clone(), on)
        })
    };
    let boxes = listed.take(MAX_SNAPSHOT_ROWS).map(|(position, key)| {
        let label = format!("{} ({} {})", key.name, key.table, key.address);
        html! { <Checkbox {label} checked={checked.get(position) == Some(&true)} onchange={onchange.reform(move |on| (vec![position], on))} /> }
    });
    let actions = html! { <Button label="Done" look={ButtonStyle::Primary} onclick={&props.onclose} /> };
    html! {
        <Dialog title="Points to poll" onclose={&props.onclose} {actions}>
            <div class="controls">
                <TextInput label="Name or address" class="wide" value={(*filter).clone()} onchange={set(&filter)} />
                <Button label="Tick these" onclick={set_listed(true)} />
                <Button label="Untick these" onclick={set_listed(false)} />
            </div>
            <div class="live-points">{ for boxes }</div>
            if positions.len() > MAX_SNAPSHOT_ROWS {
                <p class="muted">{ format!("{MAX_SNAPSHOT_ROWS} of {} are listed. Type a name to find the others.", positions.len()) }</p>
            }
        </Dialog>
    }
}

/// The keys are in a map's order, which is by table and address.
fn contains_point(keys: &[PointKey], key: &PointKey) -> bool {
    let place = |key: &PointKey| (key.table, key.address);
    let later = keys.iter().skip(keys.partition_point(|other| place(other) < place(key)));
    later.take_while(|other| place(other) == place(key)).any(|other| other.name == key.name)
}
