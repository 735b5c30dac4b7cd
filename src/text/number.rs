use super::excerpt;

/// Why a word is not taken as a number. Each case holds the word.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NumberError {
    #[error("a number is missing")]
    Missing,
    #[error("`{0}` is not a number")]
    Malformed(String),
    #[error("`{0}` is not a finite number")]
    NotFinite(String),
    #[error(
        "`{0}` is ambiguous: the comma may mark decimals or thousands; write {point} or {whole}",
        point = .0.replace(',', "."),
        whole = .0.replace(',', "")
    )]
    Ambiguous(String),
    #[error("`{0}` has thousands separators; write the number without them")]
    Grouped(String),
}

/// One finite number as a person types it: `-1.5`, `−1.5`, `2e3`, or `1,5` but never `1,500`.
pub fn number(word: &str) -> Result<f64, NumberError> {
    let word = word.trim();
    let value = match word.parse::<f64>() {
        Ok(value) => value,
        Err(_) => localised(word)?,
    };
    if value.is_finite() {
        Ok(value)
    } else {
        Err(NumberError::NotFinite(excerpt(word)))
    }
}

fn localised(word: &str) -> Result<f64, NumberError> {
    if word.is_empty() {
        return Err(NumberError::Missing);
    }
    let plain = word.replace('\u{2212}', "-");
    let Ok(value) = plain.replace(',', ".").parse() else {
        let marks = [',', '.', '\'', '\u{2019}', ' ', '\u{A0}', '\u{202F}'];
        let mut groups = plain.trim_start_matches(['-', '+']).split(marks);
        let grouped = groups.next().is_some_and(leads_thousands)
            && groups.next().is_some_and(is_thousands_group)
            && groups.all(is_digits);
        return Err(if grouped {
            NumberError::Grouped(excerpt(word))
        } else {
            NumberError::Malformed(excerpt(word))
        });
    };
    if may_group_thousands(word, ',') {
        return Err(NumberError::Ambiguous(excerpt(word)));
    }
    Ok(value)
}

/// Whether the one `mark` in a number could as well group thousands as begin its decimals.
pub fn may_group_thousands(word: &str, mark: char) -> bool {
    word.trim_start_matches(['-', '+', '\u{2212}'])
        .split_once(mark)
        .is_some_and(|(before, after)| is_thousands_group(after) && leads_thousands(before))
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn leads_thousands(text: &str) -> bool {
    is_digits(text) && text.len() <= 3 && !text.starts_with('0')
}

fn is_thousands_group(text: &str) -> bool {
    text.len() == 3 && is_digits(text)
}
