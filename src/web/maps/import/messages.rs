//! An import as the dialog draws it. It is all text, so that the page needs nothing of the importers.

use std::rc::Rc;

use serde::{Deserialize, Serialize};

/// What to import; the file or the pasted text is attached.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct ImportJob {
    pub file_name: String,
    /// A question's key or a column's letters, with the key of what was picked for it.
    pub picks: Vec<(String, String)>,
}

#[derive(Default, PartialEq, Serialize, Deserialize)]
pub struct ImportPreview {
    /// "Read as a table: 12 points, 1 row skipped."
    pub summary: String,
    /// The map's name and text, once nothing stands in its way.
    pub map: Option<(String, Rc<str>)>,
    pub questions: Vec<QuestionView>,
    pub columns: Vec<ColumnView>,
    /// The key and the label of each thing that a column can hold.
    pub roles: Vec<(String, String)>,
    /// The first points: table and address, name, type, scale and unit.
    pub points: Vec<[String; 4]>,
    pub notes: Vec<NoteView>,
    /// All the notes as text, if there are more than are listed.
    pub all_notes: Option<Rc<str>>,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub struct QuestionView {
    pub key: String,
    pub text: String,
    /// What was assumed, and why.
    pub assumption: Option<String>,
    pub offers: Vec<OfferView>,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub struct OfferView {
    pub key: String,
    pub label: String,
    pub preview: Vec<String>,
    pub is_picked: bool,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub struct ColumnView {
    pub letters: String,
    pub heading: String,
    pub examples: String,
    pub role: String,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub struct NoteView {
    pub is_warning: bool,
    /// Kind, place, subject and reason.
    pub cells: [String; 4],
}
