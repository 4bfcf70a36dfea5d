use crate::scratch::{Scratch, assert_close};

#[test]
fn compiled_backends_agree_and_the_others_name_their_feature() {
    let scratch = Scratch::with_mixture();
    let mut first = None;
    for (name, is_compiled) in [
        ("faer", cfg!(feature = "faer")),
        ("lapack", cfg!(feature = "lapack")),
        ("nalgebra", cfg!(feature = "nalgebra")),
    ] {
        let arguments = format!("fit x.csv -k 3 --means means.csv --backend {name}");
        if !is_compiled {
            scratch.refuses(&arguments, &format!("`{name}`"));
            continue;
        }
        assert_eq!(scratch.json(&arguments)["backend"], name);
        let means = scratch.rows("means.csv").concat();
        match &first {
            Some((_, expected)) => assert_close(&means, Vec::as_slice(expected), 1e-6),
            None => first = Some((name, means)),
        }
    }
    match first {
        Some((name, _)) => assert_eq!(scratch.json("fit x.csv")["backend"], name),
        None => scratch.refuses("fit x.csv", "no backend"),
    }
}
