//! Commands for a user to paste.

use std::path::Path;

use crate::error::printable;

/// What goes on either side of a list such as `C4,D4`, which PowerShell would take apart at the comma.
pub const LIST_QUOTE: &str = if cfg!(windows) { "\"" } else { "" };

/// `text` as one word of this system's shell.
pub fn quoted(text: &str) -> String {
    if cfg!(windows) { for_windows(text) } else { for_posix(text) }
}

/// A `path` as one word that no program takes for a flag. A lone dash is kept, since it means standard input.
pub fn quoted_path(path: &Path) -> String {
    let text = printable(path);
    quoted(&if text.starts_with('-') && text != "-" { format!("./{text}") } else { text })
}

fn is_plain(text: &str, punctuation: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || punctuation.contains(c))
}

fn for_posix(text: &str) -> String {
    if is_plain(text, "_-./:@,=+") { text.into() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// Quotes `text` for both PowerShell and `cmd`, which each accept double quotes. Inside them `cmd` expands only
/// `%NAME%`, and a backtick escapes the characters that are special to PowerShell.
fn for_windows(text: &str) -> String {
    let escaped = |c: char| "$`\"“”„".contains(c).then_some('`').into_iter().chain([c]);
    if is_plain(text, r"_-./:\") {
        text.into()
    } else {
        format!("\"{}\"", String::from_iter(text.chars().flat_map(escaped)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_a_shell_would_read_otherwise_is_quoted() {
        let quoted = ["a/take-1.wav", "my take.wav", "$(it's)", ""].map(for_posix);
        assert_eq!(quoted, ["a/take-1.wav", "'my take.wav'", r"'$(it'\''s)'", "''"]);
    }

    #[test]
    fn a_name_that_begins_with_a_dash_is_no_flag() {
        assert_eq!(
            ["-x.wav", "a/-x.wav", "-"].map(|name| quoted_path(Path::new(name))),
            ["./-x.wav", "a/-x.wav", "-"]
        );
    }

    #[test]
    fn windows_gets_double_quotes_and_keeps_its_backslashes() {
        let quoted =
            [r"C:\takes\1.wav", r"D:\it's mine & yours.wav", "a,b", "@1", "$(calc)`”", ""].map(for_windows);
        let expected = [
            r"C:\takes\1.wav",
            r#""D:\it's mine & yours.wav""#,
            r#""a,b""#,
            r#""@1""#,
            r#""`$(calc)```”""#,
            r#""""#,
        ];
        assert_eq!(quoted, expected);
    }
}
