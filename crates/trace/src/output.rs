//! Files that appear whole or not at all.

use std::fs::{self, File, Permissions};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use flate2::write::GzEncoder;
use flate2::{Compression, Crc};
use tempfile::TempPath;

use crate::standard_output::{is_standard_output, standard_output};

#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {cause}", path.display())]
pub struct OutputError {
    pub path: PathBuf,
    pub cause: io::Error,
}

#[derive(Debug)]
enum Stream {
    Plain(File),
    Gzip(GzEncoder<File>),
}

impl Write for Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Plain(file) => file.write(bytes),
            Self::Gzip(encoder) => encoder.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Writes to a hidden file beside its target, which [`Self::finish`] renames and a drop removes.
/// A name that ends in `.gz` is compressed. A pipe or a device is written directly.
#[derive(Debug)]
pub struct OutputFile {
    path: PathBuf,
    stream: BufWriter<Stream>,
    /// The hidden file, and the target with its links followed.
    pending: Option<(TempPath, PathBuf)>,
}

fn open(path: &Path) -> io::Result<(File, Option<(TempPath, PathBuf)>)> {
    if is_standard_output(path) {
        return Ok((standard_output()?, None));
    }
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|found| !found.is_file()) {
        return Ok((File::options().append(true).open(path)?, None));
    }
    if path.as_os_str().as_encoded_bytes().ends_with(b"/") {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let folder = target.parent().unwrap_or(Path::new("/"));
    if folder.is_file() {
        let cause = format!("{} is not a folder", folder.display());
        return Err(io::Error::new(io::ErrorKind::NotADirectory, cause));
    }
    fs::create_dir_all(folder)?;
    let permissions = existing.map_or(Permissions::from_mode(0o666), |found| found.permissions());
    let mut builder = tempfile::Builder::new();
    builder.prefix(".pebblesim-").suffix(".partial").permissions(permissions);
    let (file, hidden) = builder.tempfile_in(folder)?.into_parts();
    Ok((file, Some((hidden, target))))
}

impl OutputFile {
    /// Makes the file's folder if it is missing. An existing file stays until [`Self::finish`].
    pub fn create(path: &Path) -> Result<Self, OutputError> {
        let (file, pending) =
            open(path).map_err(|cause| OutputError { path: path.into(), cause })?;
        let stream = match path.extension().is_some_and(|found| found.eq_ignore_ascii_case("gz")) {
            true => Stream::Gzip(GzEncoder::new(file, Compression::new(3))),
            false => Stream::Plain(file),
        };
        Ok(Self { path: path.into(), stream: BufWriter::with_capacity(1 << 16, stream), pending })
    }

    /// Creates, fills and finishes a file.
    pub fn write_whole(path: &Path, contents: impl AsRef<[u8]>) -> Result<(), OutputError> {
        Self::create(path)?.finish_with(contents)
    }

    /// The name that it will have.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Names this file in an error from writing to it.
    pub fn error(&self, cause: impl Into<io::Error>) -> OutputError {
        OutputError { path: self.path.clone(), cause: cause.into() }
    }

    /// Adds the last bytes, and finishes.
    pub fn finish_with(mut self, contents: impl AsRef<[u8]>) -> Result<(), OutputError> {
        self.write_all(contents.as_ref()).map_err(|cause| self.error(cause))?;
        self.finish()
    }

    /// Gives the file its name.
    pub fn finish(self) -> Result<(), OutputError> {
        let mut alone = OutputFiles::default();
        alone.close(self)?;
        alone.finish()
    }
}

/// Files that belong together. None gets its name until all are written, and a drop removes them.
#[derive(Debug, Default)]
pub struct OutputFiles(Vec<(PathBuf, TempPath, PathBuf)>);

impl OutputFiles {
    pub fn add(&mut self, path: &Path, contents: impl AsRef<[u8]>) -> Result<(), OutputError> {
        let mut file = OutputFile::create(path)?;
        file.write_all(contents.as_ref()).map_err(|cause| file.error(cause))?;
        self.close(file)
    }

    fn close(
        &mut self,
        OutputFile { path, stream, pending }: OutputFile,
    ) -> Result<(), OutputError> {
        let close = || {
            let file = match stream.into_inner()? {
                Stream::Plain(file) => file,
                Stream::Gzip(encoder) => encoder.finish()?,
            };
            if pending.is_some() { file.sync_data() } else { Ok(()) }
        };
        close().map_err(|cause| OutputError { path: path.clone(), cause })?;
        self.0.extend(pending.map(|(hidden, target)| (path, hidden, target)));
        Ok(())
    }

    /// Gives them their names, in the order in which they were added.
    pub fn finish(self) -> Result<(), OutputError> {
        self.0.into_iter().try_for_each(|(path, hidden, target)| {
            hidden.persist(target).map_err(|failed| OutputError { path, cause: failed.error })
        })
    }
}

impl Write for OutputFile {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stream.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stream.flush()
    }
}

impl Seek for OutputFile {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.stream.flush()?;
        match self.stream.get_mut() {
            Stream::Plain(file) => file.seek(position),
            Stream::Gzip(_) => Err(io::ErrorKind::NotSeekable.into()),
        }
    }
}

/// A user's text as one harmless path component. Text that had to change gets a checksum, so that
/// two names stay apart.
pub fn plain_file_name(text: &str) -> String {
    const MAX_CHARACTERS: usize = 80;
    let keep = |(index, character): (usize, char)| match character {
        '.' | '-' if index > 0 => character,
        _ if character.is_ascii_alphanumeric() => character,
        _ => '_',
    };
    let name: String = text.chars().take(MAX_CHARACTERS).enumerate().map(keep).collect();
    if name == text && !name.is_empty() {
        return name;
    }
    let mut checksum = Crc::new();
    checksum.update(text.as_bytes());
    format!("{name}_{:08x}", checksum.sum())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unfinished_file_leaves_the_old_one_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.csv");
        OutputFile::write_whole(&path, "old").unwrap();
        let mut file = OutputFile::create(&path).unwrap();
        file.write_all(&[0; 1 << 20]).unwrap();
        drop(file);
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn a_link_is_followed_and_kept() {
        let folder = tempfile::tempdir().unwrap();
        let (target, link) = (folder.path().join("target"), folder.path().join("link"));
        fs::write(&target, "old").unwrap();
        std::os::unix::fs::symlink(&target, &link).unwrap();
        OutputFile::write_whole(&link, "new").unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read_to_string(&target).unwrap(), "new");
    }

    #[test]
    fn names_cannot_leave_their_folder_or_collide() {
        assert_eq!(plain_file_name("conv3_1"), "conv3_1");
        assert!(plain_file_name("../x").starts_with("_._x_"));
        assert!(plain_file_name("-rf").starts_with('_'));
        assert_ne!(plain_file_name("a/b"), plain_file_name("a b"));
        assert!(plain_file_name(&"x".repeat(999)).len() < 100);
    }
}
