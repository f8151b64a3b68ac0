//! Tokens point into the user's text, however it was saved.

use loophead_preprocess::{Encoding, Flags, Options, Source};

use crate::support::{run, run_with, spelled};

fn origins(text: &str) -> Vec<&str> {
    run(text)
        .1
        .iter()
        .map(|token| &text[token.span.range()])
        .collect()
}

#[test]
fn arguments_map_to_themselves_and_bodies_to_the_use() {
    let text = "#define N 4\n#define IN(x) x\n#define AT(a, i) IN(a)[i]\nAT(buf, N)";
    assert_eq!(origins(text), ["buf", "AT(buf, N)", "N", "AT(buf, N)"]);
    let from_body: Vec<bool> = run(text)
        .1
        .iter()
        .map(|token| token.has(Flags::MACRO_BODY))
        .collect();
    assert_eq!(from_body, [false, true, true, true]);
}

#[test]
fn a_comment_assertion_points_into_its_comment() {
    assert_eq!(
        origins("; /*@ assert é; */"),
        [";", "assert", "assert", "é", ";", ";"]
    );
}

#[test]
fn column_zero_survives_macros() {
    let (_, tokens) = run("#define API\n#define T(x) x y\nAPI a\n b\nT(\nc)");
    let flags: Vec<bool> = tokens
        .iter()
        .map(|token| token.has(Flags::COLUMN_ZERO))
        .collect();
    assert_eq!(flags, [true, false, true, false]);
}

#[test]
fn tokens_made_from_the_line_number_are_flagged() {
    let (_, tokens) = run("#define J(a, b) a##b\n#define X(b) J(v, b)\nX(__LINE__) X(3)");
    assert_eq!(spelled(&tokens), "v3 v3");
    assert!(tokens[0].has(Flags::FROM_LINE) && !tokens[1].has(Flags::FROM_LINE));
}

#[test]
fn skipped_groups_are_reported() {
    let text = "#if 0\na\n#elif 1\nb\n#else\nc\n#endif";
    let skipped: Vec<&str> = run(text)
        .0
        .skipped
        .iter()
        .map(|span| &text[span.range()])
        .collect();
    assert_eq!(skipped, ["\na\n", "\nc\n"]);
}

#[test]
fn every_way_of_saving_gives_the_same_tokens() {
    let text = "#define A 1 \\\n + 2\n/* é */ A // note\n__LINE__";
    let utf16 = |to_bytes: fn(u16) -> [u8; 2], mark: &str| -> Vec<u8> {
        format!("{mark}{text}")
            .encode_utf16()
            .flat_map(to_bytes)
            .collect()
    };
    let saved = [
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        format!("\u{feff}{text}").into_bytes(),
        text.chars().map(|character| character as u8).collect(),
        utf16(u16::to_le_bytes, "\u{feff}"),
        utf16(u16::to_be_bytes, "\u{feff}"),
    ];
    for bytes in saved {
        let source = Source::decode(&bytes);
        assert!(source.text().starts_with('#') && source.text().contains('é'));
        assert_eq!(
            spelled(&run_with(source, &[], Options::default()).1),
            "1 + 2 4"
        );
    }
}

#[test]
fn a_latin1_byte_in_a_narrow_literal_stays_one_byte() {
    let source = Source::decode(b"\"caf\xe91\" '\xe9' L\"\xe9\" \"\xe9\xb0\x80\x9d\"");
    assert_eq!(source.encoding(), Encoding::Latin1);
    assert_eq!(
        spelled(&run_with(source, &[], Options::default()).1),
        r#""caf\3511" '\351' L"é" "\351\260\200\235""#
    );
}
