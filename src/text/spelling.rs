/// The most characters of a user's word that a message repeats.
const EXCERPT_CHARS: usize = 60;

/// The candidate that `word` is most likely a misspelling of, if any is close. Ignores case.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = excerpt(word).to_lowercase();
    let allowed = (word.chars().count() / 3).max(1);
    candidates
        .into_iter()
        .filter_map(|candidate| {
            let lower = candidate.to_lowercase();
            let distance = strsim::damerau_levenshtein(&word, &lower);
            let part = word.len().min(lower.len()) >= 3
                && (lower.contains(&word) || word.contains(&lower));
            (distance <= allowed || part).then_some((distance, candidate))
        })
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}

/// A user's word made fit for a message: short, and with no control characters.
pub fn excerpt(word: &str) -> String {
    let mut rest = word.chars();
    let visible = |c: char| if c.is_control() { '\u{FFFD}' } else { c };
    let mut short: String = rest.by_ref().take(EXCERPT_CHARS).map(visible).collect();
    if rest.next().is_some() {
        short.push_str("...");
    }
    short
}

/// A number with its noun: "1 axis", "2 axes", "0 overruns".
pub fn counted(count: impl std::fmt::Display, noun: &str) -> String {
    let count = count.to_string();
    let (stem, ending) = match (noun.strip_suffix("is"), noun.strip_suffix("ry")) {
        _ if count == "1" || count == "-1" => (noun, ""),
        (Some(stem), _) => (stem, "es"),
        (_, Some(stem)) => (stem, "ries"),
        _ if noun.ends_with('s') => (noun, "es"),
        _ => (noun, "s"),
    };
    format!("{count} {stem}{ending}")
}
