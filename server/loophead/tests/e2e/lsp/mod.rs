//! The language server, driven over its standard input and output as an editor would.

mod client;
mod contracts;
mod editing;
mod editor;
mod features;
mod incremental;
mod index;
mod projects;
mod robustness;
mod switches;

const FILL: &str = "\
int table[10];

void fill(void) {
    for (int i = 0; i < 10; i++)
        table[i] = i;
}
";

/// `standard` loses the counter's upper bound; a strategy that tries the constants finds it.
const COUNT: &str = "\
int more(void);

int count(void) {
    int n = 0;
    while (more()) {
        if (n < 60)
            n++;
    }
    return n;
}
";
