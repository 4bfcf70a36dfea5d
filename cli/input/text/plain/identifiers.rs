//! Headers of known programs, which say what their columns hold.

/// The headings that PLINK's .raw, .traw and .eigenvec and QIIME's tables give to the row names,
/// and then to other columns that are no measurements, though they may hold numbers.
const IDENTIFIERS: [&[&str]; 6] = [
    &["iid", "fid", "pat", "mat", "sex", "phenotype"],
    &["snp", "chr", "(c)m", "pos", "counted", "alt"],
    &["iid", "fid"],
    &["iid"],
    &["otu id"],
    &["feature id"],
];

/// The columns that a known header calls identifiers, starting with the one that names the rows.
pub fn identifiers(names: &[String]) -> Option<Vec<usize>> {
    let bare = || names.iter().map(|name| name.trim_start_matches('#'));
    let find = |known: &&str| bare().position(|name| name.eq_ignore_ascii_case(known));
    let find_all = |headings: &[&str]| headings.iter().map(find).collect();
    IDENTIFIERS.into_iter().find_map(find_all)
}
