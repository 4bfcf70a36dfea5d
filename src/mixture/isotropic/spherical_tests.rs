use super::*;
use crate::paper::simulate::Simulator;
use crate::paper::spikes::{Analysis, Count, NoiseSource, Request};
use crate::rows::Source;
use crate::settings::Settings;
use crate::working::ColumnStats;

#[test]
fn a_round_never_lowers_the_likelihood() {
    let settings = Settings::new(Some(4));
    let request = Request {
        count: Count::Exactly(3),
        noise: NoiseSource::Estimated,
        tolerance: 0.1,
    };
    for seed in 0..10 {
        let simulator = Simulator::new(&[0.4, 0.3, 0.2, 0.1], 12).snr(4.0);
        let x = simulator.seed(seed).sample(300).unwrap().into_data();
        let mut gains = Vec::new();
        let outcome = settings.run(Source::of(&x), None, &[], |workers, source, _| {
            let stats = ColumnStats::of_rows(workers, source, true, false)?;
            let mut analysis = Analysis::of_rows(workers, source, stats, &request, &settings)?;
            let scores = analysis.take_scores(workers, source)?;
            let points = Scores::new(workers, &analysis.subspace, &scores, None)?;
            let centres = scores.leading_rows(4)?;
            let mut mixture = points.start(Gaussians::new(vec![1.0; 4], centres, 1.0))?;
            let round = |_| {
                Em::new(workers, &[])
                    .run(&mut mixture, 1)
                    .map(|_| mixture.gain)
            };
            gains = (0..30).map(round).collect::<Result<_>>()?;
            Ok(())
        });
        outcome.unwrap();
        assert!(
            gains[1] > 1.0 && gains.iter().all(|&gain| gain > -1e-9),
            "{gains:?}"
        );
    }
}
