"""Writes a Rust program that uses every public item of a release, from rustdoc's JSON.

Usage, in a checkout of the release:
    RUSTC_BOOTSTRAP=1 RUSTDOCFLAGS='-Zunstable-options --output-format json' \\
        cargo doc --workspace --exclude pebblesim-test-models --lib --no-deps \\
        --features pebblesim/infer
    api_program.py target/doc/pebblesim*.json > crates/checks/tests/released_api/vRELEASE.rs
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Json = Any

HEADER = "// Written by testbench/compat/api_program.py. It only has to compile.\n"
# rustdoc names an item by the module that defines it, which is often private.
PUBLIC_PATHS = {
    "alloc::borrow::Cow": "std::borrow::Cow",
    "alloc::sync::Arc": "std::sync::Arc",
    "core::ops::range::Range": "std::ops::Range",
    "core::ops::range::RangeInclusive": "std::ops::RangeInclusive",
    "core::sync::atomic::AtomicBool": "std::sync::atomic::AtomicBool",
    "core::sync::atomic::AtomicU64": "std::sync::atomic::AtomicU64",
    "core::str::traits::FromStr": "std::str::FromStr",
    "core::iter::traits::accum::Sum": "std::iter::Sum",
    "core::iter::traits::iterator::Iterator": "Iterator",
    "std::io::error::Error": "std::io::Error",
    "std::io::error::Result": "std::io::Result",
    "alloc::collections::btree::map::BTreeMap": "std::collections::BTreeMap",
    "serde_core::ser::Serialize": "serde::Serialize",
    "serde_core::de::Deserialize": "serde::Deserialize",
    "bytemuck::pod::Pod": "bytemuck::Pod",
}
# The type that stands for each generic type's parameter.
TYPE_ARGUMENTS = {"C": "OwnController", "T": "u8"}
UNSTABLE_TRAITS = {"Freeze", "StructuralPartialEq", "UnsafeUnpin", "TrivialClone"}


def is_stable(trait: Json) -> bool:
    return trait["path"].split("::")[-1] not in UNSTABLE_TRAITS


class Crate:
    def __init__(self, path: Path) -> None:
        document = json.loads(path.read_text())
        self.index, self.paths = document["index"], document["paths"]
        self.root = self.item(document["root"])
        self.self_type = ""
        self.type_arguments: dict[str, str] = {}

    def item(self, number: int) -> Json:
        return self.index[str(number)]

    def path(self, path: Json) -> str:
        parts = self.paths[str(path["id"])]["path"]
        if parts[0].startswith("pebblesim"):
            name = f"{parts[0]}::{parts[-1]}"
        else:
            name = PUBLIC_PATHS.get("::".join(parts), f"std::{parts[1]}::{parts[-1]}")
        return name + self.arguments(path["args"])

    def arguments(self, arguments: Json) -> str:
        match arguments:
            case {"parenthesized": {"inputs": inputs, "output": output}}:
                return f"({', '.join(map(self.type, inputs))}){self.returns(output)}"
            case {"angle_bracketed": {"args": listed, "constraints": constraints}}:
                parts = [
                    part.get("lifetime") or self.type(part["type"]) for part in listed
                ]
                for part in constraints:
                    value = self.type(part["binding"]["equality"]["type"])
                    parts.append(f"{part['name']} = {value}")
                return f"<{', '.join(parts)}>" if parts else ""
        return ""

    def returns(self, output: Json) -> str:
        return f" -> {self.type(output)}" if output else ""

    def bounds(self, bounds: Json) -> str:
        return " + ".join(
            bound.get("outlives") or self.path(bound["trait_bound"]["trait"])
            for bound in bounds
            if "use" not in bound
        )

    def type(self, described: Json) -> str:
        match described:
            case {"generic": "Self"}:
                return self.self_type
            case {"generic": name} | {"primitive": name}:
                return self.type_arguments.get(name, str(name))
            case {"resolved_path": path}:
                return self.path(path)
            case {
                "borrowed_ref": {
                    "lifetime": lifetime,
                    "is_mutable": mutable,
                    "type": inner,
                }
            }:
                return (
                    f"&{lifetime or ''} {'mut ' * mutable}{self.type(inner)}".replace(
                        "& ", "&"
                    )
                )
            case {"slice": inner}:
                return f"[{self.type(inner)}]"
            case {"array": {"type": inner, "len": length}}:
                return f"[{self.type(inner)}; {length}]"
            case {"tuple": parts}:
                return f"({''.join(self.type(part) + ',' for part in parts)})"
            case {"impl_trait": bounds}:
                return f"impl {self.bounds(bounds)}".replace(
                    "Item = &", "Item = &'a "
                ).replace("'a '", "'")
            case {"dyn_trait": {"traits": traits}}:
                return (
                    f"(dyn {' + '.join(self.path(part['trait']) for part in traits)})"
                )
        raise ValueError(f"unknown kind of type: {described}")

    def call(self, path: str, function: Json) -> str:
        """A function of the released signature, whose body calls today's."""
        lifetimes = {"'a"} | {
            parameter["name"]
            for parameter in function["generics"]["params"]
            if "lifetime" in parameter["kind"]
        }
        generics = sorted(lifetimes) + [
            f"{parameter['name']}: {self.bounds(kind['bounds'])}"
            for parameter in function["generics"]["params"]
            if (kind := parameter["kind"].get("type")) and not kind["is_synthetic"]
        ]
        types = [self.type(kind) for _, kind in function["sig"]["inputs"]]
        inputs = ", ".join(f"a{n}: {kind}" for n, kind in enumerate(types))
        call = f"{path}({', '.join(f'a{n}' for n in range(len(types)))})"
        output = self.type(function["sig"]["output"] or {"tuple": []})
        if output.startswith("impl "):
            body = f"fn is<'a>(_: {output}) {{}} is({call});"
        else:
            body = f"let _: {output} = {call};"
        constant = function["header"]["is_const"] and not output.startswith("impl ")
        return (
            f"{'const ' * constant}fn f<{', '.join(generics)}>({inputs}) {{ {body} }}"
        )

    def fields(self, path: str, numbers: list[int], whole: bool) -> tuple[str, str]:
        """A pattern, and statements that hold each of its fields to its type."""
        fields = [self.item(number) for number in numbers]
        names = [
            f"{field['name']}: f{n}".replace("static:", "r#static:")
            for n, field in enumerate(fields)
        ]
        checks = [
            f"let _: {self.type(field['inner']['struct_field'])} = f{n};"
            for n, field in enumerate(fields)
        ]
        return f"{path} {{ {', '.join(names + ['..'] * (not whole))} }}", " ".join(
            checks
        )

    def shape(self, path: str, item: Json) -> str:
        closed = "non_exhaustive" not in item["attrs"]
        arms = []
        match item["inner"]:
            case {
                "struct": {
                    "kind": {"plain": {"fields": fields, "has_stripped_fields": hidden}}
                }
            }:
                arms = [self.fields(path, fields, closed and not hidden)]
            case {"struct": {"kind": {"tuple": fields}}} if None not in fields:
                arms = [self.fields(path, fields, closed)]
            case {"enum": {"variants": variants}}:
                for variant in map(self.item, variants):
                    kind = variant["inner"]["variant"]["kind"]
                    fields = (
                        []
                        if kind == "plain"
                        else kind.get("tuple") or kind["struct"]["fields"]
                    )
                    arms.append(self.fields(f"{path}::{variant['name']}", fields, True))
        arms += [("_", "")] * (not closed or not arms)
        body = " ".join(f"{pattern} => {{ {checks} }}" for pattern, checks in arms)
        return f"fn f<'a>(it: {self.self_type}) {{ match it {{ {body} }} }}"

    def value(self, path: str, item: Json) -> str:
        match item["inner"]:
            case {"function": function}:
                return self.call(path, function)
            case {"constant": {"type": kind}} | {"assoc_const": {"type": kind}}:
                return f"const C: {self.type(kind)} = {path};"
        raise ValueError(f"unknown kind of item: {path}")

    def uses_of_type(self, path: str, item: Json, described: Json) -> Iterator[str]:
        names = [parameter["name"] for parameter in described["generics"]["params"]]
        self.type_arguments = {
            name: TYPE_ARGUMENTS[name] for name in names if name[0] != "'"
        }
        arguments = ", ".join(self.type_arguments.get(name, "'a") for name in names)
        self.self_type = f"{path}<{arguments}>" if names else path
        yield self.shape(path, item)
        traits = []
        for block in (
            self.item(number)["inner"]["impl"] for number in described["impls"]
        ):
            if block["blanket_impl"] or self.type(block["for"]).split("<")[0] != path:
                continue
            if block["trait"] is None:
                for member in map(self.item, block["items"]):
                    yield self.value(f"{path}::{member['name']}", member)
            elif not block["is_negative"] and is_stable(block["trait"]):
                traits.append(self.path(block["trait"]).replace("'de", "'static"))
        kind = self.self_type.replace("'a", "'static")
        yield f"fn is<T: {' + '.join(sorted(traits))}>() {{}} fn f() {{ is::<{kind}>() }}"
        self.type_arguments = {}

    def implementation(self, path: str, trait: Json) -> str:
        self.self_type, methods = "Self", []
        for method in map(self.item, trait["items"]):
            signature = method["inner"]["function"]["sig"]
            inputs = ", ".join(
                f"{name}: {self.type(kind)}" for name, kind in signature["inputs"]
            )
            methods.append(
                f"fn {method['name']}({inputs}){self.returns(signature['output'])} {{ loop {{}} }}"
            )
        own = "Own" + path.split("::")[-1]
        return f"#[derive(Debug, Clone)] struct {own}; impl {path} for {own} {{ {' '.join(methods)} }}"

    def uses(self) -> Iterator[str]:
        for item in map(self.item, self.root["inner"]["module"]["items"]):
            path = (
                f"{self.root['name']}::{item['name'] or item['inner']['use']['name']}"
            )
            if "use" in item["inner"]:
                item = self.index.get(str(item["inner"]["use"]["id"]))
            match item and item["inner"]:
                case None:
                    yield f"use {path};"
                case {"struct": described} | {"enum": described}:
                    yield from self.uses_of_type(path, item, described)
                case {"trait": trait}:
                    yield self.implementation(path, trait)
                case _:
                    yield self.value(path, item)


def main() -> None:
    print(HEADER)
    for path in sorted(sys.argv[1:]):
        for use in Crate(Path(path)).uses():
            # A type that implements a trait stays in sight, since it can be a type argument.
            print(use if use.startswith("#[derive") else f"const _: () = {{ {use} }};")


if __name__ == "__main__":
    main()
