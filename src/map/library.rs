//! The maps that come with the product: one file each in `static/maps/`, found by `build.rs`.

use super::{RegisterMap, parse};

/// Each file's name without `.toml`, and its map's name, in order of the first. The page lists these as
/// it starts, when it has no need of the files.
const NAMES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/map_names.rs"));
/// The files' texts, in the same order.
const SOURCES: &[&str] = include!(concat!(env!("OUT_DIR"), "/map_sources.rs"));

/// Every id with its map's name.
pub fn names() -> impl Iterator<Item = (&'static str, &'static str)> {
    NAMES.iter().copied()
}

pub fn ids() -> impl Iterator<Item = &'static str> {
    names().map(|(id, _)| id)
}

/// The file's text, comments and all.
pub fn source(id: &str) -> Option<&'static str> {
    SOURCES.get(ids().position(|other| other == id)?).copied()
}

/// Parses the file at each call.
pub fn get(id: &str) -> Option<RegisterMap> {
    parse(source(id)?).ok()
}

/// Every map with its id. A test makes sure that none is left out for failing to parse.
pub fn all() -> impl Iterator<Item = (&'static str, RegisterMap)> {
    ids().filter_map(|id| Some((id, get(id)?)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hex;
    use crate::map::{DecodedValue, NoMemory};
    use crate::protocol::{Request, Response};

    #[test]
    fn every_bundled_map_is_valid_and_reads_back_from_its_own_export() {
        assert!(ids().count() >= 10);
        for (id, name) in names() {
            assert!(id.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-')), "{id}");
            let map = parse(source(id).unwrap()).unwrap_or_else(|error| panic!("{id}: {error}"));
            assert!(!map.points().is_empty() && !map.definition().description.is_empty(), "{id}");
            assert_eq!(map.name(), name);
            assert_eq!(map.definition().warnings(), [], "{id}");
            assert_eq!(parse(&map.to_toml()).as_ref(), Ok(&map), "{id}");
        }
    }

    #[test]
    fn every_exchange_from_the_manuals_gives_its_values() {
        for line in include_str!("../../tests/cases/device-exchanges.jsonl").lines() {
            let case: serde_json::Value = serde_json::from_str(line).unwrap();
            let map = get(case["map"].as_str().unwrap()).unwrap();
            let [request, response] = ["request", "response"].map(|key| hex::bytes(case[key].as_str().unwrap()));
            let request = Request::decode(&request[1..request.len() - 2]).unwrap();
            let response = Response::decode(&response[1..response.len() - 2]).unwrap();
            let block = request.written().or_else(|| response.values(&request)).unwrap();

            let readings: Vec<_> = map.readings(block, &NoMemory).collect();
            let expected = case["values"].as_array().unwrap();
            assert_eq!(readings.len(), expected.len(), "{line}");
            for (reading, expected) in readings.iter().zip(expected) {
                assert_eq!(expected["address"], reading.point.address, "{line}");
                assert_ne!(reading.in_range(), Some(false), "{line}");
                match (reading.value(), expected["value"].as_f64()) {
                    (DecodedValue::Number(number), Some(value)) => {
                        assert!((number.to_f64() - value).abs() <= value * 1e-6, "{line}")
                    }
                    (value, _) => assert_eq!(value, DecodedValue::Text(expected["value"].as_str().unwrap().into())),
                }
            }
        }
    }
}
