//! Saving a map as a file.

use wasm_bindgen_futures::spawn_local;
use yew::prelude::*;

use super::messages::{MapExportFormat, MapsRequest};
use super::service::{MapService, use_service};
use crate::web::browser::download;
use crate::web::state::Action;
use crate::web::widgets::{Button, ButtonStyle, Tone};

/// Each format's name, file ending and media type.
const FORMATS: [(MapExportFormat, &str, &str, &str); 3] = [
    (MapExportFormat::Toml, "TOML", "toml", "application/toml"),
    (MapExportFormat::Csv, "CSV", "csv", "text/csv"),
    (MapExportFormat::HomeAssistant, "Home Assistant", "yaml", "application/yaml"),
];
const MAX_REMARKS: usize = 5;

#[derive(Properties, PartialEq)]
pub struct ExportButtonsProps {
    pub id: String,
}

#[component]
pub fn ExportButtons(ExportButtonsProps { id }: &ExportButtonsProps) -> Html {
    let service = use_service();
    let buttons = FORMATS.map(|(format, label, ending, media_type)| {
        let (service, id) = (service.clone(), id.clone());
        let onclick = move |()| {
            let (service, id) = (service.clone(), id.clone());
            spawn_local(async move { service.app.report(export(&service, &id, format, ending, media_type).await) });
        };
        html! { <Button {label} name={format!("Export as {label}")} look={ButtonStyle::Quiet} {onclick} /> }
    });
    html! { <div class="cluster push"><span class="muted">{ "Export as" }</span>{ for buttons }</div> }
}

async fn export(
    service: &MapService,
    id: &str,
    format: MapExportFormat,
    ending: &str,
    media_type: &str,
) -> Result<(), String> {
    let answer = service.link.ask(|reply| MapsRequest::Export(service.app.map_text(id), format, reply)).await;
    let exported = answer
        .map_err(|dead| dead.to_string())
        .flatten()
        .map_err(|reason| format!("The map was not exported: {reason}."))?;
    let file_name = format!("{}.{ending}", file_stem(service.app.map_title(id).unwrap_or_default()));
    download(&file_name, media_type, exported.text.as_bytes())?;
    if !exported.remarks.is_empty() {
        let shown = exported.remarks.get(..MAX_REMARKS).unwrap_or(&exported.remarks).join("; ");
        let more = exported.remarks.len().checked_sub(MAX_REMARKS + 1).map(|more| format!("; and {} more", more + 1));
        let text = format!("{file_name} could not carry everything: {shown}{}.", more.unwrap_or_default());
        service.app.dispatch(Action::Notify(Tone::Warning, text));
    }
    Ok(())
}

fn file_stem(title: &str) -> String {
    let words: Vec<_> =
        title.split(|character: char| !character.is_alphanumeric()).filter(|word| !word.is_empty()).take(8).collect();
    if words.is_empty() { "map".into() } else { words.join("-") }
}
