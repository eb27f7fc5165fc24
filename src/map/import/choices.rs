//! What a file leaves open, and the user's answers.

use super::column_names::column_index;
use crate::charset::Charset;
use crate::map::WordOrder;
use crate::protocol::Table;

/// Defines an enum whose variants each have a word for the command and a label for the page.
macro_rules! keyed {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $key:literal, $label:literal;)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $name { $(#[doc = $label] $variant,)* }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub fn key(self) -> &'static str {
                match self { $(Self::$variant => $key,)* }
            }

            pub fn label(self) -> &'static str {
                match self { $(Self::$variant => $label,)* }
            }
        }
    };
}

keyed! {
    /// How a table's addresses relate to those on the wire.
    Base {
        Zero = "0", "As on the wire, from 0";
        One = "1", "From 1";
        Modicon = "modicon", "40001 is holding register 0";
        ModiconZero = "modicon0", "40000 is holding register 0";
    }
}

keyed! {
    /// How to read addresses that have no prefix or suffix, such as `0010`.
    Radix {
        Decimal = "decimal", "Decimal";
        Hex = "hex", "Hexadecimal";
    }
}

keyed! {
    /// What a bare number in a scale column does to the raw value.
    Operation {
        Multiply = "multiply", "Multiply by it";
        Divide = "divide", "Divide by it";
        Exponent = "exponent", "Multiply by 10 to its power";
    }
}

keyed! {
    /// The place of a Wiren Board side module, counted from the gateway.
    Slot {
        First = "1", "Slot 1";
        Second = "2", "Slot 2";
        Third = "3", "Slot 3";
        Fourth = "4", "Slot 4";
        Fifth = "5", "Slot 5";
        Sixth = "6", "Slot 6";
        Seventh = "7", "Slot 7";
        Eighth = "8", "Slot 8";
    }
}

impl Slot {
    /// From 1.
    pub fn number(self) -> u8 {
        self as u8 + 1
    }
}

keyed! {
    /// What a column holds.
    Role {
        Unused = "unused", "Not used";
        Name = "name", "Name";
        Address = "address", "Address";
        Table = "table", "Table";
        Function = "function", "Function codes";
        Type = "type", "Data type";
        Sign = "sign", "Signed or not";
        Length = "length", "Length";
        Bit = "bit", "Bits";
        Order = "order", "Word order";
        Scale = "scale", "Scale";
        Multiplier = "multiplier", "Multiplier";
        Divisor = "divisor", "Divisor";
        Decimals = "decimals", "Decimal places";
        Offset = "offset", "Offset of the value";
        Unit = "unit", "Unit";
        Access = "access", "Access, or writable";
        ReadOnly = "read-only", "Read-only";
        Values = "values", "Range or named values";
        Minimum = "min", "Minimum";
        Maximum = "max", "Maximum";
        NoValue = "no-value", "Codes for no value";
        Description = "description", "Description";
        Group = "group", "Group";
    }
}

keyed! {
    /// What a question is about. The key is the command's option.
    Topic {
        Encoding = "encoding", "Which encoding is the text in?";
        Part = "part", "Which part of the file do you want?";
        Slot = "slot", "In which slot is the module, counted from the gateway?";
        Radix = "radix", "Are the addresses decimal or hexadecimal?";
        Base = "base", "How are the addresses counted?";
        Table = "table", "Which table are the addresses in?";
        Order = "order", "In which order do the words of a long value come?";
        Scale = "scale", "What does the scale column do to the raw value?";
    }
}

/// The answers given so far. What a row states itself, such as its table, takes priority over them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Choices {
    /// One sheet of a workbook, or one device of a configuration. Without it, all are merged.
    pub part: Option<String>,
    pub slot: Option<Slot>,
    pub radix: Option<Radix>,
    pub base: Option<Base>,
    pub table: Option<Table>,
    pub order: Option<WordOrder>,
    pub scale: Option<Operation>,
    /// Corrections by column index. Later ones win.
    pub columns: Vec<(usize, Role)>,
    pub encoding: Option<Charset>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Answer {
    Encoding(Charset),
    Part(Option<String>),
    Slot(Slot),
    Radix(Radix),
    Base(Base),
    Table(Table),
    Order(WordOrder),
    Scale(Operation),
}

impl Choices {
    /// Takes a topic's key and an answer's, or a column's letters and a role's key.
    pub fn pick(&mut self, subject: &str, key: &str) {
        match by_key(Topic::ALL, Topic::key, subject) {
            Some(Topic::Encoding) => self.encoding = Charset::by_label(key),
            Some(Topic::Part) => self.part = Some(key.to_owned()).filter(|part| !part.is_empty()),
            Some(Topic::Slot) => self.slot = by_key(Slot::ALL, Slot::key, key),
            Some(Topic::Radix) => self.radix = by_key(Radix::ALL, Radix::key, key),
            Some(Topic::Base) => self.base = by_key(Base::ALL, Base::key, key),
            Some(Topic::Table) => self.table = by_key(&Table::ALL, Table::key, key),
            Some(Topic::Order) => self.order = WordOrder::from_key(key),
            Some(Topic::Scale) => self.scale = by_key(Operation::ALL, Operation::key, key),
            None => self.columns.extend(column_role(subject, key)),
        }
    }
}

/// The value with this key, in either case.
pub fn by_key<T: Copy>(all: &[T], key: fn(T) -> &'static str, text: &str) -> Option<T> {
    all.iter().copied().find(|value| key(*value).eq_ignore_ascii_case(text))
}

/// An item of [`Choices::columns`], from a column's letters and a role's key.
pub fn column_role(letters: &str, role: &str) -> Option<(usize, Role)> {
    column_index(letters).zip(by_key(Role::ALL, Role::key, role))
}

impl Answer {
    /// The value of the command's option.
    pub fn key(&self) -> &str {
        match self {
            Self::Encoding(charset) => charset.name(),
            Self::Part(part) => part.as_deref().unwrap_or_default(),
            Self::Slot(slot) => slot.key(),
            Self::Radix(radix) => radix.key(),
            Self::Base(base) => base.key(),
            Self::Table(table) => table.key(),
            Self::Order(order) => order.key(),
            Self::Scale(operation) => operation.key(),
        }
    }

    pub fn label(&self) -> &str {
        match self {
            Self::Encoding(charset) => charset.name(),
            Self::Part(part) => part.as_deref().unwrap_or("All, in one map"),
            Self::Slot(slot) => slot.label(),
            Self::Radix(radix) => radix.label(),
            Self::Base(base) => base.label(),
            Self::Table(Table::Coil) => "Coils (function 1)",
            Self::Table(Table::Discrete) => "Discrete inputs (function 2)",
            Self::Table(Table::Holding) => "Holding registers (function 3)",
            Self::Table(Table::Input) => "Input registers (function 4)",
            Self::Order(WordOrder::Abcd) => "ABCD: high word first",
            Self::Order(WordOrder::Cdab) => "CDAB: low word first",
            Self::Order(WordOrder::Badc) => "BADC: high word first, bytes swapped",
            Self::Order(WordOrder::Dcba) => "DCBA: low word first, bytes swapped",
            Self::Scale(operation) => operation.label(),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Question {
    pub topic: Topic,
    pub standing: Standing,
    pub offers: Vec<Offer>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Standing {
    /// There is no map until it is answered.
    Open,
    /// The file has good evidence for an answer. The user must be told of it.
    Assumed {
        answer: Answer,
        grounds: String,
    },
    Chosen(Answer),
}

impl Standing {
    pub fn answer(&self) -> Option<&Answer> {
        match self {
            Self::Open => None,
            Self::Assumed { answer, .. } | Self::Chosen(answer) => Some(answer),
        }
    }
}

/// A possible answer, and what it would make of a few rows.
#[derive(Clone, Debug, PartialEq)]
pub struct Offer {
    pub answer: Answer,
    pub preview: Vec<String>,
}
