//! `/v1/texts`: upload, list, inspect and delete stored texts.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Instant;

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use axum::response::IntoResponse;
use serde::Serialize;
use utoipa::ToSchema;

use super::parameters::{Id, Parameters};
use super::problem::{Reply, problems};
use super::request::Alphabet;
use super::{App, answer, body};
use crate::formats::TextReader;
use crate::model::{self, Error, Named};
use crate::pool::Worker;
use crate::store::{Manifest, Wait};

problems!(UploadProblems: MalformedBody, TextExists, TooLarge, InvalidRequest, InvalidFile, Overloaded, Internal, Unavailable, StorageFull);
problems!(ListProblems: InvalidRequest, Unavailable);
problems!(TextProblems: TextNotFound, InvalidRequest, Internal, Unavailable);
problems!(RecordsProblems: TextNotFound, TooLarge, InvalidRequest, Overloaded, Internal, Unavailable, DeadlineExceeded);

/// The bytes of a file.
#[derive(ToSchema)]
#[schema(value_type = String, format = Binary)]
pub(super) struct File(());

/// What is known of a stored text.
#[derive(Serialize, ToSchema)]
#[schema(examples(json!({
    "id": "tiny", "alphabet": "dna", "length": 7, "records": 1, "created_at": "2026-01-31T12:00:00Z",
    "sha256": "d74f6c423e80cbf69d76149048e458a10c96f927c896ea9ff4f44616b643eb22"
})))]
pub(super) struct StoredText {
    /// The value for `text_id`.
    id: String,
    #[schema(value_type = Alphabet)]
    alphabet: &'static str,
    /// Its symbols, in all records together.
    length: u64,
    /// Its records; 1 for a text without headers.
    records: u64,
    /// The SHA-256 of its cleaned symbols, in hex. Headers, line ends and compression do not count.
    sha256: String,
    /// When it was stored.
    #[schema(format = DateTime)]
    created_at: String,
    /// Anything about the file that you may not have meant. Absent if there is nothing.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    warnings: Vec<String>,
}

impl From<Manifest> for StoredText {
    fn from(manifest: Manifest) -> Self {
        let Manifest { id, alphabet, length, records, foreign, sha256, created_at, .. } = manifest;
        let warnings = model::Text::foreign_warning(alphabet, foreign).into_iter().collect();
        Self {
            id,
            alphabet: alphabet.name(),
            length,
            records: records.unwrap_or(1),
            sha256,
            created_at,
            warnings,
        }
    }
}

/// Upload a text
///
/// The body is the file: `curl -T genome.fa.gz localhost:8080/v1/texts/ecoli`. Unless the alphabet is
/// `bytes`, gzip, zstd, xz and bzip2 are recognised by content. Once this has answered, the text is durable.
#[utoipa::path(
    put, path = "/v1/texts/{id}", operation_id = "upload_text", tag = "texts",
    params(
        ("id" = String, Path, description = "The text's name.", pattern = "^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$", example = "ecoli"),
        ("alphabet" = Option<Alphabet>, Query, nullable = false, description = "Default: `dna` or `protein` for FASTA and FASTQ, by their letters; `unicode` for other decodable text; else `bytes`."),
    ),
    request_body(content = inline(File), content_type = "application/octet-stream", description = "The file.", example = ">tiny\nGATTACA\n"),
    responses(
        (status = 201, description = "The text is stored.", body = StoredText),
        (status = 200, description = "That id holds the same content already.", body = StoredText),
        UploadProblems,
    ),
)]
pub(super) async fn upload(
    State(app): State<Arc<App>>,
    Id(id): Id,
    parameters: Parameters,
    headers: HeaderMap,
    body: Body,
) -> Reply {
    let [alphabet] = parameters.only(["alphabet"])?;
    let alphabet = alphabet
        .filter(|name| !name.is_empty())
        .map(|name| model::Alphabet::parse(&name))
        .transpose();
    let alphabet = alphabet.map_err(|detail| Error::invalid("alphabet", detail))?;
    body::refuse_form(&headers)?;
    let is_gzipped = body::is_gzipped(&headers)?;
    let body = body::Paced::new(body, app.client_timeout);
    app.max_text.check(body.declared_length())?;

    let ticket = app.admit()?;
    let store = move |worker: &Worker| {
        let file = body::Streamed::open(body, is_gzipped, worker);
        let control = worker.control(None);
        let reader = TextReader::open(file, alphabet, app.max_text, control)?;
        // Most likely the command that was to feed the upload has failed.
        if reader.is_empty() {
            return Err(Error::invalid_file(1, "the file is empty; send it with `curl -T FILE`"));
        }
        app.store.upload(&id, reader, worker, control.meter())
    };
    let (manifest, is_new) = ticket.run(|| None, store).await?;
    Ok((
        if is_new { StatusCode::CREATED } else { StatusCode::OK },
        Json(StoredText::from(manifest)),
    )
        .into_response())
}

/// A page of the stored texts.
#[derive(Serialize, ToSchema)]
pub(super) struct TextList {
    /// The texts of this page, by id.
    texts: Vec<StoredText>,
    /// How many there are in all.
    total: u64,
    /// Why any text of this page is left out. Absent if none is.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    warnings: Vec<String>,
}

/// List the stored texts
///
/// Gives a page of them, sorted by id.
#[utoipa::path(
    get, path = "/v1/texts", operation_id = "list_texts", tag = "texts",
    params(
        ("offset" = Option<u64>, Query, nullable = false, description = "How many to skip. Default: 0.", example = 0),
        ("limit" = Option<u64>, Query, nullable = false, maximum = 10_000, description = "The most to list. Default: 1,000.", example = 100),
    ),
    responses((status = 200, description = "The page.", body = TextList), ListProblems),
)]
pub(super) async fn list(State(app): State<Arc<App>>, parameters: Parameters) -> Reply {
    let (offset, limit) = parameters.page(10_000)?;
    let (total, manifests) = app.store.list(offset, limit).await?;
    let mut list = TextList { texts: Vec::new(), total: total as u64, warnings: Vec::new() };
    for manifest in manifests {
        match manifest {
            Ok(manifest) => list.texts.push(manifest.into()),
            Err(error) => list.warnings.push(error.to_string()),
        }
    }
    Ok(Json(list).into_response())
}

/// Describe a text
///
/// Gives what its upload answered.
#[utoipa::path(
    get, path = "/v1/texts/{id}", operation_id = "get_text", tag = "texts",
    params(("id" = String, Path, description = "The text's name.", example = "ecoli")),
    responses((status = 200, description = "The text's facts.", body = StoredText), TextProblems),
)]
pub(super) async fn get(State(app): State<Arc<App>>, Id(id): Id) -> Reply {
    Ok(Json(StoredText::from(app.store.manifest(&id).await?)).into_response())
}

/// Delete a text
///
/// Searches that are already running finish.
#[utoipa::path(
    delete, path = "/v1/texts/{id}", operation_id = "delete_text", tag = "texts",
    params(("id" = String, Path, description = "The text's name.", example = "ecoli")),
    responses((status = 204, description = "The text is gone."), TextProblems),
)]
pub(super) async fn delete(State(app): State<Arc<App>>, Id(id): Id) -> Reply {
    app.store.delete(&id).await?;
    Ok(StatusCode::NO_CONTENT.into_response())
}

/// A page of a text's records.
#[derive(Serialize, ToSchema)]
pub(super) struct RecordList<'a> {
    /// The records of this page, in the file's order.
    records: Vec<TextRecord<'a>>,
    /// How many there are in all.
    total: u64,
}

/// One record of a FASTA or FASTQ file, or the whole of any other text.
#[derive(Serialize, ToSchema)]
struct TextRecord<'a> {
    /// The first word of its header; empty if it has none.
    #[schema(value_type = String)]
    name: Cow<'a, str>,
    /// Its symbols.
    length: u64,
}

/// List a text's records
///
/// Gives a page of their names and lengths. A match's `record` is an index in this list.
#[utoipa::path(
    get, path = "/v1/texts/{id}/records", operation_id = "list_records", tag = "texts",
    params(
        ("id" = String, Path, description = "The text's name.", example = "ecoli"),
        ("offset" = Option<u64>, Query, nullable = false, description = "How many to skip. Default: 0.", example = 0),
        ("limit" = Option<u64>, Query, nullable = false, maximum = 1_000_000, description = "The most to list. Default: 1,000.", example = 100),
    ),
    responses((status = 200, description = "The page.", body = RecordList), RecordsProblems),
)]
pub(super) async fn records(
    State(app): State<Arc<App>>,
    Id(id): Id,
    parameters: Parameters,
) -> Reply {
    let (offset, limit) = parameters.page(1_000_000)?;
    let deadline = Some(Instant::now() + app.default_timeout());
    let ticket = app.admit()?;
    let list = move |worker: &Worker| {
        let control = worker.control(deadline);
        let loaded = worker.wait(app.store.open(&id))??;
        let (text, total) = (&loaded.text, loaded.text.record_count());
        let page = offset.min(total)..total.min(offset + limit);
        control.meter().reserve(size_of::<TextRecord>() * page.len())?;
        let record = |index| TextRecord {
            name: text.record_name(index).unwrap_or_default(),
            length: text.measure(text.record_span(index), model::utf8::count) as u64,
        };
        answer::write(
            worker,
            control,
            &RecordList { records: page.map(record).collect(), total: total as u64 },
        )
    };
    Ok(ticket.run(|| deadline, list).await?)
}
