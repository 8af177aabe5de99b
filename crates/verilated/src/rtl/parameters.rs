//! `architecture_pkg.sv`, which each build writes anew.

use pebblesim_spec::Architecture;

use super::tokens::tokens;

pub(crate) const FILE: &str = "architecture_pkg.sv";
/// Sizes that are no preset's are repeated after this, so that a later edit can be told from them.
const WRITTEN_WITH: &str = "// Written with:";

fn parameter(field: &str) -> String {
    field.split('_').map(|word| word[..1].to_uppercase() + &word[1..]).collect()
}

fn presets() -> impl Iterator<Item = Architecture> {
    Architecture::PRESETS.into_iter().filter_map(Architecture::preset)
}

fn values(architecture: &Architecture) -> Vec<String> {
    architecture.values().map(|value| value.to_string()).into()
}

pub(crate) fn text(architecture: &Architecture) -> String {
    let mut text = String::from(
        "// The sizes of one accelerator. Storage is in 16-bit words.\n\
         // pebblesim replaces this file for each build, so change sizes with --arch and not here.\n",
    );
    if presets().all(|preset| preset.values() != architecture.values()) {
        text += &format!("{WRITTEN_WITH} {}\n", values(architecture).join(" "));
    }
    text += "package architecture_pkg;\n";
    for (field, value) in Architecture::FIELDS.iter().zip(architecture.values()) {
        text += &format!("  localparam int unsigned {} = {value};\n", parameter(field));
    }
    text + "endpackage\n"
}

/// A warning, if the user changed the file and a build for `architecture` would lose the change.
pub(super) fn lost_edits(text: &str, architecture: &Architecture) -> Option<String> {
    let tokens = tokens(text);
    let assignments = tokens.split(|&token| token == ";").filter_map(|statement| {
        let at = statement.iter().position(|&token| token == "=")?;
        Some((*statement.get(at.checked_sub(1)?)?, statement[at + 1..].concat()))
    });
    let assignments: Vec<_> = assignments.collect();
    let names = Architecture::FIELDS.map(parameter);
    let found = names
        .each_ref()
        .map(|name| assignments.iter().find(|(found, _)| found == name).map(|(_, value)| value));
    let differing = |values: &[String]| -> Vec<_> {
        (0..names.len()).filter(|&n| found[n].is_some() && found[n] != values.get(n)).collect()
    };

    let recorded = text.lines().find_map(|line| line.strip_prefix(WRITTEN_WITH));
    let written = match recorded {
        Some(sizes) => sizes.split_whitespace().map(String::from).collect(),
        None => presets()
            .chain([architecture.clone()])
            .map(|it| values(&it))
            .min_by_key(|sizes| differing(sizes).len())?,
    };
    let (built, mut lines) = (values(architecture), Vec::new());
    let edited: Vec<_> =
        differing(&written).into_iter().filter(|n| differing(&built).contains(n)).collect();
    lines.extend(edited.iter().filter_map(|&n| {
        Some(format!("  {} = {}, where the build has {}", names[n], found[n]?, built[n]))
    }));
    let added = assignments.iter().filter(|(name, _)| !names.iter().any(|known| known == name));
    lines.extend(added.map(|(name, value)| {
        format!("  {name} = {value}, which the build lacks; move it to another package")
    }));
    if !edited.is_empty() {
        let base = presets().min_by_key(|preset| differing(&values(preset)).len())?;
        lines
            .push("To check them, save these lines as mine.toml and give --arch mine.toml:".into());
        lines.push(format!("  base = \"{}\"", base.name));
        lines.extend(
            differing(&values(&base))
                .into_iter()
                .filter_map(|n| Some(format!("  {} = {}", Architecture::FIELDS[n], found[n]?))),
        );
    }
    (!lines.is_empty()).then(|| {
        format!(
            "your edits of {FILE} are NOT checked, since it is replaced by that of {}:\n{}",
            architecture.name,
            lines.join("\n")
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_users_own_values_are_named() {
        let [impl1, impl5] = ["impl1", "impl5"].map(|name| Architecture::preset(name).unwrap());
        let own = Architecture::with_default_ports("own", [3, 3, 4, 64, 32, 1, 3, 9, 6]);
        for exported in [&impl5, &own] {
            assert_eq!(lost_edits(&text(exported), &impl1), None);
            let edited = text(exported).replace("InputFifoBeats = 20", "InputFifoBeats = 12");
            let warning = lost_edits(&edited, &impl1).unwrap();
            assert_eq!(warning.matches("where the build has").count(), 1, "{warning}");
            assert!(warning.contains("InputFifoBeats = 12, where the build has 20"), "{warning}");

            let advice = warning.split_once("--arch mine.toml:").unwrap().1;
            let advised = Architecture::from_toml(advice, "mine").unwrap();
            assert_eq!(
                advised.values(),
                Architecture { input_fifo_beats: 12, ..exported.clone() }.values()
            );
            assert_eq!(lost_edits(&edited, &advised), None);
        }
        let added = text(&impl1).replace("endpackage", "localparam int Extra = 2 * 3;\nendpackage");
        assert!(lost_edits(&added, &impl1).unwrap().contains("Extra = 2*3, which the build lacks"));
    }
}
