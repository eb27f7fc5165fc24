//! The positions and the limit of events.

use super::*;

#[test]
fn an_event_follows_the_rows_that_the_framer_was_holding_back_whichever_way_the_lines_are_numbered() {
    // A single write could be followed by its echo, so the framer waits for more.
    let write = "01 06 0001 0003";
    for numbers in [[1, 2, 3, 4, 5], [5, 4, 3, 2, 1], [3, 2, 2, 1, 1]] {
        let lines: Vec<_> = numbers
            .into_iter()
            .zip(["timeout", write, "timeout", write, "timeout"])
            .map(|(line, text)| (line, "COM3", text))
            .collect();
        let analysis = pushed(Maps::default(), &lines);
        let next_rows: Vec<_> = analysis.capture().events().iter().map(|(_, stored)| stored.next_row).collect();
        assert_eq!(next_rows, [0, 1, 2]);
    }
}

#[test]
fn events_past_the_limit_are_counted_in_a_remark() {
    let mut analysis = Analysis::new(None, Maps::default());
    (0..MAX_EVENTS + 2).for_each(|_| analysis.event(Event::new(EventKind::Timeout, Origin::default())));
    assert_eq!(analysis.with_own_remarks(Default::default()).remarks, ["Left out: 2 events after the first 250,000."]);
    analysis.keep_newest(10);
    assert_eq!(analysis.capture().events().numbers(), MAX_EVENTS / 2..MAX_EVENTS);
}
