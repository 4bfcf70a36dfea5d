//! Delimiters, line ends, encodings and the spellings of numbers.

use super::{assert_noted, assert_reads, assert_refused, utf16};

const NUMBERS: [[f64; 2]; 2] = [[1.5, -2.0], [0.25, 4000.5]];

#[test]
fn every_dialect_gives_the_same_numbers() {
    for file in [
        "1.5,-2\n0.25,4000.5\n",
        "1.5,-2\r\n0.25,4000.5\r\n\x1a",
        "1.5,-2\r0.25,4000.5",
        "\u{feff}1.5, -2 \n\n0.25, 4000.5\n\n",
        "1.5,-2,\n0.25,4000.5,\n",
        "1.5;-2\n0.25;4000.5\n",
        "1.5|-2\n0.25|4000.5\n",
        "1.5\t-2\n0.25\t4000.5\n",
        "  1.5     -2\n 0.25 \t4000.5  \n",
        "1,5;-2\n0,25;4000,5\n",
        "1,5\t-2\n0,25\t4.000,5\n",
        "1,5 -2\n0,25 4000,5\n",
        "1,5;−2\n0,25;4\u{202f}000,5\n",
        "1.5;-2\n0.25;4'000.5\n",
        "\"1.5\",\"-2\"\n\"0.25\",\"4,000.5\"\n",
        "\"1,5\",-2\n\"0,25\",\"4000,5\"\n",
        "sep=;\n1,5;-2\n0,25;4000,5\n",
        "0.15D+01 -2.D0\n2.5d-1 +.40005E4\n",
    ] {
        let table = assert_reads(file, "", &NUMBERS);
        assert_eq!(table.column_names(), None, "{file:?}");
    }
}

#[test]
fn flags_settle_the_delimiter_and_the_decimal_mark() {
    assert_reads("1.5:-2\n0.25:4000.5\n", "--delimiter :", &NUMBERS);
    assert_reads("1,5\n2,25\n", "", &[[1, 5], [2, 25]]);
    assert_reads("1,5\n2,25\n", "--decimal comma", &[[1.5], [2.25]]);
}

#[test]
fn a_mark_that_may_separate_thousands_needs_a_flag() {
    let file = "a;b\n1,234;5\n2,500;7\n";
    assert_refused(
        file,
        "",
        "line 2, column 1 (\"a\"): \"1,234\" could have a fraction",
    );
    assert_reads(file, "--decimal comma", &[[1.234, 5.0], [2.5, 7.0]]);
    assert_reads(file, "--decimal point", &[[1234, 5], [2500, 7]]);
    assert_refused("a;b\n1.234;5\n2.500;7\n", "", "--decimal");
    assert_reads("a,b\n1.234,5\n2.500,7\n", "", &[[1.234, 5.0], [2.5, 7.0]]);
}

#[test]
fn points_that_may_separate_thousands_are_reported() {
    let file = "a\tb\n4.526\t5\n20\t7\n";
    let table = assert_reads(file, "", &[[4.526, 5.0], [20.0, 7.0]]);
    assert_noted(&table, "give --decimal comma");
    assert_reads(file, "--decimal comma", &[[4526, 5], [20, 7]]);
    let settled = assert_reads("a\tb\n4.526\t5\n2.5\t7\n", "", &[[4.526, 5.0], [2.5, 7.0]]);
    assert_eq!(settled.notes(), [""; 0]);
}

#[test]
fn three_decimals_in_every_cell_are_fractions() {
    for file in ["1,234;5,125\n2,500;7,001\n", "1.234;5.125\n2.500;7.001\n"] {
        let table = assert_reads(file, "", &[[1.234, 5.125], [2.5, 7.001]]);
        assert_noted(&table, "as a decimal mark");
    }
}

#[test]
fn one_column_of_decimal_commas_is_not_split_in_two() {
    for file in ["x\n1,5\n2,25\n", "1,5\n2,05\n", "1,5\n-0,25\n"] {
        assert_refused(file, "", "one number or two");
    }
    assert_reads("1,5\n2,05\n", "--delimiter comma", &[[1, 5], [2, 5]]);
    assert_reads("1,5\n2,05\n", "--decimal point", &[[1, 5], [2, 5]]);
    assert_reads("1,5\n2,05\n", "--delimiter tab", &[[1.5], [2.05]]);
}

#[test]
fn one_column_of_separated_thousands_is_not_split_in_two() {
    for file in [
        "x\n1,234.5\n2,056.5\n",
        "1,234.5\n2,056.5\n",
        "x\n1.234,5\n2.056,5\n",
        "1 234,5\n2 056,5\n",
        "x\n1 234.5\n2 056.5\n",
    ] {
        assert_refused(file, "", "one number or two");
        assert_reads(file, "--delimiter tab", &[[1234.5], [2056.5]]);
    }
    let pairs = [[1.0, 234.5], [2.0, 156.5]];
    assert_reads("a,b\n1,234.5\n2,156.5\n", "", &pairs);
    assert_reads("1 234.5\n2 156.5\n", "", &pairs);
}

#[test]
fn a_number_in_a_closing_comment_is_no_value() {
    let file = "1.5 -2 # run 7\n0.25 4000.5 # run 8\n";
    assert_refused(file, "", "line 1 has a number after a #");
    assert_reads(file, "--columns 1-2", &NUMBERS);
}

#[test]
fn mixed_decimal_marks_are_refused() {
    assert_refused(
        "1,5;2,5\n3.5;4,5\n",
        "",
        "line 2, column 1: \"3.5\" does not have the decimal mark",
    );
}

#[test]
fn names_survive_every_encoding() {
    let text = "größe,b\n1.5,-2\n0.25,4000.5\n";
    let marked = format!("\u{feff}{text}");
    for file in [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
    ] {
        let table = assert_reads(file, "", &NUMBERS);
        assert_eq!(table.column_names().unwrap(), ["größe", "b"]);
    }
}

#[test]
fn a_code_page_is_given_or_its_bytes_are_replaced_aloud() {
    let file = b"\xe2\xe5\xf1,b\n1.5,-2\n0.25,4000.5\n";
    let guessed = assert_reads(file, "", &NUMBERS);
    assert_eq!(
        guessed.column_names().unwrap(),
        ["\u{fffd}\u{fffd}\u{fffd}", "b"]
    );
    assert_noted(&guessed, "--encoding");
    let given = assert_reads(file, "--encoding windows-1251", &NUMBERS);
    assert_eq!(given.column_names().unwrap(), ["вес", "b"]);

    assert_refused(b"\xff\xfe\0\x001\0\0\0", "", "zero bytes");
}

#[test]
fn quotes_protect_delimiters_line_ends_and_quotes() {
    let table = assert_reads(
        "\"a, \"\"b\"\"\",\"c\nd\"\n1.5,-2\n0.25,4000.5\n",
        "",
        &NUMBERS,
    );
    assert_eq!(table.column_names().unwrap(), ["a, \"b\"", "c\nd"]);
}

#[test]
fn a_stray_quote_swallows_no_rows() {
    let table = assert_reads("n,a,b\n\"x,1.5,-2\ny 5\" z,0.25,4000.5\n", "", &NUMBERS);
    assert_eq!(table.row_names().unwrap(), ["\"x", "y 5\" z"]);
}

#[test]
fn a_stray_byte_spoils_only_its_own_name() {
    let file = ["größe,caf".as_bytes(), b"\xe9\n1.5,2.5\n"].concat();
    let table = assert_reads(file, "", &[[1.5, 2.5]]);
    assert_eq!(table.column_names().unwrap(), ["größe", "caf\u{fffd}"]);
    assert_noted(&table, "not UTF-8");
}
