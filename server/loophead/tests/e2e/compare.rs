use crate::support::{Project, RING, SAFE};

#[test]
fn each_strategy_gets_a_row() {
    let project = Project::new(&[("a.c", &[RING, SAFE].concat())]);
    let run = project.run("compare a.c --function spin --domain intervals");
    run.exits(0).prints("a.c:5:5  while (more())").omits("fill");
    let row = |strategy| {
        let mut lines = run.stdout.lines();
        lines
            .find(|line| line.trim_start().starts_with(strategy))
            .unwrap()
    };
    assert!(row("standard").contains("0 of 1"), "{}", run.stdout);
    assert!(row("thresholds").contains("0 ≤ n ≤ 59") && row("thresholds").contains("1 of 1"));
    let report = project
        .run("compare a.c --function spin --format json")
        .json();
    assert_eq!(
        report["files"][0]["functions"].as_array().unwrap().len(),
        10
    );
}

#[test]
fn the_page_stands_alone_and_keeps_the_users_text_as_text() {
    let text = "void f(void) { int j = 10; for (int i = 0; i <= j /* <script>\" */; i += 2) j--; }";
    let project = Project::new(&[("a&b.c", text)]);
    project
        .run("compare a&b.c --domain polyhedra --html out.html")
        .exits(0);
    let page = project.read("out.html");
    for present in [
        "a&amp;b.c",
        "&lt;script&gt;&quot;",
        "i + 2j = 20",
        "class=\"shape widening",
    ] {
        assert!(page.contains(present), "{present}");
    }
    for absent in ["<script", "http", "url(", "<button", "NaN"] {
        assert!(!page.contains(absent), "{absent}");
    }
    project
        .run("compare a&b.c --html no/folder.html")
        .exits(2)
        .complains("cannot write");
}
