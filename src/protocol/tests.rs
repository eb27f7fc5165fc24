use fastrand::Rng;

use super::samples::{messages, public_functions, random_bytes};
use super::*;
use crate::hex::bytes;

const FRAMINGS: [Framing; 3] = [Framing::Rtu, Framing::Ascii, Framing::Tcp];

fn for_many_exchanges(check: impl Fn(&Request<'_>, &Response<'_>)) {
    let mut rng = Rng::with_seed(1);
    for function in public_functions().into_iter().chain([Function(0x41), Function(100)]) {
        for _ in 0..40 {
            let pool = random_bytes(&mut rng, 250);
            let (request, response) = messages(&mut rng, function, &pool);
            assert_eq!((request.function(), response.function()), (function, function));
            check(&request, &response);
        }
    }
}

fn assert_tiles(dissection: &Dissection, frame: &[u8]) {
    let mut end = 0;
    for field in &dissection.fields {
        assert!(field.span.start == end && field.span.end > end, "{frame:02X?}: {dissection:?}");
        end = field.span.end;
    }
    assert_eq!(end, frame.len(), "{frame:02X?}");
}

/// "name=value" for each field of a PDU.
fn fields(direction: Direction, pdu: &str, request: Option<&str>) -> Vec<String> {
    let frame = wrap(Framing::Rtu, 0, UnitId(1), &bytes(pdu));
    let request = request.map(bytes);
    let request = request.as_deref().map(|pdu| Request::decode(pdu).unwrap());
    let dissection = dissect(Adu::verified(Framing::Rtu, &frame), direction, request.as_ref());
    assert_eq!(dissection.stop, None);
    let inner = &dissection.fields[2..dissection.fields.len() - 1];
    inner.iter().map(|field| format!("{}={}", field.name, field.value)).collect()
}

#[test]
fn there_are_nineteen_public_functions() {
    assert_eq!(public_functions().len(), 19);
}

#[test]
fn checksums_match_known_frames() {
    assert_eq!(wrap(Framing::Rtu, 0, UnitId(16), &bytes("03 1000 000D")), bytes("10 03 1000 000D 838E"));
    assert_eq!(ascii_line(&wrap(Framing::Ascii, 0, UnitId(10), &bytes("03 000C 0001"))), ":0A03000C0001E6\r\n");
    assert_eq!(wrap(Framing::Tcp, 7, UnitId(1), &bytes("03 0000 0002")), bytes("0007 0000 0006 01 03 0000 0002"));
}

#[test]
fn encoding_and_decoding_agree_for_every_function_and_framing() {
    for_many_exchanges(|request, response| {
        for framing in FRAMINGS {
            let frames = [request.encode(), response.encode()].map(|pdu| wrap(framing, 9, UnitId(17), &pdu));
            let [asked, answered] = frames.each_ref().map(|frame| Adu::verified(framing, frame));
            assert_eq!(asked.checksum, if framing == Framing::Tcp { Checksum::None } else { Checksum::Ok });
            assert_eq!(answered.unit(), Some(UnitId(17)));
            assert_eq!(Request::decode(asked.pdu()).as_ref(), Ok(request));
            assert_eq!(Response::decode(answered.pdu()).as_ref(), Ok(response));
        }
        assert!(response.answers(request));
        assert_eq!((request.defect(), response.defect()), (None, None));
    });
}

#[test]
fn a_length_is_predicted_rightly_or_not_at_all_from_every_prefix() {
    for_many_exchanges(|request, response| {
        for (direction, pdu) in [(Direction::Request, request.encode()), (Direction::Response, response.encode())] {
            for cut in 0..=pdu.len() {
                match pdu_length(direction, &pdu[..cut]) {
                    PduLength::Exact(length) => assert_eq!(length, pdu.len()),
                    PduLength::Needs(needed) => assert!(cut < needed && needed <= pdu.len()),
                    PduLength::Unknown => assert!(!request.function().is_public() || pdu.starts_with(&[8, 0, 0])),
                }
            }
        }
    });
}

#[test]
fn spans_tile_whole_and_cut_off_frames() {
    for_many_exchanges(|request, response| {
        for framing in FRAMINGS {
            for (direction, pdu) in [(Direction::Request, request.encode()), (Direction::Response, response.encode())] {
                let frame = wrap(framing, 1, UnitId(1), &pdu);
                let whole = dissect(Adu::verified(framing, &frame), direction, Some(request));
                assert_tiles(&whole, &frame);
                assert!(whole.stop.is_none() && whole.fields.iter().all(|field| field.role != FieldRole::Fault));
                let cut = &frame[..frame.len() / 2];
                assert_tiles(
                    &dissect(Adu { framing, bytes: cut, checksum: Checksum::None }, direction, Some(request)),
                    cut,
                );
            }
        }
    });
}

#[test]
fn arbitrary_bytes_tile_and_encode_back_whenever_they_decode() {
    let mut rng = Rng::with_seed(2);
    let functions = public_functions();
    for _ in 0..20_000 {
        let mut pdu = vec![rng.choice(&functions).unwrap().0];
        pdu.extend((0..rng.usize(..14)).map(|_| if rng.bool() { rng.u8(..15) } else { rng.u8(..) }));
        if let Ok(request) = Request::decode(&pdu) {
            assert_eq!(request.encode(), pdu);
        }
        if let Ok(response) = Response::decode(&pdu) {
            assert_eq!(response.encode(), pdu);
        }
        let framing = rng.choice(FRAMINGS).unwrap();
        let frame = if rng.bool() { wrap(framing, 0, UnitId(1), &pdu) } else { pdu };
        for direction in [Direction::Request, Direction::Response] {
            assert_tiles(&dissect(Adu::verified(framing, &frame), direction, None), &frame);
        }
    }
}

#[test]
fn the_short_cut_for_reads_agrees_with_the_walk_through_the_fields() {
    for (function, count, len) in (0..=255).flat_map(|function| (0..64).map(move |it| (function, it / 8, it % 8))) {
        let pdu = &[function, count, 1, 2, 3, 4, 5][..usize::from(len)];
        assert_eq!(Request::decode(pdu), Request::decode_with_spans(pdu, None));
        assert_eq!(Response::decode(pdu), Response::decode_with_spans(pdu, None));
    }
}

#[test]
fn a_bad_checksum_shows_the_expected_one() {
    let frame = bytes("10 03 1000 000D AABB");
    let last = dissect(Adu::verified(Framing::Rtu, &frame), Direction::Request, None).fields.pop().unwrap();
    assert_eq!((last.role, last.value.as_str()), (FieldRole::Fault, "AA BB, bad: expected 83 8E"));
}

#[test]
fn a_wrong_mbap_header_is_marked() {
    let frame = bytes("0001 0005 0009 01 03 0000 0002");
    let fields = dissect(Adu::verified(Framing::Tcp, &frame), Direction::Request, None).fields;
    assert_eq!(fields[1].value, "5, Modbus is 0");
    assert_eq!(fields[2].value, "9, but what follows is 6 bytes");
}

#[test]
fn a_cut_off_reply_shows_its_whole_registers_and_where_it_stops() {
    let frame = bytes("01 03 06 0007 00");
    let request = Request::Read(AddressRange { table: Table::Holding, address: 100, quantity: 3 });
    let adu = Adu { framing: Framing::Rtu, bytes: &frame, checksum: Checksum::None };
    let dissection = dissect(adu, Direction::Response, Some(&request));
    let names: Vec<_> = dissection.fields.iter().map(|field| field.name.as_str()).collect();
    assert_eq!(names, ["Unit", "Function", "Byte count", "Register 100", "Not decoded"]);
    assert_eq!(
        dissection.stop.unwrap(),
        "Decoding stopped at byte 4: the field \"Registers\" takes 6 bytes, but the frame has 3 left."
    );
}

#[test]
fn a_coil_reply_takes_its_addresses_and_true_count_from_the_request() {
    let paired = fields(Direction::Response, "01 02 CD 05", Some("01 0013 000B"));
    assert_eq!(paired[1..], ["Coils 19 to 26=1 0 1 1 0 0 1 1", "Coils 27 to 29=1 0 1"]);
    assert_eq!(fields(Direction::Response, "02 01 05", None)[1], "Inputs +0 to +7=1 0 1 0 0 0 0 0");
}

#[test]
fn a_reply_of_the_wrong_size_gets_no_addresses() {
    assert_eq!(
        fields(Direction::Response, "03 02 FFFE", Some("03 0000 0002"))[1],
        "Register +0=65534 (0xFFFE, signed -2)"
    );
}

#[test]
fn the_rarer_functions_decode_to_their_last_field() {
    let reply = |pdu| fields(Direction::Response, pdu, None);
    assert_eq!(reply("08 000C 0005"), ["Sub-function=12: Return Bus Communication Error Count", "Data=count 5"]);
    assert_eq!(
        reply("0C 09 0000 0108 0121 C2 41 04")[4..],
        [
            "Event=0xC2: received, communication error, broadcast",
            "Event=0x41: sent, read exception (1 to 3)",
            "Event=0x04: entered listen-only mode"
        ]
    );
    assert_eq!(
        reply("11 05 A5 FF 41474B")[1..],
        ["Server id=A5", "Run indicator=0xFF: running, if the id ends here", "Additional data=AGK"]
    );
    assert_eq!(
        reply("14 04 03 06 0DFE")[1..],
        ["Record byte count=3", "Reference type=6", "Record data=3582 (0x0DFE)"]
    );
    assert_eq!(reply("18 0004 0001 01B8")[1..], ["FIFO count=1", "FIFO value=440 (0x01B8)"]);
    assert_eq!(
        reply("2B 0E 01 81 00 00 01 00 04 41636D65")[6..],
        ["Object id=0: Vendor name", "Object length=4", "Vendor name=Acme"]
    );
    assert_eq!(reply("41 0102"), ["Data=01 02"]);
}

#[test]
fn defects_are_named() {
    let defect = |pdu| Request::decode(&bytes(pdu)).unwrap().defect();
    assert_eq!(defect("03 0000 007E"), Some(Defect::Quantity { quantity: 126, limit: 125 }));
    assert_eq!(defect("03 0000 007D"), None);
    assert_eq!(defect("10 0000 0002 02 00FF"), Some(Defect::ByteCount { expected: 4, actual: 2 }));
    assert_eq!(defect("05 0000 0001"), Some(Defect::CoilValue(1)));
    assert!(matches!(defect("04 FFFF 0002"), Some(Defect::AddressOverflow(_))));
    assert_eq!(defect("04 FFFF 0001"), None);
}

#[test]
fn shape_gives_the_direction_only_where_it_can() {
    let direction = |pdu| direction_of(&bytes(pdu));
    assert_eq!(direction("03 0300 0001"), Some(Direction::Request));
    assert_eq!(direction("83 02"), Some(Direction::Response));
    assert_eq!(direction("06 0001 0003"), None);
    assert_eq!(direction("01 03 00 0010"), None);
}

#[test]
fn addresses_have_their_modicon_spellings() {
    assert_eq!([0, 9998, 9999].map(|address| Table::Holding.modicon(address)), ["40001", "49999", "410000"]);
    assert_eq!(Table::Coil.modicon(7), "00008");
}

#[test]
fn only_codes_from_1_to_127_are_functions() {
    let names = [0, 127, 131].map(|code| Function(code).to_string());
    assert_eq!(names, ["Invalid function 0 (0x00)", "Vendor function 127 (0x7F)", "Invalid function 131 (0x83)"]);
}
