//! Headers of known programs, which say what their columns hold.

const FEATURE_COUNTS: &[&str] = &["geneid", "chr", "start", "end", "strand", "length"];
const MOTHUR: &[&str] = &["group", "label", "numotus"];
const QIIME_1: &[&str] = &["otu id"];
const QIIME_2: &[&str] = &["feature id"];
/// The headings that featureCounts, mothur, QIIME and PLINK's .raw, .traw and .eigenvec give to the
/// row names, and then to other columns that are no measurements, though they may hold numbers.
const IDENTIFIERS: [&[&str]; 8] = [
    FEATURE_COUNTS,
    MOTHUR,
    &["iid", "fid", "pat", "mat", "sex", "phenotype"],
    &["snp", "chr", "(c)m", "pos", "counted", "alt"],
    &["iid", "fid"],
    &["iid"],
    QIIME_1,
    QIIME_2,
];

/// The columns that a known header calls identifiers, starting with the one that names the rows.
pub fn identifiers(names: &[String]) -> Option<Vec<usize>> {
    IDENTIFIERS.iter().find_map(|known| find_all(names, known))
}

pub fn is_feature_counts(names: &[String]) -> bool {
    find_all(names, FEATURE_COUNTS).is_some()
}

pub fn is_of_counter(names: &[String]) -> bool {
    [FEATURE_COUNTS, MOTHUR, QIIME_1, QIIME_2]
        .iter()
        .any(|known| find_all(names, known).is_some())
}

fn find_all(names: &[String], headings: &[&str]) -> Option<Vec<usize>> {
    let bare = || names.iter().map(|name| name.trim_start_matches('#'));
    let find = |known: &&str| bare().position(|name| name.eq_ignore_ascii_case(known));
    headings.iter().map(find).collect()
}
