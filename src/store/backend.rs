//! Where the objects are kept: in a folder, or in a bucket that several replicas share.

use std::error::Error as StdError;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use futures_util::{StreamExt, TryStreamExt};
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};
use object_store::local::LocalFileSystem;
use object_store::path::Path;
use object_store::prefix::PrefixStore;
use object_store::{ClientConfigKey, ObjectStore, ObjectStoreExt, RetryConfig};

use super::copies::Copies;
use crate::model::{Code, Error, Result};

/// Where the folders of the texts' files are.
pub(super) const BLOBS: &str = "blobs";

pub(crate) struct Backend {
    pub(super) objects: Arc<dyn ObjectStore>,
    pub(super) place: Place,
}

pub(super) enum Place {
    /// The objects are files, and are mapped where they lie.
    Folder(PathBuf),
    /// The objects are copied to the local disk to be mapped.
    Bucket(Copies),
}

impl Backend {
    /// A folder that cannot be made is no failure yet: searches of inline text do not need it.
    pub fn folder(root: &std::path::Path) -> Result<Self> {
        let root = fs::create_dir_all(root)
            .and_then(|()| root.canonicalize())
            .or_else(|_| std::path::absolute(root));
        let root = root.map_err(|error| failure(&error))?;
        let prefix = Path::from_absolute_path(&root).map_err(|error| failure(&error))?;
        let objects = Arc::new(PrefixStore::new(LocalFileSystem::new().with_fsync(true), prefix));
        Ok(Self { objects, place: Place::Folder(root) })
    }

    /// `location` is `bucket` or `bucket/prefix`. The rest comes from the usual `AWS_` variables.
    pub fn bucket(
        location: &str,
        copies: PathBuf,
        copies_bytes: u64,
    ) -> Result<Self, object_store::Error> {
        #[allow(
            deprecated,
            reason = "it lacks post-quantum key exchange, but the alternative takes minutes longer to build"
        )]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let (bucket, prefix) = location.split_once('/').unwrap_or((location, ""));
        // The defaults would retry for minutes, where a client or a balancer could do better.
        let retry = RetryConfig {
            max_retries: 5,
            retry_timeout: Duration::from_secs(10),
            ..RetryConfig::default()
        };
        let mut builder = AmazonS3Builder::from_env().with_bucket_name(bucket).with_retry(retry);
        if builder
            .get_config_value(&AmazonS3ConfigKey::Endpoint)
            .is_some_and(|endpoint| endpoint.starts_with("http://"))
        {
            builder =
                builder.with_config(AmazonS3ConfigKey::Client(ClientConfigKey::AllowHttp), "true");
        }
        let objects = Arc::new(PrefixStore::new(builder.build()?, Path::parse(prefix)?));
        Ok(Self { objects, place: Place::Bucket(Copies::new(copies, copies_bytes)) })
    }

    /// Tells a folder that has gone from one that is merely empty.
    pub(super) fn check_present(&self) -> Result<()> {
        match &self.place {
            Place::Folder(root) => fs::read_dir(root).map(drop).map_err(|error| failure(&error)),
            Place::Bucket(_) => Ok(()),
        }
    }

    /// The path by which the files of a text can be mapped.
    pub(super) fn local_folder(&self, folder: &str) -> PathBuf {
        match &self.place {
            Place::Folder(root) => root.join(BLOBS).join(folder),
            Place::Bucket(copies) => copies.root.join(folder),
        }
    }

    /// In a folder, the file that uploads lock together and the sweep locks alone. The system
    /// releases the lock of a process that dies.
    pub(super) fn lock_file(&self) -> Result<Option<File>> {
        let Place::Folder(root) = &self.place else { return Ok(None) };
        File::options()
            .create(true)
            .append(true)
            .open(root.join("lock"))
            .map(Some)
            .map_err(|error| failure(&error))
    }

    pub(super) async fn delete_durably(&self, path: &Path) -> Result<()> {
        match self.objects.delete(path).await {
            Ok(()) | Err(object_store::Error::NotFound { .. }) => {}
            Err(error) => return Err(failure(&error)),
        }
        // Or a power cut could bring back a manifest whose files are gone.
        if let Place::Folder(root) = &self.place
            && let Ok(folder) = tokio::fs::File::open(root.join(super::manifest::FOLDER)).await
        {
            folder.sync_all().await.map_err(|error| failure(&error))?;
        }
        Ok(())
    }

    /// Removes the files of a text that has no manifest. What this misses, a later sweep finds.
    pub(super) async fn remove_folder(&self, folder: &str) {
        if let Place::Bucket(_) = self.place {
            let files = self
                .objects
                .list(Some(&Path::from(BLOBS).join(folder)))
                .map_ok(|file| file.location);
            if let Err(error) =
                self.objects.delete_stream(files.boxed()).try_collect::<Vec<_>>().await
            {
                tracing::warn!(%error, "cannot remove a text's objects");
            }
        }
        self.remove_local_folder(folder).await;
    }

    pub(super) async fn remove_local_folder(&self, folder: &str) {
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

/// Whether an object is missing. S3 gives the same status when the whole bucket is.
pub(super) fn is_missing(error: &object_store::Error) -> bool {
    matches!(error, object_store::Error::NotFound { .. })
        && !error.to_string().contains("NoSuchBucket")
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
