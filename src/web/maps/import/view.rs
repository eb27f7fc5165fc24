//! What the importer made of a file: questions, columns, the first points, and what was left out.

use yew::prelude::*;

use super::messages::{ColumnView, ImportPreview, NoteView, OfferView, QuestionView};
use crate::web::browser::download;
use crate::web::state::use_app;
use crate::web::widgets::{Button, LabelPosition, Notice, Select, SelectOption, Tone};

/// What the user has picked, which shows before the worker has answered.
pub struct Picks<'a> {
    /// A question's key or a column's letters, with the key of what was picked for it.
    pub made: &'a [(String, String)],
    pub onpick: Callback<(String, String)>,
}

impl Picks<'_> {
    fn of(&self, subject: &str) -> Option<&String> {
        self.made.iter().rfind(|(known, _)| known == subject).map(|(_, key)| key)
    }
}

pub fn preview(preview: &ImportPreview, picks: &Picks<'_>) -> Html {
    let tone = if preview.map.is_some() { Tone::Info } else { Tone::Warning };
    let choices: Vec<_> =
        preview.roles.iter().map(|(key, label)| SelectOption::new(key.clone(), label.clone())).collect();
    let points = preview
        .points
        .iter()
        .map(|cells| html! { <tr>{ for cells.iter().map(|cell| html! { <td>{ cell }</td> }) }</tr> });
    html! {
        <>
            <Notice {tone}>{ &preview.summary }</Notice>
            { for preview.questions.iter().map(|asked| question(asked, picks)) }
            { table("First points", &["Wire address", "Name", "Type", "Scale and unit"], points.collect()) }
            { table("Columns", &["Column", "Holds", "Cells"], preview.columns.iter().map(|shown| column(shown, &choices, picks)).collect()) }
            { table("Skipped rows and notes", &["What", "Where", "Row or point", "Why"], preview.notes.iter().map(note).collect()) }
            if let Some(text) = &preview.all_notes {
                <AllNotes text={AttrValue::Rc(text.clone())} />
            }
        </>
    }
}

fn question(question: &QuestionView, picks: &Picks<'_>) -> Html {
    let is_open = question.offers.iter().all(|offer| !offer.is_picked);
    html! {
        <details key={question.key.as_str()} class="question" open={question.assumption.is_none()}>
            <summary>
                <strong>{ &question.text }</strong>
                if let Some(assumption) = &question.assumption {
                    <span class="badge info">{ "Assumed" }</span><span class="muted">{ assumption }</span>
                } else if is_open {
                    <span class="badge warning">{ "To answer" }</span>
                }
            </summary>
            <div role="radiogroup" aria-label={question.text.clone()}>
                { for question.offers.iter().map(|offered| offer(&question.key, offered, picks)) }
            </div>
        </details>
    }
}

fn offer(question: &str, offer: &OfferView, picks: &Picks<'_>) -> Html {
    let checked = picks.of(question).map_or(offer.is_picked, |key| *key == offer.key);
    let pick = (question.to_owned(), offer.key.clone());
    html! {
        <label>
            <input type="radio" name={format!("import-{question}")} {checked} onchange={picks.onpick.reform(move |_| pick.clone())} />
            <span>{ &offer.label }</span>
            <span class="preview muted">{ for offer.preview.iter().map(|line| html! { <span>{ line }</span> }) }</span>
        </label>
    }
}

fn table(title: &'static str, headings: &[&'static str], rows: Vec<Html>) -> Html {
    if rows.is_empty() {
        return Html::default();
    }
    html! {
        <section class="stack">
            <h3 class="pane-title">{ title }</h3>
            <div class="rows" role="group" aria-label={title} tabindex="0">
                <table class="sticky" aria-label={title}>
                    <thead><tr>{ for headings.iter().map(|heading| html! { <th scope="col">{ *heading }</th> }) }</tr></thead>
                    <tbody>{ for rows }</tbody>
                </table>
            </div>
        </section>
    }
}

fn column(column: &ColumnView, choices: &[SelectOption], picks: &Picks<'_>) -> Html {
    let letters = column.letters.clone();
    let onchange = picks.onpick.reform(move |role| (letters.clone(), role));
    html! {
        <tr>
            <td><span class="muted">{ &column.letters }</span>{ " " }{ &column.heading }</td>
            <td>
                <Select label={format!("Column {} holds", column.letters)} place={LabelPosition::Hidden} choices={choices.to_vec()}
                    value={picks.of(&column.letters).unwrap_or(&column.role).clone()} {onchange} />
            </td>
            <td class="muted">{ &column.examples }</td>
        </tr>
    }
}

fn note(note: &NoteView) -> Html {
    let [kind, rest @ ..] = &note.cells;
    let tone = if note.is_warning { Tone::Warning } else { Tone::Info };
    html! {
        <tr>
            <td><span class={classes!("badge", tone.class())}>{ kind }</span></td>
            { for rest.iter().map(|cell| html! { <td>{ cell }</td> }) }
        </tr>
    }
}

#[derive(Properties, PartialEq)]
struct AllNotesProps {
    text: AttrValue,
}

#[component]
fn AllNotes(AllNotesProps { text }: &AllNotesProps) -> Html {
    let (app, text) = (use_app(), text.clone());
    let onclick = move |()| app.report(download("import-notes.txt", "text/plain", text.as_bytes()));
    html! { <div class="cluster"><span class="muted">{ "The list goes on." }</span><Button label="Save the whole list" {onclick} /></div> }
}
