//! Where the objects are kept.

use std::error::Error as StdError;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::sync::Arc;

use object_store::local::LocalFileSystem;
use object_store::path::Path;
use object_store::prefix::PrefixStore;
use object_store::{ObjectStore, ObjectStoreExt};

use crate::model::{Code, Error, Result};

/// Where the folders of the texts' files are.
pub(super) const BLOBS: &str = "blobs";

pub(crate) struct Backend {
    pub(super) objects: Arc<dyn ObjectStore>,
    pub(super) root: PathBuf,
}

impl Backend {
    /// A folder that cannot be made is no failure yet: searches of inline text do not need it.
    pub fn folder(root: &std::path::Path) -> Result<Self> {
        let root = fs::create_dir_all(root)
            .and_then(|()| root.canonicalize())
            .or_else(|_| std::path::absolute(root));
        let root = root.map_err(|error| failure(&error))?;
        let prefix = Path::from_absolute_path(&root).map_err(|error| failure(&error))?;
        Ok(Self {
            objects: Arc::new(PrefixStore::new(LocalFileSystem::new().with_fsync(true), prefix)),
            root,
        })
    }

    /// Tells a store that has gone from one that is merely empty.
    pub fn check_present(&self) -> Result<()> {
        fs::read_dir(&self.root).map(drop).map_err(|error| failure(&error))
    }

    /// The path by which the files of a text can be mapped.
    pub(super) fn local_folder(&self, folder: &str) -> PathBuf {
        self.root.join(BLOBS).join(folder)
    }

    /// The file that uploads lock together and the sweep locks alone. The system releases the lock
    /// of a process that dies.
    pub(super) fn lock_file(&self) -> io::Result<File> {
        File::options().create(true).append(true).open(self.root.join("lock"))
    }

    pub(super) async fn delete_durably(&self, path: &Path) -> Result<()> {
        match self.objects.delete(path).await {
            Ok(()) | Err(object_store::Error::NotFound { .. }) => {}
            Err(error) => return Err(failure(&error)),
        }
        // Or a power cut could bring back a manifest whose files are gone.
        if let Ok(folder) = tokio::fs::File::open(self.root.join(super::manifest::FOLDER)).await {
            folder.sync_all().await.map_err(|error| failure(&error))?;
        }
        Ok(())
    }

    /// Removes the files of a text that has no manifest. What this misses, the next sweep finds.
    pub(super) async fn remove_folder(&self, folder: &str) {
        match tokio::fs::remove_dir_all(self.local_folder(folder)).await {
            Err(error) if error.kind() != ErrorKind::NotFound => {
                tracing::warn!(%error, "cannot remove a text's files")
            }
            _ => {}
        }
    }
}

pub(super) fn blob_path(folder: &str, name: &str) -> Path {
    Path::from(BLOBS).join(folder).join(name)
}

/// The error for a client. The whole cause, which may name paths and hosts, goes to the log.
pub(super) fn failure(error: &(dyn StdError + 'static)) -> Error {
    tracing::error!(%error, "the store failed");
    let mut causes = std::iter::successors(Some(error), |&error| error.source());
    match causes.find_map(|cause| cause.downcast_ref::<io::Error>()).map(io::Error::kind) {
        Some(ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge) => {
            Code::StorageFull.because("the store has no room; delete a text, or give it more space")
        }
        kind => {
            let cause = kind.map_or(String::new(), |kind| format!(" ({kind})"));
            Code::Unavailable.because(format!("the store cannot be used{cause}; try again, or check `--store` and the server's log"))
        }
    }
}
