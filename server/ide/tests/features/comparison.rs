use loophead_ide::{AdoptButtons, Progress, comparison_page, comparison_table};

use crate::Editor;

#[test]
fn the_loop_under_the_cursor_is_compared() {
    let editor =
        Editor::open("void f(void) { for (int i = 0; i < 5; i++); for (int j = 0; j < 7; j++); }");
    let document = &editor.document;
    let comparison = editor
        .host
        .compare(document, "f", &Progress::default())
        .unwrap()
        .unwrap();
    let offset = Some(editor.cursor("j++").start);
    let table = comparison_table(document, &comparison, offset);
    assert!(
        table.rows.iter().all(|row| row.invariant == "0 ≤ j ≤ 7"),
        "{table:?}"
    );

    let page = comparison_page(document, &[comparison], offset, AdoptButtons::Shown);
    assert!(page.contains(r#"<button data-strategy="landmarks">"#));
    assert!(page.contains("0 ≤ j ≤ 7") && !page.contains("0 ≤ i ≤ 5"));
}
