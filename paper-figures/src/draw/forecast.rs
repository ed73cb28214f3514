//! What an average predicts for the curves of a figure, through the periods that it lifts to. That is how
//! it is shown if it is in slow coordinates, or if there is no simulation beside it.

use averaging::{Error, Lift};
use studies::report::RunReport;

use crate::plot::{Axis, Colour, Dash, GAP, Panel, Point, Series, smooth};
use crate::trajectory::{Selection, Swing, Trajectory, View};

/// Up to this many periods are drawn as they are. They would be too few to trace an envelope.
const FEW_PERIODS: f64 = 12.0;
/// An envelope is traced through at most this many, which is more than a page resolves.
const MAX_PERIODS: usize = 4000;
/// A window has at least this many of its own.
const WINDOW_PERIODS: u32 = 200;

#[derive(Debug)]
pub struct Forecast {
    order: usize,
    /// Beside a simulation, its lines are dashed.
    dash: Dash,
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
    pub fn new(lift: &Lift, run: &RunReport, selection: &Selection) -> Result<Self, Error> {
        let (order, end, period) = (run.order, run.end, lift.period());
        let [from, to] = selection.window.unwrap_or([0.0, end]).map(|t| t.clamp(0.0, end) / period);
        let motion = |count: f64| lift.motion(((count + 0.5) * period).min(end));
        let n = run.prediction.as_ref().map_or(0, |own| own.lifted.len());
        let outline = if to - from <= FEW_PERIODS {
            let mut curve = Trajectory::selecting(selection, n, &[], [0.0, end]);
            for count in from as u64..to.ceil() as u64 {
                for step in motion(count as f64)?.steps().filter(|step| step.start() < end) {
                    curve.sample([step.start(), step.end().min(end)], |time| step.state_at(time));
                }
            }
            Outline::Motion(curve.into())
        } else {
            // A period to spare on each side carries the envelope to the edges of a window.
            let first = (from.floor() - 1.0).max(0.0);
            let last = to.ceil().min((end / period).floor() - 1.0);
            let own = (0..=WINDOW_PERIODS)
                .map(|k| first + (last - first) * f64::from(k) / f64::from(WINDOW_PERIODS));
            let own = own.filter(|_| selection.window.is_some());
            let counts = lift.resolving_times().into_iter().map(|time| time / period).chain(own);
            let mut counts = Vec::from_iter(
                counts.map(f64::floor).filter(|count| (first..=last).contains(count)),
            );
            counts.sort_by(f64::total_cmp);
            counts.dedup();
            let selection = selection.without_window();
            let measure = |count: f64| {
                let motion = motion(count)?;
                let span = [motion.start(), motion.end()];
                let curve = Trajectory::selecting(&selection, n, &[], span).following(&motion);
                Ok(Period {
                    swings: (0..selection.curves.len()).map(|index| curve.swing(index)).collect(),
                    start: curve.curve(View::Plane).first().map(|&point| (span[0], point)),
                })
            };
            Outline::Envelope(
                thinned(&counts).into_iter().map(measure).collect::<Result<_, Error>>()?,
            )
        };
        Ok(Self {
            order,
            dash: if run.history.is_empty() { Dash::Dashed } else { Dash::Solid },
            outline,
        })
    }

    /// The lifted average, if that is what is drawn.
    pub fn motion(&self) -> Option<&Trajectory> {
        if let Outline::Motion(curve) = &self.outline { Some(curve) } else { None }
    }

    pub fn series(&self, view: View) -> Vec<Series> {
        let colour = Colour::of_order(self.order);
        let line = |points: Vec<Point>, label: &str| {
            Series::line(colour, points).follower().label(label).of("zk")
        };
        let average = format!("average of order {}", self.order);
        match (&self.outline, view) {
            (Outline::Motion(curve), _) => {
                vec![
                    line(curve.curve(view), &format!("{average}, with its ripple")).dash(self.dash),
                ]
            }
            (Outline::Envelope(periods), View::Time(index)) => {
                let through = |pick: fn(Swing) -> Point| {
                    let points = periods.iter().filter_map(|period| period.swings[index].map(pick));
                    smooth(&Vec::from_iter(points.map(|point| (point[0], point)))).concat()
                };
                let edges = [through(|own| own.lowest), vec![GAP], through(|own| own.highest)];
                vec![
                    line(edges.concat(), &format!("envelope from the {average}")).dash(self.dash),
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

/// No more of a list of periods than a page can show, with both its ends.
pub fn thinned(all: &[f64]) -> Vec<f64> {
    let kept = all.len().min(MAX_PERIODS);
    (0..kept).map(|k| all[k * (all.len() - 1) / (kept - 1).max(1)]).collect()
}

/// The estimated error against time, unless there is none to show.
pub fn error_panel(history: &[Point], time: Axis) -> Option<Panel> {
    let line = Series::line(Colour::BLACK, history.iter().copied()).thin();
    let panel = Panel::new(time, Axis::linear("estimated error"));
    (history.len() > 1).then(|| panel.with([line]))
}
