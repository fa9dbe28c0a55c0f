//! Chooses what the components of a system record.
//!
//! An FMU's names are known from its description, so its patterns are matched here. Any other
//! component tells its names when it runs, and until then keeps them as patterns of `COMPONENT.NAME`.

use std::collections::{BTreeMap, HashMap, HashSet};

use cosim_core::Column;
use fmu_qss_text::{members, patterns};

use crate::ranges;
use crate::spec::{Origin, Part, Result, Spec, locate, unknown};

impl Spec {
    /// As [`Self::record_only`], for names that may hold ranges.
    pub(crate) fn record_named(&mut self, texts: &[&str]) -> Result {
        let (origin, mut names) = (Origin("output variable".to_owned()), Vec::new());
        for text in texts {
            let expanded = ranges::expand(text).map_err(|cause| origin.refuse(cause))?;
            names.extend(expanded.into_iter().map(|name| (name, origin.clone())));
        }
        self.record_only(&names)
    }

    /// Records just these variables, each given as `COMPONENT.NAME` or as a pattern of that.
    pub(crate) fn record_only(&mut self, names: &[(String, Origin)]) -> Result {
        let prefixes = self.parts.iter().map(|part| format!("{}.", part.name)).zip(0..).collect();
        let (mut lists, mut open) = (vec![Vec::new(); self.parts.len()], Vec::new());
        let mut has_pattern = false;
        for (text, origin) in names {
            if !patterns::is_pattern(text) || self.has_variable(text) {
                let (place, name) = self.split(text).map_err(|cause| origin.refuse(cause))?;
                let part = &self.parts[place];
                if let Some(model) = part.model() {
                    locate(model.fmu.description(), &name)
                        .map_err(|error| origin.refuse(format!("`{}` has {error}", part.name)))?;
                }
                lists[place].push(name);
                continue;
            }
            let (mut has_matched, mut may_match) = (false, false);
            for place in self.candidates(text, &prefixes) {
                let part = &self.parts[place];
                let Some(model) = part.model() else {
                    lists[place].push(text.clone());
                    may_match = true;
                    continue;
                };
                let own = model.fmu.description().names_matching(text, &format!("{}.", part.name));
                has_matched |= !own.is_empty();
                lists[place].extend(own);
            }
            match (has_matched, may_match) {
                (true, _) => {}
                (false, true) => open.push((text.clone(), origin.clone())),
                (false, false) => return Err(origin.refuse(patterns::unmatched(text))),
            }
            has_pattern = true;
        }
        for (part, mut names) in self.parts.iter_mut().zip(lists) {
            if has_pattern {
                let mut seen = HashSet::with_capacity(names.len());
                names.retain(|name| seen.insert(name.clone()));
            }
            part.recorded = Some(names);
        }
        self.open_patterns = open;
        Ok(())
    }

    /// The components whose variables may match. Ranges can give thousands of both.
    fn candidates(&self, pattern: &str, prefixes: &BTreeMap<String, usize>) -> Vec<usize> {
        let head = patterns::head(pattern);
        let longer = prefixes.range(head.to_owned()..).take_while(|(it, _)| it.starts_with(head));
        let shorter = members::splits(head).filter(|(_, rest)| !rest.is_empty());
        let shorter = shorter.filter_map(|(name, _)| self.place_of(name));
        longer.map(|(_, &place)| place).chain(shorter).collect()
    }

    /// Adds a component that records these of its own names and patterns.
    pub(crate) fn add_recording(&mut self, mut part: Part, names: &[(String, Origin)]) -> Result {
        let mut recorded = Vec::new();
        for (name, origin) in names {
            let (is_pattern, mut name) = (patterns::is_pattern(name), name.clone());
            match part.model().map(|model| model.fmu.description()) {
                Some(model) if is_pattern && !model.names_matching(&name, "").is_empty() => {}
                Some(model) => {
                    locate(model, &name).map_err(|error| match is_pattern {
                        true => origin.refuse(patterns::unmatched(&name)),
                        false => origin.refuse(error),
                    })?;
                }
                None if is_pattern => {
                    name = format!("{}.{name}", part.name);
                    self.open_patterns.push((name.clone(), origin.clone()));
                }
                None => {}
            }
            recorded.push(name);
        }
        part.recorded = Some(recorded);
        self.add(part).map(drop)
    }

    /// The places of the columns that were asked for.
    pub(crate) fn choose_columns(&self, columns: &[Column]) -> Result<Vec<usize>> {
        let mut kept = Vec::new();
        let mut places = HashMap::<&str, Vec<usize>>::new();
        for (place, column) in columns.iter().enumerate() {
            places.entry(&column.component).or_default().push(place);
        }
        let mut matched = HashSet::new();
        for part in &self.parts {
            let own = places.remove(part.name.as_str()).unwrap_or_default();
            match &part.recorded {
                Some(names) if part.model().is_none() || names.is_empty() => {
                    let known: Vec<_> = own.iter().map(|&it| columns[it].variable.name()).collect();
                    let chosen = choose(part, names, &known, &mut matched)?;
                    kept.extend(chosen.into_iter().map(|place| own[place]));
                }
                // An FMU records just what it was asked to.
                _ => kept.extend(own),
            }
        }
        match self.open_patterns.iter().find(|(pattern, _)| !matched.contains(pattern)) {
            Some((pattern, origin)) => Err(origin.refuse(patterns::unmatched(pattern))),
            None => Ok(kept),
        }
    }
}

/// The places among `known` that `names` stand for. Notes the patterns that have found any.
fn choose<'a>(
    part: &Part,
    names: &'a [String],
    known: &[&str],
    matched: &mut HashSet<&'a String>,
) -> Result<Vec<usize>> {
    let by_name: HashMap<_, _> = known.iter().copied().zip(0..).collect();
    let mut chosen = Vec::new();
    for name in names {
        if patterns::is_pattern(name) {
            let found = patterns::select(name, &part.name, known.iter().copied());
            matched.extend((!found.is_empty()).then_some(name));
            chosen.extend(found);
        } else {
            chosen.push(*by_name.get(name.as_str()).ok_or_else(|| {
                let cause = unknown("variable", name, known.iter().copied());
                part.origin.refuse(format!("`{}` has {cause}", part.name))
            })?);
        }
    }
    if names.iter().any(|name| patterns::is_pattern(name)) {
        let mut seen = HashSet::new();
        chosen.retain(|&place| seen.insert(place));
    }
    Ok(chosen)
}
