//! Brings kept work back, keeps each change, and has files and links checked before they replace anything.

use gloo::events::EventListener;
use gloo::utils::window;
use js_sys::Array;
use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_futures::spawn_local;
use web_sys::File;
use yew::prelude::*;

use crate::export::link;
use crate::web::browser::error_text;
use crate::web::messaging::use_events;
use crate::web::state::{Action, App, UserInput, WorkAction, use_app};
use crate::web::store::persistence::{FileRequest, PersistenceRequest, Restored, StorageStatus};
use crate::web::store::{self, Store, StoreEvent, use_store};
use crate::web::widgets::Tone;

/// In `sessionStorage`, which lasts through a reload of this tab only.
const TAB_KEY: &str = "modloupe.tab";

/// Draws nothing.
#[component]
pub fn Autosave() -> Html {
    let (app, store) = (use_app(), use_store());
    // Until the kept work has been read, there is nothing to write over it.
    let restored_epoch = use_state_eq(|| None);
    let setter = restored_epoch.setter();
    use_effect_with(app.store_epoch, {
        let (app, store) = (app.clone(), store.clone());
        move |&epoch| {
            let (link_app, link_store) = (app.clone(), store.clone());
            spawn_local(async move {
                restore(&app, &store).await;
                setter.set(Some(epoch));
                open_link(app, store).await;
            });
            let on_link = move |_: &_| spawn_local(open_link(link_app.clone(), link_store.clone()));
            let listener = EventListener::new(&window(), "hashchange", on_link);
            move || drop(listener)
        }
    });
    let target = (*restored_epoch == Some(app.store_epoch)).then(|| store.clone());
    use_effect_with((target.clone(), app.input.text.clone(), app.stored_file()), |(store, text, file)| {
        let request = store::StoreRequest::Persistence(PersistenceRequest::StoreInput {
            is_empty: text.trim().is_empty() && file.is_none(),
        });
        if let Some(store) = store {
            store.send_with(request, &Array::of2(&text.as_str().into(), &file.clone().into()));
        }
    });
    use_effect_with((target, app.work()), |(store, work)| {
        if let Some(store) = store {
            store.send(store::StoreRequest::Persistence(PersistenceRequest::StoreWork(work.clone())));
        }
    });
    let warn = app.on(|text| Action::Notify(Tone::Warning, text));
    use_events(&store, move |event| {
        if let StoreEvent::Persistence(StorageStatus::NotStored(reason)) = event {
            warn.emit(reason);
        }
    });
    use_effect_with(app.offered_file.clone(), move |file| {
        if let Some(file) = file {
            spawn_local(open_file(app.clone(), store.clone(), file.clone()));
        }
    });
    Html::default()
}

fn link_fragment() -> Option<String> {
    window().location().hash().ok().filter(|fragment| fragment.starts_with(link::PREFIX))
}

async fn restore(app: &App, store: &Store) {
    let session = window().session_storage().ok().flatten();
    let tab = session.as_ref().and_then(|session| session.get_item(TAB_KEY).ok()?);
    // A link or an early paste would replace the work of a closed tab, so that stays for the next one.
    let adopts = link_fragment().is_none() && app.input.is_empty();
    match store
        .ask_with(
            |reply| store::StoreRequest::Persistence(PersistenceRequest::Restore { tab, adopts, reply }),
            &JsValue::NULL,
        )
        .await
    {
        Ok((Ok(Restored { tab, work }), input)) => {
            session.inspect(|session| session.set_item(TAB_KEY, &tab).unwrap_or_default());
            let parts = input.dyn_into::<Array>().unwrap_or_default();
            let (text, file) = (parts.get(0).as_string().unwrap_or_default().into(), parts.get(1).dyn_into().ok());
            let work = work.unwrap_or_else(|| app.work());
            app.dispatch(Action::Work(WorkAction::Restore(UserInput { text, file, framing: None }, work)));
        }
        Ok((Err(reason), _)) => app.dispatch(Action::Notify(Tone::Warning, reason)),
        // The shell reports a dead worker.
        Err(_) => {}
    }
}

async fn open_file(app: App, store: Store, file: File) {
    let action = match store.ask_with(|reply| FileRequest::Inspect(reply).into(), &file).await {
        Ok((Ok(annotations), _)) => WorkAction::Open(file, annotations),
        Ok((Err(reason), _)) => {
            app.report(Err(format!("{} was not opened. {reason}", file.name())));
            WorkAction::Refuse
        }
        Err(_) => WorkAction::Open(file, None),
    };
    app.dispatch(Action::Work(action));
}

async fn open_link(app: App, store: Store) {
    let Some(fragment) = link_fragment() else { return };
    let request = |reply| FileRequest::OpenLink(fragment, reply).into();
    let Ok((outcome, bytes)) = store.ask_with(request, &JsValue::NULL).await else { return };
    // With the link left in the address, a reload would undo the user's changes.
    let address = window().location().href().unwrap_or_default();
    let plain = address.split('#').next();
    let _ = window().history().and_then(|history| history.replace_state_with_url(&JsValue::NULL, "", plain));
    app.report(outcome.and_then(|annotations| {
        let file = File::new_with_u8_array_sequence(&Array::of1(&bytes), "Shared capture");
        let file = file.map_err(|error| error_text(&error))?;
        app.dispatch(Action::Work(WorkAction::Open(file, Some(annotations))));
        Ok(())
    }));
}
