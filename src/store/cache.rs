//! Opens stored texts: each is loaded once, however many requests ask for it.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::{Duration, Instant};

use quick_cache::{OptionsBuilder, Weighter};

use super::backend::{Place, failure};
use super::{Loaded, Manifest, Store, TextId};
use crate::model::{Code, Result};

/// How long a manifest is trusted without asking the store. A text that another process deletes
/// or replaces is answered from for at most this long.
const FRESH_FOR: Duration = Duration::from_secs(2);
/// The most texts that stay mapped.
const MOST_TEXTS: u64 = 1024;

pub(crate) struct Cache {
    /// By folder, which is never reused.
    texts: quick_cache::sync::Cache<String, Arc<Loaded>, ByWeight>,
    sightings: quick_cache::sync::Cache<TextId, Sighting>,
    /// Counts this process's uploads and deletes, each of which outdates the sightings before it.
    changes: AtomicU64,
    capacity: u64,
    pub hits: AtomicU64,
    pub misses: AtomicU64,
}

/// Which folder an id stood for, and when that was asked.
#[derive(Clone)]
struct Sighting {
    folder: String,
    asked: Instant,
    changes: u64,
}

/// A text weighs what its tiles take, but no less than this.
#[derive(Clone)]
struct ByWeight(u64);

impl Weighter<String, Arc<Loaded>> for ByWeight {
    fn weight(&self, _: &String, loaded: &Arc<Loaded>) -> u64 {
        loaded.tile_bytes.max(self.0)
    }
}

impl Cache {
    pub(super) fn new(capacity: u64) -> Self {
        let capacity = capacity.max(MOST_TEXTS);
        // One shard, so that one text may take most of the room.
        let options = OptionsBuilder::new()
            .shards(1)
            .estimated_items_capacity(64)
            .weight_capacity(capacity)
            .build();
        Self {
            texts: quick_cache::sync::Cache::with_options(
                options.expect("all options are set"),
                ByWeight(capacity / MOST_TEXTS),
                Default::default(),
                Default::default(),
            ),
            sightings: quick_cache::sync::Cache::new(MOST_TEXTS as usize),
            changes: AtomicU64::new(0),
            capacity,
            hits: AtomicU64::new(0),
            misses: AtomicU64::new(0),
        }
    }

    pub(super) fn forget(&self, id: &TextId, folder: Option<&str>) {
        self.changes.fetch_add(1, SeqCst);
        let sighted = self.sightings.remove(id).map(|(_, sighting)| sighting.folder);
        for folder in folder.into_iter().chain(sighted.as_deref()) {
            self.texts.remove(folder);
        }
    }

    pub(super) fn evict(&self, folder: &str) {
        self.texts.remove(folder);
    }

    /// The text in `folder` if it is mapped, and its files have not been touched since.
    fn intact(&self, folder: &str) -> Option<Arc<Loaded>> {
        let loaded = self.texts.get(folder)?;
        if !loaded.is_untouched() {
            self.texts.remove(folder);
            return None;
        }
        self.hits.fetch_add(1, SeqCst);
        Some(loaded)
    }
}

impl Store {
    /// The text with this id. The future is ready at once for one that is in use.
    pub async fn open(self: &Arc<Self>, id: &TextId) -> Result<Arc<Loaded>> {
        let (cache, asked) = (&self.cache, Instant::now());
        let changes = cache.changes.load(SeqCst);
        let sighting = cache.sightings.get(id);
        let fresh = sighting
            .as_ref()
            .filter(|sighting| sighting.changes == changes && asked < sighting.asked + FRESH_FOR);
        if let Some(loaded) = fresh.and_then(|sighting| cache.intact(&sighting.folder)) {
            return Ok(loaded);
        }

        let manifest = self.manifest(id).await;
        let is_gone = |old: &Sighting| {
            manifest.as_ref().map_or_else(
                |error| error.kind() == Code::TextNotFound,
                |new| new.folder != old.folder,
            )
        };
        if let Some(old) = sighting.filter(is_gone) {
            cache.texts.remove(&old.folder);
        }
        let manifest = manifest?;
        let folder = manifest.folder.clone();
        cache.sightings.insert(id.clone(), Sighting { folder: folder.clone(), asked, changes });
        if let Some(loaded) = cache.intact(&folder) {
            return Ok(loaded);
        }

        // The load goes on if this request gives up, so that a huge text does open in the end.
        let store = self.clone();
        let load = async move {
            store
                .cache
                .texts
                .get_or_insert_async(&manifest.folder.clone(), store.load(manifest))
                .await
        };
        let loaded = tokio::spawn(load).await.map_err(|panic| failure(&panic))?;
        match loaded {
            // Files that vanish under a delete are no damage.
            Err(_) if self.manifest(id).await?.folder != folder => {
                Err(Code::Unavailable.because(format!("`{id}` was replaced just now; try again")))
            }
            loaded => loaded,
        }
    }

    async fn load(&self, manifest: Manifest) -> Result<Arc<Loaded>> {
        self.cache.misses.fetch_add(1, SeqCst);
        let Place::Bucket(copies) = &self.backend.place else { return self.map(&manifest).await };
        loop {
            let is_fresh = copies
                .fetch(&self.backend.objects, &manifest, |folder| self.cache.evict(folder))
                .await?;
            let mapped = self.map(&manifest).await;
            if mapped.is_err() {
                self.backend.remove_local_folder(&manifest.folder).await;
            }
            // An older copy may have rotted on this disk while the bucket's is sound.
            if mapped.is_ok() || is_fresh {
                return mapped;
            }
        }
    }

    async fn map(&self, manifest: &Manifest) -> Result<Arc<Loaded>> {
        let (manifest, folder, room) = (
            manifest.clone(),
            self.backend.local_folder(&manifest.folder),
            self.cache.capacity / 10 * 9,
        );
        let mapped = tokio::task::spawn_blocking(move || Loaded::map(&manifest, &folder, room));
        mapped.await.map_err(|panic| failure(&panic))?.map(Arc::new)
    }
}
