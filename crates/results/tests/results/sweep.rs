use pebblesim_mapper::EnergyTable;
use pebblesim_results::{DesignPoint, Sweep, SweepError, design_points};
use pebblesim_spec::Architecture;

use crate::{impl1, planned, small_layer, stalled};

fn points(base: &Architecture, axes: &[&str]) -> Result<Vec<DesignPoint>, SweepError> {
    let axes: Result<Vec<_>, _> = axes.iter().map(|axis| axis.parse()).collect();
    let base = DesignPoint {
        architecture: base.clone(),
        dram: "ideal".into(),
        dram_gbps: 6.4,
        clock: Default::default(),
        invalid: None,
    };
    design_points(base, &axes?)
}

fn column(text: &str, name: &str) -> Vec<String> {
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let index = reader.headers().unwrap().iter().position(|header| header == name).unwrap();
    reader.records().map(|row| row.unwrap()[index].to_owned()).collect()
}

#[test]
fn bad_axes_are_refused() {
    let many = |field: &str| format!("{field}={}", ["4"; 65].join(","));
    for (axes, message) in [
        (&["lregs"][..], "expected FIELD="),
        (&["lregs=1,,2"], "expected FIELD="),
        (&["lreg=1"], "unknown field `lreg`"),
        (&["lregs=1.5"], "lregs takes whole numbers"),
        (&["dram_gbps=0"], "dram_gbps is `0`, and must be from 0.001 to 1000"),
        (&["dram_gbps=NaN"], "dram_gbps is `NaN`"),
        (&["clock_mhz=0"], "clock_mhz takes numbers from"),
        (&["lregs=1", "lregs=2"], "lregs is varied twice"),
        (&[&many("lregs"), &many("pe_rows")], "the sweep has more than 4096 points"),
    ] {
        let error = points(&impl1(), axes).unwrap_err().to_string();
        assert!(error.starts_with(message), "{axes:?} gave {error}");
    }
}

#[test]
fn the_front_holds_the_points_that_nothing_beats() {
    let base = Architecture { name: "=a,\"b\"".into(), ..impl1() };
    let points = points(&base, &["pe_rows=16,18", "dram_gbps=1,2,4"]).unwrap();
    // The last doubling of bandwidth buys no time.
    let results = points.into_iter().zip([900, 100, 100, 0, 0, 0]).map(|(point, stall)| {
        let run = || stalled(planned(small_layer(), &point.architecture), stall);
        let runs = Vec::from_iter(point.invalid.is_none().then(run));
        (point, runs)
    });
    let text = Sweep::of(&EnergyTable::default(), &results.collect::<Vec<_>>()).to_csv();
    assert_eq!(column(&text, "format"), ["1"; 6]);
    assert_eq!(column(&text, "dram_gbps"), ["1", "2", "4", "1", "2", "4"]);
    assert_eq!(column(&text, "pareto"), ["true", "true", "false", "false", "false", "false"]);
    assert_eq!(column(&text, "stall_drain"), ["900", "100", "100", "", "", ""]);
    assert_eq!(column(&text, "invalid")[3], "group_rows (4) does not divide pe_rows (18)");
    assert_eq!(column(&text, "architecture")[0], "'=a,\"b\" pe_rows=16 dram_gbps=1");
}

#[test]
fn without_a_simulation_the_front_uses_the_time_floor() {
    let points = points(&impl1(), &["dram_gbps=1,100,200"]).unwrap();
    let with_runs = |point| (point, vec![planned(small_layer(), &impl1())]);
    let text =
        Sweep::of(&EnergyTable::default(), &Vec::from_iter(points.into_iter().map(with_runs)))
            .to_csv();
    assert_eq!(column(&text, "time_ms"), [""; 3]);
    assert_eq!(column(&text, "pareto"), ["true", "true", "false"]);
}
