//! Keeps a run from writing over a file that it reads.
//!
//! Every reader passes [`note_input`] and every writer takes an [`OutputClaim`], so that it does not
//! matter which of the two comes first, or under which name.

use std::collections::HashMap;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Weak};
use std::thread::{self, ThreadId};
use std::time::SystemTime;
use std::{fmt, fs};

use crate::base::{Error, Result, lock};

const DESCRIPTORS: [&str; 4] = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"];

static CLAIMS: Mutex<Claims> = Mutex::new(Claims {
    runs: Vec::new(),
    outputs: Vec::new(),
});

struct Claims {
    runs: Vec<Weak<Run>>,
    outputs: Vec<Weak<Output>>,
}

fn alive<T>(list: &mut Vec<Weak<T>>) -> Vec<Arc<T>> {
    list.retain(|entry| entry.strong_count() > 0);
    list.iter().filter_map(Weak::upgrade).collect()
}

/// What all names of one regular file share. The time tells it from a later user of its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Inode {
    device: u64,
    number: u64,
    modified: Option<SystemTime>,
}

impl Inode {
    fn of(path: &Path) -> Option<Self> {
        let found = fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
        Some(Self {
            device: found.dev(),
            number: found.ino(),
            modified: found.modified().ok(),
        })
    }
}

/// The path with its links resolved, as far as it exists.
fn real_name(path: &Path) -> PathBuf {
    let in_real_folder = || {
        let path = std::path::absolute(path).ok()?;
        Some(real_name(path.parent()?).join(path.file_name()?))
    };
    let real = path.canonicalize().ok().or_else(in_real_folder);
    real.unwrap_or_else(|| path.to_owned())
}

struct Run {
    thread: ThreadId,
    /// Nothing once the run is over.
    read: Mutex<Option<HashMap<PathBuf, Inode>>>,
}

/// The files that a run has read. They cannot be written until it ends, or its last clone is dropped.
#[derive(Clone)]
pub struct Inputs(Arc<Run>);

impl fmt::Debug for Inputs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Inputs").finish_non_exhaustive()
    }
}

impl Inputs {
    pub fn begin() -> Self {
        let run = Arc::new(Run {
            thread: thread::current().id(),
            read: Mutex::new(Some(HashMap::new())),
        });
        let runs = &mut lock(&CLAIMS).runs;
        runs.retain(|run| run.strong_count() > 0);
        runs.push(Arc::downgrade(&run));
        Self(run)
    }

    pub fn end(&self) {
        *lock(&self.0.read) = None;
    }
}

/// Counts `path` among the inputs of this thread's runs, or of all runs if it has begun none.
///
/// # Errors
/// If the file is an output. That output then fails too, and the file stays as it is.
pub fn note_input(path: &Path) -> Result<()> {
    let (name, inode) = (real_name(path), Inode::of(path));
    let claims = &mut *lock(&CLAIMS);
    let mut outputs = alive(&mut claims.outputs);
    outputs.retain(|output| output.is(&name, inode));
    for output in &outputs {
        output.is_read.fetch_or(inode.is_some(), Ordering::SeqCst);
    }
    let mut runs = alive(&mut claims.runs);
    runs.retain(|run| lock(&run.read).is_some());
    let is_own = |run: &Arc<Run>| run.thread == thread::current().id();
    if runs.iter().any(is_own) {
        runs.retain(is_own);
    }
    for run in runs {
        if let (Some(read), Some(inode)) = (&mut *lock(&run.read), inode) {
            // A run of weeks may be handed ever new files, which are deleted in their turn.
            if read.len() == read.capacity() {
                read.retain(|name, _| name.exists());
                read.reserve(read.len());
            }
            read.insert(name.clone(), inode);
        }
    }
    match outputs.is_empty() {
        true => Ok(()),
        false => Err(read_and_written(path)),
    }
}

#[derive(Debug)]
struct Output {
    name: PathBuf,
    is_read: AtomicBool,
}

impl Output {
    fn is(&self, name: &Path, inode: Option<Inode>) -> bool {
        self.name == name || inode.is_some() && inode == Inode::of(&self.name)
    }
}

/// The right to write a file, until this is dropped.
#[derive(Debug)]
pub struct OutputClaim {
    path: PathBuf,
    output: Arc<Output>,
}

impl OutputClaim {
    /// # Errors
    /// If a run has read the file, or something else is being written to it.
    pub fn take(path: &Path) -> Result<Self> {
        let (name, inode) = (real_name(path), Inode::of(path));
        let claims = &mut *lock(&CLAIMS);
        let has_read = |run: &Arc<Run>| {
            let read = lock(&run.read);
            let mut files = read.iter().flatten();
            files.any(|(other, its_inode)| *other == name || Some(*its_inode) == inode)
        };
        if alive(&mut claims.runs).iter().any(has_read) {
            return Err(read_and_written(path));
        }
        let output = Arc::new(Output {
            name,
            is_read: AtomicBool::new(false),
        });
        // A device, a pipe or an open descriptor takes any number of writers.
        let is_stream = (path.exists() && inode.is_none())
            || DESCRIPTORS.iter().any(|start| path.starts_with(start));
        if !is_stream {
            let others = alive(&mut claims.outputs);
            if others.iter().any(|other| other.is(&output.name, inode)) {
                return Err(Error::in_file(
                    path,
                    "it is named twice: this run writes something else to it; choose another name",
                ));
            }
            claims.outputs.push(Arc::downgrade(&output));
        }
        let path = path.to_owned();
        Ok(Self { path, output })
    }

    /// # Errors
    /// If the run has asked to read the file since the claim was taken.
    pub fn check(&self) -> Result<()> {
        match self.output.is_read.load(Ordering::SeqCst) {
            true => Err(read_and_written(&self.path)),
            false => Ok(()),
        }
    }
}

fn read_and_written(path: &Path) -> Error {
    Error::in_file(
        path,
        "it is named twice: this run reads it, and so leaves it as it is; give the output another name",
    )
}
