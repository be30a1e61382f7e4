#![no_main]

use keytable::formats::Format::*;

libfuzzer_sys::fuzz_target!(|data: &[u8]| keytable_fuzz::file(
    &[KeyChainJson, KeyTableJson, OpenConfig],
    data
));
