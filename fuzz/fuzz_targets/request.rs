//! Any bytes as the body of a request.
#![no_main]

libfuzzer_sys::fuzz_target!(|body: &[u8]| kmismatch::fuzzing::request(body));
