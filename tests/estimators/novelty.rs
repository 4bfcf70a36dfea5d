//! P-values for fresh rows that may be of no component.

use rmtwhiten::{Matrix, SphericalGmm};

use crate::noise_cases::groups;
use crate::support::*;

#[test]
fn an_unseen_class_has_small_p_values_and_the_others_uniform_ones() {
    for factors in [&[][..], &[9.0; 5]] {
        let draw = groups(&[600, 600, 600, 150], 300, 20.0, factors, 0);
        let (seen, unseen): (Vec<_>, Vec<_>) = (0..1950).partition(|&i| draw.labels[i] < 3);
        let rows =
            |rows: &[usize]| Matrix::from_fn(rows.len(), 300, |i, j| draw.x[(rows[i], j)]).unwrap();
        let model = SphericalGmm::new(3).fit(&rows(&seen[..600])).unwrap();
        let share_under = |of: &[usize], level: f64| {
            mean(
                model
                    .novelty_p_values(&rows(of))
                    .unwrap()
                    .iter()
                    .map(|&p| f64::from(p < level)),
            )
        };
        assert!(share_under(&unseen, 0.01) >= 0.95);
        assert!(share_under(&seen[600..], 0.01) <= 0.03);
        assert_near(share_under(&seen[600..], 0.5), 0.5, 0.1);
    }
}
