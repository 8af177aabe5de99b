//! From a file's bytes to its text.

/// UTF-8, unless a byte-order mark says UTF-16. Bad bytes become U+FFFD, and each line ends in `\n`.
pub fn text_of(bytes: &[u8]) -> String {
    encoding_rs::UTF_8.decode(bytes).0.replace("\r\n", "\n").replace('\r', "\n")
}
