//! Which of a frame's bytes the user is pointing at or has picked. Bytes, fields, values and findings
//! all have spans, so each can light the others.

use std::ops::{Range, RangeInclusive};
use std::rc::Rc;

use yew::prelude::*;

use crate::protocol::Dissection;
use crate::web::widgets::{set, use_id};

/// A run of fields, from where the user started to where they are now.
#[derive(Clone, Copy, PartialEq)]
struct FieldRange {
    anchor: usize,
    cursor: usize,
}

#[derive(Clone, PartialEq)]
pub struct Highlight {
    /// Each field's bytes.
    spans: Rc<[Range<usize>]>,
    hovered: UseStateHandle<Option<Range<usize>>>,
    picked: UseStateHandle<Option<FieldRange>>,
    id: AttrValue,
}

#[hook]
pub fn use_highlight(dissection: &Dissection) -> Highlight {
    let spans = dissection.fields.iter().map(|field| field.span.clone()).collect();
    Highlight { spans, hovered: use_state_eq(|| None), picked: use_state_eq(|| None), id: use_id() }
}

impl Highlight {
    pub fn picked_fields(&self) -> Option<RangeInclusive<usize>> {
        self.picked.map(|FieldRange { anchor, cursor }| anchor.min(cursor)..=anchor.max(cursor))
    }

    pub fn cursor(&self) -> Option<usize> {
        self.picked.map(|run| run.cursor)
    }

    pub fn field_id(&self, field: usize) -> String {
        format!("{}-{field}", self.id)
    }

    /// The classes of something that stands for these bytes.
    pub fn classes(&self, span: &Range<usize>) -> Classes {
        let meets = |other: Option<Range<usize>>| other.is_some_and(|other| overlap(span, &other));
        classes!(meets((*self.hovered).clone()).then_some("lit"), meets(self.picked_span()).then_some("picked"))
    }

    /// For `onmouseenter`.
    pub fn on_enter(&self, span: Range<usize>) -> Callback<MouseEvent> {
        set(&self.hovered).reform(move |_| Some(span.clone()))
    }

    /// [`Self::on_enter`] for a field, where dragging extends the pick.
    pub fn on_enter_field(&self, field: usize, span: Range<usize>) -> Callback<MouseEvent> {
        let highlight = self.clone();
        self.on_enter(span).reform(move |event: MouseEvent| {
            if event.buttons() == 1 && highlight.picked.is_some() {
                highlight.move_to(field, true);
            }
            event
        })
    }

    pub fn on_leave(&self) -> Callback<MouseEvent> {
        set(&self.hovered).reform(|_| None)
    }

    /// For `onmousedown`: picks the fields that hold these bytes, or with Shift extends the pick to them.
    pub fn on_press(&self, span: Range<usize>) -> Callback<MouseEvent> {
        let highlight = self.clone();
        Callback::from(move |event: MouseEvent| {
            let first = highlight.spans.iter().position(|field| overlap(field, &span));
            let last = highlight.spans.iter().rposition(|field| overlap(field, &span));
            let anchor = highlight.picked.filter(|_| event.shift_key()).map(|run| run.anchor).or(first);
            highlight.picked.set(anchor.zip(last).map(|(anchor, cursor)| FieldRange { anchor, cursor }));
        })
    }

    pub fn move_to(&self, cursor: usize, extend: bool) {
        let anchor = self.picked.filter(|_| extend).map_or(cursor, |run| run.anchor);
        self.picked.set(Some(FieldRange { anchor, cursor }));
    }

    pub fn clear(&self) {
        self.picked.set(None);
        self.hovered.set(None);
    }

    fn picked_span(&self) -> Option<Range<usize>> {
        let fields = self.spans.get(self.picked_fields()?)?;
        Some(fields.first()?.start..fields.last()?.end)
    }
}

fn overlap(one: &Range<usize>, other: &Range<usize>) -> bool {
    one.start < other.end && other.start < one.end
}
