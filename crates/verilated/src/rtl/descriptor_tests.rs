//! Holds the RTL's descriptor and the harness's decoder to the one definition in Rust.

use std::collections::HashMap;
use std::path::Path;
use std::{env, fs};

use pebblesim_spec::DescriptorFields;

use super::embedded::rtl_file;
use super::tokens::tokens;

/// The type and the name of each member of each struct.
type Structs<'a> = HashMap<&'a str, Vec<(&'a str, &'a str)>>;

fn flatten(structs: &Structs, kind: &str, path: &str) -> Vec<String> {
    let Some(members) = structs.get(kind) else { return vec![format!("{kind} {}", &path[1..])] };
    let below = |(kind, name): &(&str, &str)| flatten(structs, kind, &format!("{path}.{name}"));
    members.iter().flat_map(below).collect()
}

#[test]
fn the_package_has_the_same_fields_in_the_same_order() {
    let tokens = tokens(rtl_file("descriptor_pkg.sv"));
    let mut structs = Structs::new();
    for declaration in tokens.split(|&token| token == "{").skip(1) {
        let end = declaration.iter().position(|&token| token == "}").unwrap();
        let members = declaration[..end].chunks(3).map(|member| (member[0], member[1]));
        structs.insert(declaration[end + 1], members.collect());
    }
    let ours = DescriptorFields::fields().into_iter();
    let ours: Vec<_> = ours.map(|field| format!("{} {}", field.rtl_type, field.name)).collect();
    assert_eq!(flatten(&structs, "descriptor_t", ""), ours);
}

/// Verilator's lint and Yosys read the harness without Rust, so the decoder is checked in.
#[test]
fn the_checked_in_decoder_is_current() {
    let fields = DescriptorFields::fields();
    let mut text = format!(
        "// Builds a descriptor from one 32-bit word a field, so that edited RTL may have other widths.
// `make registers` writes it from crates/spec/src/descriptor_fields/.
module descriptor_decoder (
    input  logic                               load_i,
    input  logic                        [31:0] words_i[{}],
    output descriptor_pkg::descriptor_t        descriptor_o
);
  // verilator lint_off WIDTH
  always_ff @(posedge load_i) begin
    descriptor_o <= '0;\n",
        fields.len()
    );
    for (index, field) in fields.iter().enumerate() {
        text += &format!("    descriptor_o.{} <= words_i[{index}];\n", field.name);
    }
    text += "  end\n  // verilator lint_on WIDTH\nendmodule\n";

    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("harness/descriptor_decoder.sv");
    if env::var_os("REFRESH_GOLDEN").is_some() {
        fs::write(&path, &text).unwrap();
    }
    assert!(fs::read_to_string(path).unwrap() == text, "run `make registers`");
}
