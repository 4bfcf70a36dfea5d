//! Saved warnings. Those of a kind that no fit gives any more keep their kind and what they said.

use serde::Deserialize;
use serde_json::Value;

use super::invalid;
use crate::error::Result;
use crate::warning::Warning;

pub(super) fn from_saved(saved: &Value) -> Result<Warning> {
    let (kind, message) = match saved["kind"].as_str() {
        Some("coded_rows") => (
            "coded_rows",
            format!(
                "the value {} filled every column of {} of the rows",
                saved["value"], saved["count"]
            ),
        ),
        Some("depth_components") => (
            "depth_components",
            format!(
                "these pairs of components differ mainly in the total count of their rows: {}",
                saved["pairs"]
            ),
        ),
        _ => return Warning::deserialize(saved).map_err(invalid),
    };
    let message = saved["message"].as_str().map_or(message, str::to_owned);
    Ok(Warning::Retired { kind, message })
}
