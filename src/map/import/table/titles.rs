//! Which table the titles above a row put it in.

use super::entry::TableEntry;
use super::headings::{has_stem, normalize};
use super::vocabulary;
use crate::map::DataType;
use crate::map::import::outcome::excerpt;
use crate::protocol::Table;

/// Longer lines are prose.
const MAX_TITLE_CHARS: usize = 100;

/// Follows the titles down a sheet.
#[derive(Default)]
pub struct TitleTracker {
    table: Option<Table>,
    /// A later title that names no table. It may head a part of the same table, or another table.
    unclear: Option<String>,
    /// Whether the rows under that title may well be in another table.
    is_doubtful: bool,
    last_address: Option<u32>,
    is_first_row: bool,
}

impl TitleTracker {
    pub fn of_sheet(name: Option<&str>) -> Self {
        Self { table: name.and_then(vocabulary::table), ..Self::default() }
    }

    /// Takes a title or a heading, and tells whether it names a table. One that names several leaves none.
    pub fn follow_name(&mut self, text: &str) -> bool {
        let table = match vocabulary::tables_named_in(text).as_slice() {
            [] => return false,
            [table] if text.chars().count() <= MAX_TITLE_CHARS => Some(*table),
            _ => None,
        };
        *self = Self { table, ..Self::default() };
        true
    }

    pub fn follow(&mut self, title: &str) {
        const SIGNALS: &str = "input output relay вход выход реле eingänge ausgänge relais 输入 输出 继电器";
        // A title that stands straight under the table's name is part of it.
        if self.follow_name(title) || self.last_address.is_none() || title.chars().count() > MAX_TITLE_CHARS {
            return;
        }
        let is_of_signals = has_stem(&normalize(title), SIGNALS);
        // A page's footer does not end the doubt.
        if is_of_signals || !self.is_doubtful {
            self.unclear = Some(excerpt(title.trim_matches(['#', '*', ' ']), 60));
            self.is_doubtful = is_of_signals;
            self.is_first_row = true;
        }
    }

    /// Sets the entry's table from the titles, and records it if that is a guess.
    pub fn place(&mut self, mut entry: TableEntry) -> TableEntry {
        let address = entry.address.written.number;
        let starts_over = self.last_address.replace(address) >= Some(address) && self.is_first_row;
        self.is_first_row = false;
        entry.titled = self.table;
        let Some((table, title)) = self.table.zip(self.unclear.as_ref()) else { return entry };
        let is_bit = entry.point.data_type == DataType::Bool && entry.point.field.is_none();
        self.is_doubtful |= starts_over || (entry.is_typed && is_bit != table.holds_bits());
        if self.is_doubtful {
            let table = bit_table(title).filter(|_| is_bit || (table.holds_bits() && !entry.is_typed)).unwrap_or(table);
            entry.titled = Some(table);
            entry.title_doubt = Some(format!(
                "the title \"{title}\" names no table; rows under it are taken as {}s",
                table.item_name()
            ));
        }
        entry
    }
}

/// Where single bits under such a title usually are.
fn bit_table(title: &str) -> Option<Table> {
    let title = normalize(title);
    let is_output = has_stem(&title, "digitaloutput binaryoutput relayoutput дискретныевыход digitaleausg 量输出");
    let is_input = has_stem(&title, "digitalinput binaryinput дискретныевход digitaleeing 量输入");
    (is_output != is_input).then_some(if is_output { Table::Coil } else { Table::Discrete })
}
