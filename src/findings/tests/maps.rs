//! Faults against the map.

use super::*;

const SDM: &str = "eastron-sdm630";
const PVT: &str = "owen-pvt110";
const RSG: &str = "endress-rsg35";
const AZHK: &str = "avtomatika-azhk3110";

#[test]
fn an_address_one_too_high_or_too_low_is_corrected_in_reads_and_writes() {
    assert_eq!(corrected(SDM, &["01 04 0001 0006"], Code::OffByOne), "01 04 00 00 00 06");
    assert_eq!(corrected(PVT, &["10 03 0897 0002"], Code::OffByOne), "10 03 08 98 00 02");
    assert_eq!(corrected(PVT, &["10 06 14F1 0002", "10 86 02"], Code::OffByOne), "10 06 14 F0 00 02");
    assert_eq!(corrected(RSG, &["01 03 00C9 0003", "01 83 02"], Code::OffByOne), "01 03 00 C8 00 03");
    assert_eq!(corrected(RSG, &["01 03 00CA 0002"], Code::OffByOne), "01 03 00 C9 00 02");
}

#[test]
fn a_shifted_float_is_a_warning_even_when_the_device_serves_it() {
    assert_eq!(raised(PVT, &["10 03 08CB 0002", "10 03 04 41C9 0000"]), "0 off-by-one, 0 (split-value)");
}

#[test]
fn a_device_that_serves_what_its_map_lacks_raises_no_problem() {
    let trm = "owen-trm201";
    assert_eq!(raised(trm, &["10 03 0200 0001", "10 03 02 0000"]), "");
    assert_eq!(raised(trm, &["10 03 0004 0002", "10 03 04 0000 0000"]), "");
    assert_eq!(raised(trm, &["10 03 0005 0001", "10 03 02 0000"]), "0 (off-by-one)");
    assert_eq!(raised(trm, &["10 06 0002 012C"; 2]), "0 (unsupported-function)");
    assert_eq!(raised(SDM, &["01 03 0000 0002", "01 03 04 0000 0000"]), "0 (wrong-table)");
    assert_eq!(raised(AZHK, &["01 03 00CA 0001", "01 03 02 0000"]), "0 (off-by-one), 0 (reserved-address)");
}

#[test]
fn a_register_number_on_the_wire_is_recognised_in_each_table() {
    assert_eq!(corrected(SDM, &["01 04 7577 0002"], Code::ModiconAddress), "01 04 00 46 00 02");
    assert_eq!(corrected(SDM, &["01 03 7577 0002", "01 83 02"], Code::ModiconAddress), "01 04 00 46 00 02");
    assert_eq!(corrected(PVT, &["10 06 B131 0002"], Code::ModiconAddress), "10 06 14 F0 00 02");
    assert_eq!(corrected("", &["01 02 2711 0001", "01 82 02"], Code::ModiconAddress), "01 02 00 00 00 01");
    assert_eq!(raised("", &["01 03 9C41 0001", "01 03 02 0000"]), "");
}

#[test]
fn hex_and_decimal_are_confused_either_way() {
    assert_eq!(corrected(PVT, &["10 03 2250 0002", "10 83 02"], Code::HexAddress), "10 03 08 CA 00 02");
    assert_eq!(corrected("epever-tracer", &["01 04 0C1C 0001", "01 84 02"], Code::HexAddress), "01 04 31 00 00 01");
}

#[test]
fn the_wrong_table_is_found_either_way_but_not_where_both_are_one() {
    assert_eq!(corrected("xy-md02", &["01 03 0001 0002", "01 83 02"], Code::WrongTable), "01 04 00 01 00 02");
    assert_eq!(corrected("peacefair-pzem004t", &["01 03 0000 000A"], Code::WrongTable), "01 04 00 00 00 0A");
    assert_eq!(corrected("waveshare-relay", &["01 02 0000 0008"], Code::WrongTable), "01 01 00 00 00 08");
    assert_eq!(raised(AZHK, &["01 04 00FA 0002"]), "");
}

#[test]
fn a_split_read_is_widened_or_at_the_limit_shortened() {
    assert_eq!(corrected(PVT, &["10 03 08CB 0001"], Code::SplitValue), "10 03 08 CA 00 02");
    assert_eq!(corrected(RSG, &["01 03 1450 0003"], Code::SplitValue), "01 03 14 50 00 05");
    assert_eq!(raised(RSG, &["01 03 00C9 0002"]), "");
    assert_eq!(raised(PVT, &["10 06 14F3 41C8"]), "0 split-value");
}

#[test]
fn a_refused_read_is_cut_back_to_before_the_reserved_range_or_the_gap() {
    assert_eq!(corrected(AZHK, &["01 04 00C4 0010", "01 84 02"], Code::ReservedAddress), "01 04 00 C4 00 06");
    assert_eq!(corrected(PVT, &["10 03 0898 0034", "10 83 02"], Code::UnmappedAddress), "10 03 08 98 00 02");
}

#[test]
fn a_function_that_the_device_or_the_point_lacks_is_replaced() {
    assert_eq!(corrected(RSG, &["01 06 04B0 0001"], Code::UnsupportedFunction), "01 10 04 B0 00 01 02 00 01");
    assert_eq!(corrected(AZHK, &["01 10 00C6 0001 02 0001"], Code::UnsupportedFunction), "01 06 00 C6 00 01");
    assert_eq!(raised("owen-trm201", &["10 08 000B 0000"]), "0 unsupported-function");
    assert_eq!(raised("peacefair-pzem004t", &["Tx F8 42", "Rx F8 42"]), "");
    assert_eq!(raised("peacefair-pzem004t", &["F8 04 0000 0001", "01 04 02 08FC", "F8 04 0000 0001"]), "");
}

#[test]
fn writes_are_checked_for_access_range_and_listed_values() {
    assert_eq!(raised(AZHK, &["01 06 00F6 0001"; 2]), "0 read-only-write");
    assert_eq!(raised(SDM, &["01 10 0046 0002 04 4248 0000"]), "");
    assert_eq!(raised(SDM, &["01 10 0046 0002 04 4248 0000", "01 90 01"]), "0 read-only-write, 1 exception");
    assert_eq!(raised(AZHK, &["01 10 00DE 0002 04 4316 0000"]), "0 out-of-range");
    let found = first(found_in(PVT, &["10 06 15E1 000D"]), Code::OutOfRange);
    assert!(found.message.contains("set to 13, but the map allows one of 11 ("), "{}", found.message);
    assert_eq!(found.span, Some(4..6));
}

#[test]
fn a_float_in_any_wrong_order_is_recognised_with_or_without_a_range() {
    for (data, order) in [("41C9 7ED0", "ABCD"), ("41C8 0000", "ABCD"), ("D07E C941", "DCBA"), ("C941 D07E", "BADC")] {
        let found = first(found_in(PVT, &["10 03 08CA 0002", &format!("10 03 04 {data}")]), Code::WordOrder);
        assert!(found.message.contains(&format!("as {order} it is 25")), "{}", found.message);
        assert_eq!(found.span, Some(3..7));
    }
    assert_eq!(raised(SDM, &["01 04 0000 0002", "01 04 04 8000 4366"]), "1 word-order");
    assert_eq!(corrected(AZHK, &["01 10 00DE 0002 04 0000 41C8"], Code::WordOrder), "01 10 00 DE 00 02 04 41 C8 00 00");
}

#[test]
fn a_corrected_write_leaves_alone_the_value_that_was_right() {
    let write = "01 10 00DA 0006 0C 0000 3FC0 0000 4000 41F0 0000";
    assert_eq!(corrected(AZHK, &[write], Code::WordOrder), "01 10 00 DA 00 06 0C 3F C0 00 00 40 00 00 00 41 F0 00 00");
}

#[test]
fn a_float_that_is_only_unlikely_gets_a_note_if_swapping_its_words_cures_it() {
    assert_eq!(raised(SDM, &["01 04 0000 0002", "01 04 04 3333 4366"]), "1 (word-order)");
    assert_eq!(raised(SDM, &["01 04 0000 0002", "01 04 04 3333 0000"]), "");
    assert_eq!(raised(SDM, &["01 04 0000 0004", "01 04 08 3333 4366 4366 8000"]), "");
}

#[test]
fn odd_floats_are_not_blamed_on_the_word_order() {
    assert_eq!(raised(PVT, &["10 03 08CA 0002", "10 03 04 41C9 42AA"]), "1 (out-of-range)");
    assert_eq!(raised(SDM, &["01 04 0000 0002", "01 04 04 7FC0 0000"]), "");
    assert_eq!(raised(SDM, &["01 04 0000 0006", "01 04 0C 4366 8000 4367 0000 0100 4000"]), "");
}

#[test]
fn a_status_is_a_warning_when_bad_and_a_note_when_uncertain() {
    let with_status = |status: &str| found_in(RSG, &["01 03 00C8 0003", &format!("01 03 06 {status} 40F0 0000")]);
    assert_eq!(brief(&with_status("0280")), "");
    assert_eq!(brief(&with_status("0040")), "1 (bad-status)");
    assert_eq!(brief(&with_status("0001")), "1 bad-status");
    assert!(with_status("0001")[0].1.message.to_lowercase().contains("open circuit"));
}

#[test]
fn a_map_says_nothing_about_a_table_that_it_lacks() {
    let toml = "version = 1\nname = 'Inverter'\ninput = [{ address = 15011, name = 'Power' }]\n\
                discrete = [{ address = 7, name = 'Alarm' }]";
    let raised = |lines: &[&str]| brief(&all_of(&analysis_of(Some(crate::map::parse(toml).unwrap()), lines)));
    for (request, reply) in [
        ("01 06 3AA3 0001", "01 06 3AA3 0001"),
        ("01 10 3AA3 0001 02 0001", "01 10 3AA3 0001"),
        ("01 03 3AA3 0001", "01 03 02 0001"),
        // 45012, which would be the manual's number of input register 15011.
        ("01 03 AFD4 0001", "01 03 02 0001"),
        ("01 05 0007 FF00", "01 05 0007 FF00"),
        ("01 01 0007 0001", "01 01 01 01"),
    ] {
        assert_eq!([raised(&[request]), raised(&[request, reply])], ["", ""], "{request}");
    }
    assert_eq!(raised(&["01 03 0005 0001", "01 83 02"]), "1 exception");
    // The device's refusal is evidence of its own.
    assert_eq!(raised(&["01 03 3AA3 0001", "01 83 02"]), "0 wrong-table, 1 exception");
}
