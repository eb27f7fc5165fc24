//! Naming registers that were picked in the traffic, which makes them a point of the device's map.

use wasm_bindgen_futures::spawn_local;
use yew::prelude::*;

use super::messages::{Edit, MapText, MapsRequest, PointChange, PointCheck};
use super::point_editor::sentence;
use super::point_fields::PointFieldsProps;
use super::service::{MapService, use_service};
use crate::capture::Device;
use crate::map::MapScope;
use crate::web::browser::focus;
use crate::web::lazy_screen::PointProposal;
use crate::web::messaging::use_answer;
use crate::web::state::{Action, MapAction, new_id};
use crate::web::store::use_status;
use crate::web::widgets::{Button, ButtonStyle, Dialog, Notice, Tone, set};

#[derive(Properties, PartialEq)]
pub struct MakePointProps {
    pub proposal: PointProposal,
    pub onclose: Callback<()>,
}

/// The map that gets the point.
#[derive(Clone, PartialEq)]
enum Destination {
    Own(String),
    CopyOf(String),
    New,
}

impl Destination {
    fn of(service: &MapService, PointProposal { source, device, .. }: &PointProposal) -> Self {
        let choice = &service.app.views[*source].maps;
        match choice.in_use(device) {
            Some(id) if service.app.user_map(id).is_some() => Self::Own(id.to_owned()),
            Some(id) if service.app.map_title(id).is_some() => Self::CopyOf(id.to_owned()),
            _ => Self::New,
        }
    }

    fn text(&self, service: &MapService) -> MapText {
        match self {
            Self::Own(id) | Self::CopyOf(id) => service.app.map_text(id),
            Self::New => MapText::Blank,
        }
    }

    fn title(&self, service: &MapService, device: &Device) -> String {
        let app = &service.app;
        match self {
            Self::Own(id) => app.map_title(id).unwrap_or_default().to_owned(),
            Self::CopyOf(id) => app.free_map_title(&format!("{} copy", app.map_title(id).unwrap_or_default())),
            Self::New => app.free_map_title(&device.title()),
        }
    }
}

async fn add(
    service: &MapService,
    proposal: &PointProposal,
    scope: MapScope,
    change: PointChange,
) -> Result<(), String> {
    let target = Destination::of(service, proposal);
    let (name, title) = (change.form.name.clone(), target.title(service, &proposal.device));
    let edited = service.edit(target.text(service), Edit::Put(Box::new(change))).await?;
    let (tone, caveat) = if edited.is_valid {
        (Tone::Ok, "")
    } else {
        (Tone::Warning, " It is used once that map's errors are mended.")
    };
    if let Destination::Own(id) = &target {
        service.keep(id, &edited);
    } else {
        let id = new_id();
        service.keep(&id, &service.edit(MapText::Toml(edited.toml), Edit::Rename(title.clone())).await?);
        service.dispatch(MapAction::Show(id.clone()));
        service.dispatch(match target {
            Destination::CopyOf(old) => MapAction::Replace { old, new: id },
            _ => MapAction::Use { id, source: proposal.source, scope },
        });
    }
    service.app.dispatch(Action::Notify(tone, format!("\"{name}\" is now a point of your map \"{title}\".{caveat}")));
    Ok(())
}

#[component]
pub fn MakePoint(MakePointProps { proposal, onclose }: &MakePointProps) -> Html {
    let (service, form) = (use_service(), use_state(|| proposal.form.clone()));
    let (failure, is_busy) = (use_state(|| None), use_mut_ref(|| false));
    let target = Destination::of(&service, proposal);
    let change = PointChange { original: None, form: (*form).clone() };
    let verdict = use_answer(&service.link, (target.text(&service), change.clone()), |(map, change), reply| {
        MapsRequest::Check(map.clone(), Box::new(change.clone()), reply)
    });
    use_effect_with((), |()| focus(".make-point input"));

    let title = target.title(&service, &proposal.device);
    let scope =
        service.app.views[proposal.source].maps.scope_for(&proposal.device, &use_status(proposal.source).inventory);
    let submit = Callback::from({
        let (proposal, onclose, failure) = (proposal.clone(), onclose.clone(), failure.setter());
        move |()| {
            let (service, proposal, change) = (service.clone(), proposal.clone(), change.clone());
            let (onclose, failure, is_busy) = (onclose.clone(), failure.clone(), is_busy.clone());
            if !is_busy.replace(true) {
                let scope = scope.clone();
                spawn_local(async move {
                    match add(&service, &proposal, scope, change).await {
                        Ok(()) => onclose.emit(()),
                        Err(reason) => failure.set(Some(PointCheck::Error(reason))),
                    }
                    is_busy.replace(false);
                });
            }
        }
    });
    let forget_failure = failure.setter();
    let onchange = set(&form).reform(move |form| {
        forget_failure.set(None);
        form
    });
    let fields = PointFieldsProps { form: (*form).clone(), onchange, onenter: submit.clone() };
    let finding =
        failure.as_ref().or(verdict.as_deref().filter(|_| !form.name.is_empty())).and_then(PointCheck::finding);
    let actions = html! { <Button label="Add point" look={ButtonStyle::Primary} disabled={form.name.trim().is_empty()} onclick={submit} /> };
    html! {
        <Dialog title="Make a point" class="make-point" {onclose} {actions}>
            <p>{ summary(proposal) }</p>
            <div class="point-fields">
                { fields.text("Name", "full", "", |form| &mut form.name) }
                if !form.data_type.is_text() {
                    { fields.text("Scale", "", "1", |form| &mut form.scale) }
                    { fields.text("Unit of measure", "", "", |form| &mut form.unit) }
                }
            </div>
            <p class="muted">{ destination(&target, &title) }</p>
            if let Some((tone, message)) = finding {
                <Notice {tone}>{ sentence(message) }</Notice>
            }
        </Dialog>
    }
}

fn summary(PointProposal { device, form, value, .. }: &PointProposal) -> String {
    let place = format!(
        "{}, {} {}, as {} {}",
        device.title(),
        form.table.item_name(),
        form.address,
        form.data_type,
        form.order
    );
    value.as_ref().map_or_else(|| format!("{place}."), |value| format!("{place}: {value}"))
}

fn destination(target: &Destination, title: &str) -> String {
    match target {
        Destination::Own(_) => {
            format!("It goes into your map \"{title}\", in place of any guesses at these registers.")
        }
        Destination::CopyOf(_) => {
            format!("It goes into a copy of the map in use, \"{title}\", which then takes its place.")
        }
        Destination::New => format!("It starts a new map, \"{title}\", for this device."),
    }
}
