//! One piece of work, done by us and by the peers to the same achieved error.

use std::fmt;
use std::hint::black_box;

use serde::Serialize;

use crate::timing;

/// What one pass over all the points of a contest achieved.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct Score {
    /// The largest error at any point, against an independent answer.
    pub error: f64,
    /// Evaluations of the model, per point.
    pub evaluations: f64,
}

/// A method at one setting.
pub struct Entrant {
    /// The library and the method.
    pub name: String,
    /// What it achieves.
    pub score: Score,
    /// Solves the problem at every point.
    pub pass: Box<dyn FnMut()>,
}

/// A method is out once it has given up at more than this many settings.
const MAX_FAILURES: usize = 12;

impl Entrant {
    /// `solve` answers for one point, and `judge` scores that answer outside the timing.
    pub fn new<Point: 'static, Answer>(
        name: &str,
        points: Vec<Point>,
        mut solve: impl FnMut(&Point) -> Answer + 'static,
        judge: impl Fn(&Point, Answer) -> Score,
    ) -> Self {
        let mut score = Score::default();
        for point in &points {
            let Score { error, evaluations } = judge(point, solve(point));
            score.error = score.error.max(if error.is_nan() { f64::INFINITY } else { error });
            score.evaluations += evaluations / points.len() as f64;
        }
        let pass = move || points.iter().for_each(|point| drop(black_box(solve(black_box(point)))));
        Self { name: name.to_owned(), score, pass: Box::new(pass) }
    }

    /// The method at the first of `settings` with which it reaches `target`, if there is one.
    pub fn loosest<S>(
        settings: impl IntoIterator<Item = S>,
        target: f64,
        at: impl FnMut(S) -> Self,
    ) -> Option<Self> {
        // An infinite error means that the method gave up. At a loose setting that may be bad luck.
        let mut chances = 0..MAX_FAILURES;
        let mut tried = (settings.into_iter().map(at))
            .take_while(|entrant| entrant.score.error.is_finite() || chances.next().is_some());
        tried.find(|entrant| entrant.score.error <= target)
    }
}

impl fmt::Debug for Entrant {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}: {:?}", self.name, self.score)
    }
}

/// Tolerances from 10⁻³ down to 10⁻¹⁵, three to a decade.
pub fn tolerances() -> impl Iterator<Item = f64> {
    (9..=45).map(|third| 10.0_f64.powf(-f64::from(third) / 3.0))
}

/// A contest that is ready to be timed.
#[derive(Debug)]
pub struct Contest {
    /// The ratio that we aim for.
    pub goal: f64,
    /// The number of points in a pass.
    pub points: usize,
    /// The seconds that tracing and analysing our model took.
    pub setup: f64,
    /// Our method.
    pub ours: Entrant,
    /// Each peer that can reach the error at all.
    pub peers: Vec<Entrant>,
}

/// One entrant's result.
#[derive(Debug, Serialize)]
pub struct Timed {
    /// The library and the method.
    pub method: String,
    /// Seconds per point.
    pub seconds: f64,
    /// What it achieved.
    #[serde(flatten)]
    pub score: Score,
}

/// The result of a contest.
#[derive(Debug, Serialize)]
pub struct Row {
    /// The name of the contest.
    pub name: &'static str,
    /// The fastest peer's time over ours.
    pub ratio: f64,
    /// The ratio that we aim for.
    pub goal: f64,
    /// Our one-time set-up, in seconds.
    pub setup_seconds: f64,
    /// Our result.
    pub ours: Timed,
    /// The peers' results, fastest first.
    pub peers: Vec<Timed>,
}

impl Contest {
    /// Times everyone in turn.
    pub fn hold(self, name: &'static str) -> crate::Result<Row> {
        let mut entrants: Vec<Entrant> = [self.ours].into_iter().chain(self.peers).collect();
        let mut kernels: Vec<_> =
            entrants.iter_mut().map(|entrant| &mut *entrant.pass as &mut dyn FnMut()).collect();
        let seconds = timing::in_turn(&mut kernels);
        let timed = |(entrant, seconds): (Entrant, f64)| Timed {
            method: entrant.name,
            seconds: seconds / self.points as f64,
            score: entrant.score,
        };
        let mut peers: Vec<Timed> = entrants.into_iter().zip(seconds).map(timed).collect();
        let ours = peers.remove(0);
        peers.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        let fastest = peers.first().ok_or_else(|| format!("{name}: no peer reaches the error"))?;
        Ok(Row {
            name,
            ratio: fastest.seconds / ours.seconds,
            goal: self.goal,
            setup_seconds: self.setup,
            ours,
            peers,
        })
    }
}
