//! The controls that every tab is made of. They draw their props and know nothing of Modbus.

mod axis;
mod button;
mod chart;
mod dialog;
mod field;
mod notice;
mod scroll;
mod select;
mod windowed;

use std::cell::Cell;

use yew::prelude::*;

pub use axis::{Axis, percent, pointer_share, step_by_key};
pub use button::{Button, ButtonStyle, CopyButton, FileButton};
pub use chart::{Chart, Series};
pub use dialog::Dialog;
pub use field::{Checkbox, LabelPosition, NumberInput, NumberInputProps, TextInput, parse_number};
pub use notice::{Notice, Tone};
pub use select::{Select, SelectOption, select_of};
pub use windowed::{ListRow, WindowedList, cell};

/// An element id that is unique in the page and stays the same between renders.
#[hook]
pub fn use_id() -> AttrValue {
    (*use_memo((), |()| new_id())).clone()
}

fn new_id() -> AttrValue {
    thread_local!(static LAST: Cell<u32> = const { Cell::new(0) });
    format!("id-{}", LAST.replace(LAST.get().wrapping_add(1))).into()
}

/// A callback that stores its argument in a state.
pub fn set<T: 'static>(state: &UseStateHandle<T>) -> Callback<T> {
    let setter = state.setter();
    Callback::from(move |value| setter.set(value))
}

/// A callback, as for a button, that stores a given value in a state.
pub fn set_to<T: Clone + 'static>(state: &UseStateHandle<T>, value: T) -> Callback<()> {
    let setter = state.setter();
    Callback::from(move |()| setter.set(value.clone()))
}

/// A callback that changes one part of a state: `edit(&form, |form, unit| form.unit = unit)`.
pub fn edit<S: Clone + 'static, T: 'static>(state: &UseStateHandle<S>, change: fn(&mut S, T)) -> Callback<T> {
    let state = state.clone();
    Callback::from(move |value| {
        let mut next = (*state).clone();
        change(&mut next, value);
        state.set(next);
    })
}
