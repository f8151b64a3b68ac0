//! The compilers that serve as references, each with the options that should agree with it.

use loophead_c::{Dialect, Options, Target};
use std::process::{Command, Output};

pub struct Reference {
    pub command: &'static str,
    pub options: Options,
}

/// Those that are installed.
pub fn references() -> Vec<Reference> {
    let plain = Dialect::default();
    let all = [
        ("gcc", Target::LP64, plain),
        ("gcc -m32", Target::ILP32, plain),
        (
            "gcc -fshort-enums -funsigned-char",
            Target {
                char_is_signed: false,
                ..Target::LP64
            },
            Dialect {
                short_enums: true,
                ..plain
            },
        ),
        (
            "gcc -mms-bitfields",
            Target {
                microsoft_bit_fields: true,
                ..Target::LP64
            },
            plain,
        ),
        ("clang --target=msp430", Target::IP16, plain),
        (
            "clang --target=x86_64-windows-gnu -mlong-double-64",
            Target::LLP64,
            plain,
        ),
    ];
    let all = all.map(|(command, target, dialect)| Reference {
        command,
        options: Options {
            target,
            dialect,
            ..Options::default()
        },
    });
    all.into_iter().filter(Reference::is_installed).collect()
}

impl Reference {
    pub fn is_gcc(&self) -> bool {
        self.command.starts_with("gcc")
    }

    fn is_installed(&self) -> bool {
        // The gcc flags are those of x86-64.
        let probe = if self.is_gcc() {
            "int x[__x86_64__ + __i386__];"
        } else {
            "int x;"
        };
        let probe = format!(
            "#ifdef __i386__\n#define __x86_64__ 0\n#else\n#define __i386__ 0\n#endif\n{probe}"
        );
        let works = self
            .invoke(&probe)
            .is_ok_and(|output| output.status.success());
        if !works {
            assert!(
                std::env::var_os("LOOPHEAD_REQUIRE_TOOLS").is_none(),
                "`{}` is needed",
                self.command
            );
            eprintln!("skipped: `{}` is not available", self.command);
        }
        works
    }

    fn invoke(&self, text: &str) -> std::io::Result<Output> {
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("test.c");
        std::fs::write(&path, text)?;
        let mut words = self.command.split(' ');
        Command::new(words.next().unwrap_or_default())
            .args(words)
            .args(["-w", "-S", "-o", "-"])
            .arg(path)
            .output()
    }

    /// Fails the test if the text does not compile. Returns the assembly.
    pub fn compile(&self, text: &str) -> String {
        let output = self.invoke(text).expect("the compiler runs");
        let errors = String::from_utf8_lossy(&output.stderr);
        let errors: Vec<_> = errors
            .lines()
            .filter(|line| !line.contains("note:"))
            .take(9)
            .collect();
        assert!(
            output.status.success(),
            "{}:\n{}",
            self.command,
            errors.join("\n")
        );
        String::from_utf8_lossy(&output.stdout).into_owned()
    }
}

/// The bytes that gcc's assembly for x86 gives a variable.
pub fn data_of(assembly: &str, name: &str) -> Vec<u8> {
    let (_, data) = assembly
        .split_once(&format!("\n{name}:\n"))
        .expect("the variable is emitted");
    let mut bytes = Vec::new();
    for (directive, operand) in data.lines().map_while(|line| line.trim().split_once('\t')) {
        let Ok(value) = operand.parse::<i128>() else {
            break;
        };
        let size = match directive {
            ".zero" => 0,
            ".byte" => 1,
            ".value" => 2,
            ".long" => 4,
            ".quad" => 8,
            _ => break,
        };
        bytes.extend(&value.to_le_bytes()[..size]);
        bytes.resize(bytes.len() + if size == 0 { value as usize } else { 0 }, 0);
    }
    bytes
}
