//! Removes what uploads and deletes left behind when their process was killed.

use std::fs::{self, TryLockError};
use std::io;
use std::path::Path;
use std::time::{Duration, SystemTime};

use futures_util::TryStreamExt;

use super::backend::{BLOBS, Place, failure};
use super::copies::Copies;
use super::{Store, TextId, manifest};
use crate::model::{Code, Result};

/// Replicas cannot see each other's uploads, so in a bucket only files this old are leftovers.
const OLD: Duration = Duration::from_hours(24);

impl Store {
    /// Removes the files that no manifest names.
    pub async fn sweep(&self) -> Result<()> {
        match &self.backend.place {
            Place::Folder(root) => self.sweep_folder(root).await,
            Place::Bucket(copies) => self.sweep_bucket(copies).await,
        }
    }

    /// Does nothing while any process is uploading.
    async fn sweep_folder(&self, root: &Path) -> Result<()> {
        let lock = self.backend.lock_file()?;
        match lock.as_ref().map(fs::File::try_lock) {
            Some(Err(TryLockError::WouldBlock)) => return Ok(()),
            Some(Err(TryLockError::Error(error))) => return Err(failure(&error)),
            _ => {}
        }
        for folder in names_in(&root.join(BLOBS))? {
            if self.is_orphan(&folder).await {
                self.backend.remove_folder(&folder).await;
            }
        }
        // A manifest is written under a name like `id.json#1`, and then linked into place.
        let manifests = root.join(manifest::FOLDER);
        let mut drafts = names_in(&manifests)?.into_iter().filter(|name| name.contains(".json#"));
        drafts
            .try_for_each(|draft| fs::remove_file(manifests.join(draft)))
            .map_err(|error| failure(&error))
    }

    async fn sweep_bucket(&self, copies: &Copies) -> Result<()> {
        let files: Vec<_> = self
            .backend
            .objects
            .list(Some(&BLOBS.into()))
            .try_collect()
            .await
            .map_err(|error| failure(&error))?;
        let old = files.iter().filter(|file| {
            SystemTime::from(file.last_modified).elapsed().is_ok_and(|age| age > OLD)
        });
        let mut folders: Vec<_> = old
            .filter_map(|file| Some(file.location.parts().nth(1)?.as_ref().to_owned()))
            .collect();
        folders.dedup();
        for folder in folders {
            if self.is_orphan(&folder).await {
                self.backend.remove_folder(&folder).await;
            }
        }
        for folder in copies.folders() {
            if self.is_orphan(&folder).await {
                self.cache.evict(&folder);
                self.backend.remove_local_folder(&folder).await;
            }
        }
        Ok(())
    }

    /// A manifest that cannot be read may still be mended, so its files are no orphans.
    async fn is_orphan(&self, folder: &str) -> bool {
        let Some(id) = TextId::of_folder(folder) else { return false };
        self.manifest(&id).await.map_or_else(
            |error| error.kind() == Code::TextNotFound,
            |manifest| manifest.folder != folder,
        )
    }
}

fn names_in(folder: &Path) -> Result<Vec<String>> {
    match fs::read_dir(folder) {
        Ok(entries) => {
            Ok(entries.flatten().filter_map(|entry| entry.file_name().into_string().ok()).collect())
        }
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
        Err(error) => Err(failure(&error)),
    }
}
