use serde_json::{Value, json};

use super::*;
use crate::analysis::tests::analysis_of;
use crate::analysis::{CompiledFilter, Filter};
use crate::map::{self, library};
use crate::protocol::{Table, UnitId};

fn overview(analysis: &Analysis, selection: &OverviewSelection) -> Overview {
    let mut builder = OverviewBuilder::begin(analysis);
    while builder.advance(analysis) > 0 {}
    builder.overview(analysis, selection)
}

fn everything(analysis: &Analysis) -> Overview {
    overview(analysis, &OverviewSelection::up_to(usize::MAX))
}

fn analysis_of_owned(map: &str, lines: &[String]) -> Analysis {
    analysis_of(library::get(map), &lines.iter().map(String::as_str).collect::<Vec<_>>())
}

/// A sensor polled once a second for 100 s, beside a dead unit. Poll 50 fails, and poll 70 has a spike.
fn plant() -> Analysis {
    let mut lines = Vec::new();
    for poll in 0..100 {
        let start = poll * 1000;
        let reply = match poll {
            50 => "83 04",
            70 => "03 04 0000 4296",
            _ => "03 04 0000 41C8",
        };
        lines.push(format!("@{start} 02 03 08CA 0002"));
        lines.push(format!("@{} 10 03 08CA 0002", start + 500));
        lines.push(format!("@{} 10 {reply}", start + 521 + poll));
    }
    lines.extend(
        ["@99700 10 06 14F0 0005", "@99730 10 06 14F0 0005", "@99800 10 06 14F0 00C8", "@99830 10 86 03"]
            .map(String::from),
    );
    analysis_of_owned("owen-pvt110", &lines)
}

fn values(overview: &Overview) -> Vec<String> {
    overview.values.iter().map(|value| format!("{} {} {}", value.table, value.address, value.text)).collect()
}

#[test]
fn findings_are_ranked_and_each_group_leads_to_exactly_its_rows() {
    let analysis = plant();
    let groups = everything(&analysis).findings;
    let headings: Vec<_> = groups.iter().map(|group| format!("{} ×{}", group.heading(), group.count)).collect();
    assert_eq!(
        headings,
        [
            "No reply: unit 2 ×100",
            "Exception 3 (illegal data value): unit 16 ×1",
            "Exception 4 (device failure): unit 16 ×1",
            "Value out of range: unit 16 ×1"
        ]
    );
    for group in groups {
        let filter: Filter = group.filter();
        let mut compiled = CompiledFilter::new(&analysis, &filter);
        let rows: Vec<_> =
            analysis.capture().entries().filter(|row| compiled.matches(*row)).map(|row| row.index()).collect();
        assert_eq!((rows.len(), rows[0], rows[rows.len() - 1]), (group.count, group.first_row, group.last_row));
    }
}

#[test]
fn the_silence_that_a_scan_meets_is_one_group() {
    let lines: Vec<_> = (1..=40).map(|unit| format!("Tx @{} {unit:02X} 03 0000 0001", unit * 100)).collect();
    let groups = everything(&analysis_of_owned("", &lines)).findings;
    assert_eq!(groups.iter().map(FindingGroup::heading).collect::<Vec<_>>(), ["No reply: 39 devices"]);
}

#[test]
fn a_device_has_its_rates_periods_and_response_times() {
    let devices = serde_json::to_value(everything(&plant()).devices).unwrap();
    assert_eq!((&devices[0]["error_rate"], &devices[0]["response_time"]), (&json!(1.0), &Value::Null));
    let sensor = &devices[1];
    assert_eq!(sensor["device"], json!({"host": null, "bus": "default", "unit": 16}));
    assert_eq!((&sensor["error_rate"], &sensor["poll_period"]), (&json!(2.0 / 102.0), &json!(1.0)));
    assert_eq!(sensor["response_time"], json!({"min": 0.021, "median": 0.069, "p95": 0.115, "max": 0.12}));
    assert_eq!(sensor["functions"], json!([{"function": 3, "requests": 100}, {"function": 6, "requests": 2}]));
    let polled =
        json!({"function": 3, "table": "holding", "address": 2250, "quantity": 2, "requests": 100, "period": 1.0});
    assert_eq!(sensor["ranges"][0], polled);
}

#[test]
fn a_damaged_unit_byte_makes_no_device_and_one_direction_no_error_rate() {
    let damaged = everything(&analysis_of(None, &["01 03 0000 0001", "! 41 03 02 0007"])).devices;
    assert_eq!(damaged.iter().map(|it| (it.device.unit, it.damaged)).collect::<Vec<_>>(), [(UnitId(1), 1)]);
    assert_eq!(everything(&analysis_of(None, &["01 03 0000 0001", "01 03 0001 0001"])).devices[0].error_rate, None);
}

#[test]
fn the_timeline_holds_every_row_once_whatever_the_times() {
    let backwards =
        analysis_of(None, &["@9000 01 03 0000 0001", "01 03 02 0007", "@-5 01 03 0000 0001", "@9e12 01 83 02"]);
    let untimed = analysis_of(None, &["01 03 0000 0001", "01 83 02"].repeat(151));
    for analysis in [plant(), backwards, untimed, analysis_of(None, &["@5 01 07"]), analysis_of(None, &[])] {
        let Overview { timeline: Timeline { slots, .. }, totals, .. } = everything(&analysis);
        let sums = slots.iter().fold((0, 0), |(rows, problems), slot| (rows + slot.rows, problems + slot.problems));
        assert_eq!(sums, (totals.rows, totals.problems));
        assert!(slots.len() <= 100);
    }
}

#[test]
fn the_latest_value_is_the_last_that_can_be_trusted() {
    let lines = [
        "01 03 003F 0003",
        "01 03 06 0001 0002 0003",
        "01 06 0040 0009",
        "01 06 0040 0009",
        "01 06 0041 0008",
        "01 86 03",
        "01 03 003F 0001",
        "! 01 03 02 0777",
        "01 01 FFFE 0002",
        "01 01 01 02",
    ];
    let overview = everything(&analysis_of(None, &lines));
    let expected =
        ["coil 65534 0", "coil 65535 1", "holding 63 1 (0x0001)", "holding 64 9 (0x0009)", "holding 65 3 (0x0003)"];
    assert_eq!(values(&overview), expected);
    assert!(overview.values.iter().all(|value| value.written == (value.address == 64)));
}

#[test]
fn points_replace_their_registers_and_shared_tables_are_one() {
    let lines = ["01 03 00FA 0003", "01 03 06 0000 0000 0005", "01 04 00FA 0002", "01 04 04 40F4 28F6"];
    let analysis = analysis_of(library::get("avtomatika-azhk3110"), &lines);
    assert_eq!(values(&everything(&analysis)), ["holding 250 7.63 °C", "holding 252 5 (0x0005)"]);
    for search in ["TEMPER", "250", "0xF0-0xFA"] {
        assert_eq!(
            overview(&analysis, &OverviewSelection { limit: 9, search: search.into() }).values.len(),
            1,
            "{search}"
        );
    }
}

#[test]
fn a_value_that_its_status_calls_bad_is_marked_for_scripts_too() {
    let analysis = analysis_of(library::get("endress-rsg35"), &["01 03 00C8 0003", "01 03 06 0001 42A4 F1DE"]);
    let values = serde_json::to_value(everything(&analysis).values).unwrap();
    assert_eq!(values[0]["quality"], "bad", "{values}");
}

#[test]
fn writes_are_listed_with_their_values_and_outcomes() {
    let lines = ["00 10 0001 0002 04 000A 000B", "01 16 0004 00F2 0025", "02 05 0007 FF00", "02 05 0007 FF00"];
    let writes = everything(&plant()).writes.into_iter().chain(everything(&analysis_of(None, &lines)).writes);
    assert_eq!(
        writes.map(|write| format!("{}: {}, {}", write.target(), write.text, write.result())).collect::<Vec<_>>(),
        [
            "holding register 5360: Temperature filter time constant = 5 s, accepted",
            "holding register 5360: Temperature filter time constant = 200 s, refused (exception 3)",
            "2 holding registers at 1: 10, 11, broadcast",
            "holding register 4: Mask holding register 4: AND 0x00F2, OR 0x0025, unconfirmed",
            "coil 7: 1, accepted",
        ]
    );
}

#[test]
fn a_limit_cuts_every_list_and_counts_the_rest() {
    let overview = overview(&plant(), &OverviewSelection::up_to(1));
    assert_eq!(overview.omitted, Omitted { findings: 3, devices: 1, values: 1, writes: 1 });
    assert!(overview.document(DocumentStyle::Text).contains("3 more findings left out."));
}

#[test]
fn a_history_has_the_spike_and_a_gap_for_the_failed_poll() {
    let analysis = plant();
    let history = ValueHistory::of(&analysis, HistoryTarget::of(&everything(&analysis).values[0]));
    let odd: Vec<_> =
        history.samples.iter().filter(|it| it.value != Some(25.0)).map(|it| (it.at / 1_000_000, it.value)).collect();
    assert_eq!((history.samples.len(), history.unit.as_str()), (100, "°C"));
    assert_eq!(odd, [(50_500, None), (70_591, Some(75.0))]);

    let plain = analysis_of(None, &["01 04 0000 0002", "01 04 04 0001 0002", "01 03 0001 0001", "01 03 02 0009"]);
    let subject = HistoryTarget { table: Table::Input, address: 1, ..HistoryTarget::of(&everything(&plain).values[0]) };
    let history = ValueHistory::of(&plain, subject);
    assert_eq!((history.clock, history.samples.len(), history.samples[0].value), (None, 1, Some(2.0)));
}

#[test]
fn a_maps_and_a_devices_text_stay_text_in_markdown() {
    let source = "version = 1\nname = \"<b>\"\nholding = [{ address = 0, name = \"a|[b](c)\", type = \"string\", registers = 2 }]";
    let analysis = analysis_of(Some(map::parse(source).unwrap()), &["01 03 0000 0002", "01 03 04 3C69 3E7C"]);
    let markdown = everything(&analysis).document(DocumentStyle::Markdown);
    assert!(markdown.contains(r"| unit 1 | holding 0 | a\|\[b\](c) | \<i\>\| | 1 |"), "{markdown}");
    assert!(markdown.contains(r"**unit 1 (\<b\>)**"));
}

#[test]
fn the_json_of_version_1_is_kept_and_the_manual_names_every_key() {
    fn assert_kept(kept: &Value, now: &Value) {
        match kept {
            Value::Object(keys) => keys.iter().for_each(|(key, kept)| assert_kept(kept, now.get(key).expect(key))),
            Value::Array(items) => items.iter().enumerate().for_each(|(index, kept)| assert_kept(kept, &now[index])),
            Value::String(sentence) if sentence.contains(' ') => assert!(now.is_string()),
            _ => assert_eq!(kept, now),
        }
    }
    fn assert_documented(value: &Value) {
        for (key, inner) in value.as_object().into_iter().flatten() {
            assert!(include_str!("../../docs/findings.md").contains(&format!("`{key}`")), "{key}");
            assert_documented(inner);
        }
        value.as_array().into_iter().flatten().for_each(assert_documented);
    }
    let lines = ["@0 10 03 08CA 0002", "@1 10 03 04 0000 41C8", "@2 10 06 14F0 00C8", "@3 10 86 03"];
    let now = serde_json::to_value(everything(&analysis_of(library::get("owen-pvt110"), &lines))).unwrap();
    assert_kept(&serde_json::from_str(include_str!("../../tests/cases/formats/report-1.json")).unwrap(), &now);
    assert_documented(&now);
}

#[test]
fn a_write_that_may_have_happened_is_not_called_refused() {
    let result = |reply| everything(&analysis_of(None, &["01 06 0001 0005", reply])).writes[0].result();
    assert_eq!(
        ["01 86 05", "01 86 0B", "01 86 0A"].map(result),
        ["unconfirmed (exception 5)", "unconfirmed (exception 11)", "refused (exception 10)"]
    );
}
