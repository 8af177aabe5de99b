//! Moves the source lines that the RTL's messages name out of Verilator's C++, into two tables.
//!
//! A new comment shifts those lines and changes nothing else. With them in a small file of their
//! own, the rest of the C++ stays the same, and so needs no compiling. No message changes.

/// Verilator begins the text of every failed assertion, `$error` and the like with this.
const TEXT_START: &str = "\"[%0t] ";
/// Each takes a file's name and then a line.
const CALLS_WITH_A_LINE: [&str; 3] = ["VL_STOP_MT(", "VL_FINISH_MT(", "VL_FATAL_MT("];

#[derive(Debug, Default)]
pub(super) struct SourceLines {
    /// String literals, with their quotes.
    texts: Vec<String>,
    lines: Vec<String>,
}

impl SourceLines {
    /// Returns `code` with a look-up in place of each such text and line.
    pub fn take_from(&mut self, code: &str) -> String {
        let rewrite = |line: &str| self.take_from_line(line).unwrap_or_else(|| line.to_owned());
        code.split_inclusive('\n').map(rewrite).collect()
    }

    fn take_from_line(&mut self, line: &str) -> Option<String> {
        let (before, quoted) = line.split_at(line.find('"')?);
        let (literal, after) = split_literal(quoted)?;
        let call = before.trim_start();
        let after = after.strip_prefix(',')?;
        if call.starts_with("VL_WRITEF") && literal.starts_with(TEXT_START) {
            self.texts.push(literal.into());
            return Some(format!("{before}pebblesim_texts[{}],{after}", self.texts.len() - 1));
        }
        if !CALLS_WITH_A_LINE.contains(&call) {
            return None;
        }
        let (number, rest) = after.split_once(',')?;
        self.lines.push(number.trim().parse::<u32>().ok()?.to_string());
        Some(format!("{before}{literal}, pebblesim_lines[{}],{rest}", self.lines.len() - 1))
    }

    /// The C++ that defines both tables. Each has a last entry, since an array cannot be empty.
    pub fn source(&self) -> String {
        let entries = |all: &[String]| all.iter().map(|it| format!("{it},\n")).collect::<String>();
        format!(
            "const char* const pebblesim_texts[] = {{\n{}nullptr}};\n\
             const int pebblesim_lines[] = {{\n{}0}};\n",
            entries(&self.texts),
            entries(&self.lines)
        )
    }
}

/// Splits `text`, which begins with a quote, after the quote that ends that string.
fn split_literal(text: &str) -> Option<(&str, &str)> {
    let mut letters = text.char_indices().skip(1);
    while let Some((at, letter)) = letters.next() {
        match letter {
            '"' => return Some(text.split_at(at + 1)),
            '\\' => _ = letters.next(),
            _ => {}
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assertion(line: u32) -> String {
        format!(
            "  VL_WRITEF(\"[%0t] %%Error: a.sv:{line}: \\\"x\\\", y\\n\",\n    64, t);\n  \
             VL_STOP_MT(\"rtl/a.sv\", {line}, \"\");\n"
        )
    }

    #[test]
    fn only_the_tables_differ_when_an_assertion_moves() {
        let mut moved = SourceLines::default();
        let code = moved.take_from(&assertion(46));
        assert_eq!(code, SourceLines::default().take_from(&assertion(45)));
        assert!(code.contains("VL_STOP_MT(\"rtl/a.sv\", pebblesim_lines[0], \"\");"), "{code}");
        assert!(moved.source().contains("\"[%0t] %%Error: a.sv:46: \\\"x\\\", y\\n\",\n"));
        assert!(moved.source().contains("{\n46,\n"));
    }

    #[test]
    fn other_code_stays_as_it_is() {
        for code in [
            "VL_WRITEF(\"sum %d\\n\", 16, sum);\n",
            "name = \"[%0t] \", other;\n",
            "VL_STOP_MT(\"a.sv\", line, \"\");\n",
            "// VL_STOP_MT(\"a.sv\", 4, \"\");\n",
            "VL_WRITEF(\"[%0t] never ends\n",
        ] {
            assert_eq!(SourceLines::default().take_from(code), code);
        }
    }
}
