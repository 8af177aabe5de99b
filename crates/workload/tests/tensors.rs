//! NumPy files.

use std::fs;

use pebblesim_workload::{Array, read_arrays, read_tensor, write_archive};

fn npy(element: &str, is_fortran: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if is_fortran { "True" } else { "False" };
    let header =
        format!("{{'descr': '{element}', 'fortran_order': {order}, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data]
        .concat()
}

#[derive(Debug, PartialEq)]
struct Tensor {
    words: Vec<i16>,
    is_float: bool,
}

fn read(bytes: &[u8], shape: [u64; 4], frac_bits: u8) -> Result<Tensor, String> {
    let file = tempfile::Builder::new().suffix(".npy").tempfile().unwrap();
    fs::write(&file, bytes).unwrap();
    let array = read_tensor(file.path(), shape).map_err(|error| error.to_string())?;
    let words =
        array.to_words(frac_bits).map_err(|cause| format!("{}: {cause}", file.path().display()))?;
    Ok(Tensor { words, is_float: array.is_float() })
}

fn read_pair(element: &str, data: &[u8]) -> Result<Tensor, String> {
    read(&npy(element, false, "(2,)", data), [1, 2, 1, 1], 8)
}

#[test]
fn integers_are_words_and_floats_are_quantised() {
    for (element, data, words) in [
        ("|i1", vec![0xff, 0x7f], [-1, 127]),
        ("|u1", vec![0xff, 0], [255, 0]),
        (">i2", [i16::MIN, 258].map(i16::to_be_bytes).concat(), [i16::MIN, 258]),
        ("<u4", [32767_u32, 1].map(u32::to_le_bytes).concat(), [32767, 1]),
        (">i8", [-5_i64, 6].map(i64::to_be_bytes).concat(), [-5, 6]),
        ("<f2", [0x3e00_u16, 0xb400].map(u16::to_le_bytes).concat(), [384, -64]),
        ("<f4", [0.1_f32, -128.0].map(f32::to_le_bytes).concat(), [26, i16::MIN]),
        (">f8", [2.5 / 256.0, -0.1_f64].map(f64::to_be_bytes).concat(), [2, -26]),
    ] {
        let expected = Tensor { words: words.to_vec(), is_float: element.contains('f') };
        assert_eq!(read_pair(element, &data), Ok(expected), "{element}");
    }
}

#[test]
fn fortran_order_becomes_c_order() {
    let file = npy("|i1", true, "(2, 3, 2)", &[0, 6, 2, 8, 4, 10, 1, 7, 3, 9, 5, 11]);
    assert_eq!(read(&file, [1, 2, 3, 2], 0).unwrap().words, Vec::from_iter(0..12));
}

#[test]
fn values_that_do_not_fit_are_described() {
    let floats = |values: [f32; 2]| values.map(f32::to_le_bytes).concat();
    for (element, data, message) in [
        ("<u2", vec![1, 0, 0, 0x80], "1 bad of 2 values, the first being 32768 at index (1,)"),
        (
            "<f4",
            floats([128.0, -600.0]),
            "128 at index (0,); the largest that fits is --frac-bits 5",
        ),
        ("<f4", floats([0.0, f32::INFINITY]), "no --frac-bits fits"),
        ("<f4", floats([1e9, f32::NAN]), "NaN is not allowed"),
        ("<c8", vec![0; 16], "the type is \"<c8\""),
    ] {
        let error = read_pair(element, &data).unwrap_err();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn only_unit_dimensions_may_be_missing() {
    let read_as = |shape| read(&npy("|i1", false, shape, &[0; 6]), [1, 2, 1, 3], 0);
    for shape in ["(1, 2, 1, 3)", "(2, 1, 3)", "(2L, 3L)"] {
        assert!(read_as(shape).is_ok(), "{shape}");
    }
    for shape in ["(6,)", "(3, 2)", "(1, 2, 3, 1)"] {
        assert!(read_as(shape).unwrap_err().contains("(1, 2, 1, 3) is expected"), "{shape}");
    }
    for shape in ["()", "(99999999999, 99999999999)"] {
        assert!(read_as(shape).unwrap_err().contains("the header promises"), "{shape}");
    }
}

#[test]
fn written_tensors_read_back() {
    let (shape, words) = ([1, 2, 1, 2], [i16::MIN, -1, 3, i16::MAX]);
    for frac_bits in [None, Some(0), Some(15)] {
        let mut file = Vec::new();
        Array::of_words(shape, &words, frac_bits).unwrap().write(&mut file).unwrap();
        let expected = Tensor { words: words.to_vec(), is_float: frac_bits.is_some() };
        assert_eq!(read(&file, shape, frac_bits.unwrap_or(8)), Ok(expected));
    }
    assert!(Array::of_words(shape, &words[1..], None).is_err());
}

#[test]
fn cut_files_are_refused_and_damaged_ones_keep_their_size() {
    let (sample, shape) = (npy("<f2", true, "(2, 3)", &[1; 12]), [1, 1, 2, 3]);
    assert!((0..sample.len()).all(|length| read(&sample[..length], shape, 8).is_err()));
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..2000 {
        let mut bytes = sample.clone();
        bytes[rng.usize(..sample.len())] = rng.u8(..);
        match read(&bytes, shape, 8) {
            Ok(tensor) => assert_eq!(tensor.words.len(), 6),
            Err(error) => assert!(error.contains(".npy: "), "{error}"),
        }
    }
}

#[test]
fn an_archive_reads_back_by_name_and_a_cut_one_is_refused() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let columns = [1_i16, 3, 2, 4].map(i16::to_be_bytes).concat();
    fs::write(&file, npy(">i2", true, "(2, 2)", &columns)).unwrap();
    let (name, matrix) = read_arrays(file.path()).unwrap().remove(0);
    assert_eq!((name.as_str(), matrix.values().collect()), ("", vec![1.0, 2.0, 3.0, 4.0]));

    let flag = Array::new("b1", vec![], vec![1]).unwrap();
    let arrays = [("a/b:0".to_owned(), matrix), ("é".to_owned(), flag)];
    let mut bytes = Vec::new();
    write_archive(&mut bytes, &arrays).unwrap();
    fs::write(&file, &bytes).unwrap();
    assert_eq!(read_arrays(file.path()).unwrap(), arrays);
    for length in 0..bytes.len() {
        fs::write(&file, &bytes[..length]).unwrap();
        assert!(read_arrays(file.path()).is_err(), "{length}");
    }
}
