//! Headers of known programs, which say what their columns hold.

use crate::input::lines::first_line;
use crate::input::number::is_among;

const FEATURE_COUNTS: &[&str] = &["geneid", "chr", "start", "end", "strand", "length"];
const MOTHUR: [&[&str]; 3] = [
    &["group", "label", "numotus"],
    &["group", "label", "numasvs"],
    &["group", "label", "numphylos"],
];
const PLINK_TRAW: &[&str] = &["snp", "chr", "(c)m", "pos", "counted", "alt"];
const QIIME_1: &[&str] = &["otu id"];
const QIIME_2: &[&str] = &["feature id"];
/// The headings that featureCounts, mothur, QIIME and PLINK's .raw, .traw and .eigenvec give to the
/// row names, and then to other columns that are no measurements, though they may hold numbers.
const IDENTIFIERS: [&[&str]; 10] = [
    FEATURE_COUNTS,
    MOTHUR[0],
    MOTHUR[1],
    MOTHUR[2],
    &["iid", "fid", "pat", "mat", "sex", "phenotype"],
    PLINK_TRAW,
    &["iid", "fid"],
    &["iid"],
    QIIME_1,
    QIIME_2,
];

/// The columns that a known header calls identifiers, starting with the one that names the rows.
pub fn identifiers(names: &[String]) -> Option<Vec<usize>> {
    IDENTIFIERS.iter().find_map(|known| find_all(names, known))
}

/// The name of the format, if it is one that has a sample in each column.
pub fn has_samples_in_columns(names: &[String]) -> Option<&'static str> {
    let formats = [
        (FEATURE_COUNTS, "featureCounts"),
        (PLINK_TRAW, "PLINK's .traw"),
        (QIIME_1, "a QIIME table"),
        (QIIME_2, "a QIIME table"),
    ];
    formats
        .into_iter()
        .find(|(known, _)| find_all(names, known).is_some())
        .map(|(_, format)| format)
}

/// The columns that featureCounts added to describe the genes, by the command on the first line of its `text`.
pub fn extra_attributes(text: &str) -> Vec<&str> {
    let command = first_line(text)
        .strip_prefix("# Program:featureCounts")
        .unwrap_or_default();
    let mut words = command
        .split_whitespace()
        .map(|word| word.trim_matches('"'));
    words.find(|&word| word == "--extraAttributes");
    words
        .next()
        .map_or_else(Vec::new, |list| list.split(',').collect())
}

/// Whether a `heading` says that its column tells the samples apart, as `id`, `sample_id` and `PatientID` do.
pub fn marks_identifier(heading: &str) -> bool {
    let last_word = heading
        .rsplit(['_', '.', ' ', '-'])
        .next()
        .unwrap_or(heading);
    let is_camel = |end: &str| {
        heading
            .strip_suffix(end)
            .is_some_and(|start| start.ends_with(char::is_lowercase))
    };
    is_among(last_word, &["id", "identifier"])
        || is_among(
            heading,
            &["sample", "subject", "patient", "barcode", "sampleid"],
        )
        || is_camel("ID")
        || is_camel("Id")
}

pub fn is_of_counter(names: &[String]) -> bool {
    [FEATURE_COUNTS, QIIME_1, QIIME_2]
        .iter()
        .chain(&MOTHUR)
        .any(|known| find_all(names, known).is_some())
}

fn find_all(names: &[String], headings: &[&str]) -> Option<Vec<usize>> {
    let bare = || names.iter().map(|name| name.trim_start_matches('#'));
    let find = |known: &&str| bare().position(|name| name.eq_ignore_ascii_case(known));
    headings.iter().map(find).collect()
}
