//! Finding points by name, or by an address however a manual spells it.

use serde::{Deserialize, Serialize};

use super::{Definition, Point};
use crate::protocol::Table;
use crate::sort;

/// Why a point was found, the most certain reason first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum MatchReason {
    Wire,
    Modicon,
    /// Digits that could be decimal as well.
    UnmarkedHex,
    CountedFromOne,
    Words,
}

impl MatchReason {
    /// Returns how the query was interpreted, unless it was taken literally.
    pub fn note(self) -> Option<&'static str> {
        match self {
            Self::Wire | Self::Words => None,
            Self::Modicon => Some("as a Modicon number"),
            Self::UnmarkedHex => Some("as hex"),
            Self::CountedFromOne => Some("counting from 1"),
        }
    }
}

/// One way to read a query as an address.
struct Spelling {
    reason: MatchReason,
    table: Option<Table>,
    address: u16,
}

impl Definition {
    /// Returns the indices of the points that match, the most certain first and otherwise in order of address.
    /// Every point matches an empty query.
    pub fn search(&self, query: &str) -> Vec<(usize, MatchReason)> {
        let query = query.trim().to_lowercase();
        let (spellings, words) = (spellings(&query), query.split_whitespace().collect::<Vec<_>>());
        let mut found: Vec<_> = (self.points.iter().enumerate())
            .filter_map(|(index, point)| {
                let by_address =
                    spellings.iter().find(|spelling| self.is_at(point, spelling)).map(|spelling| spelling.reason);
                let reason = by_address.or_else(|| has_words(point, &words).then_some(MatchReason::Words))?;
                Some((reason, point.table, point.address, index))
            })
            .collect();
        sort::by_key(&mut found, |rank| *rank);
        found.into_iter().map(|(reason, .., index)| (index, reason)).collect()
    }

    fn is_at(&self, point: &Point, spelling: &Spelling) -> bool {
        let is_alias = |table: Table| {
            table.holds_bits() == point.table.holds_bits() && self.layout.aliases(table).contains(&point.table)
        };
        spelling.table.is_none_or(is_alias) && point.extent().contains(spelling.address)
    }
}

fn has_words(point: &Point, words: &[&str]) -> bool {
    let text = format!("{} {} {} {}", point.name, point.short_name, point.unit, point.description).to_lowercase();
    words.iter().all(|word| text.contains(word))
}

fn spellings(query: &str) -> Vec<Spelling> {
    let named =
        Table::ALL.into_iter().find_map(|table| Some((Some(table), query.strip_prefix(table.key())?.trim_start())));
    let (table, number) = named.unwrap_or((None, query));
    let hex = |digits: &str| u32::from_str_radix(digits, 16).ok();
    let marked = ["0x", "16#", "$", "&h", "#", "h"]
        .iter()
        .find_map(|mark| number.strip_prefix(mark))
        .or(number.strip_suffix('h'));
    let decimal = number.parse::<u32>().ok();
    let modicon = modicon(number);
    let readings = [
        (MatchReason::Wire, table, marked.map_or(decimal, hex)),
        (MatchReason::Modicon, modicon.map(|(table, _)| table), modicon.map(|(_, address)| address)),
        (
            MatchReason::UnmarkedHex,
            table,
            hex(number).filter(|_| number.contains(|digit: char| digit.is_ascii_digit())),
        ),
        (MatchReason::CountedFromOne, table, decimal.and_then(|number| number.checked_sub(1))),
    ];
    let spelling = |(reason, table, address): (_, _, Option<u32>)| {
        Some(Spelling { reason, table, address: address?.try_into().ok()? })
    };
    readings.into_iter().filter_map(spelling).collect()
}

/// Reads 40001, 400001, 4x0001 and 4:1.
fn modicon(text: &str) -> Option<(Table, u32)> {
    let (digit, rest) = text.split_at_checked(1)?;
    let table = Table::ALL.into_iter().find(|table| digit.parse() == Ok(table.modicon_digit()))?;
    let number = rest.strip_prefix(['x', ':']).or(matches!(rest.len(), 4 | 5).then_some(rest))?;
    Some((table, number.parse::<u32>().ok()?.checked_sub(1)?))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::map::library;

    fn search(id: &str, query: &str) -> Vec<(String, MatchReason)> {
        let map = library::get(id).unwrap();
        map.definition()
            .search(query)
            .into_iter()
            .map(|(index, reason)| (map.points()[index].name.clone(), reason))
            .collect()
    }

    #[test]
    fn an_address_is_found_in_every_spelling() {
        let wire = ["2250", "2251", "0x08CA", "0X8ca", "8CAh", "16#08CA", "$8CA", "holding 2250"]
            .map(|query| (query, MatchReason::Wire));
        let modicon = ["42251", "402251", "4x2251", "4:2251"].map(|query| (query, MatchReason::Modicon));
        for (query, reason) in wire
            .into_iter()
            .chain(modicon)
            .chain([("08CA", MatchReason::UnmarkedHex), ("2252", MatchReason::CountedFromOne)])
        {
            assert_eq!(search("owen-pvt110", query), [("Temperature".into(), reason)], "{query}");
        }
        assert_eq!(search("owen-pvt110", "32251"), []);
    }

    #[test]
    fn the_wire_address_comes_before_other_readings() {
        let found = search("owen-trm201", "2");
        assert_eq!(
            found[..2],
            [("Setpoint".into(), MatchReason::Wire), ("Measurement".into(), MatchReason::CountedFromOne)]
        );
    }

    #[test]
    fn status_registers_and_shared_tables_lead_to_their_points() {
        assert_eq!(search("endress-rsg35", "215")[0].0, "Universal input 6");
        assert_eq!(search("avtomatika-azhk3110", "30251")[0].0, "Temperature");
    }

    #[test]
    fn words_match_in_any_order_and_case() {
        assert_eq!(search("owen-pvt110", "FILTER temp").last().unwrap().0, "Temperature filter time constant");
        assert_eq!(search("owen-trm201", "hys").len(), 1);
        assert_eq!(search("xy-md02", " ").len(), 6);
    }
}
