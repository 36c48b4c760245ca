//! A replica's copies, on its own disk, of the texts in a bucket.
//!
//! They are only a cache: each is checked like any stored file before it is mapped, and the folder
//! may be emptied whenever the server is stopped.

use std::fs::{self, File};
use std::io;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use bytesize::ByteSize;
use futures_util::{StreamExt, stream};
use object_store::{ObjectStore, ObjectStoreExt};
use tokio::io::AsyncWriteExt;
use tokio::sync::Mutex;

use super::backend::{blob_path, failure, is_missing};
use super::manifest::{Seal, damaged};
use super::{Manifest, TextId};
use crate::model::{Code, Result};

/// A request's timeout covers its whole body, so a file is fetched in ranges.
const RANGE: u64 = 8 << 20;
const CONCURRENT_RANGES: usize = 4;
/// A file that is not yet whole has this in its name.
const PARTIAL: &str = ".part-";
/// One that has not grown for this long was left by a process that died.
const ABANDONED: Duration = Duration::from_mins(5);

pub(super) struct Copies {
    pub root: PathBuf,
    capacity: u64,
    /// Held while room is made and claimed.
    accounts: Mutex<()>,
}

impl Copies {
    pub fn new(root: PathBuf, capacity: u64) -> Self {
        Self { root, capacity, accounts: Mutex::new(()) }
    }

    /// Makes sure that the text's files are on the disk, and tells whether any had to be fetched.
    /// `evicted` is told of each folder that is removed to make room.
    pub async fn fetch(
        &self,
        objects: &dyn ObjectStore,
        manifest: &Manifest,
        evicted: impl Fn(&str),
    ) -> Result<bool> {
        let folder = self.root.join(&manifest.folder);
        let missing: Vec<_> = manifest
            .files()
            .into_iter()
            .filter(|(name, seal)| seal.bytes > 0 && !folder.join(name).exists())
            .collect();
        let partials = {
            let _accounts = self.accounts.lock().await;
            self.make_room(manifest, evicted)?;
            let claim = |(name, seal): &(&str, Seal)| {
                let partial = tempfile::Builder::new()
                    .prefix(&format!("{name}{PARTIAL}"))
                    .tempfile_in(&folder)?;
                partial.as_file().set_len(seal.bytes).map(|()| partial)
            };
            // Whatever else is in the folder is from a fetch that was killed.
            let leftovers = fs::read_dir(&folder)
                .into_iter()
                .flatten()
                .flatten()
                .filter(|entry| entry.file_name().to_string_lossy().contains(PARTIAL));
            leftovers.for_each(|entry| drop(fs::remove_file(entry.path())));
            let claimed = fs::create_dir_all(&folder)
                .and_then(|()| missing.iter().map(claim).collect::<io::Result<Vec<_>>>());
            // The folder's time says when the text was last opened.
            let _ = File::open(&folder).and_then(|folder| folder.set_modified(SystemTime::now()));
            claimed.map_err(|error| failure(&error))?
        };

        for (&(name, seal), partial) in missing.iter().zip(partials) {
            let (file, partial) = partial.into_parts();
            let (mut file, path) =
                (tokio::fs::File::from_std(file), blob_path(&manifest.folder, name));
            let ranges = stream::iter((0..seal.bytes).step_by(RANGE as usize));
            let mut parts = ranges
                .map(|start| objects.get_range(&path, start..seal.bytes.min(start + RANGE)))
                .buffered(CONCURRENT_RANGES);
            while let Some(part) = parts.next().await {
                let part = part.map_err(|error| {
                    if is_missing(&error) {
                        damaged(&manifest.id, &format!("its file `{name}` is missing"))
                    } else {
                        failure(&error)
                    }
                })?;
                file.write_all(&part).await.map_err(|error| failure(&error))?;
            }
            file.flush().await.map_err(|error| failure(&error))?;
            partial.persist(folder.join(name)).map_err(|error| failure(&error))?;
        }
        Ok(!missing.is_empty())
    }

    /// Removes the copies that were opened longest ago, until the text fits beside the rest.
    fn make_room(&self, manifest: &Manifest, evicted: impl Fn(&str)) -> Result<()> {
        let needed: u64 = manifest.files().iter().map(|(_, seal)| seal.bytes).sum();
        let Some(room) = self.capacity.checked_sub(needed) else {
            let (id, needed) = (&manifest.id, ByteSize(needed));
            return Err(Code::StorageFull.because(format!(
                "`{id}` needs {needed} of this replica's disk to be searched; raise `--cache-size`"
            )));
        };
        let mut others: Vec<_> = self
            .folders()
            .into_iter()
            .filter(|name| *name != manifest.folder)
            .map(|name| self.inspect(name))
            .collect();
        others.sort_by_key(|copy| copy.opened);
        let mut used: u64 = others.iter().map(|copy| copy.bytes).sum();
        for copy in others.iter().filter(|copy| !copy.is_arriving) {
            if used > room {
                evicted(&copy.name);
                fs::remove_dir_all(self.root.join(&copy.name)).map_err(|error| failure(&error))?;
                used -= copy.bytes;
            }
        }
        if used > room {
            return Err(Code::Unavailable.because("other texts are being copied to this replica's disk; try again, or raise `--cache-size`"));
        }
        Ok(())
    }

    /// The folders that hold copies. Anything else that is there is not ours to touch.
    pub fn folders(&self) -> Vec<String> {
        let names = fs::read_dir(&self.root)
            .into_iter()
            .flatten()
            .flatten()
            .filter_map(|entry| entry.file_name().into_string().ok());
        names.filter(|name| TextId::of_folder(name).is_some()).collect()
    }

    fn inspect(&self, name: String) -> LocalCopy {
        let folder = self.root.join(&name);
        let opened = folder.metadata().and_then(|metadata| metadata.modified()).ok();
        let mut copy = LocalCopy { name, opened, bytes: 0, is_arriving: false };
        for (entry, metadata) in fs::read_dir(folder)
            .into_iter()
            .flatten()
            .flatten()
            .filter_map(|entry| Some((entry.file_name(), entry.metadata().ok()?)))
        {
            let is_growing = metadata
                .modified()
                .is_ok_and(|time| time.elapsed().unwrap_or_default() < ABANDONED);
            copy.is_arriving |= is_growing && entry.to_string_lossy().contains(PARTIAL);
            copy.bytes += metadata.len();
        }
        copy
    }
}

struct LocalCopy {
    name: String,
    opened: Option<SystemTime>,
    bytes: u64,
    is_arriving: bool,
}
