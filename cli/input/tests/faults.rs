//! Damaged text, and text past a limit.

use super::super::limits;
use super::{assert_reads, assert_refused, gzip};

#[test]
fn a_bad_cell_is_reported_with_its_line_and_column() {
    for (cell, cause) in [
        ("", "the cell is empty"),
        ("NA", "\"NA\" is not a finite number"),
        ("-inf", "\"-inf\" is not a finite number"),
        ("1e999", "\"1e999\" is too large"),
        ("3 kg", "\"3 kg\" is not a number"),
        ("0x10", "\"0x10\" is not a number"),
    ] {
        let file = format!("# note\r\na,b,c\r\n\r\n1,2,3\r\n4,{cell},6\r\n7,8,9\r\n");
        assert_refused(file, "", &format!("line 5, column 2 (\"b\"): {cause}"));
    }
}

#[test]
fn a_damaged_first_row_is_no_header_or_title() {
    for first in [
        "1.5,,3", "1.5,x,3", "NA,NA,NA", ",2,3", "1.5,2", "1.5;2;3", "#N/A,2,3",
    ] {
        assert_refused(format!("{first}\n4.5,5,6\n7.5,8,9\n"), "", "line 1");
    }
}

#[test]
fn a_ragged_row_is_reported() {
    assert_refused(
        "1,2,3\n4,5\n7,8,9\n",
        "",
        "line 2, column 3: the row has 2 cells",
    );
    assert_refused(
        "1,2\n4,5,6\n7,8\n",
        "",
        "line 2, column 3: the row has 3 cells",
    );
    assert_refused("a,b\n1.5,2,3\n4.5,5,6\n", "", "line 1 has 2 names");
    assert_refused(
        "1,2,3,4\n5\n1,2,3,4\n5,6,7,8\n",
        "",
        "line 2, column 2: the row has 1 cell",
    );
}

#[test]
fn the_first_fault_of_a_long_file_is_the_one_reported() {
    let good = "1.25,2.5\n".repeat(100_000);
    assert_refused(
        format!("{good}1,x\n{good}y,2\n{good}"),
        "",
        "line 100001, column 2",
    );
}

#[test]
fn a_late_number_in_a_column_that_was_left_out_is_refused() {
    let file = format!("a,b\n{}1,2\n", "1,\n".repeat(2000));
    assert_refused(file, "", "line 2002, column 2 (\"b\"): \"2\" is a number");
}

#[test]
fn a_row_of_totals_needs_a_flag() {
    assert_refused(
        "n,a\nx,1\ny,2\nTotal,3\n",
        "",
        "line 4 (\"Total,3\") looks like a summary",
    );
    let file = "5,1\n3,2\n8,3\n1,4\n17,10\n";
    assert_refused(file, "", "looks like a summary");
    assert_reads(file, "--skip-footer 1", &[[5, 1], [3, 2], [8, 3], [1, 4]]);
    assert_reads(
        file,
        "--skip-footer 0",
        &[[5, 1], [3, 2], [8, 3], [1, 4], [17, 10]],
    );
}

#[test]
fn a_file_without_a_table_says_why() {
    assert_refused("", "", "no data");
    assert_refused("1,2\n", "--skip-rows 9", "no data");
    assert_refused("a,b\n", "", "no cell of its first rows is a number");
    assert_refused("1,2\n", "--header", "no row of numbers");
    assert_refused("#1,2\n", "", "--no-comments");
    assert_refused("1,2\0\n", "", "zero bytes");
    assert_refused("PK\x03\x04", "", "zip archive");
}

#[test]
fn a_line_past_a_limit_is_refused() {
    assert_refused(
        "1,".repeat(limits::TEXT_COLUMNS + 1),
        "",
        "more cells than the limit",
    );
    assert_refused(
        vec![b'1'; limits::LINE_BYTES + 1],
        "",
        "line 1 is longer than the limit",
    );
}

#[test]
fn an_endless_line_is_refused_while_it_is_decompressed() {
    let mebibyte = gzip(&vec![b'1'; 1 << 20]);
    let file = mebibyte.repeat(4 * (limits::LINE_BYTES >> 20));
    assert_refused(
        file,
        "",
        "decompressing gzip failed: a line is longer than the limit",
    );
}
