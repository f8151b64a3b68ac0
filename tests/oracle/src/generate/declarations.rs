//! Types, variables, arrays and structures.

use super::scope::{Item, Kind};
use super::{Generator, when};

const INTEGER_TYPES: [&str; 12] = [
    "char",
    "signed char",
    "unsigned char",
    "unsigned char",
    "short",
    "unsigned short",
    "unsigned",
    "unsigned",
    "long",
    "size_t",
    "long long",
    "unsigned long long",
];

impl Generator {
    pub(super) fn integer_type(&mut self) -> &'static str {
        match self.chance(55) {
            true => "int",
            false => self.pick(&INTEGER_TYPES),
        }
    }

    /// Few, so that pointers find several things to point at.
    pub(super) fn element_type(&mut self) -> &'static str {
        self.pick(&[
            "int",
            "int",
            "int",
            "int",
            "unsigned char",
            "unsigned char",
            "short",
            "unsigned",
        ])
    }

    pub(super) fn length(&mut self) -> i64 {
        self.pick(&self.lengths.clone())
    }

    pub(super) fn file_scope(&mut self) {
        self.emit("enum e0 { A0«¦ = -2», B0, C0 = «5¦200» };", &[]);
        for _ in 0..when(self.features.records, self.random.u32(1..=2)) {
            self.record_type();
        }
        self.files.types = std::mem::take(&mut self.text);
        self.essential_globals();
        for _ in 0..self.random.u32(..=3) {
            let features = self.features;
            self.choose(&[
                (4, Self::global_scalar),
                (2, Self::array),
                (2, Self::table),
                (when(features.records, 6), Self::record),
                (when(features.pointers, 2), Self::cursor),
                (when(features.pointers, 1), Self::reference),
                (when(features.strings, 2), Self::string),
            ]);
        }
    }

    /// Statements count on a number and an array that they may write.
    pub(super) fn essential_globals(&mut self) {
        self.global_scalar();
        self.array();
    }

    /// The objects that pointers may point at are declared first, so that no pointer outlives one.
    pub(super) fn locals(&mut self) {
        let features = self.features;
        let extra = [
            features.records,
            features.pointers,
            features.pointers,
            features.strings,
            features.strings,
        ];
        for _ in 0..self.random.usize(..=1) + extra.into_iter().filter(|it| *it).count() {
            self.choose(&[
                (2, Self::array),
                (1, Self::addressable_local),
                (when(features.calls, 1), Self::global_scalar),
                (when(features.records, 5), Self::record),
                (when(features.pointers, 3), Self::addressable_local),
                (when(features.pointers, 4), Self::cursor),
                (when(features.pointers, 4), Self::reference),
                (when(features.pointers, 4), Self::block),
                (
                    when(features.pointers && features.records, 6),
                    Self::record_pointer,
                ),
                (when(features.strings, 14), Self::string),
            ]);
        }
        for _ in 0..self.random.u32(1..=3) {
            self.register();
        }
    }

    /// What starts a declaration that is made here.
    pub(super) fn storage(&mut self) -> &'static str {
        let is_static = self.indentation == 0 && self.chance(60);
        if is_static { "static " } else { "" }
    }

    fn global_scalar(&mut self) -> Option<()> {
        let (name, ty) = (self.name("g"), self.integer_type());
        let storage = if self.indentation == 0 {
            self.storage()
        } else {
            "static "
        };
        self.emit(
            "$s$t $x«¦ = 0¦ = $K»;",
            &[('s', storage), ('t', ty), ('x', &name)],
        );
        let kind = self.pick(&[Kind::Addressable, Kind::Unaddressable]);
        self.declare(Item::new(&name, ty, kind));
        Some(())
    }

    fn addressable_local(&mut self) -> Option<()> {
        let (name, ty) = (self.name("v"), self.element_type());
        self.emit("$t $x = «0¦$K¦$V»;", &[('t', ty), ('x', &name)]);
        self.declare(Item::new(&name, ty, Kind::Addressable));
        Some(())
    }

    pub(super) fn register(&mut self) -> Option<()> {
        let name = self.name("x");
        let (ty, value) = match self.random.u8(..20) {
            0 => ("_Bool", "«0¦$V¦$C»"),
            1 => ("enum e0", "«A0¦B0¦C0¦$K»"),
            2..12 if self.features.floats => (self.pick(&["float", "double"]), "«0¦$F¦$F»"),
            _ => (self.integer_type(), "«0¦0¦0¦$K¦$K¦$V¦$E¦$I»"),
        };
        self.emit(&format!("{ty} {name} = {value};"), &[]);
        self.declare(Item::new(&name, ty, Kind::Register));
        Some(())
    }

    fn constants(&mut self, most: i64) -> String {
        let count = if self.chance(60) {
            most
        } else {
            self.random.i64(1..=most)
        };
        let values: Vec<String> = (0..count)
            .map(|_| self.fill("«0¦1¦$S¦$S¦$L - 1¦$K»", &[]))
            .collect();
        values.join(", ")
    }

    fn array(&mut self) -> Option<()> {
        let (name, ty, storage) = (self.name("a"), self.element_type(), self.storage());
        let dimensions = self.pick(&[1, 1, 1, 1, 1, 2, 2, 3]);
        let lengths: Vec<i64> = (0..dimensions)
            .map(|_| self.length().min(16 / dimensions))
            .collect();
        let shape: String = lengths.iter().map(|length| format!("[{length}]")).collect();
        let values = match dimensions {
            1 if self.chance(15) => self.fill("[1] = $K, [0 ... 1] = $S", &[]),
            _ if self.chance(50) => self.constants(lengths[0]),
            _ => "0".to_owned(),
        };
        self.line(&format!("{storage}{ty} {name}{shape} = {{{values}}};"));
        let lengths = lengths.iter().map(i64::to_string).collect();
        self.declare(Item::new(
            &name,
            ty,
            Kind::Array {
                lengths,
                decays: true,
            },
        ));
        Some(())
    }

    fn table(&mut self) -> Option<()> {
        let (name, ty, length) = (self.name("t"), self.integer_type(), self.length());
        let values = self.constants(length);
        self.line(&format!(
            "static const {ty} {name}[{length}] = {{{values}}};"
        ));
        self.declare(Item::array(&name, ty, &length.to_string()).read_only());
        Some(())
    }

    fn record_type(&mut self) {
        let is_union = !self.records.is_empty() && self.chance(60);
        let ty = self.name(if is_union { "union u" } else { "struct s" });
        let count = self.random.u32(2..=4);
        let mut fields = String::new();
        let mut members = Vec::new();
        for index in 0..count {
            let (field, member) = self.member(is_union, index == count - 1);
            fields += &format!("{field}; ");
            members.push(member);
        }
        self.emit(
            "$t { $f}«¦¦¦¦¦ __attribute__((packed))»;",
            &[('t', &ty), ('f', &fields)],
        );
        self.records.push((ty, members));
    }

    /// An array at the end of a structure would have no firm length behind a pointer.
    fn member(&mut self, in_union: bool, is_last: bool) -> (String, Item) {
        let (name, ty) = (self.name("m"), self.element_type());
        match self.random.u8(..10) {
            0..3 if !is_last => {
                let length = self.length().to_string();
                let field = format!("{ty} {name}[{length}]");
                let (lengths, decays) = (vec![length], false);
                (field, Item::new(&name, ty, Kind::Array { lengths, decays }))
            }
            3..5 => {
                let field = self.fill(
                    "«int¦unsigned¦unsigned¦signed char» $x : «1¦2¦3¦4¦5¦7¦8»",
                    &[('x', &name)],
                );
                (field, Item::new(&name, "int", Kind::Unaddressable))
            }
            5 if self.features.floats => (
                format!("float {name}"),
                Item::new(&name, "float", Kind::Unaddressable),
            ),
            _ => {
                let kind = if in_union {
                    Kind::Unaddressable
                } else {
                    Kind::Addressable
                };
                (format!("{ty} {name}"), Item::new(&name, ty, kind))
            }
        }
    }

    pub(super) fn record(&mut self) -> Option<()> {
        let (ty, members) = self.pick(&self.records.clone());
        let (name, storage) = (self.name("s"), self.storage());
        let scalar = members.iter().rfind(|member| member.is_scalar())?;
        let bindings = [
            ('s', storage),
            ('t', &ty),
            ('x', &name),
            ('m', &scalar.text),
        ];
        self.emit("$s$t $x = {«0¦0¦$K¦.$m = $K»};", &bindings);
        self.declare(Item::new(&name, &ty, Kind::Record));
        Some(())
    }
}
