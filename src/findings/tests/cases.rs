//! The faults in `tests/cases/findings.jsonl`, and the examples in the manual.

use serde_json::Value;

use super::*;

#[test]
fn every_case_raises_its_finding() {
    for line in include_str!("../../../tests/cases/findings.jsonl").lines() {
        let case: Value = serde_json::from_str(line).unwrap();
        let found = all_of(&read(case["map"].as_str(), case["input"].as_str().unwrap()));
        assert!(found.iter().any(|(_, found)| found.code.key() == case["finding"]), "{line}: {}", brief(&found));
    }
}

#[test]
fn the_manual_has_every_code_with_an_example_that_raises_it() {
    let manual = include_str!("../../../docs/findings.md");
    let table = manual.lines().skip_while(|line| !line.starts_with("| Code")).skip(2);
    let mut documented = Vec::new();
    for line in table.take_while(|line| line.starts_with('|')) {
        let cells: Vec<String> =
            line.split('|').map(|cell| cell.trim().replace('`', "").replace("<br>", "\n")).collect();
        let [_, code, severity, _, map, example, _] = cells.as_slice() else { panic!("{line}") };
        let code = Code::from_key(code).unwrap_or_else(|| panic!("{line}"));
        let found = first(all_of(&read(Some(map.as_str()).filter(|id| !id.is_empty()), example)), code);
        assert_eq!(found.severity.key(), severity, "{code}");
        documented.push(code);
    }
    documented.sort();
    assert_eq!(documented, Code::ALL);
}
