use crate::map::import::tests::{notes, points};

const PICKS: &str = "table=holding base=0 order=abcd";

#[test]
fn sma_format_codes_are_decimal_places() {
    let table = "Address;Name;Type;Format;Unit;Access\n30201;State;U32;ENUM;;RO\n30775;Power;S32;FIX0;W;RO\n\
        30783;Voltage;U32;FIX2;V;RO\n30953;Inside;S32;TEMP;°C;RO\n30955;Power factor;S32;FIX3;;RO";
    let expected = [
        "holding 30201 u32 State",
        "holding 30775 i32 [W] Power",
        "holding 30783 u32 *0.01 [V] Voltage",
        "holding 30953 i32 *0.1 [°C] Inside",
        "holding 30955 i32 *0.001 Power factor",
    ];
    assert_eq!(points(table, PICKS), expected);
    assert_eq!(points(table.replace("Format", "Scale"), PICKS), expected);
    assert_eq!(points(table.replace(";;", ";").replace(';', " "), PICKS), expected);
    let unknown = table.replace("TEMP", "Q15");
    assert!(notes(unknown, PICKS).iter().any(|note| note.contains("skipped \"Inside\"")));
}

#[test]
fn scales_under_less_usual_headings() {
    for (heading, cell) in [("DP", "1"), ("Decimal point", "1"), ("Div", "10"), ("Precision", "0.1"), ("LSB", "0,1")] {
        let table = format!("Address;Name;{heading}\n0;A;{cell}");
        assert_eq!(points(table, PICKS), ["holding 0 u16 *0.1 A"], "{heading}");
    }
    assert_eq!(points("Address;Name;Precision;Multiplier\n0;A;0.5;0.1", PICKS), ["holding 0 u16 *0.1 A"]);
}

#[test]
fn a_scale_that_is_not_understood_skips_its_row() {
    let cases = [("Gain", "V_SF"), ("Resolution", "tenths"), ("Decimals", "dP"), ("Scale", "0.1x+5")];
    for (heading, cell) in cases {
        let table = format!("Address;Name;{heading}\n0;A;{cell}\n1;B;");
        assert_eq!(points(&table, PICKS), ["holding 1 u16 B"], "{heading}");
        assert_eq!(points(&table, &format!("{PICKS} C=unused")).len(), 2, "{heading}");
    }
}

#[test]
fn doubtful_scales_are_pointed_out() {
    let notes = notes("Address;Name;Type;Resolution;Decimals\n0;A;u16;;1\n1;B;float;0.1;1\n3;C;u16;0.1;1", PICKS);
    assert_eq!(notes.len(), 2, "{notes:?}");
    assert!(notes[0].contains("decimal places but no scale"));
    assert!(notes[1].contains("a float and is scaled too"));
}

#[test]
fn an_offset_column_of_places_in_a_block_is_not_added_to_the_values() {
    let table = |offsets: [i32; 3]| {
        let rows = (100..).zip(offsets).map(|(address, offset)| format!("\n{address};Point {address};u16;{offset}"));
        format!("Address;Name;Type;Offset{}", rows.collect::<String>())
    };
    assert_eq!(points(table([0, 1, 2]), PICKS), points(table([0, 0, 0]), PICKS));
    assert_ne!(points(table([0, -40, 0]), PICKS), points(table([0, 0, 0]), PICKS));
}

#[test]
fn what_follows_the_number_in_a_scale_cell_counts() {
    let table = |scale: &str, unit: &str| format!("Address;Name;Type;Scale;Unit\n0;A;u16;{scale};{unit}");
    for (scale, unit, expected) in [
        ("10⁻²", "V", "*0.01 [V]"),
        ("×10^-2", "V", "*0.01 [V]"),
        ("10^(3)", "V", "*1000 [V]"),
        ("", "10⁻¹ V", "*0.1 [V]"),
        ("", "10^-2 kWh", "*0.01 [kWh]"),
        ("10 mV", "V", "*10 [mV]"),
        ("0.1 kWh", "Wh", "*0.1 [kWh]"),
        ("0.4%/bit", "", "*0.4 [%]"),
        ("10 Nm", "Nm", "*10 [Nm]"),
        ("10 times", "V", "*0.1 [V]"),
        ("10倍", "", "*0.1"),
        ("100 (signed)", "V", "*0.01 [V]"),
    ] {
        let picks = format!("{PICKS} scale=divide");
        assert_eq!(points(table(scale, unit), &picks), [format!("holding 0 u16 {expected} A")], "{scale} {unit}");
    }
    for scale in ["10E-2", "10:1"] {
        assert!(notes(table(scale, "V"), PICKS)[0].ends_with("is not understood"), "{scale}");
    }
    assert!(notes(table("10%", "V"), PICKS)[0].contains("its scale is in \"%\""));
}

#[test]
fn a_scale_in_words_or_in_a_range_is_pointed_out() {
    for cells in ["Divide by 10;", "expanded 10 times;", "умножено на 100;", ";0.0~1200.0V", ";0~1000 (0.1V)"]
    {
        let notes = notes(format!("Address;Name;Type;Notes;Range\n0;A;u16;{cells}"), PICKS);
        assert!(notes.len() == 1 && notes[0].contains("scale"), "{cells}: {notes:?}");
    }
    assert_eq!(notes("Address;Name;Type;Offset\n0;A;u16;400", PICKS), ["check: offsets are added, after any scaling"]);
}
