//! The results of a fit, by name. A new one is a line in one of the lists here.

use std::borrow::Cow;
use std::ffi::CString;

use rmtwhiten::{
    Batches, Candidate, FittedGmm, FittedModel, FittedWhitener, Spectrum, Warning, theory::Spike,
};

use crate::fitted::Fitted;
use crate::status::{Failure, c_string, invalid};

/// The results that are text, kept so that the host may point at them.
#[derive(Debug)]
pub(crate) struct Texts(Vec<(&'static str, Vec<CString>)>);

impl Texts {
    pub(crate) fn of(fitted: &Fitted) -> Self {
        let mut texts = Self(Vec::new());
        match fitted {
            Fitted::Gmm(gmm) => {
                texts.add_either(gmm);
                texts.add("method", [gmm.method().name()]);
                texts.add("noise_model", [gmm.noise_model().name()]);
                let reason = gmm.noise_reason();
                texts.add("noise_reason", reason.map(|reason| reason.name()));
            }
            Fitted::Whitener(whitener) => texts.add_either(whitener),
            Fitted::Spectrum(spectrum) => texts.add_warnings(spectrum.warnings()),
        }
        texts
    }

    fn add(&mut self, name: &'static str, strings: impl IntoIterator<Item: AsRef<str>>) {
        let strings = strings.into_iter().map(|text| c_string(text.as_ref()));
        self.0.push((name, strings.collect()));
    }

    /// Those that a mixture and a whitener share.
    fn add_either(&mut self, model: &impl FittedModel) {
        self.add("solver", [model.solver().name()]);
        self.add("missing", [model.missing().name()]);
        self.add_warnings(model.warnings());
    }

    fn add_warnings(&mut self, warnings: &[Warning]) {
        self.add("warnings.kind", warnings.iter().map(Warning::kind));
        self.add("warnings.message", warnings.iter().map(Warning::to_string));
    }
}

pub(crate) enum Value<'a> {
    /// Row after row, and the number of columns.
    Reals(Cow<'a, [f64]>, usize),
    /// This whitener's matrix, which is large, and so is formed only once it is asked for.
    Whitening(&'a FittedWhitener),
    Integers(Cow<'a, [usize]>),
    Strings(&'a [CString]),
}

impl<'a> Value<'a> {
    pub(crate) fn named(fitted: &'a Fitted, texts: &'a Texts, name: &str) -> Option<Self> {
        if let Some((_, strings)) = texts.0.iter().find(|(known, _)| *known == name) {
            return Some(Self::Strings(strings));
        }
        match fitted {
            Fitted::Gmm(gmm) => of_gmm(gmm, name),
            Fitted::Whitener(whitener) => of_whitener(whitener, name),
            Fitted::Spectrum(spectrum) => of_spectrum(spectrum, name),
        }
    }

    fn any_real(value: Option<f64>) -> Self {
        Self::reals(Vec::from_iter(value))
    }

    fn real(value: f64) -> Self {
        Self::reals(vec![value])
    }

    fn reals(values: impl Into<Cow<'a, [f64]>>) -> Self {
        Self::Reals(values.into(), 1)
    }

    fn matrix(matrix: &'a rmtwhiten::Matrix) -> Self {
        Self::Reals(matrix.as_slice().into(), matrix.ncols())
    }

    fn integer(value: impl Into<usize>) -> Self {
        Self::Integers(vec![value.into()].into())
    }

    /// The items that lack the `part` are left out.
    fn real_of_each<T, R: Into<Option<f64>>>(items: &[T], part: fn(&T) -> R) -> Self {
        let parts = items.iter().filter_map(|item| part(item).into());
        Self::Reals(parts.collect(), 1)
    }

    fn integer_of_each<T, I: Into<usize>>(items: &[T], part: fn(&T) -> I) -> Self {
        Self::Integers(items.iter().map(|item| part(item).into()).collect())
    }

    pub(crate) fn shape(&self) -> (usize, usize) {
        match *self {
            Self::Reals(ref values, width) => (values.len() / width, width),
            Self::Whitening(whitener) => (whitener.n_outputs(), whitener.n_features()),
            Self::Integers(ref values) => (values.len(), 1),
            Self::Strings(values) => (values.len(), 1),
        }
    }

    pub(crate) fn wrong_type(&self) -> Failure {
        invalid(match self {
            Self::Reals(..) | Self::Whitening(_) => "this result holds reals",
            Self::Integers(_) => "this result holds integers",
            Self::Strings(_) => "this result holds strings",
        })
    }
}

/// The results that a mixture and a whitener share.
fn of_either<'a>(model: &'a impl FittedModel, name: &str) -> Option<Value<'a>> {
    Some(match name {
        "n_samples" => Value::integer(model.n_samples()),
        "n_features" => Value::integer(model.n_features()),
        "counts" => Value::integer(model.takes_counts()),
        "depth" => Value::any_real(model.depth()),
        "batches" => {
            Value::integer_of_each(model.batches().map_or(&[], Batches::numbers), |&number| {
                number
            })
        }
        "batch_offsets" => model.batches().map_or(Value::reals(Vec::new()), |batches| {
            Value::matrix(batches.offsets())
        }),
        "batch_variance_share" => Value::any_real(model.batches().map(Batches::variance_share)),
        "converged" => Value::integer(model.converged()),
        "constant_columns" => Value::Integers(model.constant_columns().into()),
        "noise_variance" => Value::real(model.noise_variance()),
        "column_scales" => Value::reals(model.column_scales()),
        "column_means" => Value::reals(model.column_means().unwrap_or_default()),
        "missing_value" => Value::any_real(model.missing_value()),
        _ => of_spikes(model.spikes(), name)?,
    })
}

fn of_gmm<'a>(gmm: &'a FittedGmm, name: &str) -> Option<Value<'a>> {
    let tried = gmm.candidates();
    Some(match name {
        "n_components" => Value::integer(gmm.n_components()),
        "weights" => Value::reals(gmm.weights()),
        "means" => Value::matrix(gmm.means()),
        "column_contrasts" => {
            Value::Reals(gmm.column_contrasts().into_vec().into(), gmm.n_features())
        }
        "labels" => Value::Integers(gmm.labels().into()),
        "memberships" => Value::matrix(gmm.memberships()),
        "expected_mislabelled_share" => Value::real(gmm.expected_mislabelled_share()),
        "row_noise_levels" => Value::reals(gmm.row_noise_levels()),
        "column_noise_levels" => Value::reals(gmm.column_noise_levels()),
        "component_noise_levels" => Value::reals(gmm.component_noise_levels()),
        "outliers" => Value::Integers(gmm.outliers().into()),
        "agreement" => Value::any_real(gmm.agreement()),
        "candidates.n_components" => Value::integer_of_each(tried, Candidate::n_components),
        "candidates.gain" => Value::real_of_each(tried, Candidate::gain),
        "candidates.standard_error" => Value::real_of_each(tried, Candidate::standard_error),
        "candidates.modularity" => Value::real_of_each(tried, Candidate::modularity),
        "candidates.stability" => Value::real_of_each(tried, Candidate::stability),
        "candidates.chosen" => Value::integer_of_each(tried, Candidate::is_chosen),
        "candidates.runner_up" => Value::integer_of_each(tried, Candidate::is_runner_up),
        "n_classes" => Value::integer(gmm.n_classes()),
        _ => of_either(gmm, name)?,
    })
}

fn of_whitener<'a>(whitener: &'a FittedWhitener, name: &str) -> Option<Value<'a>> {
    Some(match name {
        "matrix" => Value::Whitening(whitener),
        "n_components" => Value::integer(whitener.n_components()),
        "directions" => Value::matrix(whitener.directions()),
        "n_outputs" => Value::integer(whitener.n_outputs()),
        "zca" => Value::integer(whitener.is_zca()),
        "remainder_variance" => Value::any_real(whitener.remainder_variance()),
        "offsets" => Value::reals(whitener.offsets()),
        "scores" => Value::matrix(whitener.scores()),
        "unit_variance" => Value::integer(whitener.is_unit_variance()),
        "sample_variances" => Value::reals(whitener.sample_variances()),
        "variance_shares" => Value::reals(whitener.variance_shares().unwrap_or_default()),
        "fresh_variances" => Value::reals(whitener.fresh_variances().unwrap_or_default()),
        _ => of_either(whitener, name)?,
    })
}

fn of_spectrum<'a>(spectrum: &'a Spectrum, name: &str) -> Option<Value<'a>> {
    Some(match name {
        "eigenvalues" => Value::reals(spectrum.eigenvalues()),
        "threshold" => Value::real(spectrum.threshold()),
        "noise_variance" => Value::real(spectrum.law().noise_variance()),
        "ratio" => Value::real(spectrum.law().ratio()),
        "lower_edge" => Value::real(spectrum.law().lower_edge()),
        "upper_edge" => Value::real(spectrum.law().upper_edge()),
        _ => of_spikes(spectrum.spikes(), name)?,
    })
}

fn of_spikes<'a>(spikes: &[Spike], name: &str) -> Option<Value<'a>> {
    Some(match name {
        "n_spikes" => Value::integer(spikes.len()),
        "spikes.eigenvalue" => Value::real_of_each(spikes, Spike::eigenvalue),
        "spikes.strength" => Value::real_of_each(spikes, Spike::strength),
        "spikes.inflation" => Value::real_of_each(spikes, Spike::inflation),
        "spikes.overlap" => Value::real_of_each(spikes, Spike::overlap),
        "spikes.visible" => Value::integer_of_each(spikes, Spike::is_visible),
        _ => return None,
    })
}
