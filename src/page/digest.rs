//! Many pages as one.

const SEPARATOR: &str = " | ";

/// The text of a digest of `count` pages, and the places in `older` of those that are in it.
/// `newest` ends it, whether or not that `fits`.
pub fn compose(
    count: usize,
    older: &[String],
    newest: &str,
    fits: impl Fn(&str) -> bool,
) -> (String, Vec<usize>) {
    let (mut start, mut included) = (format!("{count} pages: "), Vec::new());
    for (place, text) in older.iter().enumerate() {
        let longer = format!("{start}{text}{SEPARATOR}");
        if fits(&format!("{longer}{newest}")) {
            start = longer;
            included.push(place);
        }
    }
    (start + newest, included)
}
