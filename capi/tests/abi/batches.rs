//! Batches of training rows and of fresh ones.

use rmtwhiten::{Rows, SphericalGmm};
use rmtwhiten_capi::*;

use crate::host::*;

#[test]
fn batches_give_what_rust_gives() {
    let batches = Vec::from_iter((0..N).map(|row| 3 + 2 * (row % 2)));
    let (clean, mut codes) = (
        data(),
        Vec::from_iter(batches.iter().map(|&batch| batch as i64)),
    );
    let x =
        rmtwhiten::Matrix::from_fn(N, P, |i, j| clean[(i, j)] + 0.1 * batches[i] as f64).unwrap();
    let in_batches = Rows::from(&x).with_batches(&batches);
    let expected = SphericalGmm::auto().fit(in_batches).unwrap();
    let options = OwnedOptions::new();
    ok(unsafe { rmtwhiten_set_batches(options.0, codes.as_ptr(), N) });
    let model = options.fit(rmtwhiten_fit_gmm, rows(x.as_slice()));
    assert_eq!(model.integers(c"batches"), [3, 5]);
    assert_eq!(
        model.reals(c"batch_offsets"),
        expected.batches().unwrap().offsets().as_slice()
    );
    ok(unsafe { rmtwhiten_set_fresh_batches(model.0, codes.as_ptr(), N) });
    let p_values = written(N, |values, len| unsafe {
        rmtwhiten_novelty_p_values(model.0, rows(x.as_slice()), values, len)
    });
    assert_eq!(p_values, expected.novelty_p_values(in_batches).unwrap());
    codes[4] = -1;
    refused(
        unsafe { rmtwhiten_set_batches(options.0, codes.as_ptr(), N) },
        "row 4",
    );
}
