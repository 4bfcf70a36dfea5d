//! Resolves `--columns` and `--exclude` against the columns of a file.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};

use super::memory;
use super::options::ReadOptions;
use super::wording::{excerpt, name_list};

/// Renames a second `a` to `a.1`, as R and pandas do, so that a name finds one column.
pub fn distinct<'a>(names: impl Iterator<Item = &'a String> + Clone) -> Vec<String> {
    let taken = HashSet::<&String>::from_iter(names.clone());
    let mut counts = HashMap::new();
    let rename = |name: &'a String| {
        let suffix = counts.entry(name).and_modify(|suffix| *suffix += 1);
        let suffix = suffix.or_insert(0_usize);
        while *suffix > 0 && taken.contains(&format!("{name}.{suffix}")) {
            *suffix += 1;
        }
        if *suffix > 0 {
            format!("{name}.{suffix}")
        } else {
            name.clone()
        }
    };
    names.map(rename).collect()
}

/// The indices of the columns to use, each once, in the order that they were asked for.
/// Beside their numbers, columns can be called by their `headings` and `ids`, if there are any.
pub fn choose(
    options: &ReadOptions,
    width: usize,
    headings: Option<&[String]>,
    ids: &[String],
) -> Result<Vec<usize>> {
    let headings = headings.unwrap_or_default();
    let mut names = distinct(headings.iter());
    let mut wanted = resolve_lists(&options.columns, width, &names, ids).context("--columns")?;
    if options.columns.is_empty() {
        wanted.push(0..width);
    } else if !names.is_empty() {
        // The program prints the names as they are among the wanted columns.
        let mut order = Vec::from_iter(wanted.iter().cloned().flatten().chain(0..width));
        let mut seen = HashSet::new();
        order.retain(|&index| seen.insert(index));
        let printed = distinct(order.iter().map(|&index| &headings[index]));
        for (index, name) in order.into_iter().zip(printed) {
            names[index] = name;
        }
    }
    let mut closed: Vec<bool> = memory::zeros(width)?;
    for range in resolve_lists(&options.exclude, width, &names, ids).context("--exclude")? {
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
    names: &[String],
    ids: &[String],
) -> Result<Vec<Range<usize>>> {
    let mut ranges = Vec::new();
    for list in lists {
        // A name may itself hold a comma.
        if names.contains(list) {
            ranges.push(resolve(list, width, names, ids)?);
        } else {
            for item in list.split(',') {
                ranges.push(resolve(item.trim(), width, names, ids)?);
            }
        }
    }
    Ok(ranges)
}

fn resolve(item: &str, width: usize, names: &[String], ids: &[String]) -> Result<Range<usize>> {
    let name = item.strip_prefix('=').unwrap_or(item);
    let place = |all: &[String]| all.iter().position(|other| other == name);
    let index = place(names).or_else(|| place(ids));
    let by_name = index.map(|index| index..index + 1);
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
            name_list(names)
        ),
    }
}

/// Reads `4`, `7-9` or `12-`, which count from 1 and include their end.
fn parse_range(item: &str, width: usize) -> Option<Range<usize>> {
    let (first, last) = item.split_once('-').unwrap_or((item, item));
    let start = first.parse::<usize>().ok()?.checked_sub(1)?;
    match last {
        "" => Some(start..width),
        _ => Some(start..last.parse().ok()?),
    }
}
