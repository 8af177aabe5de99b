//! Makes a build mark each entry of the LRegs that it writes, so that lockstep need not read the rest.
//!
//! It works on the C++ that Verilator wrote, and so on the design as it was elaborated. Any module
//! may write the LRegs, at any address, on any edge. Where the C++ uses them in a way that is not
//! understood here, nothing is marked, and lockstep then reads every LReg in every cycle.

use super::units::Code;

/// The new text of each file that names the LRegs' `storage`, or `None` in any doubt.
pub(super) fn add_marks(code: &Code, storage: &str) -> Option<Code> {
    let rewrite = |(name, text): (&String, &String)| {
        let rewrite = if name.ends_with(".h") { watch_declarations } else { mark_writes };
        Some((name.clone(), rewrite(text, storage)?))
    };
    // The symbol table only hands the storage's address to the host.
    let may_use = |(name, text): &(&String, &String)| {
        !name.starts_with("Vharness__Syms") && text.contains(storage)
    };
    code.iter().filter(may_use).map(rewrite).collect()
}

fn is_name_letter(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || letter == '_'
}

/// The start and end of each C++ name of the storage. Verilator puts its scope ahead of its name.
fn mentions<'a>(text: &'a str, storage: &'a str) -> impl Iterator<Item = (usize, usize)> {
    text.match_indices(storage).filter_map(move |(at, _)| {
        let end = at + storage.len();
        let start = text[..at].trim_end_matches(is_name_letter).len();
        let scope = &text[start..at];
        let is_whole = scope.is_empty() || scope.ends_with("__DOT__") || scope.ends_with("__PVT__");
        (is_whole && !text[end..].starts_with(is_name_letter)).then_some((start, end))
    })
}

/// Each declaration must be of an unpacked array, which becomes a `Watched` one.
fn watch_declarations(header: &str, storage: &str) -> Option<String> {
    let rewrite = |line: &str| {
        let Some((start, _)) = mentions(line, storage).next() else { return Some(line.to_owned()) };
        let kind = line[..start].trim();
        let is_array = kind.starts_with("VlUnpacked<") && kind.ends_with('>');
        is_array.then(|| format!("    Watched<{kind}> {}", &line[start..]))
    };
    header.split_inclusive('\n').map(rewrite).collect()
}

/// Each use must index the array. All but those that plainly only read it leave a mark.
fn mark_writes(code: &str, storage: &str) -> Option<String> {
    let mut marked = String::with_capacity(code.len());
    let mut copied = 0;
    for (start, end) in mentions(code, storage) {
        let before = &code[..start];
        let line = &before[before.rfind('\n').map_or(0, |at| at + 1)..];
        // A string or a comment only names the array.
        if line.matches('"').count() % 2 == 1 || line.contains("//") {
            continue;
        }
        let is_member = before.ends_with("->") || before.ends_with('.');
        if !is_member || !code[end..].trim_start().starts_with('[') {
            return None;
        }
        if !only_reads(&last_statement(before)) {
            marked += &code[copied..end];
            marked += ".marking()";
            copied = end;
        }
    }
    Some(marked + &code[copied..])
}

/// The start of the statement that is open at the end of `code`, without its comments.
fn last_statement(code: &str) -> String {
    let mut statement = String::new();
    for line in code.rsplit('\n') {
        let line = line.split("//").next().unwrap_or_default();
        let start = line.rfind([';', '{', '}']).map(|at| at + 1);
        statement = format!("{} {statement}", &line[start.unwrap_or(0)..]);
        if start.is_some() {
            break;
        }
    }
    statement
}

/// Whether what follows this start of a statement is on the right of an assignment, and is no
/// argument of a function, which might write to it.
fn only_reads(statement: &str) -> bool {
    let Some((_, value)) = statement.split_once(" = ") else { return false };
    let has_call = value
        .match_indices('(')
        .any(|(at, _)| value[..at].ends_with(|letter| is_name_letter(letter) || letter == '>'));
    !has_call && !statement.contains('"') && !value.contains(',')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_but_plain_reads_are_marked() {
        for (code, is_marked) in [
            ("a[0U] = (IData)(s->rf[s->at][0U]);", false),
            ("a = b;\n s->rf[at][0U] \n = b;", true),
            ("if (c) {\n s.top__DOT__rf\n[5U] = b;}", true),
            ("VL_ASSIGN_W(256, s->rf[at], b);", true),
            ("a = VL_FREAD_I(8, s->rf[at]);", true),
            ("// a = b\n s->rf[at] = c;", true),
            ("// a; b = c\n s->rf[at] = c;", true),
            ("a = \"//\";\n s->rf[at] = c;", true),
            ("{\n // Body\n a = s->rf[at];", false),
            ("s->other_rf[at] = __Vdlyvval__rf__v0;", false),
            ("declare(\"rf\", 128);", false),
        ] {
            let marked = mark_writes(code, "rf").unwrap();
            assert_eq!(marked.contains("rf.marking()"), is_marked, "{code}");
            assert_eq!(marked.replace(".marking()", ""), code);
        }
    }

    #[test]
    fn any_other_use_is_a_doubt() {
        for code in
            ["s->rf = copy;", "queue.commit(s->rf);", "VL_READMEM_N(&(s->rf));", "rf[0] = 1;"]
        {
            assert_eq!(mark_writes(code, "rf"), None, "{code}");
        }
        assert_eq!(watch_declarations("    VlWide<64>/*2047:0*/ rf;\n", "rf"), None);
        let watched = watch_declarations("  VlUnpacked<IData, 8> __PVT__rf;\n", "rf").unwrap();
        assert_eq!(watched.trim(), "Watched<VlUnpacked<IData, 8>> __PVT__rf;");
    }
}
