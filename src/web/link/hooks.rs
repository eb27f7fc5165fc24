//! Links, as components use them.

use std::cell::RefCell;
use std::rc::Rc;

use serde::de::DeserializeOwned;
use wasm_bindgen_futures::spawn_local;
use yew::prelude::*;

use super::{Dead, Link, Protocol, Reply};

/// Calls `handle`, as given by the latest render, with each of the worker's events.
#[hook]
pub fn use_events<P: Protocol, F: Fn(P::Event) + 'static>(link: &Link<P>, handle: F) {
    use_messages(link, Callback::from(move |message: Result<_, _>| message.into_iter().for_each(&handle)));
}

/// Calls `handle` if the worker dies. [`Link::restart`] then gives a new one.
#[hook]
pub fn use_death<P: Protocol, F: Fn(Dead) + 'static>(link: &Link<P>, handle: F) {
    use_messages(link, Callback::from(move |message: Result<_, _>| message.err().into_iter().for_each(&handle)));
}

#[hook]
fn use_messages<P: Protocol>(link: &Link<P>, handle: Callback<Result<P::Event, Dead>>) {
    let latest = use_mut_ref(Callback::noop);
    latest.replace(handle);
    use_memo(link.clone(), move |link| {
        link.listen(move |message| {
            let handle = latest.borrow().clone();
            handle.emit(message);
        })
    });
}

/// The worker's answer to a question that is asked again whenever `key` changes. The old answer
/// stays until the new one is in. Only one question is under way at a time, so a key that changes
/// faster than the worker answers builds up no backlog.
#[hook]
pub fn use_answer<P, K, T>(link: &Link<P>, key: K, request: fn(&K, Reply<T>) -> P::Request) -> Option<Rc<T>>
where
    P: Protocol,
    K: Clone + PartialEq + 'static,
    T: DeserializeOwned + 'static,
{
    let answer = use_state(|| None);
    let questions = use_mut_ref(|| Questions { next: None, busy: false });
    let (link, setter) = (link.clone(), answer.setter());
    use_effect_with(key, move |key| {
        questions.borrow_mut().next = Some(key.clone());
        if !std::mem::replace(&mut questions.borrow_mut().busy, true) {
            spawn_local(async move {
                while let Some(key) = Questions::take(&questions) {
                    if let Ok(answer) = link.ask(|reply| request(&key, reply)).await {
                        setter.set(Some(Rc::new(answer)));
                    }
                }
            });
        }
    });
    (*answer).clone()
}

struct Questions<K> {
    next: Option<K>,
    busy: bool,
}

impl<K> Questions<K> {
    fn take(questions: &RefCell<Self>) -> Option<K> {
        let mut questions = questions.borrow_mut();
        questions.busy = questions.next.is_some();
        questions.next.take()
    }
}
