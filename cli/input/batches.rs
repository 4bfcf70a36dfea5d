//! The batches of the rows, and where labels may come from.

use std::path::Path;

use rmtwhiten::Batches;

/// The name of a column, unless there is a file at `source`.
pub fn column_named(source: &Path) -> Option<String> {
    (source != Path::new("-") && !source.exists()).then(|| source.to_string_lossy().into_owned())
}

/// The batch of each row.
#[derive(Debug)]
pub struct RowBatches {
    pub numbers: Vec<usize>,
    /// By number.
    pub names: Vec<String>,
}

impl RowBatches {
    /// Gives each batch its number among those that a model has `seen`, or one that it has not.
    pub fn renumber(&mut self, seen: Option<&Batches>) {
        let known = |name: &String| {
            let numbers = seen?.numbers();
            match seen?.names() {
                Some(names) => names
                    .iter()
                    .position(|other| other == name)
                    .map(|place| numbers[place]),
                None => name.parse().ok(),
            }
        };
        let numbers = Vec::from_iter(
            self.names
                .iter()
                .map(|name| known(name).unwrap_or(usize::MAX)),
        );
        self.numbers
            .iter_mut()
            .for_each(|number| *number = numbers[*number]);
    }
}
