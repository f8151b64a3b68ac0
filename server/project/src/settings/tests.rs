use loophead_strategies::DomainKind;
use std::fs;
use std::path::Path;

use loophead_preprocess::{DataModel, Disk};

use super::*;

/// The comments above the definition that starts at `heading`.
fn above(text: &str, heading: &str) -> Vec<FunctionComment> {
    let start = text.find(heading).unwrap();
    let comments = Comments::scan(text);
    comments.above(&(start..text.len())).cloned().collect()
}

fn ignores(text: &str, access: &str) -> bool {
    let start = text.find(access).unwrap();
    Comments::scan(text).ignores(&(start..start + access.len()))
}

fn mistakes(text: &str) -> Vec<(String, String)> {
    let comments = Comments::scan(text);
    let describe = |it: &Mistake| (text[it.range.clone()].to_owned(), it.message.clone());
    comments.mistakes().iter().map(describe).collect()
}

#[test]
fn a_comment_is_read_however_it_is_spaced() {
    let expected = Choice {
        strategy: Some(Strategy::Landmarks),
        domain: Some(DomainChoice::Only(DomainKind::Polyhedra)),
        thresholds: Some(vec![-1, 5, 100]),
    };
    for comment in [
        "// loophead: strategy=landmarks domain=polyhedra thresholds=5,-1,100\n",
        "//loophead:strategy = landmarks, domain=polyhedra,\tthresholds=100, 5, -1\r\n",
        "/* loophead: thresholds=-1,5,5,100 domain=polyhedra strategy=landmarks*/ ",
        "// loophead: strategy=landmarks domain=polyhedra thresholds=-1,5,100 -- it's faster\n",
    ] {
        let text = format!("{comment}void f(void) {{}}");
        assert_eq!(above(&text, "void f")[0].choice, expected, "{comment}");
        assert_eq!(mistakes(&text), [], "{comment}");
    }
}

#[test]
fn a_comment_reaches_the_next_function_only() {
    let text =
        "// loophead: off\n/** Docs; more. */\n#define X {;}\n\nAPI\nvoid f() {}\nvoid g() {}";
    assert!(above(text, "void f")[0].off);
    assert_eq!(above(text, "void g"), []);
    assert_eq!(above("// loophead: off\nint x;\nvoid f() {}", "void f"), []);
    let text = "// loophead: off\nDEFINE(f)\n\nvoid g() {}";
    assert!(above(text, "DEFINE")[0].off);
    assert_eq!(above(text, "void g"), []);
}

#[test]
fn only_real_comments_count() {
    for line in [
        r#"a[9] = *"// loophead: ignore";"#,
        r#"a[9] = *"\" // loophead: ignore";"#,
        "a[9] = *\"\\\n// loophead: ignore\";",
        "a[9] = 0; /* see // loophead: ignore */",
        "// b[1] = 0; // loophead: ignore\na[9] = 0;",
        "b[1] = 0; // loophead: ignore\na[9] = 0;",
        "a[9] = 0;\nb[1] = 0; // loophead: ignore",
    ] {
        assert!(!ignores(line, "a[9]"), "{line}");
    }
    for line in [
        "a[9] = '\"'; // loophead: ignore",
        "a[9] = 1'000; // loophead: ignore: the caller checks\r\n",
        "a[9] = *\"\\\\\"; /* loophead: ignore */",
        "a[9] = 0; // clear it // loophead: ignore",
        "#error don't\n  // loophead: ignore because\n  a[9] = 0;",
    ] {
        assert!(ignores(line, "a[9]"), "{line}");
        assert_eq!(mistakes(line), [], "{line}");
    }
}

#[test]
fn an_unknown_word_lists_the_valid_ones_and_costs_only_itself() {
    let text = "// loophead: strategy=landmark speed=1 domain=octagons\nvoid f() {}";
    let found = mistakes(text);
    assert_eq!(found[0].0, "strategy=landmark");
    assert!(found[0].1.contains("binary-search, inferred-thresholds"));
    let keys = "unknown key `speed`; the keys are strategy, domain, thresholds, ignore, off";
    assert_eq!(found[1], ("speed=1".to_owned(), keys.to_owned()));
    let domain = above(text, "void f")[0].choice.domain;
    assert_eq!(domain, Some(DomainChoice::Only(DomainKind::Octagons)));
    assert_eq!(
        mistakes("// loophead: off=false")[0].1,
        "`off` takes no value"
    );
}

#[test]
fn settings_hold_among_contracts() {
    let text = "// loophead: requires n >= 0; ensures off == 1\n// loophead: strategy=guided\n\
        /* loophead: ensures result > 0;\n\n   writes *p */\n// loophead: domain=octagons\n\
        // loophead: input\nint f(int n, int *p) {}";
    assert_eq!(mistakes(text), []);
    let [first, second] = &above(text, "int f")[..] else {
        panic!()
    };
    assert_eq!(first.choice.strategy, Some(Strategy::Guided));
    assert!(second.choice.domain.is_some() && !second.off);
    assert!(ignores(
        "// loophead: ignore\n// loophead: requires 1\nint f(int a[9]);",
        "a[9]"
    ));
}

#[test]
fn a_contract_that_is_misspelt_or_shares_its_comment_is_one_mistake() {
    let [(place, message)] = &mistakes("// loophead: require count(v) >= off")[..] else {
        panic!()
    };
    assert!(place == "require" && message.contains("a contract starts with"));
    let text = "// loophead: strategy=guided requires n > 0\nvoid f(int n) {}";
    let [(place, message)] = &mistakes(text)[..] else {
        panic!()
    };
    assert!(place == "requires" && message.contains("of its own"));
    assert_eq!(
        &text[above(text, "void f")[0].range.clone()],
        " strategy=guided"
    );
}

#[test]
fn contract_headers_start_at_the_settings_folder() {
    let root = tempfile::tempdir().unwrap();
    fs::write(root.path().join("c.h"), "").unwrap();
    fs::write(root.path().join(ProjectFile::NAME), "contracts = ['./c.h']").unwrap();
    let file = root.path().join("src/a.c");
    let project = ProjectFile::nearest(&file, &Disk).unwrap().unwrap();
    let request = Settings::default().or(&project.settings).build_request();
    let build = crate::Builds::default().resolve(&file, &request).unwrap();
    assert_eq!(build.options.contract_headers, [root.path().join("c.h")]);
}

#[test]
fn no_text_makes_either_parser_panic() {
    let pieces: Vec<&str> = "//|/*|*/|loophead:| |\n|\r\n|\\|\"|'|é|😀|off|ignore|=|,|--|1|#|{|;\
        |strategy|thresholds|exclude|[|]|\u{a0}"
        .split('|')
        .collect();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..20_000 {
        let pick = |_| pieces[random.usize(..pieces.len())];
        let text: String = (0..14).map(pick).collect();
        let comments = Comments::scan(&text);
        let in_file = ProjectFile::parse(Path::new("/project"), &text, &Disk).err();
        for mistake in comments.mistakes().iter().chain(&in_file) {
            assert!(text.get(mistake.range.clone()).is_some(), "{text:?}");
        }
    }
}

#[test]
fn the_nearest_file_is_read_in_any_encoding() {
    let text = "strategy = \"guided\"\r\ntarget = \"ip16\"\r\ninclude-paths = [\"é\"]";
    let utf16 = "\u{feff}".encode_utf16().chain(text.encode_utf16());
    for bytes in [
        format!("\u{feff}{text}").into_bytes(),
        utf16.flat_map(u16::to_le_bytes).collect(),
        text.chars().map(|letter| letter as u8).collect(),
    ] {
        let root = tempfile::tempdir().unwrap();
        let inner = root.path().join("inner");
        fs::create_dir(&inner).unwrap();
        fs::write(root.path().join(ProjectFile::NAME), "strict = true").unwrap();
        fs::write(inner.join(ProjectFile::NAME), bytes).unwrap();
        let found = ProjectFile::nearest(&inner.join("src/a.c"), &Disk);
        let settings = found.unwrap().unwrap().settings;
        assert_eq!(settings.choice.strategy, Some(Strategy::Guided));
        assert_eq!(settings.target, Some(DataModel::Ip16));
        assert_eq!(settings.include_paths, [inner.join("é")]);
        assert_eq!(settings.strict, None);
    }
}

#[test]
fn a_mistake_in_the_file_is_pointed_at() {
    for (text, place, words) in [
        ("strategie = 1", "strategie", "`include-paths`"),
        ("domain = 'boxes'", "'boxes'", "intervals, octagons"),
        ("target = 'arm'", "'arm'", "lp64, ilp32"),
        ("strict = 'yes'", "'yes'", "boolean"),
        ("defines = ['-DX']", "'-DX'", "NAME=VALUE"),
        (
            "contracts = ['no.h']",
            "'no.h'",
            "cannot read the contract header",
        ),
        ("exclude = ['a[']", "'a['", "unclosed"),
        ("strategy='policy'\ndomain='octagons'", "'octagons'", "only"),
    ] {
        let mistake = ProjectFile::parse(Path::new("/project"), text, &Disk).unwrap_err();
        assert_eq!(&text[mistake.range], place);
        assert!(mistake.message.contains(words), "{}", mistake.message);
    }
}

#[test]
fn exclusions_read_like_gitignore() {
    let text = "exclude = ['vendor', './gen/**', '*.tab.c', '!keep.tab.c']";
    let file = ProjectFile::parse(Path::new("/project"), text, &Disk).unwrap();
    let excludes = |path: &str| file.excludes(&Path::new("/project").join(path));
    assert!(excludes("lib/vendor/z/a.c") && excludes("gen/a.c") && excludes("src/y.tab.c"));
    assert!(!excludes("src/gen/a.c") && !excludes("keep.tab.c") && !excludes("/vendor/a.c"));
}

#[test]
fn the_stronger_layer_wins_setting_by_setting() {
    let text = "strategy='guided'\ndomain='octagons'\ndefines=['N=1']\ninclude-paths=['/weak']";
    let weaker = ProjectFile::parse(Path::new("/project"), text, &Disk).unwrap();
    let mut stronger = Settings::default();
    stronger.choice.strategy = Some(Strategy::Restart);
    stronger.flags = vec!["-DN=2".to_owned(), "-I/strong".to_owned()];
    let settings = stronger.or(&weaker.settings);
    assert_eq!(settings.choice.strategy, Some(Strategy::Restart));
    assert_eq!(
        settings.choice.domain,
        Some(DomainChoice::Only(DomainKind::Octagons))
    );
    let flags = settings.build_request().flags;
    assert_eq!(flags, ["-DN=1", "-DN=2", "-I/strong", "-I", "/weak"]);
}
