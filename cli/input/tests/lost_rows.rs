//! No line of data is dropped without a note or an error.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use super::{assert_noted, assert_reads, assert_refused, rows_of, try_parse};

/// Words that a reader may take for syntax.
const WORDS: [&str; 20] = [
    "\"we", "said.\"", "\"", "\"\"", "\"a\"", "5\"", "\\\"", "'tis", "#", "#tag", "%", "!",
    "@data", "NA", "100", "id", "Total", "w1", "w2", "plain",
];

/// The first so many `WORDS` have quotes.
const QUOTED: usize = 8;

/// The most lines of data that `note` can account for.
fn lines_told_of(note: &str, has_title: bool) -> usize {
    let numbers = note.split(|c: char| !c.is_ascii_digit());
    let numbers: Vec<usize> = numbers.filter_map(|digits| digits.parse().ok()).collect();
    if note.starts_with("skipped comments") {
        numbers[0]
    } else if note.starts_with("skipped the text above") {
        numbers[0] - 1 - usize::from(has_title)
    } else if note.starts_with("quotes join") {
        // Only the first span is given.
        match numbers[..] {
            [first, last] | [first, last, 1] => last - first + 1,
            _ => usize::from(u16::MAX),
        }
    } else {
        usize::from(note.contains("for column names"))
    }
}

#[test]
fn lines_between_two_quotes_are_rows() {
    let numbers = [[1.5, 2.0], [0.5, 7.0], [3.5, 1.0], [2.5, 9.0]];
    for delimiter in [" ", ",", "\t", ";", "|"] {
        for words in [["a", "\"we", "b", "said.\""], ["\"", "\"", "c", "d"]] {
            for position in 0..3 {
                let line = |(word, row): (&str, [f64; 2])| {
                    let mut cells = row.map(|value| value.to_string()).to_vec();
                    cells.insert(position, word.to_owned());
                    cells.join(delimiter) + "\r\n"
                };
                let file: String = words.into_iter().zip(numbers).map(line).collect();
                assert_reads(file, "", &numbers);
            }
        }
    }
}

#[test]
fn lines_that_quotes_do_join_are_reported() {
    let file = "a,b,address\n1,2,\"Main St\nFlat, 12, Town\"\n3,4,here\n";
    assert_noted(
        &assert_reads(file, "", &[[1, 2], [3, 4]]),
        "quotes join lines 2 to 3",
    );
    // Each half looks like the other, but not like a row.
    let file = "s,1,x,5,a\nt,2,\"y\nu\",3,z\nv,4,x,7,b\n";
    assert_reads(file, "", &[[1, 5], [2, 3], [4, 7]]);
    let file = "s,1,x\nt,2,\"y\nu\",3,4,z\nv,4,x\n";
    assert_refused(file, "", "quotes join lines 2 to 3");
}

proptest! {
    #![proptest_config(Config {
        cases: 20_000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn each_line_of_data_is_a_row_or_is_reported(
        lines in vec((select(&WORDS[..]), select(&WORDS[..]), 0..24), 1..14),
        ncols in 1..5_usize,
        delimiter in select(&[" ", ",", "\t", ";"][..]),
        line_end in select(&["\n", "\r\n", "\r"][..]),
        top in select(&["", "header", "Some title", "# a comment"][..]),
        [has_names, has_labels, has_fractions, fills] in any::<[bool; 4]>(),
    ) {
        let join = |name: &str, cells: Vec<String>, label: &str| {
            let cells = has_names.then(|| name.to_owned()).into_iter().chain(cells);
            let cells: Vec<_> = cells.chain(has_labels.then(|| label.to_owned())).collect();
            cells.join(delimiter) + line_end
        };
        let mut file = match top {
            "header" => join("name", (0..ncols).map(|j| format!("c{j}")).collect(), "label"),
            text => format!("{text}{line_end}"),
        };
        // Each line has values of its own, by which it is found again.
        let value = |line: usize, column: usize| {
            (1000 + 100 * line + column * column) as f64 + if has_fractions { 0.25 } else { 0.0 }
        };
        for (line, &(name, label, damage)) in lines.iter().enumerate() {
            let mut cells: Vec<_> = (0..ncols).map(|j| value(line, j).to_string()).collect();
            match damage {
                0 if ncols > 1 => drop(cells.pop()),
                1 if ncols > 1 => cells[ncols - 1] = "NA".to_owned(),
                2 => file += line_end,
                _ => {}
            }
            file += &join(name, cells, label);
        }

        if let Ok(table) = try_parse(&file, if fills { "--fill-missing" } else { "" }) {
            let (rows, notes) = (rows_of(&table), table.notes());
            let is_kept = |&line: &usize| rows.iter().any(|row| row.contains(&value(line, 0)));
            let kept = (0..lines.len()).filter(is_kept).count().min(rows.len());
            let has_title = top == "Some title";
            let reported: usize = notes.iter().map(|note| lines_told_of(note, has_title)).sum();
            prop_assert!(kept + reported >= lines.len(), "{:?} gave {:?} and {:?}", file, rows, notes);
        }
    }

    #[test]
    fn whole_rows_are_all_read_whatever_quotes_their_words_have(
        words in vec((select(&WORDS[..QUOTED]), select(&WORDS[..QUOTED])), 1..8),
        ncols in 2..5_usize,
        delimiter in select(&[" ", ",", "\t", ";", "|"][..]),
        has_labels in any::<bool>(),
    ) {
        let (mut file, mut expected) = (String::new(), Vec::new());
        for (line, (name, label)) in [("plain", "plain")].into_iter().chain(words).enumerate() {
            // Quotes that close on their own line do enclose a cell.
            let label = if name.matches('"').count() % 2 == 1 && name.starts_with('"') { "plain" } else { label };
            let row: Vec<_> = (0..ncols).map(|j| (line * line + 100 * j * j) as f64 + 0.25).collect();
            let cells = [name.to_owned()].into_iter().chain(row.iter().map(f64::to_string));
            let cells: Vec<_> = cells.chain(has_labels.then(|| label.to_owned())).collect();
            file += &(cells.join(delimiter) + "\n");
            expected.push(row);
        }
        let rows = try_parse(&file, "").map(|table| rows_of(&table));
        prop_assert_eq!(rows.map_err(|error| error.to_string()), Ok(expected), "{:?}", file);
    }
}
