//! The libraries' messages name settings; the user typed flags.

/// Settings whose flag is not their own name with hyphens.
const RENAMED: [(&str, &str); 3] =
    [("times", "at"), ("shell_height_km", "shell-height"), ("estimate_sigma", "sigma auto")];

/// Turns `` `max_memory` `` into `--max-memory`, and `` `errors = none` `` into `--errors none`.
/// Anything else in backticks stays as it is.
pub fn translate(message: &str, is_flag: fn(&str) -> bool) -> String {
    let (mut text, mut rest) = (String::new(), message);
    while let Some((before, after)) = rest.split_once('`')
        && let Some((quoted, after)) = after.split_once('`')
    {
        text += before;
        text += &as_flag(quoted, is_flag).unwrap_or_else(|| format!("`{quoted}`"));
        rest = after;
    }
    text + rest
}

fn as_flag(quoted: &str, is_flag: fn(&str) -> bool) -> Option<String> {
    let (setting, value) = quoted.split_once(" = ").unwrap_or((quoted, ""));
    let flag = match RENAMED.iter().find(|(name, _)| *name == setting) {
        Some((_, flag)) => (*flag).to_owned(),
        None => Some(setting.replace('_', "-")).filter(|flag| is_flag(flag))?,
    };
    Some(format!("--{flag} {value}").trim_end().to_owned())
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_settings_become_flags() {
        let message = "allow `max_memory = 2GiB`, choose `times`, see `tectomo info` or a`b.csv";
        assert_eq!(
            super::translate(message, |flag| flag == "max-memory"),
            "allow --max-memory 2GiB, choose --at, see `tectomo info` or a`b.csv"
        );
    }
}
