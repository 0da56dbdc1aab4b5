//! The shape of the source.

use std::fs;
use std::path::{Path, PathBuf};

fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

#[test]
fn each_folder_imports_only_from_those_below_it() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let list = fs::read_to_string(source.join("lib.rs")).unwrap();
    let layers: Vec<&str> =
        list.lines().filter_map(|l| l.strip_prefix("pub mod ")?.strip_suffix(';')).collect();
    assert!(layers.len() > 5);
    for (depth, layer) in layers.iter().enumerate() {
        let mut barred: Vec<String> =
            layers[..depth].iter().map(|above| format!("crate::{above}")).collect();
        barred.extend((*layer != "store").then(|| "rusqlite".to_owned()));
        if ["snpp", "tap", "page"].contains(layer) {
            barred.extend(
                ["std::io", "std::fs", "std::net", "crate::sys", "::now()"].map(String::from),
            );
        }
        for file in files(&source.join(layer)) {
            let text = fs::read_to_string(&file).unwrap();
            assert_eq!(barred.iter().find(|word| text.contains(*word)), None, "in {file:?}");
        }
    }
}
