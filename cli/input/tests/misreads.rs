//! Files whose numbers are not all data.

use super::{assert_refused, try_parse};

/// Thirty lines of eight numbers near 50, each after its `start`.
fn rows(start: impl Fn(usize) -> String, delimiter: &str) -> String {
    let value = |i: usize, j: usize| (47 + (i * i * 3 + j * j * 5 + i * j) % 7).to_string();
    String::from_iter(
        (0..30).map(|i| {
            start(i) + &Vec::from_iter((0..8).map(|j| value(i, j))).join(delimiter) + "\n"
        }),
    )
}

fn shape(file: &str, flags: &str) -> (usize, usize) {
    let table = try_parse(file, flags).unwrap();
    (table.nrows(), table.ncols())
}

const NAMES: &str = "a,b,c,d,e,f,g,h\n";

#[test]
fn distinct_integers_under_an_identifiers_name_name_the_rows() {
    for heading in ["sample_id", "PatientID", "id"] {
        let file = format!("{heading},{NAMES}") + &rows(|i| format!("{},", 10_001 + 7 * i), ",");
        assert_eq!(
            try_parse(&file, "").unwrap().row_names().unwrap()[1],
            "10008"
        );
        assert_eq!(
            (shape(&file, ""), shape(&file, "--no-row-names")),
            ((30, 8), (30, 9))
        );
    }
    for (end, mark) in [(".0,", ","), (",0;", ";")] {
        let file = format!("id,{NAMES}").replace(',', mark)
            + &rows(|i| format!("{}{end}", 10_001 + 7 * i), mark);
        assert_eq!(shape(&file, ""), (30, 8), "{end}");
    }
    let species = format!("species,{NAMES}") + &rows(|i| ["oak,", "elm,"][i % 2].to_owned(), ",");
    assert_eq!(
        (
            try_parse(&species, "").unwrap().row_names(),
            shape(&species, "")
        ),
        (None, (30, 8))
    );
}

#[test]
fn a_first_or_last_row_that_is_unlike_the_others_is_no_sample() {
    let (named, bare) = (
        format!("name,{NAMES}") + &rows(|i| format!("s{i},"), ","),
        rows(|_| String::new(), ","),
    );
    let (spreads, masses) = (
        "3,2,3,2,2,3,2,3\n",
        "101.1,150.3,152.9,200.4,311.2,340.8,402.5,498.1\n",
    );
    assert_refused(format!("{named}spread,{spreads}"), "", "--skip-footer 1");
    assert_refused(
        format!("{named}Mean,50,50,50,50,50,50,50,50\nSD,{spreads}"),
        "",
        "--skip-footer 2",
    );
    assert_refused(format!("{masses}{bare}"), "", "--header or --no-header");
    assert_refused(
        format!("{NAMES}{masses}{bare}"),
        "",
        "--skip-rows 1 --header",
    );
    assert_eq!(
        shape(&format!("{NAMES}{masses}{bare}"), "--skip-rows 0"),
        (31, 8)
    );
    assert_eq!(shape(&named.replace("s7,", "#7,"), ""), (30, 8));
}

#[test]
fn known_formats_settle_their_layout() {
    let samples = NAMES.replace(',', "\t");
    let exons = |i: usize| {
        format!(
            "g{i}\t1;1;1;1;1;1\t{0};{0};{0};{0};{0};{0}\t{0};{0};{0};{0};{0};{0}\t+;+\t900\t{i}\t",
            1_000_000 + i
        )
    };
    let command =
        r#"# Program:featureCounts v2.0.3; Command:"featureCounts" "--extraAttributes" "level""#;
    for file in [
        format!("{command}\nGeneid\tChr\tStart\tEnd\tStrand\tLength\tlevel\t{samples}")
            + &rows(exons, "\t"),
        format!("CHR\tSNP\t(C)M\tPOS\tCOUNTED\tALT\t{samples}")
            + &rows(|i| format!("1\trs{i}\t0\t{i}00\tA\tG\t"), "\t"),
        format!("# Constructed from biom file\n#OTU ID\t{samples}")
            + &rows(|i| format!("{i}\t"), "\t"),
    ] {
        assert_eq!(
            ["", "--transpose", "--no-transpose"].map(|flags| shape(&file, flags)),
            [(8, 30), (8, 30), (30, 8)],
            "{file}"
        );
    }
    for count in ["numOtus", "numASVs", "numPhylos"] {
        let file = format!("label\tGroup\t{count}\t{samples}")
            + &rows(|i| format!("ASV\tS{i}\t8\t"), "\t");
        assert_eq!(shape(&file, ""), (30, 8));
    }
}

#[test]
fn htseqs_totals_are_left_out_of_its_matrix() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("counts.mtx");
    std::fs::write(
        &path,
        "%%MatrixMarket matrix coordinate integer general\n2 3 3\n1 1 4\n2 2 5\n2 3 900\n",
    )
    .unwrap();
    std::fs::write(
        folder.path().join("counts_features.tsv"),
        "id\ng1\ng2\n__no_feature\n",
    )
    .unwrap();
    let table = crate::input::read(&path, &super::options(""), &|_, _| {}).unwrap();
    assert_eq!(super::rows_of(&table), [[4.0, 0.0], [0.0, 5.0]]);
}
