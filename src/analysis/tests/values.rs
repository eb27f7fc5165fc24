//! Values, their changes and their scale registers.

use super::*;

#[test]
fn a_value_is_marked_when_it_differs_from_the_last_poll() {
    let analysis = sensor();
    let summary = |index| analysis.summary(analysis.capture().entry(index).unwrap()).values.remove(0);
    assert_eq!(summary(1), ValueSummary { name: "Temperature".into(), text: "25.19 °C".into(), changed: false });
    assert_eq!(summary(5), ValueSummary { name: "Temperature".into(), text: "27.79 °C".into(), changed: true });
}

#[test]
fn a_value_knows_its_bytes_in_the_frame() {
    let analysis = sensor();
    let span = |index| analysis.details(analysis.capture().entry(index).unwrap()).values.remove(0).span;
    assert_eq!((span(1), span(6)), (3..7, 4..6));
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
