//! Prints what each register of each device last held in a log or a capture. It needs no map.
//!
//! ```sh
//! cargo run --example latest_registers -- plant.pcapng
//! ```

use std::collections::BTreeMap;
use std::fs::File;
use std::process::ExitCode;

use modloupe::{Direction, ErrorKind, Options};

fn main() -> ExitCode {
    let Some(path) = std::env::args_os().nth(1) else {
        eprintln!("Give the path of a log or a capture.");
        return ExitCode::from(2);
    };
    let file = match File::open(&path) {
        Ok(file) => file,
        Err(error) => {
            eprintln!("{}: {error}", path.display());
            return ExitCode::FAILURE;
        }
    };
    let decoded = match modloupe::decode_from(file, &Options::new()) {
        Ok(decoded) => decoded,
        // For this program, a file with no traffic in it just has no registers.
        Err(error) if error.kind() == ErrorKind::NoModbus => return ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{}: {error}", path.display());
            return ExitCode::FAILURE;
        }
    };

    // A device is a bus and a unit. Holding and input registers have addresses of their own.
    let mut latest = BTreeMap::new();
    for reply in decoded.rows().filter(|row| row.direction() == Some(Direction::Response)) {
        let Some(unit) = reply.unit() else { continue };
        let table = if reply.function() == Some(4) { "input" } else { "holding" };
        for (address, contents) in reply.registers() {
            latest.insert((reply.bus(), unit, table, address), contents);
        }
    }
    for ((bus, unit, table, address), contents) in latest {
        println!("{bus} unit {unit} {table} {address} = {contents}");
    }
    ExitCode::SUCCESS
}
