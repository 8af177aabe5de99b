//! `infer` beside `sim`, and its memory beside its samples.

use std::fs;
use std::path::Path;
use std::process::Command;

use pebblesim_workload::test_models::{model, npy, seeded};

use crate::measure::{Usage, command_usage, in_turns, least};
use crate::{Fallible, ROUNDS, note};

const SMALL: &str = "input x Nx3x16x16\n weight w 16x3x3x3\n weight v 10x4096
    c = Conv x w pads=1,1,1,1\n r = Relu c\n f = Flatten r\n y = Gemm f v transB=1\n output y";
const FEW: u64 = 200;

/// ResNet-18 as PyTorch exports it, with seeded weights.
fn resnet18() -> String {
    let mut lines = vec!["input x 1x3x224x224".to_owned()];
    let conv = |name: &str, input: &str, [from, to, side, stride]: [u32; 4]| {
        let pad = side / 2;
        format!(
            "weight {name}.w {to}x{from}x{side}x{side}\n weight {name}.b {to}
             {name} = Conv {input} {name}.w {name}.b strides={stride},{stride} pads={pad},{pad},{pad},{pad}"
        )
    };
    lines.push(conv("stem", "x", [3, 64, 7, 2]));
    lines.push("r = Relu stem\n x0 = MaxPool r kernel_shape=3,3 strides=2,2 pads=1,1,1,1".into());
    for block in 0..8 {
        let (to, stride) = (64 << (block / 2), if [2, 4, 6].contains(&block) { 2 } else { 1 });
        let [x, a, r, b, s, sum] =
            ["x", "a", "r", "b", "s", "sum"].map(|name| format!("{name}{block}"));
        lines.extend([conv(&a, &x, [to / stride, to, 3, stride]), format!("{r} = Relu {a}")]);
        lines.push(conv(&b, &r, [to, to, 3, 1]));
        lines.extend((stride == 2).then(|| conv(&s, &x, [to / 2, to, 1, 2])));
        let shortcut = if stride == 2 { s } else { x };
        lines.push(format!("{sum} = Add {b} {shortcut}\n x{} = Relu {sum}", block + 1));
    }
    lines.push("p = GlobalAveragePool x8\n f = Flatten p\n weight w 1000x512".into());
    lines.push("y = Gemm f w transB=1\n output y".into());
    lines.join("\n")
}

/// `pebblesim` must have the feature `infer`.
pub fn measure(pebblesim: &Path, scratch: &Path) -> Fallible {
    let (network, input) = (scratch.join("model.onnx"), scratch.join("x.npy"));
    let feed = |shape: [u64; 4]| {
        fs::write(&input, npy(&shape, &seeded(shape.iter().product::<u64>() as usize, 1.0, 1)))
    };
    let [mut sim, mut infer] = [(); 2].map(|()| Command::new(pebblesim));
    sim.args(["sim", "--quiet", "-j2"]).arg(&network);
    infer.args(["infer", "--quiet", "-j2"]).arg(&network).arg("--input").arg(&input);

    fs::write(&network, model(&resnet18()))?;
    feed([1, 3, 224, 224])?;
    let usages = in_turns(ROUNDS, [&sim, &infer], command_usage)?;
    let ratio = |seconds: fn(&Usage) -> f64| {
        let [sim, infer] = usages.each_ref().map(|rounds| least(rounds, seconds));
        format!("{:.2} ({infer:.2} s / {sim:.2} s)", infer / sim)
    };
    note("infer / sim on ResNet-18, two jobs, in time", ratio(|usage| usage.wall_seconds));
    note("infer / sim on ResNet-18, in CPU time", ratio(|usage| usage.cpu_seconds));

    fs::write(&network, model(SMALL))?;
    let beyond_the_file = |samples: u64| {
        feed([samples, 3, 16, 16])?;
        let file_mib = fs::metadata(&input)?.len() as f64 / f64::from(1 << 20);
        Fallible::Ok(command_usage(&infer)?.peak_mib - file_mib)
    };
    let memory = format!("{:.1}, {:.1} MiB", beyond_the_file(FEW)?, beyond_the_file(20 * FEW)?);
    note(format!("infer's peak memory less its input, at {FEW} and {} samples", 20 * FEW), memory);
    Ok(())
}
