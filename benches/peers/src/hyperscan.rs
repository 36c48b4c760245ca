//! Hyperscan's Hamming mode for one literal pattern, in block mode and tuned for this CPU.

use std::ffi::{CStr, CString, c_int, c_uint, c_ulonglong, c_void};
use std::ptr;

use anyhow::{Context, Result, bail, ensure};
use hyperscan_sys as hs;

const SUCCESS: c_int = hs::HS_SUCCESS as c_int;

/// A compiled pattern with its working memory.
pub struct Scanner {
    database: *mut hs::hs_database_t,
    scratch: *mut hs::hs_scratch_t,
    pattern_len: usize,
}

impl Scanner {
    /// Fails with Hyperscan's own reason where it refuses the pattern as too large.
    pub fn compile(pattern: &[u8], k: u32) -> Result<Self> {
        let escaped: String = pattern.iter().map(|b| format!("\\x{b:02x}")).collect();
        let expression = CString::new(escaped)?;
        let extension = hs::hs_expr_ext_t {
            // Without the flag, an exact pattern goes to the faster literal matcher.
            flags: match k {
                0 => 0,
                _ => hs::HS_EXT_FLAG_HAMMING_DISTANCE.into(),
            },
            hamming_distance: k,
            ..Default::default()
        };
        let mut scanner = Self {
            database: ptr::null_mut(),
            scratch: ptr::null_mut(),
            pattern_len: pattern.len(),
        };
        let mut error = ptr::null_mut();

        // SAFETY: each array has the one element declared and outlives the call. Null stands for
        // no flags, no ids and the host's platform.
        let status = unsafe {
            hs::hs_compile_ext_multi(
                &expression.as_ptr(),
                ptr::null(),
                ptr::null(),
                &ptr::from_ref(&extension),
                1,
                hs::HS_MODE_BLOCK,
                ptr::null(),
                &mut scanner.database,
                &mut error,
            )
        };
        if status != SUCCESS {
            // SAFETY: a failed compilation sets `error`, whose message is copied before it is freed.
            let reason = unsafe {
                let reason = CStr::from_ptr((*error).message).to_owned();
                hs::hs_free_compile_error(error);
                reason
            };
            bail!("Hyperscan refuses: {}", reason.to_string_lossy());
        }

        // SAFETY: the database was just compiled, and a null scratch asks for a new one.
        let status = unsafe { hs::hs_alloc_scratch(scanner.database, &mut scanner.scratch) };
        ensure!(status == SUCCESS, "hs_alloc_scratch returned {status}");
        Ok(scanner)
    }

    /// Appends the start of every matching window to `starts`.
    pub fn scan(&mut self, text: &[u8], starts: &mut Vec<usize>) -> Result<()> {
        let len = c_uint::try_from(text.len()).context("Hyperscan scans under 4 GiB at a time")?;
        let mut sink = Sink { starts, pattern_len: self.pattern_len };
        // SAFETY: the scratch belongs to this database and `&mut self` keeps it to one scan.
        // `text` has `len` bytes, and the context is the `Sink` that `on_match` expects.
        let status = unsafe {
            hs::hs_scan(
                self.database,
                text.as_ptr().cast(),
                len,
                0,
                self.scratch,
                Some(on_match),
                ptr::from_mut(&mut sink).cast(),
            )
        };
        ensure!(status == SUCCESS, "hs_scan returned {status}");
        Ok(())
    }
}

impl Drop for Scanner {
    fn drop(&mut self) {
        // SAFETY: each pointer is null, which Hyperscan ignores, or owned by this scanner alone.
        unsafe {
            hs::hs_free_scratch(self.scratch);
            hs::hs_free_database(self.database);
        }
    }
}

struct Sink<'a> {
    starts: &'a mut Vec<usize>,
    pattern_len: usize,
}

/// Derives the start from the end, since asking Hyperscan to track starts would slow it down.
unsafe extern "C" fn on_match(
    _id: c_uint,
    _start: c_ulonglong,
    end: c_ulonglong,
    _flags: c_uint,
    context: *mut c_void,
) -> c_int {
    // SAFETY: `scan` passes a `Sink` that nothing else touches until it returns.
    let sink = unsafe { &mut *context.cast::<Sink>() };
    sink.starts.push(end as usize - sink.pattern_len);
    0
}
