//! P-values for fresh rows that may be of no component.

use rmtwhiten::{Matrix, Missing, SphericalGmm};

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
        // Twice the least of two uniform numbers is under a half in a quarter to a half of all draws.
        assert!((0.25..0.55).contains(&share_under(&seen[600..], 0.5)));
    }
}

fn share_of_small(p_values: Vec<f64>) -> f64 {
    mean(p_values.iter().map(|&p| f64::from(p < 0.05)))
}

#[test]
fn few_wide_rows_and_filled_cells_leave_the_level_right() {
    for (n, p, missing) in [(50, 1000, 0.0), (300, 100, 0.2)] {
        let shares = (0..5).map(|seed| {
            let x = groups(&[200; 3], p, 12.0, &[9.0; 5], seed).x;
            let luck = noise(n, p, 100 + seed);
            let is_hole = |i, j| (1e3 * luck[(i, j)]).fract().abs() < missing;
            let training = Matrix::from_fn(
                n,
                p,
                |i, j| if is_hole(i, j) { f64::NAN } else { x[(i, j)] },
            )
            .unwrap();
            let model = SphericalGmm::new(3)
                .missing(Missing::Fill)
                .fit(&training)
                .unwrap();
            share_of_small(model.novelty_p_values(x.view().slice_rows(n..600)).unwrap())
        });
        assert!(mean(shares) < 0.1, "{n}×{p}");
    }
}

#[test]
fn a_value_in_a_column_that_was_constant_is_evidence() {
    let x = groups(&[200; 3], 40, 12.0, &[], 0).x;
    let with = |value: f64| {
        Matrix::from_fn(600, 41, |i, j| if j < 40 { x[(i, j)] } else { value }).unwrap()
    };
    let model = SphericalGmm::new(3).fit(&with(7.0)).unwrap();
    assert!(share_of_small(model.novelty_p_values(&with(7.0)).unwrap()) < 0.08);
    assert_eq!(
        share_of_small(model.novelty_p_values(&with(100.0)).unwrap()),
        1.0
    );
    assert_eq!(model.predict_outliers(&with(7.0)).unwrap().len(), 0);
    assert_eq!(model.predict_outliers(&with(100.0)).unwrap().len(), 600);
}
