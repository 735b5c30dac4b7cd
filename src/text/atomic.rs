use std::fs::{self, File, Permissions};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::OutputClaim;
use crate::base::{Error, Result};

/// The kernel's own limit on a chain of symbolic links.
const MAX_LINKS: usize = 40;

/// A buffered file that appears whole at [`commit`](Self::commit), or not at all.
///
/// It never replaces a file that the run reads.
/// A device, a pipe or an open descriptor such as `/dev/stdout` is written straight through.
#[derive(Debug)]
pub struct AtomicFile {
    name: PathBuf,
    claim: OutputClaim,
    writer: BufWriter<File>,
    /// The temporary file, and the place that it moves to.
    staged: Option<(TempPath, PathBuf)>,
}

impl AtomicFile {
    pub fn create(path: &Path) -> Result<Self> {
        let claim = OutputClaim::take(path)?;
        Self::open(path, claim).map_err(|cause| Error::in_file(path, cannot_write(&cause)))
    }

    fn open(path: &Path, claim: OutputClaim) -> io::Result<Self> {
        let (file, staged) = match replaceable(path)? {
            Some(target) => {
                let (file, temporary) = stage(&target)?;
                (file, Some((temporary, target)))
            }
            None => (File::options().append(true).open(path)?, None),
        };
        Ok(Self {
            name: path.to_owned(),
            claim,
            writer: BufWriter::with_capacity(64 * 1024, file),
            staged,
        })
    }

    /// Puts the file in place. Dropping it instead leaves what was there before.
    pub fn commit(mut self) -> Result<()> {
        self.claim.check()?;
        self.put_in_place().map_err(|cause| self.failure(&cause))
    }

    /// The error to give the user when a write to this file has failed.
    pub fn failure(&self, cause: &io::Error) -> Error {
        Error::machine(cannot_write(cause)).within(self.name.display())
    }

    fn put_in_place(&mut self) -> io::Result<()> {
        self.writer.flush()?;
        if let Some((temporary, target)) = self.staged.take() {
            self.writer.get_ref().sync_all()?;
            temporary.persist(target)?;
        }
        Ok(())
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

/// Writes a whole [`AtomicFile`].
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut file = AtomicFile::create(path)?;
    file.write_all(bytes)
        .map_err(|cause| file.failure(&cause))?;
    file.commit()
}

fn cannot_write(cause: &io::Error) -> String {
    format!("cannot write the file: {cause}")
}

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// The regular file, present or not, that `path` leads to; `None` if it leads to anything else.
fn replaceable(path: &Path) -> io::Result<Option<PathBuf>> {
    let names_folder = path.file_name().is_none() || path.to_string_lossy().ends_with('/');
    if names_folder || fs::metadata(path).is_ok_and(|found| !found.is_file()) {
        return Ok(None);
    }
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let folder = folder_of(&path).canonicalize()?;
        // A link in /proc stands for a descriptor, whose holder would not see a new file.
        if folder.starts_with("/proc") {
            break;
        }
        match fs::read_link(&path) {
            Ok(next) => path = folder.join(next),
            Err(_) => return Ok(Some(path)),
        }
    }
    Ok(None)
}

fn stage(target: &Path) -> io::Result<(File, TempPath)> {
    let existing = match File::options().write(true).open(target) {
        Ok(file) => Some(file.metadata()?.permissions()),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => None,
        Err(cause) => return Err(cause),
    };
    let (file, temporary) = tempfile::Builder::new()
        .prefix(".syncaxis-")
        .permissions(Permissions::from_mode(0o666))
        .tempfile_in(folder_of(target))
        // The full error names the temporary file, which means nothing to the user.
        .map_err(|cause| io::Error::from(cause.kind()))?
        .into_parts();
    if let Some(permissions) = existing {
        // FAT and some network file systems have none to set.
        let _ = file.set_permissions(permissions);
    }
    Ok((file, temporary))
}
