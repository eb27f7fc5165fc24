//! Owns the link to the store worker, and keeps the worker in step with the shared state.

use wasm_bindgen_futures::spawn_local;
use yew::prelude::*;

use super::status_throttle::{StatusThrottle, Statuses};
use crate::web::messaging::{use_events, use_worker_failure};
use crate::web::state::{Action, use_app};
use crate::web::store::{PerSource, Source, Store, StoreEvent, StoreRequest, use_status, use_store};
use crate::web::widgets::{Button, Notice, Tone, set};

#[derive(Properties, PartialEq)]
pub struct StoreProviderProps {
    pub children: Html,
}

#[component]
pub fn StoreProvider(props: &StoreProviderProps) -> Html {
    let store = (*use_memo((), |()| Store::default())).clone();
    let statuses = use_state(Statuses::default);
    let pacer = use_memo((), |()| StatusThrottle::new(set(&statuses)));
    use_events(&store, move |event| {
        if let StoreEvent::Status(statuses) = event {
            pacer.offer(statuses);
        }
    });
    html! {
        <ContextProvider<Store> context={store}>
            <ContextProvider<Statuses> context={(*statuses).clone()}>
                <Feed />
                { props.children.clone() }
            </ContextProvider<Statuses>>
        </ContextProvider<Store>>
    }
}

/// Draws nothing: it sends the worker each part of the state that changes, and all of it after a restart.
/// Memos send it, since effects would wait for the page to be drawn; this way the worker runs meanwhile.
#[component]
fn Feed() -> Html {
    let (app, store) = (use_app(), use_store());
    let target = (store, app.store_epoch);
    let set_bundled = app.on(Action::SetBundledMaps);
    use_effect_with(target.clone(), |(store, _)| {
        let store = store.clone();
        spawn_local(async move {
            store.ask(StoreRequest::BundledMaps).await.into_iter().for_each(|maps| set_bundled.emit(maps))
        });
    });
    let choices = PerSource::from_fn(|source| app.views[source].maps.clone());
    use_memo((target.clone(), app.user_maps.clone(), choices), |((store, _), user_maps, choices)| {
        store.send(StoreRequest::UseMaps { user_maps: user_maps.clone(), choices: choices.clone() });
    });
    use_memo((target.clone(), app.input.clone()), |((store, _), input)| {
        let attachment = input.file.clone().map_or_else(|| input.text.as_str().into(), Into::into);
        store.send_with(StoreRequest::Load { framing: input.framing }, &attachment);
    });
    let overrides = PerSource::from_fn(|source| app.views[source].overrides.clone());
    use_memo((target.clone(), overrides), |((store, _), overrides)| {
        Source::ALL
            .into_iter()
            .for_each(|source| store.send(StoreRequest::Override(source, overrides[source].clone())));
    });
    let filters = PerSource::from_fn(|source| (app.views[source].filter.clone(), app.views[source].hides_events));
    use_memo((target, filters), |((store, _), filters)| {
        for source in Source::ALL {
            let (filter, hides_events) = filters[source].clone();
            store.send(StoreRequest::Filter(source, filter));
            store.send(StoreRequest::HideEvents(source, hides_events));
        }
    });
    let live_generation = use_status(Source::Live).generation;
    use_effect_with(live_generation, move |_| app.dispatch(Action::ForgetRows(Source::Live)));
    Html::default()
}

/// Says that the worker is waiting for a download, or has died, and then offers a new one.
#[component]
pub fn StoreFailure() -> Html {
    let (app, store) = (use_app(), use_store());
    let death = use_state(|| None);
    let setter = death.setter();
    use_worker_failure(&store, move |dead| setter.set(Some(dead)));
    let delay = use_state_eq(|| None);
    let setter = delay.setter();
    use_events(&store, move |event| {
        if let StoreEvent::Delayed(reason) = event {
            setter.set(reason);
        }
    });
    let Some(dead) = (*death).clone() else {
        let notice = |reason| html! { <Notice tone={Tone::Warning}>{ format!("Maps, exports and overviews have to wait: {reason}.") }</Notice> };
        return delay.iter().map(notice).collect();
    };
    let restart = move |()| {
        store.restart();
        death.set(None);
        delay.set(None);
        app.dispatch(Action::StoreRestarted);
    };
    html! {
        <Notice tone={Tone::Error}>
            { format!("The decoder has stopped: {dead}. Your input is still here. ") }
            <Button label="Restart the decoder" onclick={restart} />
        </Notice>
    }
}
