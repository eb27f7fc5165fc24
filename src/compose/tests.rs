use fastrand::Rng;

use super::*;
use crate::hex::{Hex, bytes};
use crate::protocol::samples::{exchange, public_functions, random_bytes};
use crate::protocol::{self, validity};

const MESSAGES: [MessageKind; 3] = [MessageKind::Request, MessageKind::Reply, MessageKind::Exception];
const FRAMINGS: [Framing; 3] = [Framing::Rtu, Framing::Ascii, Framing::Tcp];

/// `texts` fill the inputs after the unit, in order.
fn draft(title: &str, message: MessageKind, texts: &[&str]) -> FrameDraft {
    let form = FORMS.iter().find(|form| form.title().starts_with(title)).unwrap();
    let mut draft = FrameDraft { form, message, ..FrameDraft::default() };
    for (input, text) in draft.inputs().skip(1).zip(texts) {
        draft.set(input, (*text).into());
    }
    draft
}

fn request(title: &str, texts: &[&str]) -> FrameDraft {
    draft(title, MessageKind::Request, texts)
}

fn problems(draft: &FrameDraft) -> Vec<String> {
    draft.compose().unwrap_err().iter().map(InputProblem::to_string).collect()
}

#[test]
fn the_specifications_examples_are_composed() {
    use MessageKind::{Exception, Reply, Request};
    let examples: [(_, _, &[_], _); 16] = [
        ("1 ", Request, &["19", "19"], "01 0013 0013"),
        ("1 ", Reply, &["10110011 11010110 101"], "01 03 CD 6B 05"),
        ("1 ", Exception, &["2"], "81 02"),
        ("3 ", Reply, &["555, 0, 100"], "03 06 022B 0000 0064"),
        ("5 ", Request, &["0xAC", "0xFF00"], "05 00AC FF00"),
        ("8 ", Request, &["0", "A537"], "08 0000 A537"),
        ("12 ", Reply, &["0", "264", "289", "20 00"], "0C 08 0000 0108 0121 20 00"),
        ("15 ", Request, &["13h", "1 0 1 1 0 0 1 1 1 0"], "0F 0013 000A 02 CD 01"),
        ("16 ", Request, &["1", "10 16#102"], "10 0001 0002 04 000A 0102"),
        ("20 ", Request, &["4 1 2; 3 9 2"], "14 0E 06 0004 0001 0002 06 0003 0009 0002"),
        ("20 ", Reply, &["0x0DFE 32; 0x33CD 64"], "14 0C 05 06 0DFE 0020 05 06 33CD 0040"),
        ("21 ", Request, &["4 7 0x06AF 0x04BE 0x100D"], "15 0D 06 0004 0007 0003 06AF 04BE 100D"),
        ("22 ", Request, &["4", "0xF2", "0x25"], "16 0004 00F2 0025"),
        ("23 ", Request, &["3", "6", "14", "255 255 255"], "17 0003 0006 000E 0003 06 00FF 00FF 00FF"),
        ("24 ", Reply, &["440 4740"], "18 0006 0002 01B8 1284"),
        ("43 Read", Reply, &["1", "1", "0", "0", "0=AB; 2 = V2"], "2B 0E 01 01 00 00 02 00 02 4142 02 02 5632"),
    ];
    for (title, message, texts, pdu) in examples {
        assert_eq!(draft(title, message, texts).compose().unwrap().adu().pdu(), bytes(pdu), "{title}{texts:?}");
    }
}

#[test]
fn every_public_function_has_a_form_that_is_sound_as_it_comes() {
    let mut functions: Vec<_> = FORMS.iter().filter_map(|form| form.function).collect();
    functions.dedup();
    assert_eq!(functions, public_functions());
    for (candidate, message) in FORMS.iter().flat_map(|form| MESSAGES.map(|message| (form, message))) {
        let frame = FrameDraft { form: candidate, message, ..FrameDraft::default() }.compose().unwrap();
        assert_eq!(validity(frame.direction, frame.adu().pdu()), protocol::Validity::Valid, "{}", candidate.title());
        assert_eq!(frame.cautions(), [""; 0]);
    }
}

#[test]
fn each_framing_gets_its_envelope() {
    let mut draft = request("3 ", &["12", "1"]);
    draft.set(&UNIT, "10".into());
    draft.set(&TRANSACTION_ID, "0x1234".into());
    let frames = FRAMINGS
        .map(|framing| Hex::packed(&FrameDraft { framing, ..draft.clone() }.compose().unwrap().bytes).to_string());
    assert_eq!(frames, ["0A03000C00014572", "0A03000C0001E6", "1234000000060A03000C0001"]);
}

#[test]
fn a_negative_register_goes_as_its_twos_complement() {
    assert_eq!(request("6 ", &["0", "-5"]).compose().unwrap().adu().pdu(), bytes("06 0000 FFFB"));
}

#[test]
fn each_problem_names_its_input_and_its_cause() {
    let cases: [(_, &[_], &[_]); 8] = [
        (
            "3 ",
            &["65536", ""],
            &["Address: “65536” is not in the range 0 to 65535.", "Quantity: Enter a number from 0 to 65535."],
        ),
        ("3 ", &["0010"], &["Address: “0010” could be decimal or hex. Write 10 or 0x10."]),
        ("6 ", &["0", "30.5"], &["Value: “30.5” is not a whole number. Write it as 31 or 0x1F."]),
        ("16 ", &["0", "1 -32769"], &["Registers: Value 2: “-32769” is not in the range -32768 to 65535."]),
        ("15 ", &["0", "1 02"], &["Bits: Bit 3: “2” is neither 0 nor 1."]),
        ("20 ", &["1 2 3; 4 5"], &["Records to read: Group 2: Give three numbers: file, first record and length."]),
        ("Vendor", &["65", "0A 1F3"], &["Data: Word 2: “1F3” is not hex bytes, of two digits each."]),
        ("16 ", &["0", &"7 ".repeat(124)], &["Registers: With this the PDU has 254 bytes, and a frame carries 253."]),
    ];
    for (title, texts, expected) in cases {
        assert_eq!(problems(&request(title, texts)), expected);
    }
}

#[test]
fn a_frame_that_breaks_a_rule_is_made_with_a_caution() {
    let cautions = |draft: FrameDraft| draft.compose().unwrap().cautions();
    assert_eq!(cautions(request("3 ", &["0", "126"])), ["The quantity is 126; the protocol allows 1 to 125."]);
    assert_eq!(
        cautions(request("3 ", &["40011"])),
        ["40011 is sent as it is. If the manual calls the first holding register 40001, enter 10."]
    );
    let mut broadcast = request("6 ", &[]);
    broadcast.set(&UNIT, "0".into());
    assert_eq!(cautions(broadcast), ["Unit 0 is a broadcast: every device obeys, none replies."]);
}

#[test]
fn a_sound_frame_opens_in_its_functions_form_and_composes_to_itself() {
    let mut rng = Rng::with_seed(1);
    for function in public_functions().into_iter().cycle().take(400) {
        let (mut request, reply) = exchange(&mut rng, function);
        if function == Function::WRITE_COILS {
            // The samples leave random bits in the padding, which only the raw form can say.
            *request.last_mut().unwrap() &= 1;
        }
        let exception = vec![function.0 | Function::EXCEPTION_BIT, rng.u8(..)];
        for (message, pdu) in MESSAGES.into_iter().zip([request, reply, exception]) {
            let framing = rng.choice(FRAMINGS).unwrap();
            let frame = wrap(framing, rng.u16(..), UnitId(rng.u8(..)), &pdu);
            let draft = FrameDraft::of_frame(Adu::verified(framing, &frame), message.direction()).unwrap();
            assert_eq!((draft.form.function, draft.message), (Some(function), message));
            assert_eq!(draft.compose().unwrap().bytes, frame);
        }
    }
}

#[test]
fn any_other_frame_opens_as_raw_data() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..500 {
        let len = rng.usize(..20);
        let pdu = [vec![rng.u8(..48) | rng.u8(..2) << 7], random_bytes(&mut rng, len)].concat();
        let frame = wrap(Framing::Rtu, 0, UnitId(1), &pdu);
        let direction = rng.choice([Direction::Request, Direction::Response]).unwrap();
        let draft = FrameDraft::of_frame(Adu::verified(Framing::Rtu, &frame), direction).unwrap();
        assert_eq!(draft.compose().unwrap().bytes, frame);
    }
    assert!(FrameDraft::of_frame(Adu::verified(Framing::Rtu, &[1]), Direction::Request).is_none());
}

#[test]
fn any_text_gives_a_frame_or_a_problem_with_one_of_the_inputs() {
    let pieces = ["0", "1", "9", "0x", "F", "h", "-", " ", ";", "=", ",", "é", "65535", "99999999999999999999"];
    let mut rng = Rng::with_seed(3);
    for _ in 0..3000 {
        let (form, message) = (rng.choice(&FORMS).unwrap(), rng.choice(MESSAGES).unwrap());
        let mut draft = FrameDraft { form, message, ..FrameDraft::default() };
        let input = draft.inputs().last().unwrap();
        draft.set(input, (0..rng.usize(..9)).map(|_| rng.choice(pieces).unwrap()).collect());
        match draft.compose() {
            Ok(frame) => assert_eq!(frame.adu().checksum, protocol::Checksum::Ok),
            Err(problems) => {
                assert_eq!(problems.iter().map(|problem| problem.label).collect::<Vec<_>>(), [input.label])
            }
        }
    }
}

#[test]
fn literals_hold_the_bytes_of_the_wire() {
    let written = |framing| {
        let frame = FrameDraft { framing, ..request("7 ", &[]) }.compose().unwrap();
        Notation::all_for(framing).iter().map(|notation| notation.write(frame.adu())).collect::<Vec<_>>()
    };
    assert_eq!(
        written(Framing::Rtu),
        ["01 07 41 E2", "const uint8_t frame[] = {0x01, 0x07, 0x41, 0xE2};", r#"b"\x01\x07\x41\xE2""#]
    );
    let ascii = written(Framing::Ascii);
    assert_eq!([&ascii[0], &ascii[1], &ascii[3]], [":0107F8\r\n", "3A 30 31 30 37 46 38 0D 0A", r#"b":0107F8\r\n""#]);
}

#[test]
fn the_calculator_gives_both_checksums_and_notices_one_that_is_already_there() {
    assert_eq!(Checksums::of("0x02, 0x07"), Ok(Checksums { len: 2, crc: 0x1241, lrc: 0xF7, remark: None }));
    let remark = |text| Checksums::of(text).unwrap().remark.unwrap();
    assert!(remark("02 07 41 12").ends_with("end in their CRC."));
    assert!(remark("02 07 12 41").contains("swapped"));
    assert!(remark(":0A03000C0001E6").ends_with("LRC."));
}
