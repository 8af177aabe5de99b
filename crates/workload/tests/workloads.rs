//! Built-in networks, options and selection.

use pebblesim_spec::Layer;
use pebblesim_workload::{InputShape, LoadOptions, Workload, builtins};

fn load(name: &str, batch: Option<u64>) -> Result<Workload, String> {
    Workload::load(name, &LoadOptions { batch, ..Default::default() }).map_err(|e| e.to_string())
}

#[test]
fn builtins_have_their_known_sizes() {
    let sizes: Vec<(&str, usize, u64)> = builtins()
        .map(|builtin| {
            let Workload { layers, warnings, .. } = load(builtin.name, None).unwrap();
            assert_eq!(warnings, [""; 0]);
            (builtin.name, layers.len(), layers.iter().map(Layer::macs).sum())
        })
        .collect();
    let expected = [
        ("vgg16", 13, 46_039_891_968),
        ("vgg16-full", 16, 3 * 15_470_264_320),
        ("alexnet", 8, 724_406_816),
        ("resnet18", 21, 1_814_073_344),
        ("resnet50", 54, 4_089_184_256),
        ("mobilenet", 28, 568_740_352),
    ];
    assert_eq!(sizes, expected);
}

#[test]
fn the_batch_is_replaced_and_then_checked() {
    assert!(load("vgg16", Some(5)).unwrap().layers.iter().all(|layer| layer.batch == 5));
    assert!(load("vgg16", Some(0)).unwrap_err().contains("--batch is 0"));
    assert!(load("vgg16", Some(1 << 30)).unwrap_err().contains("layer \"conv1_1\""));
}

#[test]
fn unknown_sources_say_what_exists() {
    assert!(load("vgg", None).unwrap_err().contains("vgg16, vgg16-full, alexnet"));
    assert!(load("absent.csv", None).unwrap_err().starts_with("cannot read absent.csv"));
}

#[test]
fn selection_keeps_the_network_order_and_suggests_names() {
    let vgg = load("vgg16", None).unwrap();
    assert_eq!(vgg.select(&[]).unwrap(), vgg.layers);
    let chosen = vgg.select(&["conv1_2", "conv1_1", "conv1_2"].map(String::from)).unwrap();
    assert_eq!(chosen, vgg.layers[..2]);
    let error = vgg.select(&["Conv3-2".to_owned()]).unwrap_err().to_string();
    assert!(error.contains("nearest names are conv3_2,"), "{error}");
}

#[test]
fn input_shapes_parse_and_print() {
    let reprint = |text: &str| text.parse::<InputShape>().ok().map(|shape| shape.to_string());
    assert_eq!(reprint("1, 3,224X224").as_deref(), Some("1x3x224x224"));
    assert_eq!(reprint("input:0=[1,8]").as_deref(), Some("input:0=1x8"));
    for bad in ["", "x=", "1x-1x3", "1x-3", "Nx3", "1x99999999999"] {
        assert_eq!(reprint(bad), None, "{bad}");
    }
}
