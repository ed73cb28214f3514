//! The costly part of setting a system up, which its copies at other parameters share.

use std::sync::Arc;

use crate::error::uncancelled;
use crate::lexi_diff::{Evidence, FixedSurfaces, Model};
use crate::pool::Pool;
use crate::surfaces::{Barriers, Surfaces};
use crate::terms::Terms;
use crate::tones::Waves;
use crate::{Accuracy, Error};

#[derive(Debug)]
pub(super) struct Analysis {
    pub accuracy: Accuracy,
    /// The waves, if they share no period.
    tones: Option<Arc<Waves>>,
    pub terms: Pool<Terms>,
    pub surfaces: Surfaces,
    pub survey: Survey,
}

/// All that the analysis takes from the values of the parameters.
#[derive(Debug, PartialEq)]
pub(super) struct Survey {
    pub found: FixedSurfaces,
    barriers: Vec<usize>,
    pub has_fixed_jump: bool,
    pub continuity: Evidence,
    /// It is the same at any values.
    is_general: bool,
}

impl Survey {
    fn of(model: &Model, period: f64) -> Result<(Self, Surfaces, Barriers), Error> {
        let found = model.fixed_surfaces(period);
        let surfaces = Surfaces::new(model, &found);
        let barriers = uncancelled(|| Barriers::find(model, period, surfaces.clone()))?;
        let jumps_in_eps =
            model.switches().iter().any(|own| own.on_eps && own.may_jump && !own.on_time);
        let is_general = found.is_general && barriers.evidence == Evidence::Proved && !jumps_in_eps;
        let Barriers { has_fixed_jump, evidence: continuity, .. } = barriers;
        let survey = Self {
            found,
            barriers: barriers.indices.clone(),
            has_fixed_jump,
            continuity,
            is_general,
        };
        Ok((survey, surfaces, barriers))
    }
}

impl Analysis {
    pub fn new(
        model: &Model,
        period: f64,
        tones: Option<Arc<Waves>>,
        accuracy: Accuracy,
    ) -> Result<Arc<Self>, Error> {
        accuracy.check()?;
        let (survey, surfaces, barriers) = Survey::of(model, period)?;
        let can_stay_zero = survey.found.surfaces.iter().flat_map(|own| &own.switches).copied();
        let terms = Pool::new(Terms::new(
            model,
            period,
            tones.as_ref(),
            barriers,
            can_stay_zero,
            accuracy,
        )?);
        Ok(Arc::new(Self { accuracy, tones, terms, surfaces, survey }))
    }

    /// The analysis of the same `model` at other parameters. It is this one if the survey is the same.
    pub fn moved(self: &Arc<Self>, model: &Model, period: f64) -> Result<Arc<Self>, Error> {
        if self.survey.is_general || Survey::of(model, period)?.0 == self.survey {
            return Ok(Arc::clone(self));
        }
        Self::new(model, period, self.tones.clone(), self.accuracy)
    }
}
