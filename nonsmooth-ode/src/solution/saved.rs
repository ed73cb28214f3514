//! The saved form of a solution.
//!
//! A reader need not return the numbers that were written: serde_json by default is off by up to
//! two units in the last place. So the times must agree only to within that, and are then made to
//! agree exactly. What was read exactly is left as it is.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Ending, Record, Solution, Work};
use crate::Event;
use crate::interpolant::MIN_WIDTH;

#[derive(Serialize, Deserialize)]
#[serde(rename = "Record")]
struct Saved {
    format: Format,
    times: Vec<f64>,
    sizes: Vec<f64>,
    /// For each step, the first coefficients of each component.
    coefficients: Vec<[f64; MIN_WIDTH]>,
    final_state: Vec<f64>,
    events: Vec<Event>,
    work: Work,
    ending: Ending,
    /// For each step, the further coefficients of one component after another. Format 1 has none.
    #[serde(default, deserialize_with = "or_none")]
    further: Vec<Vec<f64>>,
}

/// The first files end before this field, which an encoding without lengths, such as postcard, can
/// report only as an error. If format 2 loses it so, the lengths disagree.
fn or_none<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Vec<f64>>, D::Error> {
    let is_text = deserializer.is_human_readable();
    Vec::deserialize(deserializer)
        .or_else(|error| if is_text { Err(error) } else { Ok(Vec::new()) })
}

/// Checked as it is read, so that a later format is named as the fault before its new fields are.
#[derive(Serialize, Deserialize)]
#[serde(try_from = "u32")]
struct Format(u32);

impl TryFrom<u32> for Format {
    type Error = String;

    fn try_from(found: u32) -> Result<Self, String> {
        if matches!(found, 1 | 2) {
            Ok(Self(found))
        } else {
            Err(format!("it is in format {found}"))
        }
    }
}

/// How far apart two copies of a number of this size can be read.
fn reading_error(size: f64) -> f64 {
    8.0 * (size.abs().next_up() - size.abs())
}

impl Serialize for Solution {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Record { times, sizes, final_state, events, work, ending, .. } = self.0.clone();
        let polynomials = (0..sizes.len()).flat_map(|step| self.0.polynomials(step));
        let coefficients = polynomials.filter_map(<[f64]>::first_chunk).copied().collect();
        let further = |step| {
            self.0
                .polynomials(step)
                .flat_map(|polynomial| &polynomial[MIN_WIDTH..])
                .copied()
                .collect()
        };
        let mut further: Vec<Vec<f64>> = (0..sizes.len()).map(further).collect();
        if further.iter().all(Vec::is_empty) {
            further.clear();
        }
        let format = Format(if further.is_empty() { 1 } else { 2 });
        Saved { format, times, sizes, coefficients, final_state, events, work, ending, further }
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Solution {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let saved = Saved::deserialize(deserializer).map_err(|error| {
            D::Error::custom(format_args!("not a solution in format 1 or format 2: {error}"))
        })?;
        let record = saved.into_record().and_then(Record::restored);
        record.map(Self).ok_or_else(|| D::Error::custom("the saved solution is inconsistent"))
    }
}

impl Saved {
    /// `None` unless the lengths agree.
    fn into_record(self) -> Option<Record> {
        let Self { times, sizes, final_state, events, work, ending, .. } = self;
        let (count, n) = (sizes.len(), final_state.len());
        let lengths = [times.len(), self.coefficients.len(), self.further.len()];
        if lengths != [count + 1, count * n, if self.format.0 == 1 { 0 } else { count }] {
            return None;
        }
        let (mut coefficients, mut widths_so_far) = (Vec::new(), vec![0]);
        for step in 0..count {
            let further = self.further.get(step).map_or(&[][..], Vec::as_slice);
            let each = further.len() / n.max(1);
            if each % 2 == 1 || each * n != further.len() {
                return None;
            }
            for (i, first) in self.coefficients[step * n..][..n].iter().enumerate() {
                coefficients.extend(first.iter().chain(&further[i * each..][..each]));
            }
            widths_so_far.push(widths_so_far[step] + MIN_WIDTH + each);
        }
        Some(Record {
            times,
            sizes,
            coefficients,
            widths_so_far,
            final_state,
            events,
            work,
            ending,
        })
    }
}

impl Record {
    fn restored(mut self) -> Option<Self> {
        let direction = self.sizes.first().map_or(1.0, |size| size.signum());
        let read: Vec<f64> = self.times.iter().map(|time| direction * time).collect();
        for (step, (ends, size)) in read.windows(2).zip(&mut self.sizes).enumerate() {
            let error = reading_error(ends[0]) + reading_error(ends[1]);
            let longest = direction * *size;
            if !(longest > 0.0 && (-error..=longest + error).contains(&(ends[1] - ends[0]))) {
                return None;
            }
            let start = direction * self.times[step];
            let end = ends[1].max(start.next_up());
            self.times[step + 1] = direction * end;
            *size = direction * longest.max(end - start);
        }

        let mut step = 0;
        for index in 0..self.events.len() {
            let event = &self.events[index];
            step = self.step_of(event, direction * event.time, &read, step)?;
            self.events[index].time = self.times[step];
        }
        Some(self)
    }

    /// The step, from `first` on, that starts with an event which was read at `time`. Where steps
    /// are too short for the times to tell, the state does.
    fn step_of(&self, event: &Event, time: f64, starts: &[f64], first: usize) -> Option<usize> {
        let (n, error) = (self.final_state.len(), reading_error(time));
        let mismatch = |step: usize| {
            let polynomials = (step < self.sizes.len()).then(|| self.coefficients(step));
            let start =
                |i: usize| polynomials.map_or(self.final_state[i], |(width, c)| c[i * width]);
            let apart: f64 = (0..n).map(|i| (event.state[i] - start(i)).abs()).sum();
            [(starts[step] - time).abs(), apart].map(f64::to_bits)
        };
        (first..starts.len())
            .take_while(|&step| starts[step] <= time + error)
            .filter(|&step| starts[step] >= time - error && event.state.len() == n)
            .min_by_key(|&step| mismatch(step))
    }
}
