//! Titles, headers, row names and the choice of columns.

use super::{assert_noted, assert_reads, assert_refused, try_parse};

const NUMBERS: [[f64; 2]; 4] = [[1.5, 2.0], [0.5, 7.0], [3.5, 1.0], [2.5, 9.0]];

/// `NUMBERS` below `top`, each row after its prefix.
fn file(top: &str, prefixes: [&str; 4], delimiter: &str) -> String {
    let rows = prefixes
        .iter()
        .zip(NUMBERS)
        .map(|(prefix, [a, b])| format!("{prefix}{a}{delimiter}{b}\n"));
    top.to_owned() + &rows.collect::<String>()
}

#[test]
fn plain_files_need_no_flags_and_leave_no_notes() {
    for table in [
        assert_reads("5\n3\n8\n", "", &[[5], [3], [8]]),
        assert_reads("x\n0\n1\n2\n3\n4\n", "", &[[0], [1], [2], [3], [4]]),
        assert_reads("1,2,3\n", "", &[[1, 2, 3]]),
        assert_reads("a,b\n1,2\n", "", &[[1, 2]]),
        assert_reads(
            "1,2,3\n4,5,6\n7,8,9\n",
            "",
            &[[1, 2, 3], [4, 5, 6], [7, 8, 9]],
        ),
        assert_reads("1,234\n5,678\n", "", &[[1, 234], [5, 678]]),
        assert_reads("1 234\n5 678\n", "", &[[1, 234], [5, 678]]),
        assert_reads(
            "age,b\n20,5\n21,3\n22,8\n23,1\n",
            "",
            &[[20, 5], [21, 3], [22, 8], [23, 1]],
        ),
        assert_reads(file("", [""; 4], ","), "", &NUMBERS),
    ] {
        assert_eq!(table.row_names(), None);
        assert_eq!(table.notes(), [""; 0]);
    }
}

#[test]
fn a_first_row_that_counts_as_others_do_is_data() {
    assert_reads(
        "0,1,2\n3,4,5\n6,7,8\n",
        "",
        &[[0, 1, 2], [3, 4, 5], [6, 7, 8]],
    );
    assert_reads(
        "0,1\n1,0\n1,1\n0,0\n",
        "",
        &[[0, 1], [1, 0], [1, 1], [0, 0]],
    );
    for too_short_to_tell in [
        "0,1\n0.1,0.9\n0.2,0.8\n",
        "0\n1\n2\n3\n4\n",
        "0,1\n52,31\n7,88\n",
    ] {
        assert_refused(too_short_to_tell, "", "--header or --no-header");
    }
}

#[test]
fn the_default_names_of_pandas_are_a_header() {
    let table = assert_reads("0,1,2\n5,3,8\n9,7,0\n", "", &[[5, 3, 8], [9, 7, 0]]);
    assert_eq!(table.column_names().unwrap()[0], "0");
    assert_noted(&table, "give --no-header");
}

#[test]
fn the_default_names_of_pandas_stand_out_from_binary_data() {
    let file = format!("0,1,2\n{}", "0,1,1\n1,0,0\n".repeat(20));
    assert_eq!(try_parse(file, "").unwrap().nrows(), 40);
}

#[test]
fn an_index_too_short_to_be_sure_of_is_reported() {
    assert_noted(
        &assert_reads("0,5\n1,3\n", "", &[[0, 5], [1, 3]]),
        "--row-names",
    );
}

#[test]
fn flags_settle_the_header() {
    assert_reads(
        "0,1\n52,31\n7,88\n",
        "--no-header",
        &[[0, 1], [52, 31], [7, 88]],
    );
    assert_reads("5,3\n52,31\n", "--header", &[[52, 31]]);
}

#[test]
fn years_and_wavelengths_are_a_header() {
    let table = assert_reads(
        "land,2019,2020,2021\nx,5,3,8\ny,1,9,2\n",
        "",
        &[[5, 3, 8], [1, 9, 2]],
    );
    assert_eq!(table.column_names().unwrap(), ["2019", "2020", "2021"]);
    let spectra = "3,1,4,1,5,9,2,6,5,3\n".repeat(10);
    let even = format!("400,402,404,406,408,410,412,414,416,418\n{spectra}");
    assert_eq!(try_parse(even, "").unwrap().nrows(), 10);
    let uneven = format!("400,401,404,406,409,410,412,415,416,418\n{spectra}");
    assert_refused(uneven, "", "--header or --no-header");
}

#[test]
fn row_names_are_found_as_r_and_pandas_write_them() {
    let from_one = ["1", "2", "3", "4"];
    let from_zero = ["0", "1", "2", "3"];
    let shuffled = ["7", "0", "12", "3"];
    let words = ["w", "x", "y", "z"];
    for (top, names, quote, delimiter) in [
        (",a,b\n", from_zero, "", ","),
        (",0,1\n", from_zero, "", ","),
        (",0,1\n", ["0", "1", "0", "1"], "", ","),
        (",a,b\n", shuffled, "", ","),
        ("\ta\tb\n", shuffled, "", "\t"),
        (" a b\n", shuffled, "", " "),
        (" 0 1\n", from_zero, "", " "),
        ("Unnamed: 0,a,b\n", from_zero, "", ","),
        ("", from_zero, "", ","),
        ("id,a,b\n", from_one, "", ","),
        ("name,a,b\n", words, "", ","),
        ("", words, "", ","),
        ("\"\",\"a\",\"b\"\n", from_one, "\"", ","),
        ("\"a\" \"b\"\n", shuffled, "\"", " "),
        ("a\tb\n", words, "", "\t"),
    ] {
        let prefixes = names.map(|name| format!("{quote}{name}{quote}{delimiter}"));
        let file = file(top, prefixes.each_ref().map(String::as_str), delimiter);
        let table = assert_reads(&file, "", &NUMBERS);
        assert_eq!(table.row_names().unwrap(), names, "{file:?}");
        assert_eq!(table.column_names().is_some(), !top.is_empty(), "{file:?}");
        assert_noted(&table, "for row names");
    }
}

#[test]
fn an_index_that_was_saved_twice_is_no_feature() {
    let file = file(",Unnamed: 0,a,b\n", ["0,0,", "1,1,", "2,2,", "3,3,"], ",");
    assert_noted(&assert_reads(file, "", &NUMBERS), "unnamed index: column 2");
}

#[test]
fn an_index_that_was_moved_is_no_feature() {
    let table = assert_reads(
        "a,b,\n5,2,0\n3,9,1\n8,4,2\n1,7,3\n",
        "",
        &[[5, 2], [3, 9], [8, 4], [1, 7]],
    );
    assert_noted(&table, "unnamed index: column 3");
}

#[test]
fn a_later_column_that_may_be_an_index_is_reported() {
    for file in [",index,a\n0,7,5\n1,3,8\n", "n,,a\nx,7,5\ny,3,8\n"] {
        assert_noted(&assert_reads(file, "", &[[7, 5], [3, 8]]), "--exclude 2");
    }
}

#[test]
fn an_empty_column_is_reported_without_a_header_too() {
    let table = assert_reads("5,,2\n3,,4\n", "", &[[5, 2], [3, 4]]);
    assert_noted(&table, "having no numbers: column 2");
}

#[test]
fn a_named_column_that_counts_is_data_unless_flagged() {
    let counted = "X,Y\n1,5\n2,3\n3,8\n4,1\n";
    assert_noted(
        &assert_reads(counted, "", &[[1, 5], [2, 3], [3, 8], [4, 1]]),
        "--row-names",
    );
    let table = assert_reads(counted, "--row-names", &[[5], [3], [8], [1]]);
    assert_eq!(table.row_name_heading(), Some("X"));
    assert_noted(
        &assert_reads("id,b\n17,5\n90,3\n", "", &[[17, 5], [90, 3]]),
        "--row-names",
    );
}

#[test]
fn an_index_is_data_when_asked_for() {
    for flags in ["--no-row-names", "--columns 1,2"] {
        assert_reads(
            "0,5\n1,3\n2,8\n3,1\n",
            flags,
            &[[0, 5], [1, 3], [2, 8], [3, 1]],
        );
    }
}

#[test]
fn titles_and_comments_are_skipped() {
    for (top, delimiter) in [
        ("Run 7, second try\n\nMeasured in May\na;b\n", ";"),
        ("Results,\n,\na,b\n", ","),
        ("Two words\n\na b\n", " "),
        ("# made in May\na,b\n", ","),
        ("# a b\n", " "),
    ] {
        let table = assert_reads(file(top, [""; 4], delimiter), "", &NUMBERS);
        assert_eq!(table.column_names().unwrap(), ["a", "b"], "{top:?}");
    }
    let table = assert_reads(file("# my data\n", [""; 4], ","), "", &NUMBERS);
    assert_eq!(table.column_names(), None);
    assert_reads(
        "9,9\n1,2\n3,4\nend\n\n",
        "--skip-rows 1 --skip-footer 1",
        &[[1, 2], [3, 4]],
    );
}

#[test]
fn a_skipped_line_that_may_be_a_sample_is_reported() {
    for (file, line) in [
        ("a,b\n1,2\n,\n3,4\n", 3),
        ("a,b\n,\n1,2\n3,4\n", 2),
        ("a,b\n1,2\n3,4\n,\n", 4),
        ("a\tb\n1\t2\n\t\n3\t4\n", 3),
        ("a,b\n#5,6\n1,2\n3,4\n", 2),
    ] {
        assert_noted(
            &assert_reads(file, "", &[[1, 2], [3, 4]]),
            &format!("first on line {line}"),
        );
    }
    assert_noted(
        &assert_reads("x\n1\n\n3\n", "", &[[1], [3]]),
        "first on line 3",
    );
    assert_reads("n,a\n#1,5\nx,1\n", "--no-comments", &[[5], [1]]);
}

#[test]
fn columns_without_numbers_are_left_out_by_name() {
    let table = assert_reads("a,kind,b,note\n1,cat,2,\n3,dog,4,\n", "", &[[1, 2], [3, 4]]);
    assert_noted(&table, "column 2 (\"kind\"), column 4 (\"note\")");
}

#[test]
fn columns_are_chosen_by_name_number_or_range() {
    let file = "a,b,c,d\n1,2,3,4\n5,6,NA,8\n";
    let table = assert_reads(file, "--columns d,1-2", &[[4, 1, 2], [8, 5, 6]]);
    assert_eq!(table.column_names().unwrap(), ["d", "a", "b"]);
    assert_reads(file, "--columns 2- --exclude c", &[[2, 4], [6, 8]]);
    assert_refused(file, "--columns e", "there is no column \"e\"");
    assert_refused(file, "--columns 5", "numbers from 1 to 4");
    assert_refused(file, "--exclude 1-", "leaves no column");
}

#[test]
fn a_name_that_is_also_a_position_needs_marking() {
    let file = "0,1,2\n0.5,1.5,9\n2.5,0.25,7\n";
    assert_refused(file, "--columns 1", "both a name and a position");
    assert_reads(file, "--columns =1", &[[1.5], [0.25]]);
    assert_reads(file, "--columns 01", &[[0.5], [2.5]]);
}

#[test]
fn repeated_names_become_distinct() {
    let table = assert_reads("a,a,a.1\n1,2,3\n", "", &[[1, 2, 3]]);
    assert_eq!(table.column_names().unwrap(), ["a", "a.2", "a.1"]);
}

#[test]
fn transposing_swaps_the_names_too() {
    let table = assert_reads(
        "gene,s,t,u\ng,1,2,3\nh,4,5,6\n",
        "--transpose",
        &[[1, 4], [2, 5], [3, 6]],
    );
    assert_eq!(table.column_names().unwrap(), ["g", "h"]);
    assert_eq!(table.row_names().unwrap(), ["s", "t", "u"]);
    assert_eq!(table.row_name_heading(), None);
}

#[test]
fn a_header_of_words_and_numbers_is_no_row() {
    let rows = |cells: fn(usize) -> String| -> String {
        (0..12).map(|i| format!("g{i},{}\n", cells(i))).collect()
    };
    let calls = rows(|i| {
        format!(
            "{0},{1},{2},{1}",
            37 * i % 11,
            ["A", "P"][i % 2],
            200 - i * i
        )
    });
    let counts = rows(|i| format!("{},{},{}", 37 * i % 11, 500 + i * i, 20 - i));
    for (header, rows) in [
        ("Gene,39,call,4,call", &calls),
        ("Gene,1,2,3", &counts),
        ("Locus,0,6,12", &counts),
        ("Gene,17,4,90", &counts),
    ] {
        let table = try_parse(format!("{header}\n{rows}"), "").unwrap();
        assert_eq!(table.nrows(), 12, "{header}");
        assert_noted(&table, "took line 1 for column names");
    }
    // These may be data, but not silently.
    for header in ["Gene,7,540,12", "control,0.5,502.5,11.5", "g99,1,2,3"] {
        let table = try_parse(format!("{header}\n{counts}"), "").unwrap();
        assert_eq!(table.nrows(), 13, "{header}");
        assert_noted(&table, "give --header");
    }
}

#[test]
fn row_names_may_have_numbers_among_them() {
    let table = assert_reads(
        file("", ["the ", "1984 ", "of ", "and "], " "),
        "",
        &NUMBERS,
    );
    assert_eq!(table.row_names().unwrap(), ["the", "1984", "of", "and"]);
}
