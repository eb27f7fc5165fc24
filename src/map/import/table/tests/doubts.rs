//! Rows that are easy to misread: each gets the right value, or a note.

use crate::map::Point;
use crate::map::import::tests::{notes, points, run};

const PICKS: &str = "table=holding base=0 order=abcd";

fn first(table: &str) -> Point {
    run(table, PICKS).unwrap().map.unwrap().points()[0].clone()
}

#[track_caller]
fn assert_noted(table: &str, text: &str) {
    let notes = notes(table, PICKS);
    assert!(notes.iter().any(|note| note.contains(text)), "{table}: {notes:#?}");
}

#[test]
fn a_title_that_names_no_table_is_pointed_out_where_the_table_may_change() {
    let table = |title: &str, row: &str| format!("Holding registers\nAddress;Name;Type\n5;Limit;u16\n{title}\n{row}");
    let outputs = table("Digital outputs", "8;Pump;bool\nPage 2\n9;Fan;bool\nDigital inputs\n8;Door;bool");
    assert_eq!(
        points(&outputs, "base=0"),
        ["coil 8 bool Pump", "coil 9 bool Fan", "discrete 8 bool Door", "holding 5 u16 Limit"]
    );
    assert_noted(&outputs, "\"Digital outputs\" names no table; rows under it are taken as coils");
    for (title, row) in [("Digital outputs", "8;Pump;"), ("Alarms", "8;Frost;bool"), ("Readings", "0;Flow;u16")] {
        assert_noted(&table(title, row), "names no table; rows under it are taken as holding registers");
    }
    assert!(!notes(table("Timers", "8;Delay;u16"), "base=0").concat().contains("names no table"));
    let numbered = "Holding registers\nAddress;Name\n40001;Limit\nDigital outputs\n00001;Pump";
    assert!(!notes(numbered, "base=modicon").concat().contains("names no table"));
}

#[test]
fn points_on_a_scale_are_no_labels() {
    for heading in ["Values", "Notes"] {
        for cell in ["0 = 0%, 1000 = 100%", "-2000=-10V, 0=0V, 2000=10V", "4000H = 100%"] {
            let table = format!("Address;Name;Type;{heading}\n0;Valve;i16;{cell}");
            assert_eq!(points(&table, PICKS), ["holding 0 i16 Valve"]);
            assert_eq!(first(&table).description, cell);
            assert_noted(&table, "may be a scale");
        }
    }
    assert!(first("Address;Name;Values\n0;Range;0=5A, 1=100A").is_closed_enum());
}

#[test]
fn the_range_of_a_signal_does_not_limit_a_raw_value() {
    for (unit, range) in [("", "0-10V"), ("mA", "4~20 mA"), ("mV", "0...60 V"), ("", "±10V")] {
        let table = format!("Address;Name;Type;Unit;Range\n0;Input;i16;{unit};{range}");
        assert_eq!((first(&table).max, first(&table).description.as_str()), (None, range));
        assert_noted(&table, "it shows the raw value, with no limits");
    }
    assert_eq!(first("Address;Name;Unit;Range\n0;Delay;s;0-10 s").max, Some(10.0));
    for range in ["0 – 9600, 1 – 19200", "0000H~0100H", "0~2^16"] {
        assert_eq!(first(&format!("Address;Name;Range\n0;A;{range}")).max, None, "{range}");
    }
}

#[test]
fn limits_below_zero_in_every_spelling() {
    let table = |least: &str| format!("Address;Name;Low limit;High limit\n0;Trim;{least};20");
    for least in ["(20)", "20-", "– 20", "-20 K"] {
        assert_eq!(points(table(least), PICKS), ["holding 0 i16 Trim"]);
        assert_eq!(first(&table(least)).range_text().unwrap(), "-20 to 20");
    }
    assert_noted(&table("(20)"), "its limit \"(20)\" is read as -20");
    assert_noted(&format!("{}\n1;Gain;0;9", table("P2.01")), "its minimum \"P2.01\" is not understood");
    for range in ["(20) to 20", "от минус 20 до 20", "±20"] {
        assert_eq!(first(&format!("Address;Name;Range\n0;Trim;{range}")).range_text().unwrap(), "-20 to 20");
    }
}

#[test]
fn a_length_in_no_stated_measure_still_sizes_a_number() {
    let table = "Address;Name;Size;Type\n0;Energy;4;Unsigned\n100;Power;2;Signed\n200;Factor;1;Signed";
    assert_eq!(points(table, PICKS), ["holding 0 u64 Energy", "holding 100 i32 Power", "holding 200 i16 Factor"]);
    assert_noted(table, "its length of 4 is taken to count registers");
    assert_noted("Address;Name;Type\n0;Volts;short\n25;Clock;uint", "other rows say short");
}

#[test]
fn headings_from_a_pdf_are_kept_apart() {
    let meter = "Register Address Action (R/W/WC) Size Type Units Description\n\
        3000 R 2 Float32 A Current\n4191 R/WC 1 UInt16 - Tariff";
    let expected = ["holding 3000 f32 [A] Current", "holding 4191 u16 rw Tariff"];
    assert_eq!(points(meter, PICKS), expected);
    assert_eq!(points(meter.replace("Action (R/W/WC)", "Use (R/W/WC)"), PICKS)[0], expected[0]);
    let sensor =
        "寄存器地址 PLC地址 内容 操作 说明\n0000 H 40001 湿度 只读 实时值\n07D1 H 42002 校验 读写 0代表无 1代表偶";
    assert_eq!(points(sensor, ""), ["holding 0 u16 湿度", "holding 2001 u16 rw {0=无,1=偶} 校验"]);
}

#[test]
fn what_a_description_says_of_the_value_is_taken_or_pointed_out() {
    let table = |kind: &str, text: &str| format!("Address;Name;Type;Unit;Notes\n0;A;{kind};V;{text}");
    for text in [
        "XXX.XX",
        "保留1位小数",
        "2 decimal places",
        "725 = 72.5 V",
        "2 dp",
        "Value / 100",
        "LSB = 0.5",
        "raw x 0.05",
        "0...27648 = 0...100 %",
    ] {
        assert_noted(&table("u16", text), "may be a scale");
    }
    for text in ["offset -40", "偏移量40"] {
        assert_noted(&table("u16", text), "may give an offset");
    }
    for text in ["Two's complement", "Bit 15 = sign"] {
        assert_noted(&table("word", text), "speaks of a sign");
    }
    assert_noted(&table("", "2 registers"), "speaks of 32 bits");
    assert_noted(&table("", "Float32, averaged"), "\"Float32\", which may be its type");
    assert_eq!(points(table("u32", "LSW first"), PICKS), ["holding 0 u32 CDAB [V] A"]);
    assert_eq!(points(table("i16", "32767 = fault"), PICKS), ["holding 0 i16 [V] {32767=fault} A"]);
    assert!(!first("Address;Name;Access;Notes\n0;Timeout;RW;65535 = never").is_closed_enum());
}

#[test]
fn a_range_that_does_not_suit_the_raw_value_is_pointed_out() {
    let table = |range: &str| format!("Address;Name;Type;Factor;Range\n0;A;INT;1;{range}");
    assert_noted(&table("0...60000"), "its range goes up to 60000, which its type i16 cannot hold");
    assert_noted(&table("0-10V"), "its range is in V");
    assert_noted(&table("-200..800 entspricht -20..80 °C"), "may be a scale");
}

#[test]
fn a_unit_at_the_end_of_a_line_from_a_pdf_is_no_remark() {
    let table = "Name Address Type Unit Note\nPower 1 U16 0.1kW\nYield 2 U16 0.1 kWh\nHours 3 U16 h since reset";
    assert_eq!(
        points(table, PICKS),
        ["holding 1 u16 *0.1 [kW] Power", "holding 2 u16 *0.1 [kWh] Yield", "holding 3 u16 [h] Hours"]
    );
}

#[test]
fn an_address_may_name_a_byte() {
    let table = "Address;Name;Type\n9 (MSB);Major;byte\n9 (LSB);Minor;byte";
    let map = run(table, PICKS).unwrap().map.unwrap();
    let shift = |name: &str| map.points().iter().find(|point| point.name == name).unwrap().field.unwrap().shift;
    assert_eq!([shift("Major"), shift("Minor")], [8, 0]);
}

#[test]
fn a_number_after_a_tables_prefix_is_in_the_columns_radix() {
    let table = "Address (HEX);Name\n3x0000;Level\n4x1000;Mode\n4x100A;Delay";
    assert_eq!(points(table, ""), ["input 0 u16 Level", "holding 4096 u16 Mode", "holding 4106 u16 Delay"]);
    assert_eq!(points("Address;Name\n4x1000;Mode", ""), ["holding 999 u16 Mode"]);
    assert_eq!(points("Address (hex);Name\n4x0017 (0x10);Mode", ""), ["holding 16 u16 Mode"]);
}

#[test]
fn a_field_of_several_bits_stays_out_of_its_neighbours_labels() {
    for field in ["Bit1-2=mode", "Bit1~Bit2=mode", "bits 2..1 = mode (0=hand, 1=auto)", "Бит 1-2=режим"] {
        let list = format!("Bit0=run, {field}, Bit3=trip");
        let table = format!("Address;Name;Type;Values\n0;State;u16;{list}");
        assert_eq!(points(&table, PICKS), ["holding 0 u16 flags {0=run,3=trip} State"]);
        assert_eq!(first(&table).description, list);
        assert_noted(&table, "fields of several bits get no labels");
    }
    let last = "Address;Name;Values\n0;State;Bit0=run, Bit1-2=mode";
    assert_eq!(points(last, PICKS), ["holding 0 u16 flags {0=run} State"]);
}

#[test]
fn a_conversion_index_is_a_power_of_ten() {
    let table =
        "Parameter;Name;Address;Type;Conversion index\n1-10;Ramp;1;u16;-2\n1-11;Power;2;u16;1\n1-12;Run;3;u16;74";
    assert_eq!(points(table, PICKS), ["holding 1 u16 *0.01 Ramp", "holding 2 u16 *10 Power"]);
    assert_noted(table, "\"74\" is no power of ten");
    assert_noted("Address;Name;K\n0;A;0.1\n1;B;1", "column C may hold scales");
}

#[test]
fn a_scale_may_be_an_equation() {
    let table = |scale: &str| format!("Address;Name;Type;Scaling\n0;A;u16;{scale}");
    for scale in ["1 = 0.1 Hz", "10 = 1 Hz", "1 Hz = 10", "500=50Hz", "1 LSB = 0.1 Hz"] {
        assert_eq!(points(table(scale), PICKS), ["holding 0 u16 *0.1 [Hz] A"], "{scale}");
    }
    for scale in ["10 = 1", "0 = 4 mA"] {
        assert_noted(&format!("{}\n1;B;u16;1 = 1", table(scale)), "is not understood");
    }
}

#[test]
fn text_around_a_table_may_say_that_it_holds_floats() {
    let table =
        "Address  Parameter number  Description  Units\n0  1  Line 1 voltage  Volts\n2  2  Load  None\n8  5  Flow  l/s";
    assert_noted(table, "the values may have 32 bits");
    let told = format!("{table}\nAll values are IEEE 754 floats.");
    assert_eq!(
        points(&told, PICKS),
        ["holding 0 f32 [Volts] Line 1 voltage", "holding 2 f32 Load", "holding 8 f32 [l/s] Flow"]
    );
    assert_noted(&told, "are read as floats");
    assert_eq!(points(told.replace("\n2  2", "\n1  2"), PICKS)[1], "holding 1 u16 Load");
}

#[test]
fn a_row_with_no_type_may_show_its_sign_elsewhere() {
    for cells in [";有符号数 S16", "[-100,100];"] {
        assert_eq!(points(format!("Address;Name;Range;Notes\n0;A;{cells}"), PICKS), ["holding 0 i16 A"]);
    }
    assert_noted("Adresse;Name;Typ;Beschreibung\n0;U1;short;Skalierung 10", "may be a scale");
}

#[test]
fn a_second_row_of_headings_may_be_shorter_and_values_may_hold_the_unit() {
    let table = "Address;;Register properties;;Name;Values\nDec;Hex;Type;Access\n\
        0;0x0000;s16;RO;Air;x0.1, °C Error: 0x7FFF\n1;0x0001;u16;RO;Delay;0…60 (s)\n2;0x0002;u16;RO;Fan;rpm";
    assert_eq!(
        points(table, PICKS),
        ["holding 0 i16 *0.1 [°C] Air", "holding 1 u16 [s] Delay", "holding 2 u16 [rpm] Fan"]
    );
    for cell in ["x0.1 - 40", "x0.1 V or x0.01 A"] {
        let table = format!("Address;Name;Values\n0;A;{cell}");
        assert_eq!(points(&table, PICKS), ["holding 0 u16 A"]);
        assert_noted(&table, "may be a scale");
    }
}

#[test]
fn a_word_before_each_code_is_in_no_label() {
    let table = "Address;Name;Values\n0;Pump;Value 0 = off, value 1 = on";
    assert_eq!(points(table, PICKS), ["holding 0 u16 {0=off,1=on} Pump"]);
}

#[test]
fn a_range_within_a_label_is_no_limit() {
    assert_eq!(first("Address;Name;Values\n0;Sensor;0 – off, 1 – 4…20 mA, 2 – Pt100").max, None);
}

#[test]
fn names_are_found_under_unusual_headings() {
    assert_eq!(first("Address;Variable, unit;Notes\n0;V L1-N;mean").name, "V L1-N");
    let relay = "Address;Address content;Register value;Function code\n0;Relay;0xFF00: on, 0x0000: off;01, 05";
    assert_eq!(first(relay).name, "Relay");
    assert!(first(relay).meaning.labels().iter().any(|label| label.value == 1 && label.text == "on"));
    let state = "Adresse;Beschreibung\n0;Zustand: 1 = Ein, 2 = Aus";
    assert_eq!(points(state, PICKS), ["holding 0 u16 {1=Ein,2=Aus} Zustand"]);
}

#[test]
fn a_step_with_no_unit_in_a_line_from_a_pdf_is_the_scale() {
    let table = "No. Name Address Type Range Unit\n1 Cosine 5 S16 -1000~1000 0.001";
    assert_eq!(points(table, PICKS), ["holding 5 i16 *0.001 Cosine"]);
    assert_eq!(notes(table, PICKS), [""; 0]);
}
