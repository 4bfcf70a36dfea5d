//! Resolves `--columns` and `--exclude` against the columns of a file.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};

use super::memory;
use super::options::ReadOptions;
use super::wording::{excerpt, short_list};

/// What the columns of a file can be called by, beside their numbers.
#[derive(Clone, Copy, Default)]
pub struct Headings<'a> {
    pub names: &'a [String],
    pub ids: &'a [String],
}

impl<'a> Headings<'a> {
    pub fn of(names: Option<&'a [String]>) -> Self {
        Self {
            names: names.unwrap_or_default(),
            ids: &[],
        }
    }
}

/// Renames a second `a` to `a.1`, as R and pandas do, so that a name finds one column.
pub fn distinct<'a>(names: impl Iterator<Item = &'a String> + Clone) -> Vec<String> {
    let (taken, mut counts) = (HashSet::<&String>::from_iter(names.clone()), HashMap::new());
    let rename = |name: &'a String| {
        let suffix = counts
            .entry(name)
            .and_modify(|suffix| *suffix += 1)
            .or_insert(0_usize);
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
pub fn choose(options: &ReadOptions, width: usize, headings: Headings<'_>) -> Result<Vec<usize>> {
    let mut names = distinct(headings.names.iter());
    let mut wanted = resolve_lists(
        &options.columns,
        width,
        Headings {
            names: &names,
            ..headings
        },
    )
    .context("--columns")?;
    if options.columns.is_empty() {
        wanted.push(0..width);
    } else if !names.is_empty() {
        // The program prints the names as they are among the wanted columns.
        let mut order = Vec::from_iter(wanted.iter().cloned().flatten().chain(0..width));
        let mut seen = HashSet::new();
        order.retain(|&index| seen.insert(index));
        let printed = distinct(order.iter().map(|&index| &headings.names[index]));
        order
            .iter()
            .zip(printed)
            .for_each(|(&index, name)| names[index] = name);
    }
    let mut closed: Vec<bool> = memory::zeros(width)?;
    for range in resolve_lists(
        &options.exclude,
        width,
        Headings {
            names: &names,
            ..headings
        },
    )
    .context("--exclude")?
    {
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
    headings: Headings<'_>,
) -> Result<Vec<Range<usize>>> {
    let mut ranges = Vec::new();
    for list in lists {
        // A name may itself hold a comma.
        if headings.names.contains(list) {
            ranges.push(resolve(list, width, headings)?);
        } else {
            for item in list.split(',') {
                ranges.push(resolve(item.trim(), width, headings)?);
            }
        }
    }
    Ok(ranges)
}

fn resolve(
    item: &str,
    width: usize,
    Headings { names, ids }: Headings<'_>,
) -> Result<Range<usize>> {
    let name = item.strip_prefix('=').unwrap_or(item);
    let place = |all: &[String]| all.iter().position(|other| other == name);
    let by_name = place(names)
        .or_else(|| place(ids))
        .map(|index| index..index + 1);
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
