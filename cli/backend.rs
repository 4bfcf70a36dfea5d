//! The choice among the backends that were compiled in.

use std::sync::Arc;

use anyhow::{Context, Result};
use clap::ValueEnum;
use rmtwhiten::Backend;
use serde::Serialize;

/// In the library's order of preference.
#[derive(Clone, Copy, Debug, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum BackendName {
    Faer,
    Lapack,
    Nalgebra,
}

impl BackendName {
    /// The backend that was asked for, or else the first that this build has.
    pub fn resolve(asked: Option<Self>) -> Result<(Self, Arc<dyn Backend>)> {
        let open = |name: &Self| Some((*name, name.instance()?));
        let Some(name) = asked else {
            return Self::value_variants().iter().find_map(open).context(
                "this build has no backend; rebuild with the feature `faer`, `nalgebra`, \
                 `openblas` or `intel-mkl`",
            );
        };
        let feature = name.feature();
        open(&name).with_context(|| {
            format!("that backend is not in this build; rebuild with the feature {feature}")
        })
    }

    fn instance(self) -> Option<Arc<dyn Backend>> {
        match self {
            #[cfg(feature = "faer")]
            Self::Faer => Some(Arc::new(rmtwhiten::Faer::default())),
            #[cfg(feature = "lapack")]
            Self::Lapack => Some(Arc::new(rmtwhiten::Lapack::default())),
            #[cfg(feature = "nalgebra")]
            Self::Nalgebra => Some(Arc::new(rmtwhiten::Nalgebra::default())),
            #[cfg(not(all(feature = "faer", feature = "lapack", feature = "nalgebra")))]
            _ => None,
        }
    }

    fn feature(self) -> &'static str {
        match self {
            Self::Faer => "`faer`",
            Self::Lapack => "`openblas` or `intel-mkl`, or `lapack` with a provider of your own",
            Self::Nalgebra => "`nalgebra`",
        }
    }
}
