//! The invariants of a header's structures and of external variables are inferred from all files.

use super::{LINKED, holds};
use crate::support::Project;

const HEADER: (&str, &str) = (
    "row.h",
    "struct row { short *cells; unsigned width; };\nextern const int *colours;\n",
);
const MAKER: (&str, &str) = (
    "make.c",
    "#include <stdlib.h>
#include \"row.h\"
static const int schemes[2][8];
const int *colours;
void choose(int is_dark) { colours = is_dark ? schemes[1] : schemes[0]; }
void row_make(struct row *r, unsigned short width) {
    r->cells = calloc(width, sizeof *r->cells);
    r->width = width;
}
",
);
const READER: (&str, &str) = (
    "read.c",
    "#include \"row.h\"
int last_colour(void) { return colours[7]; } // given invariant
int no_such_colour(void) { return colours[8]; } // unproved
void clear(struct row **rows) {
    struct row *r = *rows;
    for (unsigned i = 0; i < r->width; i++)
        r->cells[i] = 0; // given invariant
}
",
);

#[test]
fn one_file_relies_on_what_another_sets_up() {
    let project = Project::new(&[LINKED, HEADER, MAKER, READER]);
    holds(&project, ".");
    holds(&project, "read.c");
    let diff = project.run("annotate .");
    diff.prints("count(cells) >= width")
        .prints("count(colours) >= 8");
}

#[test]
fn nothing_is_inferred_of_what_no_file_in_sight_writes() {
    let reader = READER.1.replace("given invariant", "unproved");
    let project = Project::new(&[LINKED, HEADER, MAKER, ("read.c", &reader)]);
    holds(&project, "--scope file read.c");
    let run = project.run("check --scope file --format json read.c");
    run.omits("\"invariant\"");
}

#[test]
fn a_writer_in_a_third_file_is_checked() {
    let project = Project::new(&[LINKED, HEADER, MAKER, READER]);
    project.write(
        "shrink.c",
        "#include <stdlib.h>
#include \"row.h\"
void shrink(struct row **rows) {
    struct row *r = *rows;
    r->cells = realloc(r->cells, r->width / 2 * sizeof *r->cells); // unproved
}
short at(struct row **rows, unsigned i) {
    struct row *r = *rows;
    return i < r->width ? r->cells[i] : 0; // given invariant
}
",
    );
    holds(&project, ".");
}

#[test]
fn a_cached_result_follows_an_edit_of_the_writer() {
    let project = Project::new(&[LINKED, HEADER, MAKER, READER]);
    project
        .run("check --format json read.c")
        .prints("count(colours) >= 8");
    project.write("make.c", MAKER.1.replace("[2][8]", "[2][4]"));
    project
        .run("check --format json read.c")
        .omits("count(colours) >= 8");
    assert_eq!(project.report("."), project.report("--no-cache ."));
}

#[test]
fn a_whole_program_proves_the_invariant_of_an_external_variable() {
    let main = "#include \"row.h\"
void choose(int);
int wait_for_key(void);
int main(void) {
    choose(0);
    while (wait_for_key()) choose(1);
    return colours[7]; // proved
}
";
    let project = Project::new(&[LINKED, HEADER, MAKER, ("main.c", main)]);
    holds(&project, "--whole-program .");
}
