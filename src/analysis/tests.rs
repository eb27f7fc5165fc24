use super::*;
use crate::capture::tests::capture_of;
use crate::capture::{Device, MAX_EVENTS};
use crate::chunk::{Bus, Medium, Origin};
use crate::event::EventKind;
use crate::hex::bytes;
use crate::map::{self, library};
use crate::protocol::{Function, UnitId, wrap};
use crate::saved::PieceSink;

/// See [`capture_of`] for the lines.
pub fn analysis_of(map: Option<RegisterMap>, lines: &[&str]) -> Analysis {
    let mut analysis = Analysis::new(None, map.map(Maps::for_all).unwrap_or_default());
    capture_of(lines).entries().for_each(|entry| analysis.push_piece(entry.piece()));
    analysis.finish();
    analysis
}

fn sensor() -> Analysis {
    analysis_of(
        library::get("owen-pvt110"),
        &[
            "10 03 08CA 0002",
            "10 03 04 7ED0 41C9",
            "10 03 0898 0002",
            "10 03 04 E87B 419B",
            "10 03 08CA 0002",
            "10 03 04 4800 41DE",
            "10 06 14F0 0002",
            "10 86 03",
        ],
    )
}

fn sifted(analysis: &Analysis, filter: Filter) -> Vec<usize> {
    let mut sieve = Sieve::new(analysis, &filter);
    analysis.capture().entries().filter(|entry| sieve.matches(*entry)).map(|entry| entry.index()).collect()
}

#[test]
fn a_value_is_marked_when_it_differs_from_the_last_poll() {
    let analysis = sensor();
    let brief = |index| analysis.summary(analysis.capture().entry(index).unwrap()).values.remove(0);
    assert_eq!(brief(1), Brief { name: "Temperature".into(), text: "25.19 °C".into(), changed: false });
    assert_eq!(brief(5), Brief { name: "Temperature".into(), text: "27.79 °C".into(), changed: true });
}

#[test]
fn a_value_knows_its_bytes_in_the_frame() {
    let analysis = sensor();
    let span = |index| analysis.details(analysis.capture().entry(index).unwrap()).values.remove(0).span;
    assert_eq!((span(1), span(6)), (3..7, 4..6));
}

#[test]
fn each_filter_keeps_its_rows() {
    let analysis = sensor();
    let all = Filter::default;
    assert_eq!(sifted(&analysis, Filter { function: Some(Function(6)), ..all() }), [6, 7]);
    assert_eq!(sifted(&analysis, Filter { writes: true, direction: Some(Direction::Request), ..all() }), [6]);
    assert_eq!(sifted(&analysis, Filter { address: AddressFilter::parse("0x899"), ..all() }), [2, 3]);
    assert_eq!(sifted(&analysis, Filter { address: AddressFilter::parse("2202-2250"), ..all() }), [0, 1, 4, 5]);
    assert_eq!(sifted(&analysis, Filter { point: "HUMID".into(), ..all() }), [2, 3]);
    assert_eq!(sifted(&analysis, Filter { problems: true, ..all() }), [7]);
}

#[test]
fn free_text_finds_words_values_and_bytes() {
    let analysis = sensor();
    let search = |text: &str| sifted(&analysis, Filter { text: text.into(), ..Filter::default() });
    assert_eq!(search("illegal value"), [7]);
    assert_eq!(search("temperature 25.19"), [1]);
    assert_eq!(search("e8 7B"), [3]);
    assert_eq!(search("2200"), [2, 3]);
    assert_eq!(search("220"), [0; 0]);
}

#[test]
fn a_scale_comes_from_the_same_device_s_last_read_or_accepted_write() {
    let map = map::parse(
        "version = 1\nname = 'Scaled'\nholding = [{ address = 0, name = 'PV', scale_from = { holding = 9, as = 'decimals' } }]",
    )
    .unwrap();
    let (ask, answer) = ("01 03 0000 0001", "01 03 02 01C7");
    let analysis = analysis_of(
        Some(map),
        &[
            ask,
            answer,
            "01 03 0009 0001",
            "01 03 02 0001",
            "02 03 0009 0001",
            "02 03 02 0003",
            ask,
            answer,
            "01 06 0009 0000",
            "01 86 03",
            ask,
            answer,
            "01 10 0009 0001 02 0002",
            "01 10 0009 0001",
            ask,
            answer,
        ],
    );
    let number = |index| analysis.row(analysis.capture().entry(index).unwrap()).values()[0].number();
    assert_eq!([15, 11, 7, 1].map(number), [Some(4.55), Some(45.5), Some(45.5), None]);
}

#[test]
fn remembering_shapes_never_changes_what_a_filter_finds() {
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
        let afresh = analysis.capture().entries().filter(|entry| Sieve::new(&analysis, &filter).matches(*entry));
        let afresh: Vec<_> = afresh.map(|entry| entry.index()).collect();
        assert!(!afresh.is_empty());
        assert_eq!(sifted(&analysis, filter), afresh);
    }
}

/// Pushes each line as a chunk of its bus, or as a timeout, from the line with that number.
fn pushed(maps: Maps, lines: &[(u32, &str, &str)]) -> Analysis {
    let (mut analysis, mut channels) = (Analysis::new(None, maps), std::collections::HashMap::new());
    for &(line, bus, text) in lines {
        let bus = Bus { name: bus.into(), medium: Medium::Unknown };
        let channel = *channels.entry(bus.clone()).or_insert_with(|| analysis.open(Channel::Line(bus)));
        let origin = Origin { channel, place: Place::at(line), ..Origin::default() };
        if text == "timeout" {
            analysis.event(Event::new(EventKind::Timeout, origin));
        } else {
            let body = bytes(text);
            let frame = wrap(Framing::Rtu, 0, UnitId(body[0]), &body[1..]);
            analysis.push(Chunk { bytes: &frame, origin, fresh: true });
        }
    }
    analysis.finish();
    analysis
}

#[test]
fn a_scale_register_belongs_to_one_bus() {
    let toml = "version = 1\nname = 'Inverter'\nholding = [\n\
                { address = 0, name = 'Power', scale_from = { holding = 9, as = 'exponent' } },\n\
                { address = 9, name = 'Factor', type = 'i16' }]";
    let (factor, power) = ("01 03 0009 0001", "01 03 0000 0001");
    let analysis = pushed(
        Maps::for_all(map::parse(toml).unwrap()),
        &[
            (1, "COM3", factor),
            (2, "COM3", "01 03 02 0001"),
            (3, "COM4", factor),
            (4, "COM4", "01 03 02 0002"),
            (5, "COM3", power),
            (6, "COM4", power),
            (7, "COM5", power),
            (8, "COM3", "01 03 02 0007"),
            (9, "COM4", "01 03 02 0007"),
            (10, "COM5", "01 03 02 0007"),
        ],
    );
    let power = |index| analysis.row(analysis.capture().entry(index).unwrap()).values()[0].number();
    assert_eq!([7, 8, 9].map(power), [Some(70.0), Some(700.0), None]);
}

#[test]
fn an_event_follows_the_rows_that_the_framer_was_holding_back_whichever_way_the_lines_are_numbered() {
    // A single write could be followed by its echo, so the framer waits for more.
    let write = "01 06 0001 0003";
    for numbers in [[1, 2, 3, 4], [4, 3, 2, 1]] {
        let lines: Vec<_> = numbers
            .into_iter()
            .zip([write, "timeout", write, "timeout"])
            .map(|(line, text)| (line, "COM3", text))
            .collect();
        let analysis = pushed(Maps::default(), &lines);
        let next_rows: Vec<_> = analysis.capture().events().iter().map(|(_, stored)| stored.next_row).collect();
        assert_eq!(next_rows, [1, 2]);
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
        let mut sieve = Sieve::new(&analysis, &filter);
        let rows: Vec<_> = analysis.capture().entries().map(|row| sieve.matches(row)).collect();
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

#[test]
fn events_past_the_limit_are_counted_in_a_remark() {
    let mut analysis = Analysis::new(None, Maps::default());
    (0..MAX_EVENTS + 2).for_each(|_| analysis.event(Event::new(EventKind::Timeout, Origin::default())));
    assert_eq!(analysis.with_own_remarks(Default::default()).remarks, ["Left out: 2 events after the first 250,000."]);
    analysis.keep_newest(10);
    assert_eq!(analysis.capture().events().numbers(), MAX_EVENTS / 2..MAX_EVENTS);
}
