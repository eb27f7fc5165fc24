use super::*;
use crate::hex::{self, Hex};
use crate::protocol::{AddressRange, DataBlock, Function, Table};

pub fn map_of(body: &str) -> RegisterMap {
    parse(&format!("version = 1\nname = \"Test\"\n{body}")).unwrap()
}

/// A map with one holding register point, at 0.
fn single(keys: &str) -> RegisterMap {
    map_of(&format!("holding = [{{ address = 0, name = \"P\", {keys} }}]"))
}

pub fn registers(table: Table, address: u16, bytes: &[u8]) -> DataBlock<'_> {
    DataBlock { access: AddressRange { table, address, quantity: (bytes.len() / 2) as u16 }, bytes }
}

fn texts(map: &RegisterMap, block: DataBlock<'_>, memory: &dyn Memory) -> Vec<String> {
    map.readings(block, memory).map(|reading| reading.text()).collect()
}

fn shown(map: &RegisterMap, address: u16, bytes: &str) -> String {
    texts(map, registers(Table::Holding, address, &hex::bytes(bytes)), &NoMemory).join("; ")
}

fn written(map: &RegisterMap, name: &str, input: ValueInput<'_>, memory: &dyn Memory) -> String {
    let index = map.points().iter().position(|point| point.name == name).unwrap();
    map.encode(index, input, memory)
        .map_or_else(|error| error.to_string(), |write| Hex::spaced(&write.bytes).to_string())
}

fn version_2() -> RegisterMap {
    parse(include_str!("../../tests/cases/maps/version-2.toml")).unwrap()
}

/// What a client sends for a typed value: a coil's value in function 5, or registers.
pub fn requested(map: &RegisterMap, name: &str, typed: &str, memory: &dyn Memory) -> String {
    let index = map.points().iter().position(|point| point.name == name).unwrap();
    match map.encode_request(index, ValueInput::Typed(typed), memory) {
        Ok(EncodedWrite { coil_value: Some(value), .. }) => Hex::spaced(&value.to_be_bytes()).to_string(),
        Ok(write) => Hex::spaced(&write.bytes).to_string(),
        Err(error) => error.to_string(),
    }
}

#[test]
fn an_inverted_bit_is_on_at_zero_in_text_number_and_writes() {
    let map = version_2();
    for (bit, text, number) in [(0, "on", 1), (1, "off", 0)] {
        let block = DataBlock { access: map.points()[0].access(), bytes: &[bit] };
        let reading = map.readings(block, &NoMemory).next().unwrap();
        assert_eq!((reading.text(), reading.number()), (text.into(), Ok(Number::whole(number))));
        assert_eq!(map.encode(0, ValueInput::Nearest(number as f64), &NoMemory).unwrap().bytes, [bit]);
    }
    let sent = ["on", "1", "off", "0"].map(|typed| requested(&map, "Heater", typed, &NoMemory));
    assert_eq!(sent, ["00 00", "00 00", "FF 00", "FF 00"]);
    assert_eq!([shown(&map, 2, "FFEF"), shown(&map, 2, "0010")], ["on", "off"]);
    assert_eq!(requested(&map, "Door closed", "on", &registers(Table::Holding, 2, &[0xFF, 0xFF])), "FF EF");
}

#[test]
fn write_values_fill_the_whole_register_and_are_all_that_is_sent() {
    let (map, held) = (version_2(), registers(Table::Holding, 0, &[0xAB, 0x01]));
    assert_eq!(["on", "1", "off"].map(|typed| requested(&map, "Start", typed, &held)), ["00 FF", "00 FF", "00 00"]);
    assert_eq!([shown(&map, 0, "0001"), shown(&map, 0, "FF00")], ["on", "off"]);
    let sent = ["on", "off", "17", "2"].map(|typed| requested(&map, "Pump", typed, &NoMemory));
    assert_eq!(sent, ["00 11", "00 10", "00 11", "Pump can only be set to: on, off"]);
}

#[test]
fn every_type_and_order_is_read() {
    for (keys, bytes, expected) in [
        ("type = 'u32'", "4142 4344", "1094861636"),
        ("type = 'f32'", "4142 4344", "12.14"),
        ("type = 'f32', order = 'CDAB'", "4142 4344", "196.25"),
        ("type = 'u32', order = 'BADC'", "0201 0403", "16909060"),
        ("type = 'u32', order = 'DCBA'", "0403 0201", "16909060"),
        ("type = 'u16', order = 'DCBA'", "0100", "1"),
        ("type = 'u64'", "FFFF FFFF FFFF FFFF", "18446744073709551615"),
        ("type = 'i64', order = 'CDAB'", "0001 0000 0000 8000", "-9223372036854775807"),
        ("type = 'u64', scale = 0.001", "FFFF FFFF FFFF FFFF", "18446744073709551.615"),
        ("type = 'i48', order = 'CDAB'", "FFFE FFFF FFFF", "-2"),
        ("type = 'i24'", "00FF FFFE", "-2"),
        ("type = 'i24'", "FFFF FFFE", "-2"),
        ("type = 'i8'", "00FE", "-2"),
        ("type = 'i8', field = [8, 15]", "FE01", "-2"),
        ("type = 'u8'", "0100", "256"),
        ("type = 'u32', field = [12, 19]", "000A B000", "171"),
        ("type = 'f16'", "3E00", "1.5"),
        ("type = 'f64'", "405E DD2F 1A9F BE77", "123.46"),
        ("type = 'bcd32'", "0012 3456", "123456"),
        ("type = 'bcd16'", "12A4", "0x12A4 (not BCD)"),
        ("type = 'bool', field = 3", "0008", "on"),
        ("type = 'string', registers = 3", "4142 4300 5858", "ABC"),
        ("type = 'string', registers = 2, order = 'BADC'", "4241 FF43", "ABC"),
        ("type = 'string', registers = 2, packing = 'low-byte'", "0041 0042", "AB"),
        ("type = 'string', registers = 2, encoding = 'cp1251'", "D2FF 2020", "Тя"),
        ("type = 'string', registers = 2", "411B 5B42", "A\u{FFFD}[B"),
        ("values = { 1 = 'heater' }", "0001", "heater"),
        ("values = { 1 = 'heater' }", "0002", "2 (not a listed value)"),
        ("values = { 0 = 'off' }, unit = 's'", "0002", "2 s"),
        ("type = 'i16', values = { 0xFFFF = 'fault' }", "FFFF", "fault"),
        ("type = 'bcd16', values = { 16 = 'sixteen' }", "0010", "10 (not a listed value)"),
        ("bits = { 0 = 'low' }", "0005", "0x0005 (low, bit 2)"),
        ("type = 'i16', no_value = [0x8000]", "8000", "no value"),
        ("type = 'i16', no_value = [-32768]", "8000", "no value"),
        ("no_value = [-32768]", "8000", "no value"),
        ("type = 'i8', no_value = [0x80]", "FF80", "no value"),
        ("type = 'i24', no_value = [0x800000]", "FF80 0000", "no value"),
        ("type = 'u8', no_value = [-1]", "01FF", "511"),
        ("type = 'i8', values = { 0xFF = 'fault' }", "FFFF", "fault"),
        ("values = { -1 = 'fault' }", "FFFF", "fault"),
        ("type = 'f32', no_value = [-9999]", "C61C 3C00", "no value"),
        ("type = 'f32'", "7FC0 0000", "not a number"),
        ("type = 'f64', scale = 1e300", "7FE0 0000 0000 0000", "raw 8.98846567431158e307 (infinite)"),
    ] {
        assert_eq!(shown(&single(keys), 0, bytes), expected, "{keys}");
    }
}

#[test]
fn scaling_adds_no_binary_noise() {
    for (keys, bytes, text, json) in [
        ("scale = 0.1", "0147", "32.7", "32.7"),
        ("scale = 0.1", "012C", "30.0", "30"),
        ("scale = 0.1, offset = -273.15", "0B73", "19.95", "19.95"),
        ("scale = 1e-7", "0003", "0.0000003", "3e-7"),
        ("scale = 100", "0003", "300", "300"),
        ("scale = -0.01", "0007", "-0.07", "-0.07"),
        ("scale = 0.3333333333333333", "0003", "1", "1"),
        ("type = 'f32', unit = '°C'", "41C9 7ED0", "25.19 °C", "25.18692"),
        ("type = 'f32', scale = 0.001", "3DCC CCCD", "0.0001", "0.0001"),
        ("type = 'f32', decimals = 3", "4236 0000", "45.500", "45.5"),
        ("type = 'u64'", "FFFF FFFF FFFF FFFF", "18446744073709551615", "18446744073709551615"),
    ] {
        let (map, bytes) = (single(keys), hex::bytes(bytes));
        let reading = map.readings(registers(Table::Holding, 0, &bytes), &NoMemory).next().unwrap();
        assert_eq!(reading.text(), text);
        assert_eq!(serde_json::to_string(&reading.number().unwrap()).unwrap(), json);
    }
}

#[test]
fn tiny_and_huge_floats_keep_their_meaning() {
    for (value, expected) in [
        (31.292969, "31.29"),
        (45.5, "45.5"),
        (0.998, "0.998"),
        (-0.00012345678, "-0.0001235"),
        (1.2345678e-20, "1.235e-20"),
        (11109876.0, "11109876"),
        (3.4028235e38, "3.4028235e38"),
        (-0.0, "0"),
    ] {
        assert_eq!(Number::Single(value).shown(None).to_string(), expected);
    }
}

#[test]
fn half_a_value_is_never_read() {
    let map = library::get("owen-pvt110").unwrap();
    assert_eq!([shown(&map, 2250, "7ED0"), shown(&map, 2251, "41C9 0000"), shown(&map, 1000, "5056")], ["", "", ""]);
    let second_half = AddressRange { table: Table::Holding, address: 2251, quantity: 1 };
    assert_eq!(map.touching(second_half).map(|point| point.address).collect::<Vec<_>>(), [2250]);
}

#[test]
fn a_scale_register_comes_from_the_block_or_else_from_memory() {
    let map = single("unit = 'W', scale_from = { holding = 1, as = 'exponent' }");
    let (value, remembered) =
        (registers(Table::Holding, 0, &[0x04, 0xD2]), registers(Table::Holding, 1, &[0xFF, 0xFF]));
    assert_eq!(shown(&map, 0, "04D2"), "raw 1234 (scale not known: holding register 1 has not been read)");
    assert_eq!(texts(&map, value, &remembered), ["123.4 W"]);
    assert_eq!(texts(&map, registers(Table::Holding, 0, &hex::bytes("04D2 FFFE")), &remembered), ["12.34 W"]);
    assert_eq!(shown(&map, 0, "04D2 8000"), "raw 1234 (scale not known: its register holds no usable scale)");
    assert_eq!(written(&map, "P", ValueInput::Typed("1.5"), &NoMemory), "holding register 1 must be read first");
    assert_eq!(written(&map, "P", ValueInput::Typed("1.5"), &remembered), "00 0F");
}

#[test]
fn a_factor_may_be_another_point() {
    let map = map_of(
        "holding = [{ address = 0, name = 'I', scale = 0.1, scale_from = { holding = 1, as = 'factor' } },
                    { address = 1, name = 'Ratio', type = 'f32' }]",
    );
    assert_eq!(shown(&map, 0, "0003 4020 0000"), "0.75; 2.5");
}

#[test]
fn a_setting_changes_one_use_of_a_map() {
    let map = library::get("owen-trm201").unwrap();
    assert_eq!(shown(&map.with_setting("decimals", 2).unwrap(), 2, "01C7"), "4.55");
    assert_eq!(shown(&map, 2, "01C7"), "45.5");
    assert!(map.with_setting("decimals", 4).is_err() && map.with_setting("other", 1).is_err());
}

#[test]
fn a_status_register_qualifies_its_value_and_is_written_with_it() {
    let map = library::get("endress-rsg35").unwrap();
    assert_eq!(shown(&map, 200, "0080 40F0 0000"), "7.5");
    assert_eq!(shown(&map, 200, "0280 40F0 0000"), "7.5 (good, limit 2 violated)");
    assert_eq!(shown(&map, 200, "0001 40F0 0000"), "7.5 (bad: open circuit)");
    assert_eq!(shown(&map, 201, "40F0 0000"), "7.5 (status not read)");
    assert_eq!(written(&map, "Universal input 6", ValueInput::Typed("123.456"), &NoMemory), "00 80 42 F6 E9 79");
    assert!(map.covers(Table::Holding, 215) && !map.covers(Table::Holding, 199));
}

#[test]
fn overlaid_tables_show_each_others_points() {
    let body = "coil = [{ address = 17, name = 'C' }]\nholding = [{ address = 1, name = 'H' }]";
    let coils =
        |quantity, bytes| DataBlock { access: AddressRange { table: Table::Coil, address: 16, quantity }, bytes };
    let overlaid = map_of(&format!("memory = 'overlaid'\n{body}"));
    assert_eq!(texts(&overlaid, registers(Table::Input, 1, &[1, 2]), &NoMemory), ["258", "on"]);
    assert_eq!(texts(&overlaid, coils(16, &[2, 1]), &NoMemory), ["on", "258"]);
    assert_eq!(texts(&overlaid, coils(8, &[2]), &NoMemory), ["on"]);
    let paired = map_of(&format!("memory = 'bits-over-registers'\n{body}"));
    assert_eq!(shown(&paired, 1, "0100"), "256; off");
    assert!(texts(&paired, registers(Table::Input, 1, &[1, 2]), &NoMemory).is_empty());
    assert_eq!(shown(&map_of(body), 1, "0102"), "258");
}

#[test]
fn ranges_are_held_at_the_values_own_precision() {
    for (keys, bytes, expected) in [
        ("type = 'f32', range = [0, 0.1]", "3DCC CCCD", Some(true)),
        ("type = 'f32', range = [0, 0.1]", "3DCC CCCE", Some(false)),
        ("scale = 0.1, range = [0, 0.3]", "0003", Some(true)),
        ("scale = 0.1, raw_range = [0, 2]", "0003", Some(false)),
        ("values = { 1 = 'on' }", "0002", Some(false)),
        ("values = { 99 = 'off' }, range = [0, 5]", "0063", Some(true)),
        ("type = 'u8'", "0100", Some(false)),
        ("unit = 'V'", "FFFF", None),
    ] {
        let (map, bytes) = (single(keys), hex::bytes(bytes));
        let reading = map.readings(registers(Table::Holding, 0, &bytes), &NoMemory).next().unwrap();
        assert_eq!(reading.in_range(), expected, "{keys}");
    }
}

#[test]
fn a_typed_value_is_encoded_exactly_or_refused() {
    for (keys, typed, expected) in [
        ("scale = 0.1, unit = 'V'", "32,7 V", "01 47"),
        ("scale = 0.1", "32.75", "P cannot hold 32.75; the nearest it can is 32.8"),
        ("scale = 0.4", "33", "P cannot hold 33; the nearest it can is 33.2"),
        ("scale = 0.1", "6553.6", "P takes 0 to 6553.5"),
        ("scale = 0.1", "0x10", "\"0x10\" is not a number such as 1234.5"),
        ("unit = ''", "-1", "P takes 0 to 65535"),
        ("unit = ''", "1,000", "\"1,000\" is not a number such as 1234.5"),
        ("unit = ''", "1e30000", "P takes 0 to 65535"),
        ("unit = ''", "1e-30000", "P cannot hold 1e-30000; the nearest it can is 0"),
        ("type = 'i8'", "-2", "FF FE"),
        ("type = 'i16', values = { 0xFFFF = 'fault' }", "fault", "FF FF"),
        ("values = { -1 = 'fault' }", "fault", "FF FF"),
        ("type = 'i16'", "0x10000", "P takes -32768 to 32767"),
        ("type = 'u8'", "256", "P takes 0 to 255"),
        ("range = [0, 100], unit = 's'", "200", "P takes 0 to 100 s"),
        ("type = 'u64'", "18446744073709551615", "FF FF FF FF FF FF FF FF"),
        ("type = 'f32', order = 'CDAB'", "25.18692", "7E D0 41 C9"),
        ("type = 'f32'", "16777217", "P cannot hold 16777217; the nearest it can is 16777216"),
        ("type = 'f32'", "1e39", "1e39 is too large for P"),
        ("type = 'f32'", "1e-60", "P cannot hold 1e-60; the nearest it can is 0"),
        ("type = 'f32'", "NaN", "\"NaN\" is not a number such as 1234.5"),
        ("type = 'f16'", "0.1", "2E 66"),
        ("type = 'bcd16'", "1234", "12 34"),
        ("type = 'bcd16'", "10000", "P takes 0 to 9999"),
        ("no_value = [65535]", "65535", "for P that is the code for \"no value\""),
        ("values = { 1 = 'Heater', 3 = '9600' }", "heater", "00 01"),
        ("values = { 1 = 'Heater', 3 = '9600' }", "9600", "00 03"),
        ("values = { 1 = 'Heater', 3 = '9600' }", "2", "P takes one of: Heater (1), 9600 (3)"),
        (
            "values = { 0 = '1', 1 = '2' }",
            "1",
            "1 is both the name of code 0 and the code of \"2\"; give the code in hex, as in 0x0",
        ),
        ("bits = { 0 = 'low', 4 = 'high' }", "low, high", "00 11"),
        ("type = 'string', registers = 2, encoding = 'cp1251'", "ТРМ", "D2 D0 CC 00"),
        ("type = 'string', registers = 1", "abc", "the text takes 3 bytes, and P holds 2"),
        ("field = [4, 7]", "1", "holding register 0 must be read first"),
    ] {
        assert_eq!(written(&single(keys), "P", ValueInput::Typed(typed), &NoMemory), expected, "{keys}: {typed}");
    }
}

#[test]
fn a_field_or_a_bit_leaves_the_rest_of_its_register_alone() {
    let memory = registers(Table::Holding, 0, &[0xAB, 0xCD]);
    assert_eq!(written(&single("type = 'i16', field = [4, 7]"), "P", ValueInput::Typed("-1"), &memory), "AB FD");
    assert_eq!(written(&single("field = [4, 7]"), "P", ValueInput::Typed("16"), &memory), "P takes 0 to 15");
    assert_eq!(written(&single("bits = {}"), "P", ValueInput::Bit { bit: 0, on: false }, &memory), "AB CC");
    assert_eq!(
        written(&single("bits = {}, access = 'write'"), "P", ValueInput::Bit { bit: 1, on: true }, &NoMemory),
        "00 02"
    );
}

#[test]
fn whatever_is_read_encodes_back_to_the_same_registers() {
    let mut rng = fastrand::Rng::with_seed(2);
    let whole_registers = DataType::FIXED.into_iter().filter(|data_type| data_type.bits() % 16 == 0);
    for (data_type, order) in whole_registers.flat_map(|data_type| WordOrder::ALL.map(|order| (data_type, order))) {
        let scale = if data_type.is_float() { 1.0 } else { rng.choice([1.0, 0.1, 0.001, 2.5, -10.0]).unwrap() };
        let map = single(&format!("type = '{data_type}', order = '{order}', scale = {scale}"));
        for _ in 0..50 {
            let bytes: Vec<_> =
                (0..data_type.registers() * 2).map(|_| rng.u8(..) & rng.choice([0x77, 0xFF]).unwrap()).collect();
            let reading = map.readings(registers(Table::Holding, 0, &bytes), &NoMemory).next().unwrap();
            if let Ok(number) = reading.number() {
                let write = map.encode(0, ValueInput::Typed(&number.to_string()), &NoMemory);
                assert_eq!(write.map(|write| write.bytes).as_ref(), Ok(&bytes), "{data_type} {order} {scale} {number}");
            }
        }
    }
}

#[test]
fn a_relay_board_declares_its_own_coil_values() {
    let map = library::get("waveshare-relay").unwrap();
    let command =
        |address, value| map.coil_command(address, value).map(|(point, text)| format!("{}: {text}", point.name));
    assert_eq!(command(2, 0x5500).unwrap(), "Relay 3: toggle");
    assert_eq!(command(0x200, 7).unwrap(), "Pulse relay 1 on: 0.7 s");
    assert_eq!(command(2, 7), None);
    let toggle = map.encode(0, ValueInput::Typed("toggle"), &NoMemory).unwrap();
    assert_eq!(toggle.coil_value, Some(0x5500));
    assert_eq!(map.write_functions(&map.points()[0], &toggle), [Function::WRITE_COIL]);
}

#[test]
fn a_write_uses_only_functions_that_the_device_and_the_point_have() {
    let functions = |id, address| {
        let map = library::get(id).unwrap();
        let index = map.points().iter().position(|point| point.address == address).unwrap();
        let write = map.encode(index, ValueInput::Nearest(1.0), &NoMemory).unwrap();
        map.write_functions(&map.points()[index], &write).iter().map(|function| function.0).collect::<Vec<_>>()
    };
    assert_eq!(functions("owen-trm201", 2), [16]);
    assert_eq!(functions("avtomatika-azhk3110", 0xC6), [6]);
    assert_eq!(functions("avtomatika-azhk3110", 0xC4), [6, 16]);
    assert!(functions("owen-trm201", 1).is_empty());
}

#[test]
fn overlaps_and_unreachable_ranges_are_warnings() {
    let map = map_of(
        "holding = [{ address = 0, name = 'A', type = 'f32' }, { address = 1, name = 'B' },
                    { address = 2, name = 'C', field = [0, 3] }, { address = 2, name = 'D', field = [4, 7] },
                    { address = 2, name = 'E', field = 7 }, { address = 3, name = 'F', range = [-5, 5] }]",
    );
    let warnings: Vec<_> =
        map.definition().warnings().into_iter().map(|problem| (problem.point.unwrap(), problem.message)).collect();
    let expected = [
        (1, "it overlaps \"A\" (2 holding registers at 0)"),
        (4, "it overlaps \"D\" (holding register 2)"),
        (5, "its range goes to -5, which a u16 with this scale cannot hold"),
    ];
    assert_eq!(warnings, expected.map(|(point, message)| (point, message.to_owned())));
}
