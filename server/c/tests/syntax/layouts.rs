//! Random structures and initialisers: sizes, offsets and bytes must be the compilers'.

use crate::{compilers, parse_with, pick, seeds};
use fastrand::Rng;
use loophead_c::{Global, Initializer, Target};
use std::fmt::Write;

const DECLARATIONS: &str = "enum e { E = 100 }; typedef int wide __attribute__((aligned(8)));\n";

struct Generator {
    random: Rng,
    target: Target,
    /// Compilers disagree on bit-fields that have attributes, except by GCC's own rules.
    plain_bit_fields: bool,
    next_name: u32,
}

/// A record's text, the designators of its integers, and the names of its addressable members.
#[derive(Default)]
struct Generated {
    text: String,
    designators: Vec<String>,
    addressable: Vec<String>,
}

impl Generator {
    fn attribute(&mut self) -> &'static str {
        let attributes = [
            "__attribute__((packed))",
            "__attribute__((aligned(2)))",
            "__attribute__((aligned(16)))",
        ];
        if self.random.u32(..5) == 0 {
            pick(&mut self.random, &attributes)
        } else {
            ""
        }
    }

    fn record(&mut self, depth: u32) -> Generated {
        let is_union = self.random.u32(..5) == 0;
        let attribute = self.attribute();
        let with_bit_fields = !self.plain_bit_fields || (!is_union && attribute.is_empty());
        let mut record = Generated {
            text: format!("{} {{", if is_union { "union" } else { "struct" }),
            ..Generated::default()
        };
        for position in 0..self.random.u32(1..6) {
            self.next_name += 1;
            let name = format!("m{}", self.next_name);
            match self.random.u32(..8) {
                0..4 if with_bit_fields => self.bit_field(name, position > 0, &mut record),
                4 if depth > 0 => self.nested(name, depth, &mut record),
                _ => self.scalar(name, &mut record),
            }
        }
        write!(record.text, " }} {attribute}").unwrap();
        record
    }

    fn bit_field(&mut self, name: String, may_be_unnamed: bool, record: &mut Generated) {
        let types = [
            ("char", 1),
            ("unsigned short", 2),
            ("int", self.target.int.size),
            ("unsigned long long", 8),
        ];
        let (ty, size) = types[self.random.usize(..types.len())];
        let width = self.random.u8(1..=size * 8);
        let attribute = if self.plain_bit_fields {
            ""
        } else {
            self.attribute()
        };
        if may_be_unnamed && self.random.u32(..4) == 0 {
            write!(record.text, " {ty} : {};", width * self.random.u8(..2)).unwrap();
        } else {
            write!(record.text, " {ty} {name} : {width} {attribute};").unwrap();
            record.designators.push(format!(".{name}"));
        }
    }

    fn nested(&mut self, name: String, depth: u32, record: &mut Generated) {
        let inner = self.record(depth - 1);
        let (declarator, path) = match self.random.u32(..3) {
            0 => (String::new(), String::new()),
            1 => (name.clone(), format!(".{name}")),
            _ => (
                format!("{name}[2]"),
                format!(".{name}[{}]", self.random.u32(..2)),
            ),
        };
        write!(record.text, " {} {declarator};", inner.text).unwrap();
        record
            .designators
            .extend(inner.designators.iter().map(|it| format!("{path}{it}")));
    }

    fn scalar(&mut self, name: String, record: &mut Generated) {
        let ty = pick(
            &mut self.random,
            &[
                "char",
                "_Bool",
                "short",
                "int",
                "long",
                "long long",
                "enum e",
                "wide",
            ],
        );
        let is_array = !matches!(ty, "wide" | "char") && self.random.u32(..3) == 0;
        let (suffix, index) = if is_array {
            ("[3]", pick(&mut self.random, &["[0]", "[2]", "[0 ... 1]"]))
        } else {
            ("", "")
        };
        write!(record.text, " {ty} {name}{suffix} {};", self.attribute()).unwrap();
        record.designators.push(format!(".{name}{index}"));
        record.addressable.push(name);
    }

    /// Values in a row with braces elided, and now and then a designator.
    fn initializer(&mut self, record: &Generated) -> String {
        let mut text = String::new();
        for _ in 0..self.random.u32(1..6) {
            if self.random.bool() {
                write!(
                    text,
                    "[{}]{} = ",
                    self.random.u32(..3),
                    self.random.choice(&record.designators).unwrap()
                )
                .unwrap();
            }
            write!(text, "{}, ", self.random.i16(..)).unwrap();
        }
        text
    }
}

fn bytes_of(global: &Global) -> Option<Vec<u8>> {
    let Some(Initializer::Parts(parts)) = &global.initializer else {
        return None;
    };
    let mut bytes = vec![0; global.ty.size()? as usize];
    for part in parts {
        let (shift, width) = part
            .bit_field
            .map_or((0, part.ty.size()? as u32 * 8), |it| (it.shift, it.width));
        for bit in 0..width {
            let (byte, place) = (
                &mut bytes[part.offset as usize + (shift + bit) as usize / 8],
                (shift + bit) % 8,
            );
            *byte = *byte & !(1 << place) | ((part.value.as_integer()? >> bit & 1) as u8) << place;
        }
    }
    Some(bytes)
}

#[test]
fn layouts_and_initializers_agree_with_the_compilers() {
    for reference in compilers::references() {
        let target = reference.options.target;
        let plain_bit_fields = target.microsoft_bit_fields || !reference.is_gcc();
        let (mut program, mut expected) = (DECLARATIONS.to_owned(), Vec::new());
        for seed in seeds(300) {
            let mut generator = Generator {
                random: Rng::with_seed(seed),
                target,
                plain_bit_fields,
                next_name: 0,
            };
            let record = generator.record(2);
            let pack = if plain_bit_fields {
                ""
            } else {
                pick(&mut generator.random, &["", "", "", ", 1", ", 2", ", 4"])
            };
            let (name, values) = (format!("v{seed}"), generator.initializer(&record));
            let text = format!(
                "#pragma pack(push{pack})\n{} {name}[] = {{{values}}};\n#pragma pack(pop)\n",
                record.text
            );
            let unit = parse_with(&format!("{DECLARATIONS}{text}"), reference.options.clone());
            let global = unit.global(&name).expect(&text);
            let element = global.ty.as_array().expect(&text).0;
            let mut claim = format!(
                "sizeof {name} == {} && __alignof__({name}[0]) == {}",
                global.ty.size().expect(&text),
                element.alignment()
            );
            for field in &element.as_record().unwrap().definition().unwrap().fields {
                if let Some(member) = record
                    .addressable
                    .iter()
                    .find(|it| Some(it.as_str()) == field.name.as_deref())
                {
                    write!(
                        claim,
                        " && __builtin_offsetof(__typeof__({name}[0]), {member}) == {}",
                        field.offset.unwrap()
                    )
                    .unwrap();
                }
            }
            writeln!(program, "{text}_Static_assert({claim}, {text:?});").unwrap();
            expected.extend(bytes_of(global).map(|bytes| (name, text, bytes)));
        }
        assert!(expected.len() > seeds(300).count() * 3 / 4);
        let assembly = reference.compile(&program);
        for (name, text, bytes) in expected.iter().filter(|_| reference.is_gcc()) {
            assert_eq!(
                &compilers::data_of(&assembly, name),
                bytes,
                "{}: {text}",
                reference.command
            );
        }
    }
}
