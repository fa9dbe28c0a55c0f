//! Finds, for an indicator that is only a sign, a smooth quantity that is zero where it flips.
//!
//! After a crossing that took a whole bisection, the model's witnesses are read there and a little
//! away. The candidates are the difference of two that have just met, a witness that has the value
//! that it had at the last such crossing, and the time that the last period predicts. A guide only
//! says where to look, so a wrong one costs evaluations and never moves an event.

use crate::Crossing;

/// The values that are kept from earlier crossings take at most 2 MB.
const MOST_KEPT_VALUES: usize = 250_000;
/// The rounding error of a witness, as a part of its size or of 1. A constant wavers by that.
const NOISE: f64 = 1e-14;

/// `witness - other - offset`, or `time - offset` with no witness.
#[derive(Clone, Copy)]
pub(super) struct Guide {
    witness: Option<usize>,
    other: Option<usize>,
    offset: f64,
    /// The time by which it may be expected to miss.
    pub(super) miss: f64,
}

impl Guide {
    pub(super) fn is_periodic(&self) -> bool {
        self.witness.is_none()
    }

    /// `values` are those of the witnesses that are `chosen`.
    pub(super) fn value(&self, t: f64, chosen: &[usize], values: &[f64]) -> f64 {
        let of = |witness: usize| chosen.binary_search(&witness).map_or(f64::NAN, |at| values[at]);
        self.witness.map_or(t, of) - self.other.map_or(0.0, of) - self.offset
    }
}

/// All witnesses at a crossing.
pub(super) struct Reading {
    pub(super) t: f64,
    pub(super) values: Vec<f64>,
    pub(super) slopes: Vec<f64>,
}

impl Reading {
    /// The guide that is zero here, where `witness - other` was expected to be `expected`.
    fn guide(&self, witness: Option<usize>, other: Option<usize>, expected: f64) -> Guide {
        let of = |values: &[f64], witness: Option<usize>| witness.map_or(0.0, |it| values[it]);
        let [offset, slope] =
            [&self.values, &self.slopes].map(|it| of(it, witness) - of(it, other));
        let noise = NOISE * (1.0 + of(&self.values, witness).abs());
        Guide { witness, other, offset, miss: ((offset - expected).abs() + noise) / slope.abs() }
    }

    /// Each witness against zero, and against the one that is nearest below it.
    fn meetings(&self) -> Vec<Guide> {
        let mut order: Vec<usize> = (0..self.values.len()).collect();
        order.sort_by(|&a, &b| self.values[a].total_cmp(&self.values[b]));
        let zeros = order.iter().map(|&witness| self.guide(Some(witness), None, 0.0));
        zeros.chain(order.windows(2).map(|it| self.guide(Some(it[1]), Some(it[0]), 0.0))).collect()
    }
}

/// What is known of one indicator's crossings in one direction.
struct Record {
    guide: Option<Guide>,
    /// The last crossing, and the time since the one before.
    last: f64,
    period: f64,
    values: Vec<f64>,
}

pub(super) struct Guides {
    indicators: usize,
    /// Empty until a sign has crossed.
    records: Vec<[Record; 2]>,
    kept_values: usize,
}

impl Guides {
    pub(super) fn new(indicators: usize) -> Self {
        Self { indicators, records: Vec::new(), kept_values: 0 }
    }

    pub(super) fn of(&self, Crossing { indicator, rising }: Crossing) -> Option<Guide> {
        self.records.get(indicator)?[usize::from(rising)].guide
    }

    fn record(&mut self, Crossing { indicator, rising }: Crossing) -> &mut Record {
        let blank =
            |_| Record { guide: None, last: f64::NAN, period: f64::NAN, values: Vec::new() };
        self.records.resize_with(self.indicators, || std::array::from_fn(blank));
        &mut self.records[indicator][usize::from(rising)]
    }

    /// Lists the witnesses that the guides of the `coming` crossings need.
    pub(super) fn choose(&self, coming: impl Iterator<Item = Crossing>, chosen: &mut Vec<usize>) {
        chosen.clear();
        if self.records.is_empty() {
            return;
        }
        let guides = coming.filter_map(|crossing| self.of(crossing));
        chosen.extend(guides.flat_map(|guide| [guide.witness, guide.other]).flatten());
        chosen.sort_unstable();
        chosen.dedup();
    }

    /// Takes note of every crossing, after any call of [`Self::learn`] for it.
    pub(super) fn note(&mut self, crossing: Crossing, t: f64) {
        let record = self.record(crossing);
        (record.period, record.last) = (t - record.last, t);
        if let Some(guide) = record.guide.as_mut().filter(|guide| guide.is_periodic()) {
            guide.offset = t + record.period;
        }
    }

    /// Chooses the guides of the crossings that were read `here`. `misses` are the least that can
    /// be told, and the most that is of use.
    pub(super) fn learn(&mut self, crossings: &[Crossing], here: &Reading, misses: (f64, f64)) {
        let meetings = here.meetings();
        for &crossing in crossings {
            let has_room = self.kept_values + here.values.len() <= MOST_KEPT_VALUES;
            let record = self.record(crossing);
            let miss = (here.t - record.last - record.period).abs();
            let periodic = Guide { witness: None, other: None, offset: f64::NAN, miss };
            let before = record.values.iter().enumerate();
            let repeated = before.map(|(witness, &value)| here.guide(Some(witness), None, value));
            let failed =
                record.guide.filter(|it| !it.is_periodic()).map(|it| (it.witness, it.other));
            // Of those that cannot be told apart, the first is the likeliest to be the cause.
            record.guide = (meetings.iter().copied().chain([periodic]).chain(repeated))
                .filter(|guide| {
                    guide.miss < misses.1 && Some((guide.witness, guide.other)) != failed
                })
                .min_by(|a, b| a.miss.max(misses.0).total_cmp(&b.miss.max(misses.0)));
            let known = record.values.len();
            if has_room || known > 0 {
                record.values.clone_from(&here.values);
                self.kept_values += here.values.len() - known;
            }
        }
    }
}
