//! Spells paths for reports.

use std::path::{Component, Path, PathBuf};

/// An absolute path as the user would name it from the current folder.
pub fn shorten(path: &Path) -> PathBuf {
    let current = std::env::current_dir().unwrap_or_default();
    path.strip_prefix(current).unwrap_or(path).to_owned()
}

/// The way from `folder` to `file`, with `/` on every system. Both are absolute.
pub fn relative(folder: &Path, file: &Path) -> String {
    let pairs = folder.components().zip(file.components());
    let shared = pairs.take_while(|(first, second)| first == second).count();
    let up = folder
        .components()
        .skip(shared)
        .map(|_| Component::ParentDir);
    let parts = up.chain(file.components().skip(shared));
    let parts: Vec<_> = parts.map(|it| it.as_os_str().to_string_lossy()).collect();
    parts.join("/")
}

/// A URI reference: `file:` for an absolute path, and relative otherwise.
pub fn uri(path: &Path) -> String {
    if let Ok(url) = tower_lsp::lsp_types::Url::from_file_path(path) {
        return String::from(url).replace('[', "%5B").replace(']', "%5D");
    }
    let encode = |&byte: &u8| match char::from(byte) {
        letter if std::path::is_separator(letter) => "/".to_owned(),
        letter if letter.is_ascii_alphanumeric() || "-._~".contains(letter) => letter.to_string(),
        _ => format!("%{byte:02X}"),
    };
    // Services match a result to a file by its text, which `./` would spoil.
    let path: PathBuf = path
        .components()
        .filter(|&it| it != Component::CurDir)
        .collect();
    path.as_os_str()
        .as_encoded_bytes()
        .iter()
        .map(encode)
        .collect()
}
