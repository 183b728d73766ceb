//! Commands for a user to paste.

/// `text` as one word of a POSIX shell.
pub fn quoted(text: &str) -> String {
    let is_plain = !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "_-./:@,=+".contains(c));
    if is_plain { text.into() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_a_shell_would_read_otherwise_is_quoted() {
        let quoted = ["a/take-1.wav", "my take.wav", "$(it's)", ""].map(quoted);
        assert_eq!(quoted, ["a/take-1.wav", "'my take.wav'", r"'$(it'\''s)'", "''"]);
    }
}
