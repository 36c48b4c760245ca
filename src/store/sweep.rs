//! Removes what uploads and deletes left behind when their process was killed.

use std::fs::{self, TryLockError};
use std::io;

use super::backend::{BLOBS, failure};
use super::{Store, TextId, manifest};
use crate::model::{Code, Result};

impl Store {
    /// Removes the files that no manifest names. Does nothing while any process is uploading.
    pub async fn sweep(&self) -> Result<()> {
        let lock = self.backend.lock_file().map_err(|error| failure(&error))?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Ok(()),
            Err(TryLockError::Error(error)) => return Err(failure(&error)),
        }
        for folder in self.names_in(BLOBS)? {
            let Some(id) = TextId::of_folder(&folder) else { continue };
            // A manifest that cannot be read may still be mended, so its files stay.
            if self.manifest(&id).await.map_or_else(
                |error| error.kind() == Code::TextNotFound,
                |manifest| manifest.folder != folder,
            ) {
                self.backend.remove_folder(&folder).await;
            }
        }
        // A manifest is written under a name like `id.json#1`, and then linked into place.
        for draft in self.names_in(manifest::FOLDER)?.iter().filter(|name| name.contains(".json#"))
        {
            fs::remove_file(self.backend.root.join(manifest::FOLDER).join(draft))
                .map_err(|error| failure(&error))?;
        }
        Ok(())
    }

    fn names_in(&self, folder: &str) -> Result<Vec<String>> {
        match fs::read_dir(self.backend.root.join(folder)) {
            Ok(entries) => Ok(entries
                .flatten()
                .filter_map(|entry| entry.file_name().into_string().ok())
                .collect()),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
            Err(error) => Err(failure(&error)),
        }
    }
}
