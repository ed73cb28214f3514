//! What the average of a model with an f₀ predicts for the curves of a figure. The average itself is in
//! the slow coordinates, so it is shown through the periods that it lifts to.

use averaging::{Error, Lift};

use crate::plot::{Colour, Dash, GAP, Label, Point, Series, smooth};
use crate::trajectory::{Selection, Swing, Trajectory, View};

/// Up to this many periods are drawn as they are. They would be too few to trace an envelope.
const FEW_PERIODS: f64 = 12.0;
/// An envelope changes slowly, and is traced through at most this many.
const MAX_PERIODS: f64 = 200.0;

#[derive(Debug)]
pub struct Forecast {
    order: usize,
    outline: Outline,
}

#[derive(Debug)]
enum Outline {
    Motion(Box<Trajectory>),
    Envelope(Vec<Period>),
}

#[derive(Debug)]
struct Period {
    /// One for each curve.
    swings: Vec<Option<Swing>>,
    /// When it starts, and where in the phase plane.
    start: Option<(f64, Point)>,
}

impl Forecast {
    /// For a run that ends at `end`, by the average of this order.
    pub fn new(
        lift: &Lift,
        order: usize,
        selection: &Selection,
        period: f64,
        end: f64,
    ) -> Result<Self, Error> {
        let [from, to] = selection.window.unwrap_or([0.0, end]).map(|t| t.clamp(0.0, end) / period);
        let motion = |count: f64| lift.motion(((count + 0.5) * period).min(end));
        let n = lift.average().final_state().len();
        let outline = if to - from <= FEW_PERIODS {
            let mut curve = Trajectory::selecting(selection, n, &[], [0.0, end]);
            for count in from as u32..to.ceil() as u32 {
                for step in motion(count.into())?.steps().filter(|step| step.start() < end) {
                    curve.sample([step.start(), step.end().min(end)], |time| step.state_at(time));
                }
            }
            Outline::Motion(curve.into())
        } else {
            // A period to spare on each side carries the envelope to the edges of a window.
            let first = (from.floor() - 1.0).max(0.0);
            let length = to.ceil().min((end / period).floor() - 1.0) - first;
            let (gaps, selection) = (length.min(MAX_PERIODS), selection.without_window());
            let measure = |k: u32| {
                let motion = motion(first + (length * f64::from(k) / gaps).round())?;
                let span = [motion.start(), motion.end()];
                let curve = Trajectory::selecting(&selection, n, &[], span).following(&motion);
                Ok(Period {
                    swings: (0..selection.curves.len()).map(|index| curve.swing(index)).collect(),
                    start: curve.curve(View::Plane).first().map(|&point| (span[0], point)),
                })
            };
            Outline::Envelope((0..=gaps as u32).map(measure).collect::<Result<_, Error>>()?)
        };
        Ok(Self { order, outline })
    }

    /// The lifted average, if that is what is drawn.
    pub fn motion(&self) -> Option<&Trajectory> {
        if let Outline::Motion(curve) = &self.outline { Some(curve) } else { None }
    }

    pub fn series(&self, view: View) -> Vec<Series> {
        let colour = Colour::of_order(self.order);
        let line = |points: Vec<Point>, label: &str| {
            Series::line(colour, points).follower().label(Label::plain(label))
        };
        let average = format!("average of order {}", self.order);
        match (&self.outline, view) {
            (Outline::Motion(curve), _) => {
                vec![
                    line(curve.curve(view), &format!("{average}, with its ripple"))
                        .dash(Dash::Dashed),
                ]
            }
            (Outline::Envelope(periods), View::Time(index)) => {
                let through = |pick: fn(Swing) -> Point| {
                    let points = periods.iter().filter_map(|period| period.swings[index].map(pick));
                    smooth(&Vec::from_iter(points.map(|point| (point[0], point)))).concat()
                };
                let edges = [through(|own| own.lowest), vec![GAP], through(|own| own.highest)];
                vec![
                    line(edges.concat(), &format!("envelope from the {average}"))
                        .dash(Dash::Dashed),
                    line(through(|own| own.mean), "mean").thin(),
                ]
            }
            (Outline::Envelope(periods), View::Plane) => {
                let starts = Vec::from_iter(periods.iter().filter_map(|period| period.start));
                vec![line(smooth(&starts).concat(), "average at whole periods")]
            }
        }
    }
}
