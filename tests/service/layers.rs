//! A module imports only from those below it, and each library stays in its layer.

use std::path::Path;

use crate::harness::files_in;

const TOP_DOWN: &[&str] = &[
    "cli",
    "http",
    "pool",
    "store",
    "formats",
    "engine",
    "planner",
    "algorithms",
    "primitives",
    "simd",
    "model",
];

/// Each word, and the lowest layer that may use it.
const LOWEST: &[(&str, &str)] =
    &[("axum", "http"), ("utoipa", "http"), ("tokio", "store"), ("serde", "formats")];

#[test]
fn modules_import_downwards() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let depth = |layer: &str| TOP_DOWN.iter().position(|&known| known == layer).expect(layer);
    for path in files_in(&root)
        .into_iter()
        .filter(|path| path.parent() != Some(&root) && path.extension() == Some("rs".as_ref()))
    {
        let layer =
            depth(path.strip_prefix(&root).unwrap().iter().next().unwrap().to_str().unwrap());
        let source = std::fs::read_to_string(&path).unwrap();
        for above in &TOP_DOWN[..layer] {
            assert!(
                !source.contains(&format!("crate::{above}")),
                "{} imports from {above}",
                path.display()
            );
        }
        for (word, lowest) in LOWEST {
            assert!(
                layer <= depth(lowest) || !source.contains(&format!("{word}::")),
                "{} uses {word}",
                path.display()
            );
        }
    }
}
