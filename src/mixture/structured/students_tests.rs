use super::*;
use crate::random::{Purpose, Random};
use crate::rows::Source;
use crate::settings::Settings;

/// With the prior's covariance held, leaving a row out must equal a fit to the other rows.
#[test]
fn a_downdate_equals_a_refit() {
    let (d, n, mut random) = (3, 40, Random::new(0, Purpose::Rows));
    let points = Matrix::from_fn(d, n, |j, _| (1 + j) as f64 * random.normal()).unwrap();
    let log_density = |workers: &Workers<'_>, seen: usize| {
        let labels = Labels::from_iter(vec![0; seen]);
        let mut mixture =
            StudentMixture::new(workers, points.clone(), &labels, CovarianceType::Own)?;
        let members = |_| Members::of(0..seen);
        let moments = Moments::new(workers.threads(), points.view(), 1, &members, false)?;
        let entry = |i, j| (f64::from(i == j) + moments.scatter[(i, j)]) / (d + n) as f64;
        let own = whitening(&Matrix::from_fn(d, d, entry)?)?;
        let mut residuals = Residuals::default();
        residuals.gather(points.view(), &[n - 1], moments.centres.row(0));
        mixture.distances[(0, n - 1)] = residuals.distances(&own)[0];
        mixture.students.whitenings[0] = own;
        let mut logit = [0.0];
        mixture.add_log_densities(n - 1..n, &mut logit);
        Result::Ok(logit[0])
    };
    let check = |workers: &Workers<'_>| {
        let (downdated, refitted) = (log_density(workers, n)?, log_density(workers, n - 1)?);
        assert!(
            (downdated - refitted).abs() < 1e-4,
            "{downdated} is not {refitted}"
        );
        Ok(())
    };
    Settings::new(None)
        .run_unprepared(Source::of(&points), None, &[], check)
        .unwrap();
}
