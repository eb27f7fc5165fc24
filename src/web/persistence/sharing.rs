//! The buttons that save, share and export the traffic on show, and their dialog.

use gloo::utils::window;
use wasm_bindgen::JsCast;
use wasm_bindgen_futures::spawn_local;
use yew::prelude::*;

use crate::analysis::Filter;
use crate::web::browser::download_blob;
use crate::web::messaging::use_events;
use crate::web::state::{Action, App, SourceProps, WorkAction, use_app};
use crate::web::store::persistence::{ExportFormat, Exported, FileRequest, PersistenceRequest, StorageStatus};
use crate::web::store::{self, LiveInput, Source, Store, StoreEvent, use_status, use_store};
use crate::web::widgets::{Button, ButtonStyle, Checkbox, CopyButton, Dialog};
use crate::words::count;

/// Each with its name, its file's extension and its use.
const FORMATS: [(ExportFormat, &str, &str, &str); 4] = [
    (ExportFormat::Csv, "CSV", "csv", "For a spreadsheet, with values and findings"),
    (ExportFormat::Json, "JSON Lines", "jsonl", "For scripts, as the command prints it"),
    (ExportFormat::Pcapng, "pcapng", "pcapng", "For Wireshark, with notes as comments"),
    (ExportFormat::Saved, "Modloupe capture", "modloupe", "To open here again, with maps and notes"),
];

#[derive(Clone, PartialEq)]
enum ShareDialog {
    Closed,
    Formats {
        is_filtered: bool,
    },
    /// The address, unless the capture is too large for one.
    Link(Option<AttrValue>),
}

#[derive(Clone)]
struct ShareState {
    app: App,
    store: Store,
    source: Source,
    dialog: UseStateHandle<ShareDialog>,
    /// While something is being exported, how far it is.
    percent: UseStateHandle<Option<u8>>,
}

#[component]
pub fn Sharing(props: &SourceProps) -> Html {
    let (source, status) = (props.source, use_status(props.source));
    let share = ShareState {
        app: use_app(),
        store: use_store(),
        source,
        dialog: use_state(|| ShareDialog::Closed),
        percent: use_state(|| None),
    };
    // The worker says how far it is, so that this shows also after a visit to another tab.
    let setter = share.percent.setter();
    use_events(&share.store, move |event| {
        if let StoreEvent::Persistence(StorageStatus::ExportedPercent(percent)) = event {
            setter.set((percent < 100).then_some(percent));
        }
    });
    let disabled = (status.rows.is_empty() && status.events == 0) || status.progress.is_some();
    let has_filter = share.app.views[source].filter != Filter::default();
    html! {
        <>
            if let Some(percent) = *share.percent {
                <progress aria-label="Exporting" max="100" value={percent.to_string()} />
                <Button label="Stop exporting" onclick={share.on(|share| share.store.send(FileRequest::CancelExport.into()))} />
            } else {
                <Button label="Save" {disabled} onclick={share.export(ExportFormat::Saved, false)} />
                <Button label="Share link" {disabled} onclick={share.export(ExportFormat::Link, false)} />
                <Button label="Export…" {disabled} onclick={share.show(ShareDialog::Formats { is_filtered: has_filter })} />
            }
            if source == Source::Live {
                <Button label="Clear traffic" onclick={share.on(ShareState::clear_live)} />
            }
            { match &*share.dialog {
                ShareDialog::Closed => Html::default(),
                ShareDialog::Formats { is_filtered } => formats(&share, has_filter.then(|| status.listed_rows()), *is_filtered),
                ShareDialog::Link(address) => link(&share, address.as_ref()),
            } }
        </>
    }
}

/// `listed` is the number of rows that pass the filter, if there is one.
fn formats(share: &ShareState, listed: Option<usize>, is_filtered: bool) -> Html {
    let buttons =
        FORMATS.map(|(target, label, _, purpose)| {
        html! { <><Button {label} onclick={share.export(target, is_filtered)} /><span class="muted">{ purpose }</span></> }
    });
    let dialog = share.dialog.setter();
    let onchange = move |is_filtered| dialog.set(ShareDialog::Formats { is_filtered });
    html! {
        <Dialog title="Export" onclose={share.show(ShareDialog::Closed)}>
            if let Some(listed) = listed {
                <Checkbox label={format!("Only what the filter shows ({})", count(listed, "row"))} checked={is_filtered} {onchange} />
            }
            <div class="formats">{ for buttons }</div>
            <div class="forget cluster">
                <p class="muted">
                    { "This browser keeps your input, notes and live traffic across a reload. Forgetting them also \
                       empties this page. Your maps stay." }
                </p>
                <Button label="Forget everything kept" onclick={share.on(ShareState::forget)} />
            </div>
        </Dialog>
    }
}

fn link(share: &ShareState, address: Option<&AttrValue>) -> Html {
    html! {
        <Dialog title="Share" onclose={share.show(ShareDialog::Closed)}>
            if let Some(text) = address {
                <p>{ "The frames, maps and notes are inside this link, in the part that browsers send to no server." }</p>
                <input type="text" class="mono" readonly=true aria-label="Link" value={text} />
                <div><CopyButton label="Copy link" look={ButtonStyle::Primary} {text} /></div>
            } else {
                <p>{ "This capture is too large for a link. Send it as a file, which opens in the same way." }</p>
                <div><Button label="Download the file" look={ButtonStyle::Primary} onclick={share.export(ExportFormat::Saved, false)} /></div>
            }
        </Dialog>
    }
}

impl ShareState {
    fn on(&self, act: impl Fn(&Self) + 'static) -> Callback<()> {
        let share = self.clone();
        Callback::from(move |()| act(&share))
    }

    fn show(&self, dialog: ShareDialog) -> Callback<()> {
        self.on(move |share| share.dialog.set(dialog.clone()))
    }

    fn export(&self, target: ExportFormat, is_filtered: bool) -> Callback<()> {
        self.on(move |share| spawn_local(share.clone().run_export(target, is_filtered)))
    }

    fn send(&self, request: PersistenceRequest) {
        self.store.send(store::StoreRequest::Persistence(request));
    }

    fn clear_live(&self) {
        self.store.send(store::StoreRequest::Live(vec![LiveInput::Clear]));
        self.app.dispatch(Action::Work(WorkAction::ClearLive));
    }

    fn forget(&self) {
        self.clear_live();
        self.app.dispatch(Action::SetText(AttrValue::default()));
        self.send(PersistenceRequest::ForgetClosedTabs);
    }

    async fn run_export(self, target: ExportFormat, is_filtered: bool) {
        let (source, view) = (self.source, &self.app.views[self.source]);
        let (filter, maps) = (if is_filtered { view.filter.clone() } else { Filter::default() }, view.maps.clone());
        self.dialog.set(ShareDialog::Closed);
        let request = |reply| FileRequest::Export { source, target, filter, maps, reply }.into();
        let answer = self.store.ask_with(request, &wasm_bindgen::JsValue::NULL).await;
        self.percent.set(None);
        match answer {
            Ok((Exported::File, file)) => self.app.report(download_blob(&self.file_name(target), file.unchecked_ref())),
            Ok((Exported::Link(fragment), _)) => {
                let here = window().location().href().unwrap_or_default();
                let page = here.split('#').next().unwrap_or_default();
                self.dialog.set(ShareDialog::Link(fragment.map(|fragment| format!("{page}{fragment}").into())));
            }
            Ok((Exported::Failed(reason), _)) => self.app.report(Err(reason)),
            Ok((Exported::Cancelled, _)) | Err(_) => {}
        }
    }

    fn file_name(&self, target: ExportFormat) -> String {
        let name = self.app.input.file.as_ref().filter(|_| self.source == Source::Input).map(|file| file.name());
        let stem = name.as_deref().map(|name| name.rsplit_once('.').map_or(name, |(stem, _)| stem));
        let extension =
            FORMATS.iter().find(|(known, ..)| *known == target).map_or("", |(_, _, extension, _)| extension);
        format!("{}.{extension}", stem.unwrap_or("capture"))
    }
}
