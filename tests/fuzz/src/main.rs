//! The target for libFuzzer. `docs/testing.md` says how to build it.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    loophead_fuzz::read_every_way(bytes);
});
