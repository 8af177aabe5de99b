//! Layer files as people save them.

use std::fs;

use pebblesim_spec::{Axis, Layer};
use pebblesim_workload::{LoadOptions, Workload, builtins};

const HEADER: &str =
    "Layer name,IFMAP Height,IFMAP Width,Filter Height,Filter Width,Channels,Num Filter,Strides";
const ROWS: &str = "é 1,9,9,3,3,1024,64,2\nb/2,8,8,1,1,4,5,1\n";

fn load(bytes: impl AsRef<[u8]>) -> Result<Workload, String> {
    let file = tempfile::Builder::new().suffix(".CSV").tempfile().unwrap();
    fs::write(&file, bytes).unwrap();
    let loaded = Workload::load(file.path().to_str().unwrap(), &LoadOptions::default());
    loaded.map_err(|error| error.to_string())
}

fn first_layer(more_headings: &str, row: &str) -> Layer {
    load(format!("{HEADER}{more_headings}\n{row}")).unwrap().layers.remove(0)
}

#[test]
fn every_way_of_saving_gives_the_same_layers() {
    let expected = [
        Layer::square("é 1", 1024, 64, Axis::new(9, 3, 2, 0)),
        Layer::square("b/2", 4, 5, Axis::new(8, 1, 1, 0)),
    ];
    let plain = format!("{HEADER}\n{ROWS}");
    let texts = [
        ROWS.to_owned(),
        format!("\u{feff}{plain}"),
        plain.replace('\n', ",\r\n"),
        plain.replace('\n', "\r"),
        plain.replace(',', "\t"),
        plain.replace(',', "\u{a0}, "),
        plain.replace(',', ";").replace("64", "64,0").replace("1024", "1.024"),
        format!("sep=;\n{}", plain.replace(',', ";")),
        plain.replace("64", "64.0").replace("1024", "\"1,024\""),
        plain.replace("64", " \"64\"").replace("1024", "1.024e+03"),
        plain.replace("IFMAP Height", "\"IFMAP\nHeight\""),
        plain.replace(",2\n", ",2 # strided, twice\n"),
        plain.replace(",2\n", ",2,,,note\n"),
        plain.lines().map(|line| format!(",,{line}\n")).collect(),
        format!("My net, 2024\n\n{HEADER}\n,,,\nStage 1,\n# old,1,1,1,1,1,1,1\n{ROWS}{HEADER}\n"),
        format!("{plain}Total,17,17,4,4,1028,69,3\n"),
        format!("# Nom,H,W,R,S,C,K,U\n{ROWS}"),
        plain.replace("IFMAP Height", "IFMAP Width"),
        plain.replace("Strides", "Strides,,Eh").replace(",2\n", ",2,,110\n"),
    ];
    let encodings: [Vec<u8>; 3] = [
        ["# déjà vu ".as_bytes(), b"\xe9\n", plain.as_bytes()].concat(),
        format!("\u{feff}{plain}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        format!("\u{feff}{plain}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    for bytes in texts.map(String::into_bytes).into_iter().chain(encodings) {
        let layers = load(&bytes).map(|workload| workload.layers);
        assert_eq!(layers, Ok(expected.to_vec()), "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn sizes_round_up_unless_there_is_a_padding_column() {
    let row = "c,224,57,7,1,3,64,2";
    assert_eq!(first_layer("", row).output_shape(), [1, 64, 110, 29]);
    assert_eq!(first_layer(",Padding", row).output_shape(), [1, 64, 109, 29]);
}

#[test]
fn further_columns_go_by_name() {
    let headings = ",GROUPS,pad_left,Padding,Batch Size,Stride Width,Dilation";
    let rows = Axis { dilation: 2, ..Axis::new(9, 3, 1, 1) };
    let columns = Axis { input: 10, stride: 3, pad_before: 4, ..rows };
    assert_eq!(
        first_layer(headings, "DP,9,10,3,3,4,6,1,2,4,1,5,3,2"),
        Layer { batch: 5, groups: 2, columns, ..Layer::square("DP", 4, 6, rows) }
    );
    assert_eq!(first_layer("", "conv_DP,9,9,3,3,4,2,1").weight_shape(), [8, 1, 3, 3]);
}

#[test]
fn gemm_rows_follow_their_header() {
    for text in ["L,M,N,K,\ng,2,3,4,", "Layer; m; k; n\ng;2;4;3", "# L,M,N,K\ng,2,3,4", "g,2,3,4"] {
        assert_eq!(load(text).unwrap().layers, [Layer::gemm("g", 2, 3, 4)], "{text}");
    }
}

#[test]
fn each_thing_skipped_or_assumed_has_one_warning() {
    let rows = "Title\na,8,8,3,3,1,1,2,1:4,x\na,8,8,3,3,1,1,2,2:4,y";
    let warnings = load(format!("{HEADER},Sparsity\n{rows}")).unwrap().warnings;
    let parts =
        ["\"Title\" (line 2)", "column \"Sparsity\" (line 3), column 10", "round up", "a#2"];
    assert_eq!(warnings.len(), parts.len(), "{warnings:?}");
    for (warning, part) in warnings.iter().zip(parts) {
        assert!(warning.contains(part), "{warning}");
    }
}

#[test]
fn a_header_that_names_every_size_is_followed_in_any_order() {
    let headings: Vec<&str> = HEADER.split(',').chain(["Batch", "Padding"]).collect();
    let cells = ["c", "9", "12", "3", "2", "4", "6", "1", "5", "7"];
    let expected = first_layer(",Batch,Padding", &cells.join(","));
    let mut rng = fastrand::Rng::with_seed(1);
    let mut order: Vec<usize> = (0..cells.len()).collect();
    for _ in 0..50 {
        rng.shuffle(&mut order);
        let line = |cells: &[&str]| order.iter().map(|&at| cells[at]).collect::<Vec<_>>().join(",");
        let text = format!("{}\n{}", line(&headings), line(&cells));
        let Workload { layers, warnings, .. } = load(&text).unwrap();
        assert_eq!((layers, warnings), (vec![expected.clone()], vec![]), "{text}");
    }
    for text in ["K,Batch,N,M,Layer\n4,1,3,2,layer1", "N,K,M\n3,4,2"] {
        assert_eq!(load(text).unwrap().layers, [Layer::gemm("layer1", 2, 3, 4)], "{text}");
    }
}

#[test]
fn another_encoding_loses_only_letters_of_names_or_is_refused() {
    let text = format!("{HEADER}\n{ROWS}");
    let latin1 = load(Vec::from_iter(text.chars().map(|c| c as u8))).unwrap();
    assert_eq!(latin1.layers[0], Layer::square("\u{fffd} 1", 1024, 64, Axis::new(9, 3, 2, 0)));
    assert!(latin1.warnings.concat().contains("lost letters: \"\u{fffd} 1\" (line 2)"));
    let without_a_mark = Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    assert!(load(without_a_mark).unwrap_err().contains("UTF-16 with no byte-order mark"));
}

#[test]
fn the_names_that_people_use_give_the_true_layer() {
    let square = |stride, padding| Layer::square("DPN", 16, 32, Axis::new(8, 3, stride, padding));
    let wide =
        Layer { rows: Axis::new(8, 3, 1, 0), columns: Axis::new(8, 3, 2, 1), ..square(1, 0) };
    let heads = Layer { groups: 12, ..Layer::gemm("DPN", 9, 12 * 8, 12 * 7) };
    for (header, row, expected) in [
        (
            "in_channels,out_channels,in_h,in_w,kernel_h,kernel_w,stride_h,stride_w",
            "16,32,8,8,3,3,2,2",
            square(2, 0),
        ),
        (
            "in_channels,out_channels,kernel_size,stride,padding,input_size",
            "16,32,3,1,1,8",
            square(1, 1),
        ),
        (
            "c_in,n_filters,img_h,img_w,ksize,pad_size,out_h,MACs",
            "16,32,8,8,3,1,8,294912",
            square(1, 1),
        ),
        ("H,W,C,K,R,S,stride_w,pad_h,pad_w,type", "8,8,16,32,3,3,2,0,1,conv", wide.clone()),
        ("H,W,C,K,R,S,from,note", "8,8,16,32,3,3,pool1,before a pool", square(1, 0)),
        ("H,W,C,K,R,S,bias", "8,8,16,32,3,3,True", square(1, 0)),
        ("H,W,R,S,C,K,U,E", "8,8,3,3,16,32,2,3", square(2, 0)),
        (
            "in_size,c_in,c_out,kernel,stride,padding",
            "8x8,16,32,3,\"(1, 2)\",\"[0, 1]\"",
            wide.clone(),
        ),
        ("M,N,K,Groups", "9,8,7,12", heads),
    ] {
        let loaded = load(format!("name,{header}\nDPN,{row}")).map(|workload| workload.layers);
        assert_eq!(loaded, Ok(vec![expected]), "{header}");
    }
    for header in [
        "# name,in_h,in_w,c_in,c_out,kh,kw,stride,notes",
        "# name h w c_in c_out kh kw stride",
        "# h w c_in c_out kh kw stride",
        "# h,w,c_in,c_out,kh,kw,stride",
    ] {
        assert_eq!(load(format!("{header}\nDPN,8,8,16,32,3,3,1")).unwrap().layers, [square(1, 0)]);
    }
    let numbered =
        load(format!("{HEADER}\n#1,8,8,1,1,1,1,1\n#old,8,8,1,1,1,1,1\n#2b,8,8,1,1,1,1,1"));
    assert_eq!(
        Vec::from_iter(numbered.unwrap().layers.into_iter().map(|it| it.name)),
        ["#1", "#2b"]
    );
}

#[test]
fn a_header_or_a_column_that_leaves_doubt_is_refused_by_name() {
    let known = "size_in,in_channels,out_channels,kernel";
    for (header, row, cause) in [
        (
            "Nom,H,L,R,S,C,F,Pas".into(),
            "a,8,8,3,3,1,1,1",
            "IFMAP Width, and these are not understood: \"Nom\", \"L\"",
        ),
        ("name,Cin,Cout,H,W,K,S,P".into(), "a,1,2,8,8,3,1,1", "\"Cout\" and \"K\" would both give"),
        (format!("name,{known},repeats"), "a,8,2,2,3,4", "column \"repeats\" holds \"4\""),
        (format!("repeats,{known}"), "4,8,2,2,3", "column \"repeats\" holds \"4\""),
        (format!("name,{known},step"), "a,8,2,2,3,\"(2, 2)\"", "column \"step\" holds"),
        (
            format!("name,{known},out_size"),
            "a,8,2,2,3,8",
            "Output Height is 8, and the other sizes make it 6",
        ),
        (format!("name,{known},type"), "a,8,2,2,3,Depthwise", "as many Groups as Channels"),
        (format!("name,{known},type"), "a,8,2,2,3,MaxPool", "holds only plain convolutions"),
        (format!("type,{known}"), "ReLU,8,2,2,3", "holds only plain convolutions"),
        (format!("name,{known},depthwise"), "a,8,2,2,3,yes", "column \"depthwise\" holds"),
        (format!("name,{known}"), "a,\"224,224\",2,2,3", "one number or two"),
        (format!("name,{known}"), "a,224 224,2,2,3", "one number or two"),
        (format!("name,{known},conv_type"), "a,8,2,2,3,depthwise", "column \"conv_type\" holds"),
        (format!("name,{known},dw"), "a,8,2,2,3,Y", "column \"dw\" holds"),
        (format!("name,{known},module"), "a,8,2,2,3,MaxPool2d", "column \"module\" holds"),
        (format!("name,{known},border_mode"), "a,8,2,2,3,same", "column \"border_mode\" holds"),
        (format!("name,{known},type"), "a,8,2,2,3,Conv1d", "a height of 1"),
        (format!("name,{known},type"), "a,8,2,2,3,Conv3d", "holds only plain convolutions"),
        (format!("name,{known},stride_h"), "a,8,2,2,3,2", "give Stride Width too"),
        (HEADER.replace("Layer name", "count"), "3,8,8,3,3,1,1,1", "column \"count\" holds"),
        ("Layer,Input (HxWxC),,,Filter,,,Stride".into(), "a,8,8,2,2,3,3,1", "no column gives"),
        (HEADER.into(), "a,8,8,3,3,1,1,1,2", "column 9 holds \"2\""),
    ] {
        let error = load(format!("{header}\n{row}")).unwrap_err();
        assert!(error.contains(cause), "{header}: {error}");
    }
}

#[test]
fn bad_rows_are_refused_with_line_and_cause() {
    for (row, cause) in [
        ("c,8,B,1,1,H,H,1", "IFMAP Width is \"B\""),
        ("c,A,B,R,S,C,F,T", "IFMAP Height is \"A\""),
        ("c,8,8,1,,1 2,2,1", "Filter Width is missing"),
        ("c,8,8,1,1,1 2,2,1", "not a whole number"),
        ("c,8", "IFMAP Width is missing"),
        ("c;8;8;1;1;1;1;1", "IFMAP Height is missing"),
        ("c,8,8,1,1,2.5,1,1", "not a whole number"),
        ("c,8,8,1,1,1.000,1,1", "thousands mark"),
        ("c,8,8,1,1,1.38E+05,1,1", "rounded"),
        ("c,8,8,1,1,-1,1,1", "negative"),
        ("c,8,8,1,1,1,1,0", "the stride is 0"),
        ("c,8,8,9,1,1,1,4", "spans 9 inputs"),
        ("c,8,8,1,1,99999999999999999999,1,1", "too large"),
        ("c,8,8,1,1,1,1,1,#REF!", "Batch is \"#REF!\""),
        ("\"c,8,8,1,1,1,1,1", "quote"),
    ] {
        let error = load(format!("{HEADER},Batch\r\n\r\n\r\n{row}\r\n{ROWS}")).unwrap_err();
        assert!(error.contains(".CSV: line 4: ") && error.contains(cause), "{row}: {error}");
    }
    assert!(load(HEADER).unwrap_err().contains("no layers"));
    assert!(load(b"PK\x03\x04\x14\0").unwrap_err().contains("workbook"));
}

#[test]
fn repeated_names_are_numbered_around_the_given_ones() {
    let text: String = ["x", "x", "x#2", "", "x"].map(|name| format!("{name},1,1,1\n")).concat();
    let names: Vec<String> = load(text).unwrap().layers.into_iter().map(|l| l.name).collect();
    assert_eq!(names, ["x", "x#3", "x#2", "layer4", "x#4"]);
}

#[test]
fn exports_read_back() {
    let names = [
        "=1+1",
        "'=1",
        "'a",
        "#1",
        "\"q\"",
        "a,\"b",
        "../x",
        "<b>",
        "DP",
        "1;2;3;4",
        "-",
        "a;=5+5",
        "a; '@b;;-",
    ];
    let columns =
        Axis { input: 20, kernel: 2, stride: 3, dilation: 4, pad_before: 5, pad_after: 6 };
    let layer = |name| Layer { columns, ..Layer::square(name, 2, 4, Axis::new(8, 3, 2, 0)) };
    let odd = Workload { layers: names.map(layer).to_vec(), ..Workload::default() };
    assert!(odd.to_csv().contains("\n\"'=1+1\","));
    let is_formula = |cell: &str| cell.trim_start_matches([' ', '"']).starts_with(['=', '@', '-']);
    assert!(!odd.to_csv().split([',', ';', '\n']).any(is_formula));
    let known = builtins().map(|b| Workload::load(b.name, &LoadOptions::default()).unwrap());
    for workload in known.chain([odd]) {
        let Workload { layers, warnings, .. } = load(workload.to_csv()).unwrap();
        assert_eq!((layers, warnings), (workload.layers, vec![]));
    }
}

#[test]
fn damaged_files_give_valid_layers_or_name_the_file() {
    let sample =
        format!("{HEADER},Padding,Groups\nTitle\nDP,9,9,3,3,64,64,2,1,2\n{ROWS}").into_bytes();
    let mut rng = fastrand::Rng::with_seed(1);
    let pieces: [&[u8]; 10] =
        [b"\"", b"\n", b",", b";", b"#", b"\0", b"\xff\xfe", b"9999999999", b"e9", b"."];
    let cut = (0..sample.len()).map(|length| sample[..length].to_vec());
    let damaged = (0..1500).map(|_| {
        let mut bytes = sample.clone();
        for _ in 0..rng.usize(1..5) {
            let at = rng.usize(..bytes.len());
            bytes.splice(at..at + rng.usize(..2), rng.choice(pieces).unwrap().iter().copied());
        }
        bytes
    });
    for bytes in cut.chain(damaged) {
        match load(&bytes) {
            Ok(workload) => assert_eq!(load(workload.to_csv()).unwrap().layers, workload.layers),
            Err(error) => assert!(error.contains(".CSV: "), "{error}"),
        }
    }
}
