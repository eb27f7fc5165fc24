//! Filters for rows and events.

use super::*;

fn filtered(analysis: &Analysis, filter: Filter) -> Vec<usize> {
    let mut compiled = CompiledFilter::new(analysis, &filter);
    analysis.capture().entries().filter(|entry| compiled.matches(*entry)).map(|entry| entry.index()).collect()
}

#[test]
fn each_filter_keeps_its_rows() {
    let analysis = sensor();
    let all = Filter::default;
    assert_eq!(filtered(&analysis, Filter { function: Some(Function(6)), ..all() }), [6, 7]);
    assert_eq!(filtered(&analysis, Filter { writes: true, direction: Some(Direction::Request), ..all() }), [6]);
    assert_eq!(filtered(&analysis, Filter { address: AddressFilter::parse("0x899"), ..all() }), [2, 3]);
    assert_eq!(filtered(&analysis, Filter { address: AddressFilter::parse("2202-2250"), ..all() }), [0, 1, 4, 5]);
    assert_eq!(filtered(&analysis, Filter { point: "HUMID".into(), ..all() }), [2, 3]);
    assert_eq!(filtered(&analysis, Filter { problems: true, ..all() }), [7]);
}

#[test]
fn free_text_finds_words_values_and_bytes() {
    let analysis = sensor();
    let search = |text: &str| filtered(&analysis, Filter { text: text.into(), ..Filter::default() });
    assert_eq!(search("illegal value"), [7]);
    assert_eq!(search("temperature 25.19"), [1]);
    assert_eq!(search("e8 7B"), [3]);
    assert_eq!(search("2200"), [2, 3]);
    assert_eq!(search("220"), [0; 0]);
}

#[test]
fn caching_by_row_key_never_changes_what_a_filter_finds() {
    let lines = [
        "Tx 01 03 0000 0001",
        "Rx 01 03 02 0007",
        "Tx 01 03 0005 0001",
        "Rx 01 03 02 0007",
        "Tx 01 03 0005 0001",
        "Rx 01 83 02",
        "Tx 01 03 0005 0001",
        "Rx 01 83 06",
        "Tx 01 03 0000 0001",
        "Rx 02 03 02 0007",
        "Tx 01 06 0000 0009",
        "Rx 01 06 0000 0009",
        "Tx 01 06 0005 0007",
        "Tx 01 06 0005 0009",
        "Tx 01 17 0000 0001 0001 0001 02 0009",
        "Tx 01 17 0000 0001 0005 0001 02 0009",
    ];
    let analysis = analysis_of(None, &lines);
    let by_text = ["7", "9", "busy", "register 5"].map(|text| Filter { text: text.into(), ..Filter::default() });
    for filter in by_text.into_iter().chain([Filter { address: AddressFilter::parse("5"), ..Filter::default() }]) {
        let uncached =
            analysis.capture().entries().filter(|entry| CompiledFilter::new(&analysis, &filter).matches(*entry));
        let uncached: Vec<_> = uncached.map(|entry| entry.index()).collect();
        assert!(!uncached.is_empty());
        assert_eq!(filtered(&analysis, filter), uncached);
    }
}

#[test]
fn a_filter_by_device_takes_the_rows_and_events_of_its_bus() {
    let read = "01 03 0000 0001";
    let analysis = pushed(
        Maps::default(),
        &[(1, "COM3", read), (2, "COM4", read), (3, "COM3", "timeout"), (4, "COM4", "timeout")],
    );
    let passing = |filter: Filter| {
        let mut compiled = CompiledFilter::new(&analysis, &filter);
        let rows: Vec<_> = analysis.capture().entries().map(|row| compiled.matches(row)).collect();
        (rows, [0, 1].map(|number| filter.admits_event(&analysis, number)))
    };
    let on = |bus: &str| Filter {
        device: Some(Device { host: None, bus: bus.into(), unit: UnitId(1) }),
        ..Filter::default()
    };
    assert_eq!(passing(on("COM4")), (vec![false, true], [false, true]));
    assert_eq!(passing(on("COM9")), (vec![false, false], [false, false]));
    assert_eq!(passing(Filter { text: "com3".into(), ..Filter::default() }), (vec![true, false], [true, false]));
    assert_eq!(
        passing(Filter { function: Some(Function(3)), ..Filter::default() }),
        (vec![true, true], [false, false])
    );
}
