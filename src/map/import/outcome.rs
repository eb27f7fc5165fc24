//! The result of an import.

use std::fmt;

use super::choices::{Question, Role, Standing};
use crate::map::{FileError, MAX_POINTS, RegisterMap};

/// Why a row or an entry cannot be imported, or is a guess, as a clause about it: "it has no address".
pub type Reason = String;

#[derive(Clone, Debug, PartialEq)]
pub struct Import {
    /// What the file was taken for: "a Home Assistant configuration".
    pub format: String,
    /// `None` while a question is open, or if nothing could be imported.
    pub map: Option<RegisterMap>,
    /// The open ones and the settled ones.
    pub questions: Vec<Question>,
    /// Empty unless the file is a table.
    pub columns: Vec<Column>,
    pub notes: Vec<Note>,
}

impl Import {
    pub fn open_questions(&self) -> impl Iterator<Item = &Question> {
        self.questions.iter().filter(|question| question.standing == Standing::Open)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Column {
    /// As in a spreadsheet: A, B, C.
    pub letters: String,
    pub heading: String,
    /// Its first few cells.
    pub examples: Vec<String>,
    pub role: Role,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoteKind {
    /// The row or entry is not in the map.
    Skipped,
    /// The point is in the map, but without something that its source said.
    Incomplete,
    /// The point is there, but read-only and marked as a guess: its source has something that was not understood.
    Guess,
    /// An assumption, or something that looks like a mistake in the source.
    Check,
}

impl NoteKind {
    pub fn label(self) -> &'static str {
        match self {
            Self::Skipped => "skipped",
            Self::Incomplete => "incomplete",
            Self::Guess => "guess",
            Self::Check => "check",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note {
    pub kind: NoteKind,
    /// "line 12". Empty for the file as a whole, and in JSON.
    pub place: String,
    /// The point's name or the row's text. Empty for the file as a whole.
    pub subject: String,
    pub reason: String,
}

impl fmt::Display for Note {
    /// `line 12: skipped "Spare": it is reserved`
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.place.is_empty() {
            write!(f, "{}: ", self.place)?;
        }
        f.write_str(self.kind.label())?;
        if !self.subject.is_empty() {
            write!(f, " \"{}\"", self.subject)?;
        }
        write!(f, ": {}", self.reason)
    }
}

/// Why a file cannot be imported, whatever the answers.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ImportError {
    /// The file is too large, or it is a map in our own format with a fault.
    #[error(transparent)]
    File(#[from] FileError),
    #[error("the table has more than {limit} rows")]
    TooManyRows { limit: usize },
    #[error("the file describes more than a map can hold ({MAX_POINTS} points)")]
    TooManyPoints,
    #[error("line {line}: this {language} cannot be read: {cause}")]
    Syntax { language: &'static str, line: usize, cause: String },
    #[error("the workbook cannot be read: {0}")]
    Workbook(String),
    /// A kind of file that is not read, with what to do instead.
    #[error("{0}")]
    Unsupported(String),
    #[error("the file has no part \"{wanted}\"; it has {}", .parts.join("; "))]
    NoSuchPart { wanted: String, parts: Vec<String> },
}

impl ImportError {
    pub(super) fn syntax(language: &'static str, line: usize, cause: &str) -> Self {
        Self::Syntax { language, line, cause: excerpt(cause, 200) }
    }
}

/// Returns text from the file without control characters, and cut to at most `most` characters.
pub fn excerpt(text: &str, most: usize) -> String {
    let mut characters =
        text.chars().map(|character| if crate::map::text::is_unprintable(character) { ' ' } else { character });
    let mut excerpt: String = characters.by_ref().take(most).collect();
    excerpt.extend(characters.next().map(|_| '…'));
    excerpt
}
