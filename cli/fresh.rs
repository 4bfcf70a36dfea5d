//! Reads fresh rows for a saved model, with their columns in its order.

use std::collections::HashMap;

use anyhow::{Context, Result, bail, ensure};
use rmtwhiten::{FittedModel, Missing};
use unicode_normalization::UnicodeNormalization;

use crate::data::{Data, DataFlags, FROM_DIRECTIONS, print_note};
use crate::input::wording::{counted, label, name_list, short_list, with_flags};
use crate::output::print_stderr;

impl DataFlags {
    /// Reads fresh rows with the columns of `model` in its order, and lets it fill them if asked.
    pub fn read_for(&self, model: &mut impl FittedModel) -> Result<Data> {
        let was_fitted_to_fill = model.missing() == Missing::Fill;
        let code = model.missing_value();
        let mut options = self.options.clone();
        options.fill_missing |= was_fitted_to_fill;
        options.keeps_all_types = model.feature_ids().is_some();
        let data = self.read_file(&options)?;
        let mut data = data.match_columns(model, options.fill_missing)?;
        self.drop_shallow_rows(&mut data, code)?;
        self.add_batches(&mut data)?;
        if let Some(batches) = &mut data.batches {
            batches.renumber(model.batches());
        }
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
        let is_empty = |&row: &usize| counts[row] == model.n_features() as f64;
        let empty = Vec::from_iter((0..counts.len()).filter(is_empty));
        if !empty.is_empty() {
            let names = data.table.row_names();
            let list = short_list(empty.iter().map(|&row| label("sample", row, names)));
            print_note(&format!(
                "filled with means for having no value at all: {list}"
            ));
        }
        Ok(data)
    }
}

impl Data {
    /// Puts the columns in the order of the `model`'s: by identifier or by name if both have those, and
    /// else as they are. If it `fills`, up to half of the columns may be lacking.
    fn match_columns(mut self, model: &impl FittedModel, fills: bool) -> Result<Self> {
        let n_features = model.n_features();
        let wanted = model.feature_names();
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

        let mut unused: Vec<_> = names.iter().map(Some).collect();
        let mut missing = Vec::new();
        let mut recased = Vec::new();
        for (name, &partner) in wanted.iter().zip(&partners) {
            match partner.and_then(|index| unused[index].take()) {
                Some(partner) if name.nfc().ne(partner.nfc()) => recased.push(partner),
                Some(_) => {}
                None => missing.push(name),
            }
        }
        let extra: Vec<_> = unused.into_iter().flatten().collect();
        let columns = counted(missing.len(), "column");
        let list = name_list(&missing);
        let lacks = format!("{} lacks {columns} of the model: {list}", self.name);
        match (missing.len(), extra.len()) {
            (0, _) => {}
            (count, _) if fills && 2 * count <= n_features => {
                print_note(&format!("{lacks}; they were filled"))
            }
            (_, 0) => bail!(lacks),
            _ => bail!(
                "{lacks}; it has {}, which the model does not",
                name_list(&extra)
            ),
        }
        if !extra.is_empty() {
            print_note(&format!(
                "left out {} that the model does not have: {}",
                counted(extra.len(), "column"),
                name_list(&extra)
            ));
        }
        if !recased.is_empty() {
            print_note(&format!(
                "matched to the model's columns despite their letter case: {}",
                name_list(&recased)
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
    let mut partners = vec![None; wanted.len()];
    let mut is_taken = vec![false; names.len()];
    for spell in spellings {
        let mut alike: HashMap<String, (Vec<usize>, Vec<usize>)> = HashMap::new();
        for index in (0..wanted.len()).filter(|&index| partners[index].is_none()) {
            let (in_model, _) = alike.entry(spell(&wanted[index])).or_default();
            in_model.push(index);
        }
        for index in (0..names.len()).filter(|&index| !is_taken[index]) {
            let (_, in_data) = alike.entry(spell(&names[index])).or_default();
            in_data.push(index);
        }
        for (in_model, in_data) in alike.values() {
            if let (&[index], &[partner]) = (&in_model[..], &in_data[..]) {
                (partners[index], is_taken[partner]) = (Some(partner), true);
            }
        }
    }
    partners
}
