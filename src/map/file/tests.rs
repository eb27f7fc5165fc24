use super::*;
use crate::map::{MAX_POINTS, ScaleSource};

const HEAD: &str = "version = 1\nname = \"Test\"\n";

fn refusal(body: &str) -> String {
    parse(&format!("{HEAD}{body}")).unwrap_err().to_string()
}

fn names(body: &str) -> Vec<(u16, String)> {
    let map = parse(&format!("{HEAD}{body}")).unwrap();
    map.points().iter().map(|point| (point.address, point.name.clone())).collect()
}

/// The sample is kept as it was first written: every later release must read it.
#[test]
fn a_version_1_file_with_every_key_is_read_and_survives_export() {
    let map = parse(include_str!("../../../tests/cases/maps/version-1.toml")).unwrap();
    assert_eq!(map.points().len(), 13);
    assert_eq!(map.definition().warnings(), []);
    let total = map.points().iter().find(|point| point.name == "Total").unwrap();
    assert_eq!(total.no_value, [i128::from(u64::MAX)]);
    assert!(matches!(total.scale_from.as_ref().unwrap().source, ScaleSource::Register { address: 9, .. }));
    assert_eq!(parse(&map.to_toml()), Ok(map));
}

#[test]
fn a_version_2_file_with_every_new_key_is_read_and_survives_export() {
    let map = parse(include_str!("../../../tests/cases/maps/version-2.toml")).unwrap();
    assert_eq!(map.definition().warnings(), []);
    assert!(map.to_toml().starts_with("version = 2\n"));
    assert_eq!(parse(&map.to_toml()), Ok(map));
}

#[test]
fn a_map_is_written_with_the_oldest_version_that_has_its_keys() {
    let version = |body: &str| {
        parse(&format!("version = 2\nname = 'M'\n{body}")).unwrap().to_toml().lines().next().unwrap().to_owned()
    };
    assert_eq!(version("coil = [{ address = 0, name = 'A', inverted = false }]"), "version = 1");
    for (body, key) in [
        ("coil = [{ address = 0, name = 'A', inverted = true }]", "inverted"),
        ("holding = [{ address = 0, name = 'A', write_values = [1] }]", "write_values"),
        ("device = { write_together = [[0, 1]] }", "write_together"),
    ] {
        assert_eq!(version(body), "version = 2");
        assert_eq!(refusal(body), format!("line 3: `{key}` needs `version = 2` at the top of the map"));
    }
}

#[test]
fn the_keys_of_version_2_are_checked() {
    let grouped = |keys| format!("holding = [{{ name = 'A', {keys} }}]\ndevice = {{ write_together = [[1, 2]] }}");
    for (body, expected) in [
        ("holding = [{ address = 0, name = 'A', inverted = true }]".into(), "only a bool can be inverted"),
        ("coil = [{ address = 0, name = 'A', write_values = [1] }]".into(), "a coil cannot have write values"),
        ("holding = [{ address = 0, name = 'A', write_values = [65536] }]".into(), "does not fit in the 16 bits"),
        ("holding = [{ address = 0, name = 'A', type = 'f32', write_values = [1] }]".into(), "not f32"),
        ("device = { write_together = [1, 2] }".into(), "a list of runs of registers"),
        ("device = { write_together = [[1, 1]] }".into(), "at least two registers"),
        ("device = { write_together = [[3, 4], [1, 3]] }".into(), "1-3 and 3-4 overlap"),
        ("device = { write_together = [[0, 4]], max_read = 4 }".into(), "may be: 4 registers"),
        ("device = { write_together = [[0, 4]], functions = [3, 6] }".into(), "needs function 16"),
        (grouped("address = 2, type = 'u32', access = 'read-write'"), "which it overlaps"),
        (grouped("address = 2, access = 'write'"), "must be readable"),
        (grouped("address = 2, access = 'read-write', functions = [3, 6]"), "must include 16"),
    ] {
        let refusal = parse(&format!("version = 2\nname = 'M'\n{body}")).unwrap_err().to_string();
        assert!(refusal.contains(expected), "{body}\n{refusal}");
    }
}

#[test]
fn a_bad_map_is_refused_with_its_line_and_reason() {
    let point = "\n[[holding]]\naddress = 1\nname = \"A\"\n";
    for (body, expected) in [
        ("colour = 1".into(), "line 3: unknown key `colour`"),
        (format!("{point}adress = 2"), "line 7: unknown key `adress`"),
        (format!("{point}type = \"float\""), "line 7: unknown type `float`, expected one of bool, u8"),
        (format!("{point}order = \"ACBD\""), "line 7: unknown word `ACBD`"),
        (format!("{point}range = [0, 1, 2]"), "line 7: a range is two numbers"),
        (format!("{point}range = [5, 1]"), "line 4: \"A\": its range is impossible: 5 is above 1"),
        (format!("{point}range = [nan, 1]"), "line 4: \"A\": its offset and range must be finite"),
        (format!("{point}scale = 0"), "line 4: \"A\": its scale must be a number other than 0"),
        (format!("{point}type = \"string\""), "line 4: \"A\": a string needs `registers`"),
        (format!("{point}field = [8, 16]"), "line 4: \"A\": its bit field does not fit in the 16 bits"),
        (format!("{point}values = {{ one = \"x\" }}"), "line 7: `one` should be a whole number"),
        (format!("{point}values = {{ 1 = \"x\", 0x1 = \"y\" }}"), "line 7: 1 is named twice"),
        (format!("{point}status = {{ kind = \"q\", at = 1 }}"), "line 4: \"A\": the map has no status \"q\""),
        (format!("{point}scale = \"0.1\""), "line 7: `scale` takes a number"),
        (format!("{point}unit = 5"), "line 7: `unit` takes text in quotes"),
        (format!("{point}decimals = -1"), "line 7: `decimals` takes a whole number from 0 to 255"),
        (format!("{point}functions = 3"), "line 7: `functions` takes a list"),
        (format!("{point}field = [7, 4]"), "line 7: [7, 4] runs backwards"),
        (format!("{point}status = [\"q\", 1]"), "line 7: `status` takes a table of keys"),
        (format!("{point}repeat = \"L1\""), "line 7: `repeat` takes a count, or a list of names"),
        (format!("{point}repeat = 2"), "line 4: \"A\": a repeated name needs {n}"),
        (format!("{point}unit = \"V"), "line 7: "),
        ("[[holding]]\naddress = 400001\nname = \"A\"".into(), "line 4: 400001 is not a wire address"),
        ("[[holding]]\naddress = 1".into(), "line 3: missing key `name`"),
        (
            "input = [\n{ address = 1, name = \"A\", access = \"write\" }]".into(),
            "line 4: \"A\": input registers cannot be written",
        ),
        (
            "input = [{ address = 65535, name = \"A\", type = \"f32\" }]".into(),
            "line 3: \"A\": it runs past the last address",
        ),
        ("[device]\nmax_read = 126".into(), "line 3: the longest read must be 1 to 125"),
        ("[settings.a]\nname = \"A\"\nvalue = 4\nrange = [0, 3]".into(), "line 3: the setting \"a\" goes from 0 to 3"),
    ] {
        let refusal = refusal(&body);
        assert!(refusal.starts_with(expected), "{body}\n{refusal}");
    }
}

#[test]
fn a_newer_version_is_named_as_such_whatever_else_it_holds() {
    let error = parse("version = 3\nnovelty = true").unwrap_err();
    assert!(error.to_string().starts_with("line 1: the map has format version 3"), "{error}");
    assert_eq!(parse("name = \"A\"").unwrap_err().to_string(), "line 1: a map starts with the line `version = 1`");
}

#[test]
fn a_byte_order_mark_and_windows_line_ends_are_taken() {
    assert_eq!(parse("\u{FEFF}version = 1\r\nname = \"A\"\r\n").unwrap().name(), "A");
}

#[test]
fn repeats_are_numbered_or_named() {
    let numbered = names("input = [{ address = 10, name = \"Cell {n}\", repeat = 2, stride = 4, count_from = 0 }]");
    assert_eq!(numbered, [(10, "Cell 0".into()), (14, "Cell 1".into())]);
    let named = names("input = [{ address = 0, name = \"U {n}\", type = \"f32\", repeat = [\"L1\", \"L2\"] }]");
    assert_eq!(named, [(0, "U L1".into()), (2, "U L2".into())]);
}

#[test]
fn expansion_and_size_are_bounded() {
    let repeated = |keys: &str| refusal(&format!("input = [{{ address = 0, name = \"{{n}}\", {keys} }}]"));
    assert!(repeated("repeat = 4000000000").contains(&format!("more than {MAX_POINTS} points")));
    assert!(repeated("repeat = 3, stride = 40000").contains("past the last address"));
    assert!(repeated(&format!("repeat = 60000, unit = \"{}\"", "x".repeat(100_000))).contains("64 MiB"));
    assert_eq!(refusal(&" ".repeat(MAX_FILE_LEN)), "the map takes 17 MiB; the limit is 16 MiB");
    assert!(refusal(&format!("input = {}", "[".repeat(100_000))).starts_with("line 3: "));
}

#[test]
fn control_characters_reach_neither_names_nor_messages() {
    assert_eq!(names("input = [{ address = 0, name = \"a\\u001B[2Jb\" }]"), [(0, "a [2Jb".into())]);
    assert!(!refusal("\"\\u001B[2J\" = 1").contains('\u{1B}'));
}

#[test]
fn damaged_files_never_panic() {
    let mut rng = fastrand::Rng::with_seed(5);
    let text = include_str!("../../../tests/cases/maps/version-1.toml");
    let mut accepted = 0;
    for _ in 0..400 {
        let mut bytes = text.as_bytes().to_vec();
        let digits: Vec<_> = (0..bytes.len()).filter(|at| bytes[*at].is_ascii_digit()).collect();
        let at = if rng.bool() { digits[rng.usize(..digits.len())] } else { rng.usize(..bytes.len()) };
        let damage = rng.choice(["0", "-1", "65535", "63", "1e308", "", "\"", "]"]).unwrap();
        bytes.splice(at..=at, damage.bytes());
        if let Ok(map) = parse(&String::from_utf8_lossy(&bytes)) {
            assert_eq!(parse(&map.to_toml()), Ok(map));
            accepted += 1;
        }
    }
    assert!((40..360).contains(&accepted), "{accepted}");
}

#[test]
fn every_example_in_the_manual_is_a_sound_map() {
    let examples: Vec<_> = include_str!("../../../docs/map-format.md").split("```toml\n").skip(1).collect();
    assert_eq!(examples.len(), 5);
    for example in examples {
        assert_eq!(parse(example.split("```").next().unwrap()).unwrap().definition().warnings(), []);
    }
}
