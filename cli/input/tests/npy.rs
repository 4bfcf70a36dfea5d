//! `.npy` files, built as NumPy lays them out.

use super::{assert_noted, assert_reads, assert_refused};

fn with_header(version: u8, dictionary: &str, data: &[u8]) -> Vec<u8> {
    let length_bytes = if version == 1 { 2 } else { 4 };
    let start = 8 + length_bytes;
    let length = (start + dictionary.len() + 1).next_multiple_of(64) - start;
    let header = format!("{dictionary:width$}\n", width = length - 1);
    let length = &length.to_le_bytes()[..length_bytes];
    [
        b"\x93NUMPY",
        &[version, 0][..],
        length,
        header.as_bytes(),
        data,
    ]
    .concat()
}

pub fn array(version: u8, descr: &str, is_fortran: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if is_fortran { "True" } else { "False" };
    let dictionary =
        format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': {shape}, }}");
    with_header(version, &dictionary, data)
}

#[test]
fn every_numeric_type_is_read_in_both_byte_orders() {
    let cases: [(&str, &[u8], f64); 12] = [
        ("b1", &[1], 1.0),
        ("i1", &i8::MIN.to_le_bytes(), -128.0),
        ("u1", &[200], 200.0),
        ("i2", &(-300_i16).to_le_bytes(), -300.0),
        ("u2", &65_000_u16.to_le_bytes(), 65_000.0),
        ("i4", &(-16_777_217_i32).to_le_bytes(), -16_777_217.0),
        ("u4", &4_000_000_001_u32.to_le_bytes(), 4_000_000_001.0),
        ("i8", &(-5_000_000_001_i64).to_le_bytes(), -5_000_000_001.0),
        (
            "u8",
            &(1_u64 << 63).to_le_bytes(),
            9_223_372_036_854_775_808.0,
        ),
        ("f2", &[0x00, 0xbe], -1.5),
        ("f4", &0.1_f32.to_le_bytes(), 0.1_f32.into()),
        ("f8", &0.1_f64.to_le_bytes(), 0.1),
    ];
    for (code, little, value) in cases {
        let big: Vec<_> = little.iter().rev().copied().collect();
        assert_reads(
            array(1, &format!("<{code}"), false, "(1, 1)", little),
            "",
            &[[value]],
        );
        assert_reads(
            array(1, &format!(">{code}"), false, "(1, 1)", &big),
            "",
            &[[value]],
        );
    }
}

#[test]
fn orders_versions_and_flags_give_the_right_cells() {
    for version in 1..=3 {
        for (is_fortran, data) in [(false, [1, 2, 3, 4, 5, 6]), (true, [1, 4, 2, 5, 3, 6])] {
            let file = array(version, "|u1", is_fortran, "(2, 3)", &data);
            assert_reads(&file, "", &[[1, 2, 3], [4, 5, 6]]);
            assert_reads(&file, "--columns 3,1", &[[3, 1], [6, 4]]);
            assert_reads(&file, "--exclude 2 --transpose", &[[1, 4], [3, 6]]);
            assert_refused(&file, "--skip-rows 1", "are for text");
        }
    }
}

#[test]
fn a_vector_is_one_column() {
    assert_reads(array(1, "|u1", false, "(2L,)", &[7, 8]), "", &[[7], [8]]);
}

#[test]
fn a_second_array_is_reported() {
    let file = array(1, "|u1", false, "(1,)", &[7]);
    assert_noted(
        &assert_reads(file.repeat(2), "", &[[7]]),
        "after the first array",
    );
}

#[test]
fn other_types_are_refused_by_name() {
    for (descr, name) in [
        ("<c16", "complex numbers"),
        ("<U3", "strings"),
        ("|O", "Python objects"),
        ("<M8[ns]", "dates"),
        ("<m8[s]", "time spans"),
        ("<f16", "long doubles"),
        ("<i3", "unknown type"),
    ] {
        assert_refused(array(1, descr, false, "(1,)", &[0; 16]), "", name);
    }
    let records = "{'descr': [('a', '<f8')], 'fortran_order': False, 'shape': (1,), }";
    assert_refused(with_header(1, records, &[0; 8]), "", "structured arrays");
}

#[test]
fn a_shape_that_is_no_table_or_outgrows_the_file_is_refused() {
    for (shape, cause) in [
        ("()", "0 dimensions"),
        ("(1, 1, 1)", "3 dimensions"),
        ("(0, 5)", "empty"),
        ("(2, 1)", "cut short"),
        ("(4000000000, 4000000000)", "cut short"),
        ("(-1, 1)", "damaged"),
    ] {
        assert_refused(array(1, "<f8", false, shape, &[0; 8]), "", cause);
    }
}

#[test]
fn a_damaged_header_is_refused() {
    let file = array(2, "|u1", false, "(1,)", &[7]);
    for length in 6..file.len() {
        assert_refused(&file[..length], "", "cut short");
    }
    assert_refused(b"\x93NUMPY\x04\x00\0\0\0\0", "", "version 4.0");
    assert_refused(b"\x93NUMPY\x02\x00\xff\xff\xff\xff", "", "past the limit");
    assert_refused(
        with_header(1, "{'descr': '|u1', 'shape': (1,)}", &[7]),
        "",
        "damaged",
    );
}
