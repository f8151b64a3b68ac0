//! Functions, and calls between them.

use super::scope::{Item, Kind};
use super::{Generator, when};

#[derive(Clone)]
enum Parameter {
    Number(&'static str),
    /// An array, and then its length.
    Buffer(&'static str),
    Reference(&'static str),
    Record(String),
}

#[derive(Clone)]
pub(super) struct Signature {
    name: String,
    /// `None` for `void`.
    result: Option<&'static str>,
    parameters: Vec<Parameter>,
    pub is_static: bool,
}

/// Whole helpers, as `$f($x, $y)`.
const SMALL_BODIES: [&str; 7] = [
    "return $x < 0 ? 0 : $x > $y ? $y : $x;",
    "return $x «<¦>» $y ? $x : $y;",
    "return $x >= 0 && $x < $y$D;",
    "return $E;",
    "if ($x «<=¦==» 0 || $x > 40) return «$y¦0¦$K»;\nreturn «¦1 + ¦$S + »$f($x - 1, «$y¦$y + 1¦$y - $S¦$x»);",
    "if ($x «>=¦==¦>» $L || $x < -9 || $x > 40) return «$x¦$y»;\n$B\nreturn $f($x + 1, «$y¦$y + 2¦$V»);",
    "$W «=¦+=» «$x¦$S»;\nreturn $V;",
];

/// `$c` is a call that has a value. C leaves open whether the variables are read before or after it.
const USES_OF_RESULT: [&str; 7] = [
    "$W = $c;",
    "$W = $c;",
    "$W «+=¦-=» $c;",
    "$W = «$V + $c¦$c - $V»;",
    "if ($c«¦ $R $K¦ $R $V») {\n$B\n}",
    "if ($C «&&¦||» $c) $W = $V;",
    "$c;",
];

impl Generator {
    pub(super) fn all_functions(&mut self) {
        for _ in 0..when(self.features.calls, self.random.u32(1..=3)) {
            self.choose(&[
                (4, Self::small_helper),
                (6, |this| this.function(2..=5)),
                (1, Self::mutual_recursion),
                (1, Self::handler),
            ]);
        }
        if self.features.files {
            self.begin_last_file();
        }
        self.function(if self.features.calls { 4..=8 } else { 6..=14 });
        self.main();
    }

    fn parameter(&mut self) -> Parameter {
        let features = self.features;
        self.choose(&[
            (8, |this| Some(Parameter::Number(this.integer_type()))),
            (when(features.floats, 4), |_| {
                Some(Parameter::Number("double"))
            }),
            (when(features.pointers, 4), |this| {
                Some(Parameter::Buffer(this.element_type()))
            }),
            (when(features.strings, 2), |_| {
                Some(Parameter::Buffer("char"))
            }),
            (when(features.pointers, 4), |this| {
                Some(Parameter::Reference(this.element_type()))
            }),
            (when(features.records, 5), |this| {
                Some(Parameter::Record(this.records.first()?.0.clone()))
            }),
        ])
    }

    fn signature(&mut self, result: Option<&'static str>, parameters: Vec<Parameter>) -> Signature {
        Signature {
            name: self.name("f"),
            result,
            parameters,
            is_static: self.chance(match self.features {
                features if features.files => 25,
                features if features.calls => 65,
                _ => 15,
            }),
        }
    }

    /// Writes the definition, with what `body` writes given the names of the numbers.
    fn define(&mut self, signature: &Signature, body: impl FnOnce(&mut Self, &[String])) {
        let mut items = Vec::new();
        let parameters = signature.parameters.iter();
        let listed: Vec<String> = parameters
            .map(|it| self.declarator(it, &mut items))
            .collect();
        let listed = if listed.is_empty() {
            "void".to_owned()
        } else {
            listed.join(", ")
        };
        let storage = if signature.is_static { "static " } else { "" };
        let result = signature.result.unwrap_or("void");
        self.line(&format!(
            "{storage}{result} {}({listed}) {{",
            signature.name
        ));
        self.scoped(|this| {
            let names: Vec<String> = items.iter().map(|item| item.text.clone()).collect();
            items.into_iter().for_each(|item| this.declare(item));
            let leave = this.fill(
                signature.result.map_or("return;", |_| "return «0¦-1¦$K»;"),
                &[],
            );
            this.jumps.push(leave);
            body(this, &names);
        });
        self.line("}");
    }

    fn declarator(&mut self, parameter: &Parameter, items: &mut Vec<Item>) -> String {
        let name = self.name("k");
        let (item, text) = match parameter {
            Parameter::Number(ty) => (Item::new(&name, ty, Kind::Register), format!("{ty} {name}")),
            Parameter::Buffer(ty) => {
                let length = self.name("n");
                items.push(Item::new(&length, "int", Kind::Register).read_only());
                (
                    Item::array(&name, ty, &length),
                    format!("{ty} *{name}, int {length}"),
                )
            }
            Parameter::Reference(ty) => (
                Item::new(&name, ty, Kind::Reference),
                format!("{ty} *{name}"),
            ),
            Parameter::Record(ty) => (
                Item::new(&name, ty, Kind::RecordPointer),
                format!("{ty} *{name}"),
            ),
        };
        items.push(item);
        text
    }

    fn function(&mut self, size: std::ops::RangeInclusive<i32>) -> Option<()> {
        let parameters = (0..self.random.u32(..=3))
            .map(|_| self.parameter())
            .collect();
        let result = self.chance(70).then(|| self.integer_type());
        let signature = self.signature(result, parameters);
        self.statements_left = self.random.i32(size);
        self.define(&signature, |this, _| {
            this.locals();
            while this.statements_left > 0 {
                this.statement();
            }
            // The loop shows what is known at the end, even where there are no hovers.
            this.emit("while ($V + 0u + $V + $V == 77 && $?) ;", &[]);
            this.emit(result.map_or("", |_| "return «$V¦$V¦$E»;"), &[]);
        });
        self.functions.push(signature);
        Some(())
    }

    fn binary_signature(&mut self) -> Signature {
        self.signature(Some("int"), vec![Parameter::Number("int"); 2])
    }

    fn define_small(&mut self, signature: &Signature, template: &str, callee: &str) {
        self.statements_left = 2;
        self.define(signature, |this, names| {
            this.emit(
                template,
                &[('f', callee), ('x', &names[0]), ('y', &names[1])],
            );
        });
    }

    fn small_helper(&mut self) -> Option<()> {
        let (signature, template) = (self.binary_signature(), self.pick(&SMALL_BODIES));
        self.define_small(&signature, template, &signature.name);
        self.functions.push(signature);
        Some(())
    }

    fn mutual_recursion(&mut self) -> Option<()> {
        let [first, second] = [(); 2].map(|()| self.binary_signature());
        let storage = if second.is_static { "static " } else { "" };
        self.line(&format!("{storage}int {}(int, int);", second.name));
        for (own, other) in [(&first, &second), (&second, &first)] {
            let template = self.pick(&SMALL_BODIES[4..6]);
            self.define_small(own, template, &other.name);
        }
        self.functions.extend([first, second]);
        Some(())
    }

    /// A function that unseen code calls back, and one that lets it.
    fn handler(&mut self) -> Option<()> {
        let [handler, user] = [(); 2].map(|()| self.signature(None, Vec::new()));
        for (signature, template) in [
            (&handler, "$B"),
            (&user, "on_event($f);\n$W = $K;\npoll_events();\n$B"),
        ] {
            self.statements_left = 2;
            self.define(signature, |this, _| {
                this.emit(template, &[('f', &handler.name)]);
            });
        }
        self.functions.push(user);
        Some(())
    }

    /// Calls the functions in many orders, and the last one always.
    fn main(&mut self) {
        let signature = Signature {
            name: "main".to_owned(),
            is_static: false,
            ..self.signature(Some("int"), Vec::new())
        };
        self.define(&signature, |this, _| {
            let functions = this.functions.clone();
            let calls: Vec<String> = functions.iter().map(|it| this.call_from_main(it)).collect();
            this.emit(
                "«for (int round = 0; round < 3; round++) ¦while (more()) ¦»{",
                &[],
            );
            for (index, call) in calls.iter().enumerate() {
                let is_needed = index == calls.len() - 1 || !functions[index].is_static;
                let guard = if index == calls.len() - 1 {
                    ""
                } else {
                    "if ($?) "
                };
                if is_needed || this.chance(30) {
                    this.emit(&format!("{guard}{call};"), &[]);
                }
            }
            this.emit("}\nreturn 0;", &[]);
        });
    }

    /// Declares whatever objects the call lacks.
    fn call_from_main(&mut self, callee: &Signature) -> String {
        let arguments = callee.parameters.iter().map(|parameter| {
            loop {
                if let Parameter::Number(ty) = parameter {
                    let input = if *ty == "double" {
                        "__VERIFIER_nondet_double()"
                    } else {
                        "«$I¦$I¦$I¦$K»"
                    };
                    break self.fill(input, &[]);
                }
                if let Some(argument) = self.argument(parameter).filter(|_| self.chance(70)) {
                    break argument;
                }
                self.object_for(parameter);
            }
        });
        format!(
            "{}({})",
            callee.name,
            arguments.collect::<Vec<_>>().join(", ")
        )
    }

    fn object_for(&mut self, parameter: &Parameter) {
        let (name, length) = (self.name("w"), self.length().to_string());
        let (item, shape) = match parameter {
            Parameter::Buffer(ty) => (Item::array(&name, ty, &length), format!("[{length}]")),
            Parameter::Record(ty) => (Item::new(&name, ty, Kind::Record), String::new()),
            Parameter::Number(ty) | Parameter::Reference(ty) => {
                (Item::new(&name, ty, Kind::Addressable), String::new())
            }
        };
        self.emit(&format!("{} {name}{shape} = {{«0¦$S»}};", item.ty), &[]);
        self.declare(item);
    }

    fn argument(&mut self, parameter: &Parameter) -> Option<String> {
        match parameter {
            Parameter::Number("double") => Some(self.float_expression(1)),
            Parameter::Number(_) => Some(self.fill("«$V¦$V¦$K¦$V + $S¦$V % $L¦$I»", &[])),
            Parameter::Buffer(ty) => {
                let buffer = self.find(|it| it.is_buffer() && it.ty == *ty && it.is_writable)?;
                let bindings = [('a', &*buffer.text), ('n', &buffer.lengths()[0])];
                Some(self.fill("$a, $n$D", &bindings))
            }
            Parameter::Reference(ty) if self.features.handovers && self.chance(50) => {
                let buffer = self.find(|it| it.is_buffer() && it.ty == *ty && it.is_writable)?;
                let index = self.index(&buffer.lengths()[0]);
                Some(self.fill("«&$a[$i]¦$a + ($i)»", &[('a', &buffer.text), ('i', &index)]))
            }
            Parameter::Reference(ty) => self.reference_source(ty, false),
            Parameter::Record(ty) => self.record_source(ty),
        }
    }

    pub(super) fn call(&mut self) -> Option<()> {
        let callee = self.random.choice(&self.functions)?.clone();
        let arguments = callee.parameters.iter().map(|it| self.argument(it));
        let arguments = arguments.collect::<Option<Vec<_>>>()?.join(", ");
        let call = format!("{}({arguments})", self.designator(&callee));
        match callee.result {
            Some(_) => self.emit_one_of(&USES_OF_RESULT, &[('c', &call)]),
            None => self.emit("$c;", &[('c', &call)]),
        }
    }

    /// The function's name, or a pointer that may lead to it or to another of its type.
    fn designator(&mut self, callee: &Signature) -> String {
        let is_binary = |it: &&Signature| {
            let has_numbers = matches!(
                it.parameters[..],
                [Parameter::Number("int"), Parameter::Number("int")]
            );
            has_numbers && it.result == Some("int")
        };
        let others: Vec<_> = self
            .functions
            .iter()
            .filter(is_binary)
            .map(|it| it.name.clone())
            .collect();
        if !is_binary(&callee) || self.chance(65) {
            return callee.name.clone();
        }
        let (other, pointer) = (self.pick(&others), self.name("fp"));
        let bindings = [('f', &*callee.name), ('g', &other), ('p', &pointer)];
        if self.chance(50) {
            self.emit("int (*$p)(int, int) = «$f¦$C ? $f : $g»;", &bindings);
            return pointer;
        }
        self.emit(
            "«static ¦»int (*«const ¦»$p[2])(int, int) = {$f, $g};",
            &bindings,
        );
        self.fill("$p[$V & 1]", &bindings)
    }
}
