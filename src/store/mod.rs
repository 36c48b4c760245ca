//! Stored texts: uploaded once, searched many times. `docs/storage.md` describes the format.
//!
//! A text's files are written first, under a name of their own, and its manifest last, only if
//! none is there. So a text exists whole or not at all, and of two racing uploads one wins. Files
//! never change once they are written.

mod backend;
mod blob;
mod cache;
mod copies;
mod loaded;
mod manifest;
mod sweep;
mod upload;

use std::sync::Arc;
use std::time::Duration;

use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::ObjectStoreExt;

pub(crate) use backend::Backend;
pub(crate) use loaded::Loaded;
pub(crate) use manifest::{Manifest, TextId};
pub(crate) use upload::Wait;

use crate::model::{Code, Result};
use cache::Cache;

/// A store that takes longer than this over a manifest is reported, well within a job's usual deadline.
const MANIFEST_TIME: Duration = Duration::from_secs(12);
/// How many manifests are fetched at once.
const CONCURRENT_READS: usize = 16;

pub(crate) struct Store {
    backend: Backend,
    pub cache: Cache,
}

impl Store {
    /// `cache_bytes` bounds the memory of what is derived from the texts in use.
    pub fn new(backend: Backend, cache_bytes: u64) -> Arc<Self> {
        Arc::new(Self { backend, cache: Cache::new(cache_bytes) })
    }

    pub async fn manifest(&self, id: &TextId) -> Result<Manifest> {
        let read = async { self.backend.objects.get(&id.manifest_path()).await?.bytes().await };
        match tokio::time::timeout(MANIFEST_TIME, read)
            .await
            .map_err(|late| backend::failure(&late))?
        {
            Ok(bytes) => Manifest::decode(id, &bytes),
            Err(error) if backend::is_missing(&error) => {
                self.backend.check_present()?;
                Err(Code::TextNotFound.because(format!("no text has the id `{id}`; upload it with PUT /v1/texts/{id}, or see GET /v1/texts")))
            }
            Err(error) => Err(backend::failure(&error)),
        }
    }

    /// The number of texts, and the manifests of some, by id. Each may have failed by itself.
    pub async fn list(
        &self,
        offset: usize,
        limit: usize,
    ) -> Result<(usize, Vec<Result<Manifest>>)> {
        self.backend.check_present()?;
        let listed = self.backend.objects.list(Some(&manifest::FOLDER.into()));
        let listed: Vec<_> =
            listed.try_collect().await.map_err(|error| backend::failure(&error))?;
        let mut ids: Vec<_> =
            listed.iter().filter_map(|object| TextId::of_manifest(&object.location)).collect();
        ids.sort();
        let total = ids.len();
        let page = stream::iter(ids.into_iter().skip(offset).take(limit));
        let mut manifests: Vec<_> = page
            .map(|id| async move { self.manifest(&id).await })
            .buffered(CONCURRENT_READS)
            .collect()
            .await;
        manifests.retain(|manifest| {
            !manifest.as_ref().is_err_and(|error| error.kind() == Code::TextNotFound)
        });
        Ok((total, manifests))
    }

    /// Searches that have the text open finish: a mapping outlives its file.
    pub async fn delete(&self, id: &TextId) -> Result<()> {
        // A text with a damaged manifest must be deletable too. The sweep then finds its files.
        let folder = match self.manifest(id).await {
            Ok(manifest) => Some(manifest.folder),
            Err(error) if error.kind() == Code::Internal => None,
            Err(error) => return Err(error),
        };
        let deleted = self.backend.delete_durably(&id.manifest_path()).await;
        self.cache.forget(id, folder.as_deref());
        deleted?;
        if let Some(folder) = folder {
            self.backend.remove_folder(&folder).await;
        }
        Ok(())
    }
}
