//! Programs as sums of products, with like terms collected: the form in which a formula is printed.
//!
//! The *factors* are the inputs, and the results of everything but sums, products and whole powers.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use super::{Op, Program};
use crate::elemental::{Binary, Unary};
use crate::error::check_size;
use crate::table::Column;
use crate::trace::Recording;
use crate::{Error, Real, Var};

/// Nobody reads a longer sum, a longer factor or a higher power, and the limits bound the work.
const MAX_TERMS: usize = 256;
const MAX_CHARACTERS: usize = 1000;
const MAX_POWER: f64 = 64.0;
/// Coefficients are taken to be right to this fraction of the terms that they are the sum of.
const ROUNDING: f64 = 1e-12;

impl Program {
    /// The same function with its products multiplied out, which [`separate`](Self::separate) may
    /// accept where it refuses the original. `None` if a sum grows beyond a few hundred terms.
    ///
    /// sin² + cos² is collected wherever that saves terms. A choice becomes a product with `step`. So the two agree off the switching surfaces, wherever
    /// both branches of every choice are defined.
    pub fn multiplied_out(&self) -> Option<Self> {
        let recording = Recording::start();
        let mut factors = Factors::new(&recording, vec![String::new(); self.input_count]);
        let sums = factors.expand(self).into_iter().collect::<Option<Vec<_>>>()?;
        Some(recording.finish_rewrite(&Vec::from_iter(sums.iter().map(|sum| factors.value(sum)))))
    }

    /// Each output [multiplied out](Self::multiplied_out), as a formula in the `names` of the inputs.
    ///
    /// A coefficient is a fraction, perhaps with a power of `pi`, if it is one to twelve digits.
    /// Otherwise it has ten digits.
    ///
    /// ```
    /// use lexi_diff::{Program, Real};
    ///
    /// let program = Program::trace(|[a, x]| [a * (x + 1.0).powi(2) / 8.0 - a * x / 4.0])?;
    /// assert_eq!(program.expanded_formulas(&["a", "x"])?, [Some("a/8 + a*x^2/8".to_owned())]);
    /// # Ok::<(), lexi_diff::Error>(())
    /// ```
    ///
    /// # Errors
    /// Unless there is one name for each input.
    pub fn expanded_formulas(
        &self,
        names: &[impl AsRef<str>],
    ) -> Result<Vec<Option<String>>, Error> {
        check_size("the list of names", self.input_count, names.len())?;
        let recording = Recording::start();
        let names = names.iter().map(|name| name.as_ref().to_owned()).collect();
        let mut factors = Factors::new(&recording, names);
        let sums = factors.expand(self);
        Ok(sums.iter().map(|sum| Some(factors.text(sum.as_ref()?))).collect())
    }
}

/// The power of each factor, by its index.
type Monomial = BTreeMap<usize, i32>;

/// Each coefficient is beside the sum of the sizes of its terms, which tells when they have cancelled.
#[derive(Clone)]
struct Polynomial(BTreeMap<Monomial, [f64; 2]>);

impl Polynomial {
    fn term(coefficient: f64, monomial: Monomial) -> Self {
        Self(BTreeMap::from_iter(
            (coefficient != 0.0).then_some((monomial, [coefficient, coefficient.abs()])),
        ))
    }

    fn constant(value: f64) -> Self {
        Self::term(value, Monomial::new())
    }

    fn gather(terms: impl Iterator<Item = (Monomial, [f64; 2])>) -> Option<Self> {
        let mut sum = BTreeMap::<_, [f64; 2]>::new();
        for (monomial, [value, size]) in terms {
            let known = sum.entry(monomial).or_default();
            *known = [known[0] + value, known[1] + size];
        }
        let is_finite = sum.values().all(|[_, size]| size.is_finite());
        sum.retain(|_, [value, size]| value.abs() > ROUNDING * *size);
        (is_finite && sum.len() <= MAX_TERMS).then_some(Self(sum))
    }

    /// This plus a multiple of the other.
    fn plus(&self, scale: f64, other: &Self) -> Option<Self> {
        let scaled = other.0.iter().map(|(own, [c, size])| (own.clone(), [scale * c, *size]));
        Self::gather(self.0.clone().into_iter().chain(scaled))
    }

    /// The shortest form that sin² + cos² = 1 gives it, for the two factors of one angle. Terms that
    /// differ only in even powers of those are tried together, with either square written by the other.
    fn with_squares_collected(self, waves: [usize; 2]) -> Self {
        let mut groups = BTreeMap::<Monomial, Self>::new();
        for (monomial, coefficient) in self.0 {
            let mut rest = monomial.clone();
            for wave in waves {
                take_squares(&mut rest, wave);
            }
            groups.entry(rest).or_insert(Self::constant(0.0)).0.insert(monomial, coefficient);
        }
        let shortest = |group: Self| {
            let forms = [waves, [waves[1], waves[0]]].map(|waves| group.without_squares(waves));
            let all = [group].into_iter().chain(forms.into_iter().flatten());
            all.min_by_key(|form| form.0.len()).into_iter().flat_map(|form| form.0)
        };
        Self(groups.into_values().flat_map(shortest).collect())
    }

    /// With 1 − `other`² for each square of `wave`.
    fn without_squares(&self, [wave, other]: [usize; 2]) -> Option<Self> {
        Self::gather(self.0.iter().flat_map(|(monomial, &[coefficient, size])| {
            let (mut rest, mut binomial) = (monomial.clone(), 1.0);
            let squares = take_squares(&mut rest, wave);
            (0..=squares).map(move |k| {
                let mut term = rest.clone();
                *term.entry(other).or_default() += 2 * k;
                term.retain(|_, power| *power != 0);
                let weights = [coefficient * binomial, size * f64::abs(binomial)];
                binomial *= f64::from(k - squares) / f64::from(k + 1);
                (term, weights)
            })
        }))
    }
}

/// Divides out the squares of one factor, and returns their number.
fn take_squares(monomial: &mut Monomial, factor: usize) -> i32 {
    let power = monomial.remove(&factor).unwrap_or(0);
    let squares = power.max(0) / 2;
    monomial.extend(Some((factor, power - 2 * squares)).filter(|(_, left)| *left != 0));
    squares
}

struct Factor {
    value: Var,
    /// It can be raised to a power as it stands.
    text: String,
}

struct Factors(Vec<Factor>);

impl Factors {
    fn new(recording: &Recording, names: Vec<String>) -> Self {
        let inputs = recording.inputs(names.len()).into_iter().zip(names);
        Self(inputs.map(|(value, text)| Factor { value, text }).collect())
    }

    fn expand(&mut self, program: &Program) -> Vec<Option<Polynomial>> {
        program.outputs_of(&program.sweep(
            (0..program.input_count).map(|input| Some(Polynomial::term(1.0, [(input, 1)].into()))),
            |value| value.is_finite().then(|| Polynomial::constant(value)),
            |op, known| {
                let sum = self.apply(op.map(|register| known[register as usize].as_ref()))?;
                Some(self.waves().fold(sum, Polynomial::with_squares_collected))
            },
        ))
    }

    /// The sine and the cosine of each angle that has both among the factors.
    fn waves(&self) -> impl Iterator<Item = [usize; 2]> {
        let angle = |index: usize, wave| match self.0[index].value.definition()? {
            Op::Unary(own, angle) if own == wave => Some(angle.key()),
            _ => None,
        };
        (0..self.0.len()).filter_map(move |sine| {
            let own = angle(sine, Unary::Sin)?;
            Some([sine, (0..self.0.len()).find(|&other| angle(other, Unary::Cos) == Some(own))?])
        })
    }

    fn apply(&mut self, op: Op<Option<&Polynomial>>) -> Option<Polynomial> {
        match op {
            Op::Unary(Unary::Neg, a) => Polynomial::constant(0.0).plus(-1.0, a?),
            Op::Binary(Binary::Add, a, b) => a?.plus(1.0, b?),
            Op::Binary(Binary::Sub, a, b) => a?.plus(-1.0, b?),
            Op::Binary(Binary::Mul, a, b) => self.product(a?, b?),
            Op::Binary(Binary::Div, a, b) => {
                let reciprocal = self.reciprocal(b?)?;
                self.product(a?, &reciprocal)
            }
            Op::Binary(Binary::Pow, base, power) => self.power(base?, power?),
            Op::Select(test, a, b) => {
                let step = self.apply(Op::Unary(Unary::Step, test))?;
                b?.plus(1.0, &self.product(&step, &a?.plus(-1.0, b?)?)?)
            }
            // These belong to locked pieces, which nobody wrote.
            Op::Unary(Unary::SinPi, _) | Op::Binary(Binary::Tread, ..) => None,
            Op::Lookup(lookup, a) => {
                let prime = match lookup.column {
                    Column::Value => "",
                    Column::Slope => "'",
                    _ => return None,
                };
                let text = format!("{}{prime}({})", lookup.knots().name, self.text(a?));
                self.factor(Op::Lookup(lookup, self.value(a?)).compute(), text)
            }
            Op::Unary(operation, a) => self.factor(
                Op::Unary(operation, self.value(a?)).compute(),
                format!("{}({})", operation.name(), self.text(a?)),
            ),
            Op::Binary(operation, a, b) => self.factor(
                Op::Binary(operation, self.value(a?), self.value(b?)).compute(),
                format!("{}({}, {})", operation.name(), self.text(a?), self.text(b?)),
            ),
        }
    }

    fn factor(&mut self, value: Var, text: String) -> Option<Polynomial> {
        if let Some(constant) = value.as_constant() {
            return constant.is_finite().then(|| Polynomial::constant(constant));
        }
        let known = self.0.iter().position(|factor| factor.value.key() == value.key());
        let index = known.unwrap_or(self.0.len());
        (text.len() <= MAX_CHARACTERS).then(|| {
            self.0.extend(known.is_none().then_some(Factor { value, text }));
            Polynomial::term(1.0, [(index, 1)].into())
        })
    }

    fn product(&self, a: &Polynomial, b: &Polynomial) -> Option<Polynomial> {
        let pairs = a.0.iter().flat_map(|a| b.0.iter().map(move |b| (a, b)));
        let product = Polynomial::gather(pairs.map(|((a, [c, size]), (b, [d, other]))| {
            let mut monomial = a.clone();
            for (&index, power) in b {
                let sum = monomial.entry(index).or_default();
                *sum = match self.0[index].value.definition() {
                    Some(Op::Unary(Unary::Sign, _)) => (*sum + power).rem_euclid(2),
                    Some(Op::Unary(Unary::Step, _)) => (*sum + power).min(1),
                    _ => *sum + power,
                };
            }
            monomial.retain(|_, power| *power != 0);
            (monomial, [c * d, (size * d.abs()).max(c.abs() * other)])
        }))?;
        let is_low = |power: &i32| f64::from(power.abs()) <= MAX_POWER;
        product.0.keys().flat_map(Monomial::values).all(is_low).then_some(product)
    }

    fn reciprocal(&mut self, sum: &Polynomial) -> Option<Polynomial> {
        let single = match sum.0.len() {
            1 => sum.clone(),
            _ => self.factor(self.value(sum), self.operand(sum))?,
        };
        let (monomial, [coefficient, _]) = single.0.into_iter().next()?;
        let inverted = monomial.into_iter().map(|(index, power)| (index, -power));
        Some(Polynomial::term(coefficient.recip(), inverted.collect()))
    }

    fn power(&mut self, base: &Polynomial, power: &Polynomial) -> Option<Polynomial> {
        match self.value(power).as_constant() {
            Some(whole) if whole.fract() == 0.0 && whole.abs() <= MAX_POWER => {
                let base = if whole < 0.0 { self.reciprocal(base)? } else { base.clone() };
                (0..whole.abs() as u32)
                    .try_fold(Polynomial::constant(1.0), |so_far, _| self.product(&so_far, &base))
            }
            _ => self.factor(
                self.value(base).pow(self.value(power)),
                format!("({}^{})", self.operand(base), self.operand(power)),
            ),
        }
    }

    fn value(&self, sum: &Polynomial) -> Var {
        let times = |so_far: Var, (&index, &power): (&usize, &i32)| {
            let raised = self.0[index].value.powi(power.abs());
            if power > 0 { so_far * raised } else { so_far / raised }
        };
        sum.0.iter().map(|(monomial, [c, _])| monomial.iter().fold(Var::from(*c), times)).sum()
    }

    /// The text, in brackets unless it is one word or number.
    fn operand(&self, sum: &Polynomial) -> String {
        let text = self.text(sum);
        if text.contains([' ', '-', '*', '/', '^']) { format!("({text})") } else { text }
    }

    fn text(&self, sum: &Polynomial) -> String {
        let mut text = String::new();
        for (monomial, [coefficient, _]) in &sum.0 {
            text += match (text.is_empty(), *coefficient < 0.0) {
                (true, false) => "",
                (true, true) => "-",
                (false, false) => " + ",
                (false, true) => " - ",
            };
            let factors = monomial.iter().map(|(&own, &power)| (self.0[own].text.clone(), power));
            text += &quotient(fraction(coefficient.abs()).into_iter().chain(factors).collect());
        }
        if text.is_empty() { "0".to_owned() } else { text }
    }
}

/// A positive number as a product of powers.
fn fraction(value: f64) -> Vec<(String, i32)> {
    let candidates = [0, -1, 1, -2, 2].into_iter().flat_map(|k| (1..=384).map(move |q| (k, q)));
    // What was typed as 0.05 should not come back as 1/20.
    let mut exact = candidates.filter(|&(k, q)| k != 0 || q % 5 != 0).filter_map(|(k, q)| {
        let p = value / PI.powi(k) * f64::from(q);
        (p < 1e4 && (p - p.round()).abs() <= ROUNDING * p)
            .then(|| vec![(p.round().to_string(), 1), (q.to_string(), -1), ("pi".to_owned(), k)])
    });
    exact.next().unwrap_or_else(|| {
        let short: f64 = format!("{value:.9e}").parse().unwrap_or(value);
        let is_plain = (1e-4..1e9).contains(&short);
        vec![(if is_plain { short.to_string() } else { format!("{short:e}") }, 1)]
    })
}

/// A product of powers, with the negative ones below the line.
fn quotient(powers: Vec<(String, i32)>) -> String {
    let [above, below] = [1, -1].map(|side| {
        let own = powers.iter().filter(|(base, power)| side * power > 0 && base != "1");
        Vec::from_iter(own.map(|(base, power)| match power.abs() {
            1 => base.clone(),
            power => format!("{base}^{power}"),
        }))
    });
    let above = if above.is_empty() { "1".to_owned() } else { above.join("*") };
    match &below[..] {
        [] => above,
        [one] => format!("{above}/{one}"),
        several => format!("{above}/({})", several.join("*")),
    }
}
