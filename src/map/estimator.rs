//! A fast floating-point estimate of a point's number. A search uses it to skip most values without decoding them
//! exactly.

use super::data_type::Family;
use super::point_value::signed;
use super::{DataType, NoMemory, Point, RegisterMap};
use crate::protocol::DataBlock;

/// The largest relative error of an estimate. The worst case is a scaled `f32`, which exact decoding first rounds to
/// its shortest decimal form.
const PRECISION: f64 = 1e-6;

/// Estimates one value in every block of the same addresses.
pub struct ValueEstimator<'a> {
    /// `None` for a register that is taken as it is.
    point: Option<&'a Point>,
    /// From the value's first byte to the end of the block.
    distance: usize,
    len: usize,
}

#[derive(Clone, Copy)]
pub struct Estimate {
    scaled: f64,
    offset: f64,
}

impl<'a> ValueEstimator<'a> {
    /// One for each of the block's values or, where it has none, for each register. `None` if some
    /// value cannot be estimated.
    pub fn all(map: Option<&'a RegisterMap>, block: DataBlock<'_>) -> Option<Vec<Self>> {
        if block.access.table.holds_bits() {
            return None;
        }
        let (mut estimators, end) = (Vec::new(), block.bytes.len());
        for reading in map.into_iter().flat_map(|map| map.readings(block, &NoMemory)) {
            let (point, span) = (map?.points().get(reading.index)?, reading.span());
            is_linear(point).then_some(())?;
            estimators.push(Self { point: Some(point), distance: end.checked_sub(span.start)?, len: span.len() });
        }
        if estimators.is_empty() {
            estimators.extend((1..=end / 2).map(|registers| Self { point: None, distance: 2 * registers, len: 2 }));
        }
        Some(estimators)
    }

    /// `bytes` must end with a block's.
    pub fn estimate(&self, bytes: &[u8]) -> Estimate {
        let start = bytes.len().saturating_sub(self.distance);
        let mut wire = 0;
        for byte in bytes.get(start..start + self.len).unwrap_or_default() {
            wire = wire << 8 | u64::from(*byte);
        }
        let Some(point) = self.point else { return Estimate { scaled: wire as f64, offset: 0.0 } };
        let arranged = point.order.arrange(wire, self.len as u16 / 2);
        let bits = point.field.map_or(arranged, |field| field.extract(arranged));
        let raw = match point.data_type {
            DataType::F32 => f32::from_bits(bits as u32).into(),
            DataType::F64 => f64::from_bits(bits),
            other if other.family() == Family::Signed => signed(point, bits) as f64,
            _ => bits as f64,
        };
        Estimate { scaled: raw * point.scale, offset: point.offset }
    }
}

impl Estimate {
    /// Also true where there is no finite number.
    pub fn may_be_near(self, wanted: f64, tolerance: f64) -> bool {
        let margin = tolerance + PRECISION * (self.scaled.abs() + self.offset.abs());
        !margin.is_finite() || (self.scaled + self.offset - wanted).abs() <= margin
    }
}

/// Whether the point's number is always its raw one times its scale, plus its offset.
fn is_linear(point: &Point) -> bool {
    let is_number = matches!(point.data_type.family(), Family::Unsigned | Family::Signed)
        || matches!(point.data_type, DataType::F32 | DataType::F64);
    is_number && !point.table.holds_bits() && point.scale_from.is_none() && point.no_value.is_empty()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::map::library;
    use crate::protocol::AddressRange;

    #[test]
    fn an_estimate_never_rules_out_the_true_number_and_does_rule_out_others() {
        let (mut rng, mut checked) = (fastrand::Rng::with_seed(7), 0);
        for (id, map) in library::all() {
            for point in map.points().iter().flat_map(|point| [point; 20]) {
                let access = AddressRange { quantity: point.access().quantity + rng.u16(..3), ..point.access() };
                let pdu: Vec<u8> = (0..2 + access.byte_count()).map(|_| rng.u8(..)).collect();
                let block = DataBlock::new(access, &pdu[2..]).unwrap();
                let Some(estimators) = ValueEstimator::all(Some(&map), block) else { continue };
                for (estimator, reading) in estimators.iter().zip(map.readings(block, &NoMemory)) {
                    let estimate = estimator.estimate(&pdu);
                    let Ok(number) = reading.number().map(|number| number.to_f64()) else {
                        assert!(estimate.may_be_near(0.0, 0.0), "{id}: {}", reading.point.name);
                        continue;
                    };
                    assert!(estimate.may_be_near(number, 0.0), "{id}: {}", reading.point.name);
                    assert!(!estimate.may_be_near(number + 1.0 + number.abs() / 100.0, 0.5), "{id}");
                    checked += 1;
                }
            }
        }
        assert!(checked > 1000, "{checked}");
    }
}
