//! Each hint is followed, by adding its flags to those that earned it.

use super::{rows_of, try_parse};

/// Each run of flags and their values in `message`.
fn hints_in(message: &str) -> Vec<String> {
    let mut hints: Vec<String> = Vec::new();
    let mut is_open = false;
    for word in message.split(' ') {
        let bare = word.trim_end_matches([',', ';', ')']);
        let is_value = bare.starts_with(|c: char| c.is_ascii_digit())
            || ["point", "comma", "tab", "space"].contains(&bare);
        let is_flag = bare.starts_with("--");
        if is_flag && !is_open {
            hints.push(String::new());
        }
        is_open = is_flag || (is_open && is_value);
        if is_open {
            *hints.last_mut().unwrap() += &format!(" {bare}");
        }
        is_open &= bare == word;
    }
    hints
}

const ROWS: &str = "1.5,2,8\n0.5,7,3\n3.5,1,4\n2.5,9,6\n";

/// The rows of `file`, once the first hint of each refusal has been followed.
#[track_caller]
fn rows_after_hints(file: &str) -> Vec<Vec<f64>> {
    let mut flags = String::new();
    for _ in 0..5 {
        match try_parse(file, &flags) {
            Ok(table) => return rows_of(&table),
            Err(error) => {
                flags += hints_in(&format!("{error:#}"))
                    .first()
                    .unwrap_or_else(|| panic!("{file:?}: {error:#}"))
            }
        }
    }
    panic!("{file:?} is still refused with {flags}");
}

#[test]
fn hints_skip_the_text_around_a_table() {
    for (top, bottom) in [
        ("rate,100\nunit,mV\n", ""),
        ("a,b\n", ""),
        ("a,b,c\nkg,m,s\n", ""),
        ("a,b,c\n", "Source: a survey\n\nPage 1\n# end\n"),
    ] {
        assert_eq!(
            rows_after_hints(&format!("{top}{ROWS}{bottom}")),
            rows_after_hints(ROWS),
            "{top}"
        );
    }
}

#[test]
fn hints_mend_cells() {
    for (file, shape) in [
        ("a,b\n1,2\n3,NA\n5,6\n", (3, 2)),
        ("a,b\n1,2\n3,x\n5,6\n", (3, 1)),
        ("a,b\n7,2\nx,4\n5,6\n", (3, 1)),
        ("a,b,c\n1,NA,2\n3,4,x\n5,6,7\n", (3, 2)),
    ] {
        let rows = rows_after_hints(file);
        assert_eq!((rows.len(), rows[0].len()), shape, "{file:?}");
    }
}

#[test]
fn the_hints_of_a_note_work() {
    for (file, shape) in [
        ("id,a\n1,5\n2,3\n3,8\n4,1\n", (4, 2)),
        ("id,a\n17,5\n90,3\n", (2, 1)),
        ("n,id,a\nx,7,5\ny,3,8\n", (2, 1)),
        ("a,b,c\n1,,3\n", (1, 3)),
        ("# a b\n1.5 2\n0.5 7\n", (2, 2)),
        ("1,234;5,125\n2,500;7,001\n", (2, 2)),
        ("#a 1.5 2.5\nb 0.5 7\nc 3.5 1\n", (3, 2)),
    ] {
        let hints = hints_in(&try_parse(file, "").unwrap().notes().join("; "));
        let table = try_parse(file, &hints[0]).unwrap();
        assert_eq!((table.nrows(), table.ncols()), shape, "{file:?}");
    }
}
