//! The worker's side of the import dialog.

use std::io::Read;

use wasm_bindgen::JsValue;

use super::messages::{ColumnView, ImportJob, ImportPreview, NoteView, OfferView, QuestionView};
use crate::map::import::{self, Choices, Column, Import, Note, NoteKind, Question, Role, Standing};
use crate::map::{FileError, Point};
use crate::web::store::Content;
use crate::words::{count, grouped};

const LISTED_POINTS: usize = 6;
const LISTED_NOTES: usize = 300;

pub fn preview(job: &ImportJob, attachment: &JsValue) -> Result<ImportPreview, String> {
    let content = Content::new(attachment.clone());
    FileError::check_len(content.len()).map_err(|error| error.to_string())?;
    let mut bytes = Vec::with_capacity(content.len() as usize);
    content.read_from(0).read_to_end(&mut bytes).map_err(|error| error.to_string())?;
    let mut choices = Choices::default();
    job.picks.iter().for_each(|(subject, key)| choices.pick(subject, key));
    let import = import::import(&job.file_name, &bytes, &choices).map_err(|error| error.to_string())?;
    let map = import.map.as_ref().map(|map| (map.name().to_owned(), map.to_toml()));
    // A short table can stand for a long map.
    if let Some((_, toml)) = &map {
        FileError::check_len(toml.len() as u64).map_err(|error| error.to_string())?;
    }
    let all_notes = || import.notes.iter().map(|note| format!("{note}\n")).collect::<String>().into();
    Ok(ImportPreview {
        summary: summary(&import),
        map: map.map(|(name, toml)| (name, toml.into())),
        questions: import.questions.iter().map(question).collect(),
        columns: import.columns.iter().map(column).collect(),
        roles: Role::ALL.iter().map(|role| (role.key().into(), role.label().into())).collect(),
        points: import.map.iter().flat_map(|map| map.points()).take(LISTED_POINTS).map(point).collect(),
        notes: import.notes.iter().take(LISTED_NOTES).map(note).collect(),
        all_notes: (import.notes.len() > LISTED_NOTES).then(all_notes),
    })
}

fn summary(import: &Import) -> String {
    let skipped = import.notes.iter().filter(|note| note.kind == NoteKind::Skipped).count();
    let outcome = match (&import.map, import.open_questions().count()) {
        (Some(map), _) => {
            // The guesses that a map of our own format already has are not the importer's.
            let has_guessed = import.notes.iter().any(|note| note.kind == NoteKind::Guess);
            let guesses = map.points().iter().filter(|point| has_guessed && point.guess).count();
            let mut parts = vec![count(map.points().len(), "point")];
            parts.extend((guesses > 0).then(|| format!("{} of them guessed", grouped(guesses))));
            parts.extend((skipped > 0).then(|| format!("{} skipped", grouped(skipped))));
            parts.join(", ")
        }
        (None, 0) if import.columns.len() > 1 => "no points. Check what each column holds".to_owned(),
        (None, 0) => "no points".to_owned(),
        (None, open) => format!("{} to answer", count(open, "question")),
    };
    format!("Read as {}: {outcome}.", import.format)
}

fn question(question: &Question) -> QuestionView {
    let offers = question.offers.iter().map(|offer| OfferView {
        key: offer.answer.key().into(),
        label: offer.answer.label().into(),
        preview: offer.preview.clone(),
        is_picked: question.standing.answer() == Some(&offer.answer),
    });
    let assumption = match &question.standing {
        Standing::Assumed { answer, grounds } => Some(format!("{}, since {grounds}.", answer.label())),
        Standing::Open | Standing::Chosen(_) => None,
    };
    QuestionView {
        key: question.topic.key().into(),
        text: question.topic.label().into(),
        assumption,
        offers: offers.collect(),
    }
}

fn column(column: &Column) -> ColumnView {
    let Column { letters, heading, examples, role } = column.clone();
    ColumnView { letters, heading, examples: examples.join(" · "), role: role.key().into() }
}

fn point(point: &Point) -> [String; 4] {
    let place = format!("{} {}", point.table, point.address);
    [place, point.name.clone(), point.type_text(), point.with_unit(point.scale_text())]
}

fn note(note: &Note) -> NoteView {
    let Note { kind, place, subject, reason } = note.clone();
    NoteView {
        is_warning: matches!(kind, NoteKind::Skipped | NoteKind::Guess),
        cells: [kind.label().into(), place, subject, reason],
    }
}
