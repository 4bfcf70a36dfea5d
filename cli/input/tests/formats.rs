//! The formats that declare their layout.

use super::{assert_noted, assert_reads, assert_refused, gzip};

const GENES: [[f64; 3]; 2] = [[1.5, 2.0, 7.0], [4.0, 0.5, 3.0]];
const SAMPLES: [[f64; 2]; 3] = [[1.5, 4.0], [2.0, 0.5], [7.0, 3.0]];

const GCT: &str = "#1.2\n2\t3\nName\tDescription\t1\t2\t3\n\
    #g\t7157\t1.5\t2\t7\nTotal\t\"5' end\t4\t0.5\t3\n";

const GEO: &str = "!Series_title\t\"A 5\" study\n\n!Sample_age\t\"31\"\t\"45\"\t\"52\"\n\
    !series_matrix_table_begin\n\"ID_REF\"\t\"GSM1\"\t\"GSM2\"\t\"GSM3\"\n\
    7892501\t1.5\t2\t7\n7892502\t4\t0.5\t3\n!series_matrix_table_end\n";

#[test]
fn any_word_names_a_vector() {
    let words = [
        "</s>", "#", "\"", "\"a\"", "100", ",", "\"we", "NA", "said.\"", "total",
    ];
    let rows: String = words
        .iter()
        .map(|word| format!("{word} 0.5 -2 \n"))
        .collect();
    let table = assert_reads(format!("10 2\n{rows}"), "", &[[0.5, -2.0]; 10]);
    assert_eq!(table.row_names().unwrap(), words);
    assert_eq!(table.notes(), ["read it as word vectors"]);
}

#[test]
fn the_sizes_of_word_vectors_are_checked() {
    assert_reads("2 3\n7 1.5 2 7\n9 4 0.5 3\n", "", &GENES);
    let head = assert_reads("900 3\na 1.5 2 7\nb 4 0.5 3\n", "", &GENES);
    assert_noted(&head, "announces 900 rows, but has 2");
    assert_refused("2 3\na 1.5 2 7\nb 4 0.5\n", "", "line 3, column 4");
    assert_refused("5 2\n1 2 3\n4 5 6\n", "", "line 1, column 3");
    let headed = "2 3\nname\tx\ty\tz\na\t1.5\t2\t7\nb\t4\t0.5\t3\n";
    assert_reads(headed, "", &GENES);
    assert_reads("2 1\n5 3\n8 9\n", "", &[[2, 1], [5, 3], [8, 9]]);
}

#[test]
fn gct_has_a_sample_in_each_column() {
    let with_annotations = "#1.3\t\t\n2\t3\t2\t1\nid\tsymbol\tchromosome\t1\t2\t3\n\
        dose\tna\tna\t10\t20\t30\n#g\tx\t4\t1.5\t2\t7\nTotal\ty\t9\t4\t0.5\t3\n";
    for file in [GCT, with_annotations, &GCT.replace('\n', "\t\r\n")] {
        let table = assert_reads(file, "", &SAMPLES);
        assert_eq!(table.column_names().unwrap(), ["#g", "Total"]);
        assert_eq!(table.row_names().unwrap(), ["1", "2", "3"]);
        assert_noted(&table, "holding no measurements: column 2");
    }
}

#[test]
fn the_stated_number_of_a_gcts_samples_is_checked() {
    let table = assert_reads(GCT.replace("2\t3\nName", "2\t4\nName"), "", &SAMPLES);
    assert_noted(&table, "announces 4 samples, but has 3");
    assert_eq!(
        table.notes().len(),
        assert_reads(GCT, "", &SAMPLES).notes().len() + 1
    );
}

#[test]
fn a_series_matrix_has_a_sample_in_each_column() {
    let table = assert_reads(gzip(GEO.as_bytes()), "", &SAMPLES);
    assert_eq!(table.column_names().unwrap(), ["7892501", "7892502"]);
    assert_eq!(table.row_names().unwrap(), ["GSM1", "GSM2", "GSM3"]);
    assert_eq!(table.notes().len(), 1);
}

#[test]
fn a_series_matrix_that_is_not_whole_says_so() {
    let unended = GEO.replace("!series_matrix_table_end\n", "");
    assert_noted(&assert_reads(unended, "", &SAMPLES), "cut short");
    assert_noted(&assert_reads(GEO.repeat(2), "", &SAMPLES), "from line 9 on");
    let empty = GEO.replace("7892501\t1.5\t2\t7\n7892502\t4\t0.5\t3\n", "");
    assert_refused(empty, "", "holds no values");
    assert_refused(
        GEO.replace("0.5", "null"),
        "",
        "line 7, column 3 (\"GSM2\")",
    );
}

#[test]
fn flags_describe_an_expression_matrix_as_it_is_saved() {
    for file in [GCT, GEO] {
        assert_reads(file, "--transpose", &SAMPLES);
        assert_reads(file, "--no-transpose", &GENES);
    }
    assert_reads(GEO, "--exclude GSM2", &[SAMPLES[0], SAMPLES[2]]);
    assert_reads(GEO, "--skip-rows 4 --skip-footer 1 --row-names", &GENES);
}

#[test]
fn arff_gives_its_numeric_attributes() {
    let file = "% a comment\n@RELATION 'a, b'\n\n@attribute id string\n\
        @ATTRIBUTE '5\\'-end, left'\tNUMERIC\n@attribute b real [0,9]\n\
        @attribute day date \"yyyy\"\n@attribute \"c d\" integer\n@attribute class{0,1}\n\
        @DATA\n'x, y',1.5,2,2001,7,0\n% another\n\"z\", 4, 0.5, 2002, 3, ?\n";
    let table = assert_reads(file, "", &GENES);
    assert_eq!(table.column_names().unwrap(), ["5'-end, left", "b", "c d"]);
    assert_eq!(table.row_names().unwrap(), ["x, y", "z"]);
    assert_noted(&table, "column 4 (\"day\"), column 6 (\"class\")");
    assert_reads(file, "--columns day", &[[2001], [2002]]);
}

#[test]
fn arff_may_have_thousands_of_attributes_or_only_genotypes() {
    let attributes: String = (0..3000)
        .map(|j| format!("@attribute a{j} {{0, 1, 2}}\n"))
        .collect();
    let row = "2,".repeat(3000) + "case\n";
    let file = format!("@relation r\n{attributes}@attribute c {{case}}\n@data\n{row}{row}");
    assert_noted(
        &assert_reads(file, "", &[[2; 3000]; 2]),
        "no attribute is numeric",
    );
}

const ARFF: &str = "@relation r\n@attribute id string\n@attribute a real\n@attribute b real % cm\n\
    @attribute c real\n@attribute class {u,v}\n@data % two rows\n";

#[test]
fn an_arff_row_may_end_in_a_comment_or_a_weight() {
    for ending in [
        " % checked, {twice}",
        "%",
        ",{2}",
        ", {0.5} % it's light",
        " {2}",
    ] {
        for rows in [
            "x,1.5,2,7,u\ny,4,0.5,3,v\n",
            "{0 x,1 1.5,2 2,3 7}\n{1 4,2 0.5,3 3,4 v}\n",
        ] {
            let file = ARFF.to_owned() + &rows.replace('\n', &format!("{ending}\r\n"));
            let notes = assert_reads(file, "", &GENES).notes().concat();
            let has_weights = ending.contains(['2', '5']);
            assert_eq!(
                notes.contains("weights, first on line 8"),
                has_weights,
                "{notes}"
            );
        }
    }
}

#[test]
fn arff_quotes_may_hold_anything() {
    for (quoted, name) in [
        ("'a, b'", "a, b"),
        ("'50% {x}'", "50% {x}"),
        (r"'it\', s'", "it', s"),
        (r"'5\''", "5'"),
        (r#""c:\\""#, r"c:\"),
        (r"'a\tb\%'", "a\tb%"),
    ] {
        let dense =
            |gap| format!("{quoted}{gap}1.5{gap}2{gap}7{gap}u\ny{gap}4{gap}0.5{gap}3{gap}v\n");
        let sparse = format!("{{0 {quoted}, 1 1.5, 2 2, 3 7}}\ny,4,0.5,3,v\n");
        for rows in [dense(","), dense("\t"), dense(" "), sparse] {
            let table = assert_reads(format!("{ARFF}{rows}"), "", &GENES);
            assert_eq!(table.row_names().unwrap(), [name, "y"]);
        }
    }
}

#[test]
fn sparse_arff_stays_sparse_and_omits_the_first_nominal_value() {
    let file = format!("{ARFF}{{2 5, 4 v}}\n% none\n {{ }}\n{{0 z,\t3 -1}}\n");
    let table = assert_reads(&file, "", &[[0, 5, 0], [0, 0, 0], [0, 0, -1]]);
    assert!(table.is_sparse());
    assert_eq!(table.column_names().unwrap(), ["a", "b", "c"]);
    assert_reads(&file, "--columns c,b", &[[0, 5], [0, 0], [-1, 0]]);
    let coded = "@relation r\n@attribute a {-1,1}\n@attribute b {0,1}\n@data\n{0 1}\n{1 1}\n";
    assert_reads(coded, "", &[[1, 0], [-1, 1]]);
}

#[test]
fn plinks_identifiers_are_no_features() {
    for (header, people) in [
        (
            "FID IID PAT MAT SEX PHENOTYPE",
            ["1000 5000 0 0 1 2", "1000 5001 0 0 2 -9"],
        ),
        ("#FID IID", ["f 5000", "g 5001"]),
        ("#IID", ["5000", "5001"]),
    ] {
        let [first, second] = people;
        let file = format!("{header} rs1_A rs2_C\n{first} 0 2\n{second} 1 0\n");
        for file in [file.replace(' ', "\t"), file.to_lowercase(), file] {
            let table = assert_reads(&file, "", &[[0, 2], [1, 0]]);
            assert_eq!(table.row_names().unwrap(), ["5000", "5001"]);
        }
    }
    let file = "FID IID PAT MAT SEX PHENOTYPE rs1_A\n7 8 0 0 1 2 0\n7 9 0 0 2 1 1\n";
    assert_noted(
        &assert_reads(file, "", &[[0], [1]]),
        "column 6 (\"PHENOTYPE\")",
    );
    assert_reads(file, "--columns SEX,7-", &[[1, 0], [2, 1]]);
}

#[test]
fn the_identifiers_of_taxa_are_no_sample() {
    for samples in ["S0\tS1\tS2", "31\t7\t12"] {
        let file = format!(
            "# Constructed from biom file\n#OTU ID\t{samples}\ttaxonomy\n\
             4479946\t1.5\t2\t7\tk__Bacteria; p__X\n73\t4\t0.5\t3\tk__Archaea\n"
        );
        let table = assert_reads(file, "--transpose", &SAMPLES);
        assert_eq!(table.column_names().unwrap(), ["4479946", "73"]);
        assert_eq!(table.row_names().unwrap().join("\t"), samples);
    }
    assert_reads("S0,#OTU ID\n5,4479946\n8,73\n", "", &[[5, 8]]);
}

#[test]
fn arff_that_cannot_be_read_says_why() {
    for (rest, cause) in [
        ("@data\n{1 1.5}\n", "line 4: each entry must be"),
        ("@data\n{0 1, 0 2}\n", "rising from 0"),
        ("@data\n{0}\n", "and a value"),
        ("@data\n{0 1.5\n", "no closing }"),
        ("@data\n{0 ?}\n", "--fill-missing"),
        (
            "@data\n{0 1}\n1,2\n",
            "line 5, column 2: the row has 2 cells",
        ),
        ("@data\n?\n", "--fill-missing"),
        ("@data\n1,2\n", "line 4"),
        ("@data\n", "no row of numbers"),
        ("1.5\n", "no @data line"),
        ("@attribute b relational\n@data\n", "line 3: relational"),
        (
            "@attribute b c real\n@data\n",
            "line 3: the attribute's type",
        ),
        ("@attribute 'b real\n@data\n", "no closing quote"),
    ] {
        assert_refused(format!("@relation r\n@attribute a real\n{rest}"), "", cause);
    }
}
