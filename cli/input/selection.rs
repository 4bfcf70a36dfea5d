//! Resolves `--columns` and `--exclude` against the columns of a file.

use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};

use super::memory;
use super::options::ReadOptions;
use super::wording::{excerpt, short_list};

/// The indices of the columns to use, each once, in the order that they were asked for.
pub fn choose(options: &ReadOptions, width: usize, names: Option<&[String]>) -> Result<Vec<usize>> {
    let mut wanted = resolve_lists(&options.columns, width, names).context("--columns")?;
    if options.columns.is_empty() {
        wanted.push(0..width);
    }
    let mut closed: Vec<bool> = memory::zeros(width)?;
    for range in resolve_lists(&options.exclude, width, names).context("--exclude")? {
        closed[range].fill(true);
    }
    let mut chosen = Vec::new();
    memory::reserve(&mut chosen, width)?;
    let candidates = wanted.into_iter().flatten();
    chosen.extend(candidates.filter(|&index| !std::mem::replace(&mut closed[index], true)));
    ensure!(!chosen.is_empty(), "--exclude leaves no column");
    Ok(chosen)
}

fn resolve_lists(
    lists: &[String],
    width: usize,
    names: Option<&[String]>,
) -> Result<Vec<Range<usize>>> {
    let mut ranges = Vec::new();
    for list in lists {
        // A name may itself hold a comma.
        if names.is_some_and(|names| names.contains(list)) {
            ranges.push(resolve(list, width, names)?);
        } else {
            for item in list.split(',') {
                ranges.push(resolve(item.trim(), width, names)?);
            }
        }
    }
    Ok(ranges)
}

fn resolve(item: &str, width: usize, names: Option<&[String]>) -> Result<Range<usize>> {
    let name = item.strip_prefix('=').unwrap_or(item);
    let names = names.unwrap_or_default();
    let mut named = (0..names.len()).filter(|&index| names[index] == name);
    let by_name = named.next().map(|index| index..index + 1);
    ensure!(
        named.next().is_none(),
        "several columns are named {}; give a number",
        excerpt(name)
    );
    let by_number = parse_range(item, width);
    let fits = |range: &Range<usize>| range.start < range.end && range.end <= width;
    match (by_name, by_number) {
        (Some(named), Some(numbered)) if named != numbered && fits(&numbered) => bail!(
            "{item} is both a name and a position; write ={item} for the name, or 0{item} for the position"
        ),
        (Some(range), _) => Ok(range),
        (None, Some(range)) if fits(&range) => Ok(range),
        _ if names.is_empty() => bail!(
            "there is no column {}; the columns have no names, and numbers from 1 to {width}",
            excerpt(item)
        ),
        _ => bail!(
            "there is no column {}; the columns have numbers from 1 to {width} and the names {}",
            excerpt(item),
            short_list(names.iter().map(|name| excerpt(name)))
        ),
    }
}

/// Reads `4`, `7-9` or `12-`, which count from 1 and include their end.
fn parse_range(item: &str, width: usize) -> Option<Range<usize>> {
    let (first, last) = item.split_once('-').unwrap_or((item, item));
    let start = first.parse::<usize>().ok()?.checked_sub(1)?;
    let end = if last.is_empty() {
        width
    } else {
        last.parse().ok()?
    };
    Some(start..end)
}
