use std::ops::RangeInclusive;

use super::*;
use crate::chunk::PortError;
use crate::live::{AddressPlan, Parity, UnitPlan};

pub fn units(units: RangeInclusive<u8>, bauds: &[u32]) -> ScanPlan {
    ScanPlan::Units(UnitPlan {
        units,
        bauds: bauds.to_vec(),
        parities: vec![Parity::None],
        table: Table::Holding,
        address: 0,
    })
}

impl TestLoop {
    pub fn scan(&mut self, plan: ScanPlan) -> ScanProgress<TransportConfig> {
        self.session.start_scan(self.now, plan, Self::timing());
        self.run_until(|test| !test.session.is_scanning());
        self.session.scan_progress().unwrap()
    }

    fn opened_bauds(&self) -> Vec<u32> {
        let baud = |command: &PortCommand| match command {
            PortCommand::Open { transport, .. } => Some(transport.serial_line()?.baud),
            _ => None,
        };
        self.commands.iter().filter_map(baud).collect()
    }
}

#[test]
fn the_port_gets_each_setting_of_a_scan_and_then_the_users_again() {
    let mut test = TestLoop::polling();
    test.refuses = |transport| transport.serial_line().unwrap().baud == 4800;
    let progress = test.scan(units(1..=2, &[1200, 4800, 9600, 19_200]));
    assert_eq!(test.opened_bauds(), [9600, 19_200, 4800, 1200, 9600]);
    assert_eq!(
        progress.units.iter().map(|found| (found.unit, found.settings)).collect::<Vec<_>>(),
        [(UnitId(1), serial())]
    );
    assert_eq!(progress.remarks, ["The adapter could not be set to 4800 8N1 RTU."]);
    assert_eq!((test.session.is_polling(), test.events()), (false, vec![EventKind::ConnectionOpened]));

    test.written.clear();
    test.session.set_polling(true);
    test.run(SECOND);
    assert!(test.written.len() > 5);
}

#[test]
fn a_port_that_will_not_open_again_after_a_scan_counts_as_lost() {
    let mut test = TestLoop::polling();
    test.refuses = |_| true;
    test.scan(units(1..=1, &[1200]));
    assert_eq!(test.presence(), Some(PortPresence::Unplugged));
}

#[test]
fn a_scan_ends_when_its_port_is_lost_and_the_port_returns_with_the_users_settings() {
    let mut test = TestLoop::polling();
    test.session.start_scan(test.now, units(1..=247, &[1200]), TestLoop::timing());
    test.run(SECOND);
    test.session.handle_port_error(test.now, PortError::Lost);
    test.search_result = PortSearch::Found(PORT);
    test.run(SECOND);
    assert_eq!((test.session.is_scanning(), test.opened_bauds()), (false, vec![9600, 1200, 9600]));
}

#[test]
fn polling_waits_out_the_last_request_of_a_scan_that_was_stopped() {
    for baud in [9600, 1200] {
        let mut test = TestLoop::polling();
        test.written.clear();
        test.session.start_scan(test.now, units(9..=9, &[baud]), Timing { timeout: SECOND * 60, ..Timing::default() });
        test.run_until(|test| test.written.len() == 1);
        test.session.end_scan(test.now);
        test.session.set_polling(true);
        test.run(SECOND * 60);
        assert_eq!((test.session.is_polling(), test.written.len()), (true, 1));
        test.run(SECOND);
        assert!(test.written.len() > 1);
    }
}

#[test]
fn a_scan_for_addresses_goes_on_listing_the_units_of_the_scan_before() {
    let mut test = TestLoop::polling();
    test.scan(units(1..=2, &[9600]));
    let plan = AddressPlan { unit: UnitId(1), tables: vec![Table::Holding], addresses: 0..=3 };
    let progress = test.scan(ScanPlan::Addresses(plan)).on_serial_lines();
    assert_eq!((progress.units.len(), progress.ranges[0].access().quantity), (1, 1));
}
