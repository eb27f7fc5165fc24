use super::*;
use crate::capture::tests::capture_of;

#[test]
fn an_exception_is_explained_for_its_request() {
    let (capture, maps) = (capture_of(&["10 06 0002 012C", "10 86 01"]), Maps::default());
    let found = Checker::new(&capture, &maps).explanations(capture.entry(1).unwrap());
    assert_eq!(found[0].correction.as_ref().unwrap().to_string(), "10 10 00 02 00 01 02 01 2C 67 AF");
}
