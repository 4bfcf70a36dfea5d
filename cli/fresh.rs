//! Reads fresh rows for a saved model, with their columns in its order.

use std::collections::HashMap;

use anyhow::{Context, Result, bail, ensure};
use rmtwhiten::{FittedModel, Missing};
use unicode_normalization::UnicodeNormalization;

use crate::data::{Data, DataFlags, FROM_DIRECTIONS, print_note};
use crate::input::wording::{counted, excerpt, label, short_list, with_flags};
use crate::output::print_stderr;

impl DataFlags {
    /// Reads fresh rows with the columns of `model` in its order, and lets it fill them if asked.
    pub fn read_for(&self, model: &mut impl FittedModel) -> Result<Data> {
        let (was_fitted_to_fill, code) = (model.missing() == Missing::Fill, model.missing_value());
        let mut options = self.options.clone();
        options.fill_missing |= was_fitted_to_fill;
        options.keeps_all_types = model.feature_ids().is_some();
        let mut data = self
            .read_file(&options)?
            .match_columns(model, options.fill_missing)?;
        self.drop_shallow_rows(&mut data, code)?;
        for warning in data.compute(|x, _| model.warnings_for(x))?.0 {
            print_stderr(format_args!("warning: {}", with_flags(warning)));
        }
        if !options.fill_missing {
            return Ok(data);
        }
        let source = if was_fitted_to_fill {
            FROM_DIRECTIONS
        } else {
            "with the model's column means"
        };
        let counts = data.note_missing(source, code)?;
        if !was_fitted_to_fill && counts.iter().any(|&count| count > 0.0) {
            model
                .set_missing(Missing::Fill)
                .with_context(|| format!("cannot fill {}", data.name))?;
        }
        // Such a row may be no sample at all, but a line of units. A fit warns of it by itself.
        let empty = Vec::from_iter(
            (0..counts.len()).filter(|&row| counts[row] == model.n_features() as f64),
        );
        if !empty.is_empty() {
            let labels = empty
                .iter()
                .map(|&row| label("sample", row, data.table.row_names()));
            print_note(&format!(
                "filled with means for having no value at all: {}",
                short_list(labels)
            ));
        }
        Ok(data)
    }
}

impl Data {
    /// Puts the columns in the order of the `model`'s: by identifier or by name if both have those, and
    /// else as they are. If it `fills`, columns that the data lacks are missing.
    fn match_columns(mut self, model: &impl FittedModel, fills: bool) -> Result<Self> {
        let (n_features, wanted) = (model.n_features(), model.feature_names());
        let by_id = model.feature_ids().zip(self.table.column_ids());
        let Some((wanted, names)) = by_id.or(wanted.zip(self.table.column_names())) else {
            ensure!(
                self.table.ncols() == n_features,
                "{} has {}, but the model was fitted on {n_features}",
                self.name,
                counted(self.table.ncols(), "column")
            );
            if wanted.is_some() {
                print_note(
                    "the data has no column names, so its columns are taken in the model's order",
                );
            }
            return Ok(self);
        };

        let partners = pair_names(wanted, names);

        let pairs = || wanted.iter().zip(&partners);
        let missing: Vec<_> = pairs()
            .filter_map(|(name, partner)| partner.is_none().then_some(name))
            .collect();
        let mut unused: Vec<_> = names.iter().map(Some).collect();
        partners
            .iter()
            .flatten()
            .for_each(|&index| unused[index] = None);
        let extra: Vec<_> = unused.into_iter().flatten().collect();
        let list = |names: &[&String]| short_list(names.iter().map(|name| excerpt(name)));
        let lacks = || {
            format!(
                "{} lacks {} of the model: {}",
                self.name,
                counted(missing.len(), "column"),
                list(&missing)
            )
        };
        match (missing.len(), extra.len()) {
            (0, _) => {}
            (count, _) if fills && count < n_features => {
                print_note(&format!("{}; they were filled", lacks()))
            }
            (_, 0) => bail!(lacks()),
            _ => bail!(
                "{}; it has {}, which the model does not",
                lacks(),
                list(&extra)
            ),
        }
        if !extra.is_empty() {
            print_note(&format!(
                "left out {} that the model does not have: {}",
                counted(extra.len(), "column"),
                list(&extra)
            ));
        }
        let recased: Vec<_> = pairs()
            .filter_map(|(name, partner)| Some((name, &names[(*partner)?])))
            .filter_map(|(name, partner)| name.nfc().ne(partner.nfc()).then_some(partner))
            .collect();
        if !recased.is_empty() {
            print_note(&format!(
                "matched to the model's columns despite their letter case: {}",
                list(&recased)
            ));
        }
        let all_names = model.feature_names().unwrap_or(wanted);
        self.table = match partners.iter().copied().collect::<Option<Vec<_>>>() {
            Some(order) => self.table.select_columns(&order)?,
            None => self.table.with_missing_columns(&partners, all_names)?,
        };
        Ok(self)
    }
}

/// For each `wanted` name, its index among `names`. Those that are left without an exact partner
/// are compared more loosely, as long as that leaves no doubt.
fn pair_names(wanted: &[String], names: &[String]) -> Vec<Option<usize>> {
    let spellings: [fn(&str) -> String; 3] = [
        str::to_owned,
        // "é" is one character or two, by the system that wrote it.
        // An earlier release kept the apostrophe that guards a name against spreadsheets.
        |name| name.trim_start_matches('\'').nfc().collect(),
        |name| name.to_lowercase().nfc().collect(),
    ];
    let (mut partners, mut is_taken) = (vec![None; wanted.len()], vec![false; names.len()]);
    for spell in spellings {
        let mut alike: HashMap<String, (Vec<usize>, Vec<usize>)> = HashMap::new();
        for index in (0..wanted.len()).filter(|&index| partners[index].is_none()) {
            alike
                .entry(spell(&wanted[index]))
                .or_default()
                .0
                .push(index);
        }
        for index in (0..names.len()).filter(|&index| !is_taken[index]) {
            alike.entry(spell(&names[index])).or_default().1.push(index);
        }
        for (in_model, in_data) in alike.values() {
            if let (&[index], &[partner]) = (&in_model[..], &in_data[..]) {
                (partners[index], is_taken[partner]) = (Some(partner), true);
            }
        }
    }
    partners
}
