mod cases;
mod exchanges;
mod frames;
mod healthy;
mod maps;

use super::*;
use crate::analysis::Analysis;
use crate::analysis::tests::analysis_of;
use crate::hex::Hex;
use crate::map::library;
use crate::protocol::{Adu, Checksum};

fn maps_of(id: Option<&str>) -> Maps {
    id.map(|id| Maps::for_all(library::get(id).unwrap())).unwrap_or_default()
}

/// Sends an input down the whole pipeline.
fn read(map: Option<&str>, input: impl AsRef<[u8]>) -> Analysis {
    let mut analysis = Analysis::new(None, maps_of(map));
    analysis.read_all(&mut input.as_ref(), &mut |_| ()).unwrap();
    analysis
}

/// Returns every finding with its row, after checking what must hold for all of them.
fn explained(capture: &Capture, maps: &Maps) -> Vec<(usize, Explanation)> {
    let mut all = Vec::new();
    for row in capture.entries() {
        for found in Checker::new(capture, maps).explanations(row) {
            assert!(found.message.ends_with('.') && !found.message.contains("  "), "{found:?}");
            assert!(found.span.clone().is_none_or(|span| row.adu().bytes.get(span).is_some()), "{found:?}");
            all.push((row.index(), found));
        }
    }
    all
}

fn all_of(analysis: &Analysis) -> Vec<(usize, Explanation)> {
    explained(analysis.capture(), analysis.maps())
}

/// Returns rows and codes, with notes in brackets: "0 no-reply, 1 (retry)".
fn brief(found: &[(usize, Explanation)]) -> String {
    let word = |(row, found): &(usize, Explanation)| match found.severity {
        Severity::Info => format!("{row} ({})", found.code),
        _ => format!("{row} {}", found.code),
    };
    found.iter().map(word).collect::<Vec<_>>().join(", ")
}

fn problems(analysis: &Analysis) -> String {
    brief(&all_of(analysis).into_iter().filter(|(_, found)| found.severity.is_problem()).collect::<Vec<_>>())
}

/// The findings of frames given as for `capture_of`, with a bundled map or with "".
fn found_in(map: &str, lines: &[&str]) -> Vec<(usize, Explanation)> {
    all_of(&analysis_of((!map.is_empty()).then(|| library::get(map).unwrap()), lines))
}

fn raised(map: &str, lines: &[&str]) -> String {
    brief(&found_in(map, lines))
}

fn first(found: Vec<(usize, Explanation)>, code: Code) -> Explanation {
    let list = brief(&found);
    found
        .into_iter()
        .map(|(_, found)| found)
        .find(|found| found.code == code)
        .unwrap_or_else(|| panic!("no {code} in: {list}"))
}

/// The unit and the PDU of a finding's corrected request, whose checksum must hold.
fn corrected(map: &str, lines: &[&str], code: Code) -> String {
    let Correction { framing, bytes } = first(found_in(map, lines), code).correction.unwrap();
    let adu = Adu::verified(framing, &bytes);
    assert_ne!(adu.checksum, Checksum::Bad);
    format!("{:02X} {}", adu.unit().unwrap().0, Hex::spaced(adu.pdu()))
}
