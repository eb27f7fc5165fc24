use crate::map::import::table::amount::{self, DecimalMark, Factor};
use crate::map::import::table::{address, labels, type_names, vocabulary};
use crate::map::import::tests::points;
use crate::map::import::{Base, Radix};
use crate::map::{Meaning, WordOrder};
use crate::protocol::Table;

#[test]
fn addresses_in_every_spelling() {
    for cell in
        ["16", "0x10", "0X0010", "10h", "0010H", "0010 H", "16#10", "x10", "$10", "&H10", "0х10", "16 (0x10)", "10 hex"]
    {
        assert_eq!(address::parse(cell, Radix::Decimal).unwrap().resolve(Base::Zero), Ok((None, 16)), "{cell}");
    }
    for cell in ["40017", "400017", "4x0017", "40,017", "40.017", "40 017"] {
        let resolved = address::parse(cell, Radix::Decimal).unwrap().resolve(Base::Modicon);
        assert_eq!(resolved, Ok((Some(Table::Holding), 16)), "{cell}");
    }
    for cell in ["", "each", "1A", "12 V", "-1", "7-3", "1, 3", "99999999999", "4.0e+04"] {
        assert_eq!(address::parse(cell, Radix::Decimal), None, "{cell}");
    }
}

#[test]
fn ranges_and_lists_of_addresses() {
    for cell in ["100-103", "100 ~ 103", "100…103", "100..103", "100 to 103", "0x64-67", "100, 101, 102, 103"] {
        let written = address::parse(cell, Radix::Decimal).unwrap();
        assert_eq!((written.number, written.span), (100, Some(4)), "{cell}");
    }
    assert_eq!(address::parse("100,101", Radix::Decimal).unwrap().span, Some(2));
}

#[test]
fn types_in_every_spelling() {
    let spellings = [
        (
            "u16",
            "U16|uint16_t|WORD|ushort|Unsigned 16-bit|16 bit unsigned|INT16U|16位无符号整数|целое без знака|enum16|UINT|unit16",
        ),
        (
            "i16",
            "S16|I16|short|Signed 16 bit|INT|int16|有符号16位|Ganzzahl mit Vorzeichen|знаковое 16 бит|in16|int16 (enum)",
        ),
        ("u32", "DWORD|UDINT|unsigned long|ULONG|32BIT_UINT|uint 32|acc32|2 words|Epoch|time_t|Unix time"),
        ("i32", "DINT|long|s32|signed long|sint32|Signed DWORD|有符号双字|Double Integer|INT(32)"),
        ("u64", "QWORD|ULINT|unsigned long long"),
        (
            "f32",
            "float|REAL|FP32|IEEE 754|32-bit floating point|Float32|REAL4|单精度浮点数|с плавающей точкой|Gleitkomma",
        ),
        ("f32 CDAB", "FLOAT CDAB|float, low word first"),
        ("f64", "double|LREAL|float64|REAL8|long real"),
        ("u8", "BYTE|8bit|uchar|USINT"),
        ("i8", "int8|signed char"),
        ("u16 b0-3", "4bit"),
        ("u16 flags", "bitfield16|16BIT_FLAGS|Bitmap|bits|битовая маска"),
        ("bcd16", "BCD"),
        ("bool", "BOOL|Boolean|bit"),
        ("string x4", "string[8]|STR8|char(8)|ASCII*8"),
    ];
    for (expected, cells) in spellings {
        for cell in cells.split('|') {
            let table = format!("Address;Name;Data type\n0;A;{cell}");
            assert_eq!(points(table, "table=input order=abcd"), [format!("input 0 {expected} A")], "{cell}");
        }
    }
    for cell in [
        "F3",
        "F4",
        "T2",
        "s",
        "date",
        "int17",
        "Status",
        "single register",
        "double byte",
        "unsigned double",
        "short float",
    ] {
        assert_eq!(type_names::parse(cell), None, "{cell}");
    }
}

#[test]
fn a_step_inside_a_unit() {
    let stated = |scale, unit| (Some(Factor::Stated(scale)), unit);
    let cases = [
        ("0.1V", stated(0.1, "V")),
        ("0,01 kWh", stated(0.01, "kWh")),
        ("10mA", stated(10.0, "mA")),
        ("x0.1 °C", stated(0.1, "°C")),
        ("1/10 K", stated(0.1, "K")),
        ("A/100", stated(0.01, "A")),
        ("V (×0.1)", stated(0.1, "V")),
        ("0.1m3/h", stated(0.1, "m3/h")),
        ("Volt*10", (Some(Factor::Bare(10.0)), "Volt")),
    ];
    cases
        .into_iter()
        .for_each(|(cell, expected)| assert_eq!(amount::unit(cell, DecimalMark::Point), expected, "{cell}"));
    for cell in ["1/min", "m3/h", "lux", "01.c", "0.1V/0.01Hz", "0-100%", "mmH2O"] {
        assert_eq!(amount::unit(cell, DecimalMark::Point), (None, cell));
    }
}

#[test]
fn a_mark_before_three_digits_needs_the_other_cells() {
    assert_eq!(DecimalMark::Unknown.read("1.000"), None);
    assert_eq!(DecimalMark::Unknown.read("0,001"), Some(0.001));
    assert_eq!(DecimalMark::of(["1.000", "10", "0,1"].into_iter()).read("1.000"), Some(1000.0));
    assert_eq!(DecimalMark::of(["1.000", "0.1"].into_iter()).read("1.000"), Some(1.0));
    assert_eq!(DecimalMark::Unknown.read("1.234,5"), Some(1234.5));
}

#[test]
fn labels_in_a_cell() {
    let cells = [
        "0=Off;1=On",
        "0: Off 1: On",
        "0 - Off, 1 - On",
        "0-Off\n1-On",
        "0x00 = Off | 0x01 = On",
        "Mode: 0:Off, 1:On",
        r#"{"0": "Off", "1": "On"}"#,
    ];
    let listed =
        |meaning: Meaning| meaning.labels().iter().map(|label| format!("{}={};", label.value, label.text)).collect();
    cells
        .into_iter()
        .for_each(|cell| assert_eq!(labels::parse(cell).map(listed), Some("0=Off;1=On;".to_owned()), "{cell}"));
    assert_eq!(labels::parse("-1=None;1=Error 2: fuse").map(listed), Some("-1=None;1=Error 2: fuse;".to_owned()));
    assert!(matches!(labels::parse("Bit 0: Run; Bit 3: Trip"), Some(Meaning::Bits(bits)) if bits[1].value == 3));
    for cell in ["0-100", "1 - 247", "at 12:30 or 13:00", "Phase L1: volts, L2: amps", "0=a 1=b; 0=c", "see 3: notes"] {
        assert_eq!(labels::parse(cell), None, "{cell}");
    }
    assert_eq!(labels::parse("0:2400 1:4800 2:auto").map(listed), Some("0=2400;1=4800;2=auto;".to_owned()));
}

#[test]
fn a_list_that_is_understood_in_part_gives_no_labels() {
    for cell in [
        "0A: stop; 0B: run; 10: trip; 11: test",
        "00=stop 01=run 10=trip 11=test",
        "0 = off, 1-100 = seconds",
        "Bit2: 0=stop 1=run",
    ] {
        assert_eq!(labels::parse(cell), None, "{cell}");
    }
}

#[test]
fn numbered_bytes_give_an_order() {
    let cases = [
        ("32105476", 2, WordOrder::Abcd),
        ("10325476", 2, WordOrder::Cdab),
        ("10325476", 1, WordOrder::Abcd),
        ("1234567", 4, WordOrder::Dcba),
    ];
    cases
        .into_iter()
        .for_each(|(cell, registers, order)| assert_eq!(vocabulary::order(cell, registers), Some(order), "{cell}"));
    assert_eq!(vocabulary::order("little-endian", 2), None);
}
