//! The Rust library, as a program that depends on it sees it.

#![cfg(not(target_arch = "wasm32"))]
#![cfg(test)]

use std::error::Error as _;
use std::io::{self, Read};
use std::panic::{RefUnwindSafe, UnwindSafe};

use modloupe::{Decoded, Error, ErrorKind, Finding, Kind, Options, RegisterMap, Row, Value, decode, decode_from};

const SAVED: &[u8] = include_bytes!("cases/formats/capture-1.modloupe");

/// A type that loses one of these traits breaks programs, with no change to any signature.
const _: () = {
    const fn can_be_shared<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    can_be_shared::<(Decoded, Error, Finding, Options, RegisterMap, Row<'_>, Value)>();
};

struct Failing;

impl Read for Failing {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::ErrorKind::PermissionDenied.into())
    }
}

#[test]
fn each_error_has_its_kind_and_a_failed_read_has_its_source() {
    let kind_of = |input: &[u8]| decode(input, &Options::new()).unwrap_err().kind();
    assert_eq!(kind_of(b"hello"), ErrorKind::NoModbus);
    assert_eq!(kind_of(&SAVED[..40]), ErrorKind::DamagedCapture);
    assert_eq!(kind_of(&[&SAVED[..11], &[200]].concat()), ErrorKind::NewerCapture);
    assert_eq!(RegisterMap::bundled("nothing").unwrap_err().kind(), ErrorKind::UnknownMap);
    assert_eq!(RegisterMap::from_toml("version =").unwrap_err().kind(), ErrorKind::InvalidMap);

    let error = decode_from(Failing, &Options::new()).unwrap_err().clone();
    let source = error.source().unwrap().downcast_ref::<io::Error>().unwrap();
    assert_eq!((error.kind(), source.kind()), (ErrorKind::Io, io::ErrorKind::PermissionDenied));
}

#[test]
fn the_fields_of_every_row_of_the_sample_logs_cover_its_bytes_once() {
    let mut rows = 0;
    for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases/logs")).unwrap() {
        let path = file.unwrap().path();
        let decoded = decode(std::fs::read(&path).unwrap(), &Options::new());
        for row in decoded.iter().flat_map(Decoded::rows).filter(|row| row.kind() != Kind::Noise) {
            let covered: Vec<usize> = row.fields().iter().flat_map(|field| field.span()).collect();
            assert_eq!(covered, Vec::from_iter(0..row.bytes().len()), "{path:?}: {row:?}");
            rows += 1;
        }
    }
    assert!(rows > 100);
}

#[test]
fn registers_and_bits_need_no_map_but_do_need_a_sound_frame() {
    let log =
        "Tx 01 01 00 13 00 03 8D CE\nRx 01 01 01 05 91 8B\nTx 10 03 08 CA 00 02 E5 14\nRx 10 03 04 7E D0 41 C8 12 E5";
    let decoded = decode(log, &Options::new()).unwrap();
    let [bits, damaged] = [1, 3].map(|index| decoded.row(index).unwrap());
    assert_eq!((bits.bits(), bits.registers()), (vec![(19, true), (20, false), (21, true)], vec![]));
    assert_eq!((damaged.findings()[0].code(), damaged.registers()), ("bit-error", vec![]));
}

#[test]
fn a_devices_map_names_the_values_of_its_bus_alone() {
    let map = |name| {
        RegisterMap::from_toml(&format!("version = 1\nname = 'M'\nholding = [{{ address = 0, name = '{name}' }}]"))
            .unwrap()
    };
    let options = Options::new().unit_map(1, map("Voltage")).device_map("10.0.0.9:503", 1, map("Current"));
    let decoded = decode(include_bytes!("cases/diagnosis/ports-1.pcap"), &options).unwrap();
    let named =
        [1, 3].map(|index| decoded.row(index).unwrap()).map(|row| format!("{} {}", row.bus(), row.values()[0].name()));
    assert_eq!(named, ["10.0.0.9:502 Voltage", "10.0.0.9:503 Current"]);
}
