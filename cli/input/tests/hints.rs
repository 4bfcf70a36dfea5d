//! Each hint is followed, by adding its flags to those that earned it.

use super::{assert_noted, rows_of, try_parse};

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

/// Follows every hint of the refusal or the notes, and gives the shapes that they lead to.
#[track_caller]
fn shapes_after_hints(file: &str, flags: &str) -> Vec<(usize, usize)> {
    let message = match try_parse(file, flags) {
        Ok(table) => table.notes().join("; "),
        Err(error) => format!("{error:#}"),
    };
    let follow = |hint: String| match try_parse(file, &format!("{flags} {hint}")) {
        Ok(table) => (table.nrows(), table.ncols()),
        Err(error) => panic!("{file:?}: {message}, but then: {error:#}"),
    };
    hints_in(&message).into_iter().map(follow).collect()
}

const ROWS: &str = "1.5,2,8\n0.5,7,3\n3.5,1,4\n2.5,9,6\n";

#[test]
fn one_hint_skips_all_the_text_around_a_table() {
    for (top, bottom, flags) in [
        ("rate,100\nunit,mV\ngain,2\n", "", ""),
        ("3\n4\n", "", ""),
        ("4 3\n", "", ""),
        ("a,b\n", "", ""),
        ("Title\nrate,100\nunit,mV\na,b,c\n", "", "--skip-rows 1"),
        ("a,b,c\nkg,m,s\n", "", ""),
        ("a,2019,2020\n", "", ""),
        ("a,b,c\n", "", "--no-header"),
        (&"no number here\n".repeat(1500), "", ""),
        ("a,b,c\n", "Source: a survey\n\nPage 1\n# end\n", ""),
        ("a,b,c\n", "Source\nPage 1\n", "--skip-footer 1"),
        ("rate,100\nunit,mV\n", "Total,19,21\nend\n", ""),
    ] {
        let file = format!("{top}{ROWS}{bottom}");
        let message = try_parse(&file, flags).expect_err(top).to_string();
        let hint = hints_in(&message).pop().expect(&message);
        let table = try_parse(&file, &format!("{flags} {hint}")).expect(&message);
        assert_eq!(
            rows_of(&table),
            rows_of(&try_parse(ROWS, "").unwrap()),
            "{message}"
        );
        assert!(!shapes_after_hints(&file, flags).is_empty());
    }
}

#[test]
fn a_hint_skips_a_preamble_with_more_numbers_than_are_sampled() {
    let settings: String = (0..1500).map(|i| format!("gain {i}\t{i}\n")).collect();
    let file = settings + &ROWS.repeat(50);
    assert_eq!(shapes_after_hints(&file, ""), [(200, 3)]);
}

#[test]
fn no_hint_is_given_that_would_not_work() {
    for file in [
        "rate,100\n1,2,3\n4,5,6\n7,8\n9,1,2\n3,4,5\n",
        "1,2,3\n4,5,6\nnot,a,row\n7,8,9\n1,5,2\n",
        "1,2,3\n4,5\n7,8,9\n",
        "1,2\n3,inf\n5,6\n",
        "a,b\ninf,2\n3,4\n5,6\n",
    ] {
        assert!(try_parse(file, "").is_err());
        assert_eq!(shapes_after_hints(file, ""), [], "{file:?}");
    }
}

#[test]
fn the_hints_of_a_refusal_work() {
    let late_number = format!("a,b\n{}1,2\n", "1,\n".repeat(2000));
    for (file, shapes) in [
        ("a,b\n1,2\n3,NA\n5,6\n", &[(3, 2)][..]),
        ("a,b\n1,2\n3,x\n5,6\n", &[(3, 1)]),
        ("a,b\n7,2\nx,4\n5,6\n", &[(3, 1)]),
        ("s,NA,2.5\nt,3,4\nu,5,6\n", &[(3, 2)]),
        ("1st\n7\n4\n", &[(2, 1)]),
        (&late_number, &[(2001, 2), (2001, 1)]),
        ("a;b\n1,234;5\n2,500;7\n", &[(2, 2), (2, 2)]),
        ("1,5\n2,05\n", &[(2, 1), (2, 2)]),
        ("1.5 2 # run 7\n0.5 4 # run 8\n", &[(2, 2), (2, 3)]),
        ("#a,1,2\n#b,3,4\n", &[(2, 2)]),
        (
            "n,a\nx,1\ny,2\nMean,1.5\n\nTotal,3\n# end\n",
            &[(2, 1), (4, 1)],
        ),
    ] {
        assert!(try_parse(file, "").is_err(), "{file:?}");
        assert_eq!(shapes_after_hints(file, ""), shapes, "{file:?}");
    }
}

/// 30 rows of `ncols` fractions in no order, each after its `prefix`.
fn fractions(ncols: usize, prefix: fn(usize) -> String) -> String {
    let cell = |i: usize, j: usize| format!("0.{}1", (7 + i * 31 + j * j * 57 + i * j * 13) % 97);
    let row = |i| Vec::from_iter((0..ncols).map(|j| cell(i, j))).join(",");
    (0..30).map(|i| prefix(i) + &row(i) + "\n").collect()
}

#[test]
fn a_second_row_of_numeric_names_is_pointed_out() {
    let wavelengths = "1100.0,1102.5,1105.0,1107.5,1110.0,1112.5,1115.0,1117.5";
    for top in ["1,2,3,4,5,6,7,8", "a,b,c,d,e,f,g,h"] {
        let file = format!("{top}\n{wavelengths}\n{}", fractions(8, |_| String::new()));
        assert_noted(&try_parse(&file, "").unwrap(), "took line 2 for data");
        assert_eq!(shapes_after_hints(&file, "").last(), Some(&(30, 8)));
    }
}

#[test]
fn the_hint_for_several_levels_of_column_names_skips_them() {
    let levels = "network,1,1,2,2,3,3\nnode,1,1,1,1,1,1\nside,l,r,l,r,l,r\n,,,,,,\n";
    let file = levels.to_owned() + &fractions(6, |i| format!("{i},"));
    assert_eq!(shapes_after_hints(&file, ""), [(30, 6)]);
}

#[test]
fn a_hint_has_all_the_flags_that_the_file_needs() {
    assert_eq!(
        shapes_after_hints("a,b,c\n1,NA,2\n3,4,x\n5,6,7\n", ""),
        [(3, 2)]
    );
    assert_eq!(shapes_after_hints("a,b,c\n1,x,2\n3,4,y\n5,6,7\n", ""), []);
}

#[test]
fn the_hints_of_a_note_work() {
    for (file, shapes) in [
        ("0,1\n52,31\n7,88\n", &[(3, 2)][..]),
        ("1950,2010\n300,4000\n", &[(1, 2)]),
        ("id,a\n1,5\n2,3\n3,8\n4,1\n", &[(4, 2)]),
        ("id,a\n17,5\n90,3\n", &[(2, 1)]),
        ("n,id,a\nx,7,5\ny,3,8\n", &[(2, 1)]),
        ("a,b,c\n1,,3\n", &[(1, 3)]),
        ("# a b\n1.5 2\n0.5 7\n", &[(2, 2)]),
        ("1,234;5,125\n2,500;7,001\n", &[(2, 2)]),
        ("#a 1.5 2.5\nb 0.5 7\nc 3.5 1\n", &[(3, 2)]),
        (
            "#1.2\n1\t2\nName\tDescription\ts\tt\ng\tna\t1\t2\n",
            &[(1, 2)],
        ),
    ] {
        assert!(try_parse(file, "").is_ok(), "{file:?}");
        assert_eq!(shapes_after_hints(file, ""), shapes, "{file:?}");
    }
}
