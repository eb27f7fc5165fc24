use super::ByteOrder::{self, Big, Little};
use crate::chunk::Side;
use crate::hex::bytes;
use crate::input::tests::{analyse, read};

const REQUEST: &str = "010300000001840A";
const REPLY: &str = "0103020007F986";
/// The first of the user link types, which hold serial frames.
const SERIAL: u16 = 147;
const WIRELESS: u16 = 105;

fn words(order: ByteOrder, words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| order.pick(word.to_le_bytes(), word.to_be_bytes())).collect()
}

fn halves(order: ByteOrder, halves: [u16; 2]) -> Vec<u8> {
    halves.iter().flat_map(|half| order.pick(half.to_le_bytes(), half.to_be_bytes())).collect()
}

/// Each part is padded.
fn block(order: ByteOrder, kind: u32, parts: &[Vec<u8>]) -> Vec<u8> {
    let padded = |part: &Vec<u8>| [part.clone(), vec![0; part.len().wrapping_neg() % 4]].concat();
    let body: Vec<u8> = parts.iter().flat_map(padded).collect();
    let len = body.len() as u32 + 12;
    [words(order, &[kind, len]), body, words(order, &[len])].concat()
}

fn section(order: ByteOrder, major: u16) -> Vec<u8> {
    block(order, 0x0A0D_0D0A, &[words(order, &[0x1A2B_3C4D]), halves(order, [major, 0]), vec![0xFF; 8]])
}

fn interface(order: ByteOrder, link: u16, snap_len: u32) -> Vec<u8> {
    block(order, 1, &[halves(order, [link, 0]), words(order, &[snap_len])])
}

fn packet(order: ByteOrder, interface: u32, frame: &str) -> Vec<u8> {
    let len = frame.len() as u32 / 2;
    block(order, 6, &[words(order, &[interface, 0, 0, len, len]), bytes(frame)])
}

#[test]
fn an_obsolete_packet_block_has_its_interface_time_and_direction() {
    for order in [Little, Big] {
        let (drops, inbound) = (9, [halves(order, [2, 4]), words(order, &[1])].concat());
        let parts = [halves(order, [1, drops]), words(order, &[0, 1_500_000, 7, 7]), bytes(REPLY), inbound];
        let interfaces = [interface(order, WIRELESS, 0), interface(order, SERIAL, 0)].concat();
        let (analysis, _) = analyse(&[section(order, 1), interfaces, block(order, 2, &parts)].concat(), 5);
        let rows = analysis.capture().entries();
        let rows = rows.map(|row| (row.adu().bytes.to_vec(), row.time().unwrap().seconds(), row.side()));
        assert_eq!(rows.collect::<Vec<_>>(), [(bytes(REPLY), 1.5, Side::Received)]);
    }
}

#[test]
fn the_padding_of_a_shortened_simple_packet_is_not_traffic() {
    let shortened = block(Little, 3, &[words(Little, &[20]), bytes(REPLY)]);
    assert_eq!(read(&[section(Little, 1), interface(Little, SERIAL, 7), shortened].concat()).0, [REPLY]);
}

#[test]
fn each_section_has_its_own_byte_order_and_interfaces() {
    let first = [section(Big, 1), interface(Big, WIRELESS, 0), interface(Big, SERIAL, 0), packet(Big, 1, REQUEST)];
    let second = [section(Little, 1), interface(Little, SERIAL, 0), packet(Little, 0, REPLY)];
    let (rows, summary) = read(&[first.concat(), second.concat()].concat());
    assert_eq!((rows, summary.remarks), (vec![REQUEST.to_owned(), REPLY.to_owned()], vec![]));
}

#[test]
fn each_serial_interface_of_each_section_is_a_bus_of_its_own() {
    let named = |name: &str| {
        let option = [halves(Little, [2, name.len() as u16]), name.as_bytes().to_vec()].concat();
        block(Little, 1, &[halves(Little, [SERIAL, 0]), words(Little, &[0]), option])
    };
    let one_section =
        [named("COM3"), interface(Little, SERIAL, 0), packet(Little, 0, REQUEST), packet(Little, 1, REPLY)];
    let one_section = [section(Little, 1), one_section.concat()].concat();
    let (analysis, _) = analyse(&one_section.repeat(2), 5);
    let rows: Vec<_> = analysis.capture().entries().map(|row| (row.bus_name(), row.partner().is_some())).collect();
    assert_eq!(rows, [("COM3", false), ("interface-1", false), ("COM3-2", false), ("interface-3", false)]);
}

#[test]
fn a_section_of_another_major_version_is_left_out() {
    let with = |major, frame| [section(Little, major), interface(Little, SERIAL, 0), packet(Little, 0, frame)];
    let (rows, summary) = read(&[with(2, REQUEST).concat(), with(1, REPLY).concat()].concat());
    assert_eq!(rows, [REPLY]);
    assert_eq!(summary.remarks, ["Left out: 3 blocks that could not be read."]);
}

#[test]
fn a_damaged_interface_or_packet_does_not_renumber_the_later_ones() {
    let interfaces = [block(Little, 1, &[]), interface(Little, SERIAL, 0)].concat();
    let packets = [packet(Little, 0, REQUEST), block(Little, 6, &[]), packet(Little, 1, REPLY)].concat();
    let (analysis, summary) = analyse(&[section(Little, 1), interfaces, packets].concat(), 5);
    let rows = analysis.capture().entries().map(|row| (row.adu().bytes.to_vec(), row.place().first));
    assert_eq!(rows.collect::<Vec<_>>(), [(bytes(REPLY), 3)]);
    assert_eq!(summary.remarks, ["Left out: 3 blocks that could not be read."]);
}
