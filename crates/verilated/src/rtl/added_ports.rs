//! Ports that a user has added to `accelerator`, such as those of a scan chain. An input that the
//! harness left open would take random values, so each is tied to a constant.

use std::collections::BTreeMap;

use super::embedded::{RTL, TOP};
use super::tokens::tokens;

#[derive(Debug, PartialEq, Eq)]
struct Port {
    name: String,
    is_input: bool,
    is_array: bool,
    has_default: bool,
}

/// How the harness connects the added ports.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Connections {
    /// Named connections, each with its comma.
    pub text: String,
    /// The inputs that are tied to 0 only because `[ties]` does not name them.
    pub tied_to_zero: Vec<String>,
}

/// Connects the ports that the core has in `source`, where it is called `top`, and not in the
/// built-in RTL.
pub(crate) fn connect(
    source: &str,
    top: &str,
    ties: &BTreeMap<String, u64>,
) -> Result<Connections, String> {
    let built_in: Vec<_> = RTL.iter().flat_map(|(_, text)| ports(text, TOP)).collect();
    let mut added = ports(source, top);
    added.retain(|port| built_in.iter().all(|known| known.name != port.name));
    let is_added_input =
        |name: &String| added.iter().any(|port| port.is_input && port.name == *name);
    if let Some(name) = ties.keys().find(|name| !is_added_input(name)) {
        return Err(format!(
            "[ties] has `{name}`, which is no input that was added to `accelerator`"
        ));
    }
    let mut connections = Connections::default();
    for Port { name, is_input, is_array, has_default } in added {
        let value = match ties.get(&name) {
            Some(value) if *value > i32::MAX as u64 => format!("64'd{value}"),
            Some(value) => value.to_string(),
            None if has_default && is_input => continue,
            None if is_input => {
                connections.tied_to_zero.push(name.clone());
                "'0".into()
            }
            None => String::new(),
        };
        let value = if is_array && is_input { format!("'{{default: {value}}}") } else { value };
        connections.text += &format!(".{name}({value}), ");
    }
    Ok(connections)
}

/// The ports of the first module called `top`. They are declared in its header, or in the
/// older style after it.
fn ports(source: &str, top: &str) -> Vec<Port> {
    let tokens = tokens(source);
    let Some(start) = tokens.windows(2).position(|pair| pair == ["module", top]) else {
        return Vec::new();
    };
    let mut ports = Vec::new();
    let mut rest = tokens[start..].iter().copied().take_while(|&token| token != "endmodule");
    while let Some(token) = rest.next() {
        match token {
            // These have inputs of their own.
            "function" | "task" | "clocking" | "property" | "sequence" if !ports.is_empty() => {
                break;
            }
            "input" | "output" | "inout" => {
                read_declarations(token == "input", &mut rest, &mut ports)
            }
            _ => {}
        }
    }
    ports
}

/// Reads ports up to the `)` or `;` that ends their list.
fn read_declarations<'a>(
    mut is_input: bool,
    rest: &mut impl Iterator<Item = &'a str>,
    ports: &mut Vec<Port>,
) {
    let mut depth = 0;
    let mut name = "";
    let mut is_array = false;
    let mut has_default = false;
    for token in rest {
        match token {
            "," | ")" | ";" if depth == 0 => {
                ports.push(Port { name: name.into(), is_input, is_array, has_default });
                has_default = false;
                if token != "," {
                    return;
                }
            }
            "(" | "[" | "{" => {
                is_array |= token == "[" && depth == 0;
                depth += 1;
            }
            ")" | "]" | "}" => depth -= 1,
            _ if depth > 0 || has_default => {}
            "=" => has_default = true,
            "input" | "output" | "inout" => is_input = token == "input",
            // The last word is the name, and only brackets after it make an array.
            word => {
                name = word;
                is_array = false;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn connected(source: &str, ties: &[(&str, u64)]) -> Result<(String, Vec<String>), String> {
        let ties = ties.iter().map(|&(name, value)| (name.into(), value)).collect();
        connect(source, TOP, &ties).map(|it| (it.text, it.tied_to_zero))
    }

    #[test]
    fn each_added_input_is_tied_in_either_style() {
        let in_header = "module accelerator import p::*; #(parameter int A = f(1, 2)) (
            input logic clk_i, (* keep *) input logic [N-1:0] a_i, b_i [2], // input c_i,
            output p::t [3:0] c_o, input logic d_i = 1'b1, input logic mbist_ni, output idle_o);
            function f(input int x); endfunction
            endmodule module other (input e_i); endmodule";
        let (text, zeros) = connected(in_header, &[("mbist_ni", 1)]).unwrap();
        assert_eq!(text, ".a_i('0), .b_i('{default: '0}), .c_o(), .mbist_ni(1), ");
        assert_eq!(zeros, ["a_i", "b_i"]);

        let after_header =
            "module accelerator (clk_i, a_i, c_o); input clk_i, a_i; output reg c_o; endmodule";
        assert_eq!(connected(after_header, &[]).unwrap().0, ".a_i('0), .c_o(), ");
        for name in ["c_o", "clk_i", "absent"] {
            assert!(connected(after_header, &[(name, 1)]).unwrap_err().contains(name));
        }
    }
}
