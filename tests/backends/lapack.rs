//! What only the LAPACK backend has: its sweeps setting and its 32-bit sizes.

use rmtwhiten::backend::Sweeps;
use rmtwhiten::{Error, Lapack, LinalgBackend, MatView, Scalar};

#[test]
fn sweeps_follow_the_provider_unless_chosen() {
    let sweeps = |backend: Lapack| LinalgBackend::<f64>::sweeps(&backend);
    let provided = cfg!(any(
        feature = "openblas",
        feature = "intel-mkl",
        feature = "intel-mkl-threaded"
    ));
    let default = if provided {
        Sweeps::Fused
    } else {
        Sweeps::FusedSerial
    };
    assert_eq!(sweeps(Lapack::default()), default);
    for chosen in [Sweeps::Fused, Sweeps::FusedSerial, Sweeps::Delegated] {
        assert_eq!(sweeps(Lapack::default().with_sweeps(chosen)), chosen);
    }
}

#[test]
fn sizes_past_32_bits_are_refused() {
    let backend = Lapack::default();
    let tall = |ncols| MatView::from_strided(&[1.0_f64], 1 << 31, ncols, 0, 0).unwrap();
    for result in [
        backend.matmul(tall(1).transpose(), tall(1)),
        backend.matmul(tall(2).transpose(), tall(2)),
        backend.gram(tall(2)),
        backend.pseudoinverse(tall(2), 0.1),
    ] {
        assert!(
            matches!(result, Err(Error::LimitExceeded { .. })),
            "{result:?}"
        );
    }
}

#[test]
#[ignore = "needs an ILP64 provider, such as mkl_rt with MKL_INTERFACE_LAYER=ILP64"]
fn an_ilp64_provider_is_refused_by_every_operation() {
    fn refused<T: Scalar>(backend: &dyn LinalgBackend<T>) {
        let ones = [T::from_f64(1.0); 4];
        let a = MatView::from_row_major(&ones, 2, 2).unwrap();
        for error in [
            backend.matmul(a, a).unwrap_err(),
            backend.gram(a).unwrap_err(),
            backend.top_eigen(a, 1).unwrap_err(),
            backend.eigenvalues(a).unwrap_err(),
            backend.pseudoinverse(a, 0.1).unwrap_err(),
        ] {
            assert!(matches!(&error, Error::Backend { message, .. } if message.contains("ILP64")));
        }
    }
    refused::<f32>(&Lapack::default());
    refused::<f64>(&Lapack::default());
}
