//! Prints trees compactly. Reads of lvalues and decays are left out; conversions are `type(value)`.

use loophead_c::*;

pub fn function(unit: &Unit, name: &str) -> String {
    let body = unit
        .function(name)
        .and_then(|it| unit.body(it.id))
        .expect("the function is defined");
    let text = Printer(&body.locals, &body.labels).statement(&body.root);
    text[1..text.len() - 1].to_owned()
}

pub fn global(unit: &Unit, name: &str) -> String {
    let global = unit.global(name).expect("the variable is declared");
    format!(
        "{}{}",
        ty(&global.ty),
        Printer(&[], &[]).initializer(global.initializer.as_ref())
    )
}

fn join<T>(items: &[T], separator: &str, show: impl Fn(&T) -> String) -> String {
    items.iter().map(show).collect::<Vec<_>>().join(separator)
}

pub fn ty(it: &Type) -> String {
    let volatile = if it.qualifiers.is_volatile && it.as_array().is_none() {
        "volatile "
    } else {
        ""
    };
    let name = match it.kind() {
        TypeKind::Integer(it) => format!("{}{}", if it.signed { 'i' } else { 'u' }, it.bits),
        TypeKind::Pointer(pointee) => format!("*{}", ty(pointee)),
        TypeKind::Array(element, length) => match length {
            ArrayLength::Fixed(length) => format!("[{length}]{}", ty(element)),
            ArrayLength::Variable(local) => format!("[%{}]{}", local.0, ty(element)),
            ArrayLength::Unspecified => format!("[]{}", ty(element)),
            ArrayLength::Unknown => format!("[?]{}", ty(element)),
        },
        TypeKind::Function(it) => format!(
            "fn({}){}",
            join(&it.parameters, ",", |it| ty(&it.ty)),
            ty(&it.result)
        ),
        TypeKind::Record(record) => format!("{record:?}"),
        TypeKind::Float(kind) => format!("{kind:?}").to_lowercase(),
        TypeKind::Void => "void".into(),
        TypeKind::Unknown => "?".into(),
        _ => format!("opaque{}", it.size().unwrap_or(0)),
    };
    format!("{volatile}{name}")
}

struct Printer<'a>(&'a [Local], &'a [Label]);

impl Printer<'_> {
    fn local(&self, id: &LocalId) -> String {
        self.0[id.0 as usize]
            .name
            .as_ref()
            .map_or(format!("%{}", id.0), |name| name.to_string())
    }

    fn label(&self, id: &LabelId) -> String {
        self.1[id.0 as usize].name.to_string()
    }

    fn statements(&self, statements: &[Statement]) -> String {
        join(statements, " ", |it| self.statement(it))
    }

    fn list(&self, expressions: &[Expr]) -> String {
        join(expressions, ", ", |it| self.expr(it))
    }

    fn optional(&self, expr: Option<&Expr>) -> String {
        expr.map(|it| self.expr(it)).unwrap_or_default()
    }

    fn statement(&self, statement: &Statement) -> String {
        use StatementKind::*;
        match &statement.kind {
            Block(statements) => format!("{{{}}}", self.statements(statements)),
            Expression(expr) => format!("{};", self.expr(expr)),
            Declare(id, value) => format!(
                "{}:{}{};",
                self.local(id),
                ty(&self.0[id.0 as usize].ty),
                self.initializer(value.as_ref())
            ),
            If {
                branches,
                otherwise,
            } => {
                let chain = join(branches, " else ", |(test, then)| {
                    format!("if {} {}", self.expr(test), self.statement(then))
                });
                chain
                    + &otherwise
                        .as_ref()
                        .map(|it| format!(" else {}", self.statement(it)))
                        .unwrap_or_default()
            }
            Loop(it) => {
                let keyword = if it.tests_first { "loop" } else { "do" };
                let (test, step) = (
                    self.optional(it.test.as_ref()),
                    self.optional(it.step.as_ref()),
                );
                format!("{keyword}[{test};{step}] {}", self.statement(&it.body))
            }
            Switch { value, body } => {
                format!("switch {} {}", self.expr(value), self.statement(body))
            }
            Case(values) => values
                .as_ref()
                .map_or("case ?:".into(), |it| format!("case {it:?}:")),
            Label(label) => format!("{}:", self.label(label)),
            Goto(label) => format!("goto {};", self.label(label)),
            ComputedGoto(target) => format!("goto *{};", self.expr(target)),
            Return(value) => format!("return {};", self.optional(value.as_ref())),
            OpenMp(it) => format!("(omp {})", self.statement(&it.body)),
            Asm(it) => format!(
                "asm({}: {}: {});",
                self.list(&it.outputs),
                self.list(&it.inputs),
                join(&it.labels, ",", |it| self.label(it))
            ),
            Broken(broken) => format!("{};", self.broken(broken)),
            other => format!("{other:?};").to_lowercase(),
        }
    }

    fn broken(&self, broken: &Broken) -> String {
        let mut words: Vec<String> = broken.locals.iter().map(|it| self.local(it)).collect();
        words.extend(
            broken
                .globals
                .iter()
                .chain(&broken.functions)
                .map(|it| it.to_string()),
        );
        words.extend(broken.labels.iter().map(|it| self.label(it)));
        words.extend(broken.may_jump.then(|| "jumps".into()));
        format!("<{}>", words.join(" "))
    }

    fn initializer(&self, initializer: Option<&Initializer>) -> String {
        match initializer {
            None => String::new(),
            Some(Initializer::Value(value)) => format!("={}", self.expr(value)),
            Some(Initializer::Unknown(values)) => format!("=?{{{}}}", self.list(values)),
            Some(Initializer::Parts(parts)) => format!(
                "={{{}}}",
                join(parts, ", ", |it| format!(
                    "{}:{}",
                    it.offset,
                    self.expr(&it.value)
                ))
            ),
        }
    }

    fn expr(&self, expr: &Expr) -> String {
        use ExprKind::*;
        let show = |it: &Expr| self.expr(it);
        match &expr.kind {
            Integer(value) => value.to_string(),
            Float(value) => format!("{value:?}"),
            String(units) => format!("{units:?}"),
            Local(local) => self.local(local),
            Global(name) | Function(name) => name.to_string(),
            Undeclared(name) => format!("?{name}"),
            Load(inner) | Decay(inner) => show(inner),
            Deref(pointer) => format!("(*{})", show(pointer)),
            AddressOf(place) => format!("&{}", show(place)),
            Index { base, index } => format!("{}[{}]", show(base), show(index)),
            Member { base, field } => {
                format!("{}.{}", show(base), field.name.as_deref().unwrap_or("_"))
            }
            UnknownMember(base) => format!("{}.?", show(base)),
            CompoundLiteral(_, value) => {
                format!("({}{})", ty(&expr.ty), self.initializer(Some(value)))
            }
            Convert { operand, .. } => format!("{}({})", ty(&expr.ty), show(operand)),
            Unary(operator, operand) => format!("{operator:?}({})", show(operand)),
            Binary(operator, left, right) => {
                format!("{operator:?}({}, {})", show(left), show(right))
            }
            PointerOffset {
                pointer,
                offset,
                subtract,
            } => format!(
                "({} {} {})",
                show(pointer),
                if *subtract { '-' } else { '+' },
                show(offset)
            ),
            PointerDifference(left, right) => format!("Distance({}, {})", show(left), show(right)),
            And(left, right) => format!("({} && {})", show(left), show(right)),
            Or(left, right) => format!("({} || {})", show(left), show(right)),
            Conditional {
                test,
                then,
                otherwise,
            } => format!("({} ? {} : {})", show(test), show(then), show(otherwise)),
            OrElse { value, otherwise } => format!("({} ?: {})", show(value), show(otherwise)),
            Comma(left, right) => format!("({}, {})", show(left), show(right)),
            Assign { target, value } => format!("{}={}", show(target), show(value)),
            Update(it) => {
                let old = if it.yields_old { "old " } else { "" };
                format!(
                    "({old}{} {:?}:{} {})",
                    show(&it.target),
                    it.operator,
                    ty(&it.computation),
                    show(&it.value)
                )
            }
            Call(it) => {
                let callee = it
                    .function()
                    .map_or_else(|| show(&it.callee), |name| name.to_string());
                format!(
                    "{callee}{}({})",
                    if it.maybe_macro { "!" } else { "" },
                    self.list(&it.arguments)
                )
            }
            Statements(statements, result) => format!(
                "({{{} => {}}})",
                self.statements(statements),
                self.optional(result.as_deref())
            ),
            LabelAddress(label) => format!("&&{}", self.label(label)),
            VaArg(list) => format!("va_arg:{}({})", ty(&expr.ty), show(list)),
            Opaque => "opaque".into(),
            Broken(broken) => self.broken(broken),
        }
    }
}
