//! Where in a file each contract is tested.
//!
//! A `requires` is tested on entry, and an `ensures` after each call in a function that relies on it.
//! An invariant is tested where such a function gets hold of an object: on entry, or where its
//! outermost block sets a local pointer to one. Further in, the object may be half updated.

use std::collections::BTreeSet;

use loophead_c::preprocess::Flags;
use loophead_c::{
    Body, Expr, ExprKind, Function, Initializer, Linkage, Local, Span, Statement, StatementKind,
    Type, Unit,
};
use loophead_oracle::within_reach;

use super::assertions::Assertions;
use super::{Contract, Reliance};

pub(super) fn add(
    (unit, units): (&Unit, &[Unit]),
    reliance: &Reliance,
    all: &BTreeSet<&Contract>,
    assertions: &mut Assertions,
) {
    let own = BTreeSet::from_iter(reliance.values().flatten());
    let defined = unit.functions().iter();
    for function in defined.filter(|it| it.defined && !unit.in_system_header(it.item)) {
        let callers = if function.linkage == Linkage::External {
            all
        } else {
            &own
        };
        let required = callers
            .iter()
            .filter(|it| it.kind == "requires" && *it.owner == *function.name);
        let required = Vec::from_iter(required.copied());
        let relied = Vec::from_iter(reliance.get(&*function.name).into_iter().flatten());
        let place = unit.locate(function.item, function.span);
        if (!required.is_empty() || !relied.is_empty())
            && assertions.done.insert((place.path, place.bytes.start))
            && let Some(body) = unit.body(function.id)
        {
            let mut writer = Writer {
                unit,
                units,
                function,
                body: &body,
                assertions,
            };
            writer.write(&required, &relied);
        }
    }
}

struct Writer<'a> {
    unit: &'a Unit,
    units: &'a [Unit],
    function: &'a Function,
    body: &'a Body,
    assertions: &'a mut Assertions,
}

/// Whether the value is a call that may give an object which is not yet set.
fn may_be_fresh(value: &Expr, unit: &Unit) -> bool {
    match &value.kind {
        ExprKind::Convert { operand, .. } => may_be_fresh(operand, unit),
        ExprKind::Call(call) => {
            let callee = call.function().and_then(|it| unit.function(it));
            let allocates =
                |it: &Function| unit.mentions(it.item).iter().any(|it| it.contains("alloc"));
            callee.is_none_or(|it| !it.defined || allocates(it))
        }
        _ => false,
    }
}

impl<'a> Writer<'a> {
    fn is_written_out(&self, token: u32) -> bool {
        let token = self.unit.tokens(self.function.item).get(token as usize);
        token.is_some_and(|it| !it.has(Flags::MACRO_BODY | Flags::MACRO_ARGUMENT))
    }

    fn insert_after(&mut self, token: u32, text: String) {
        let span = Span {
            start: token,
            end: token + 1,
        };
        let place = self.unit.locate(self.function.item, span);
        let additions = self.assertions.additions.entry(place.path).or_default();
        additions.push((place.bytes.end, text));
    }

    /// They go into a declaration, since C89 wants no statement before one.
    fn run_after(&mut self, token: u32, statements: String) {
        if !statements.is_empty() {
            self.insert_after(
                token,
                format!(" int lh_after_{token} = ({{ {statements} 0; }});"),
            );
        }
    }

    fn mentions(&self, name: &str) -> bool {
        self.unit
            .mentions(self.function.item)
            .iter()
            .any(|it| **it == *name)
    }

    fn is_declared(&self, name: &str) -> bool {
        self.unit
            .declarations_of(name)
            .any(|it| it < self.function.item)
    }

    fn parameters(&self) -> impl Iterator<Item = (&'a str, &'a Type)> + use<'a> {
        let body = self.body;
        let locals = body.parameters.iter().map(|it| &body.locals[it.0 as usize]);
        locals.filter_map(|it| Some((it.name.as_deref()?, &it.ty)))
    }

    fn statement(&mut self, contract: &Contract, names: Vec<(String, String)>) -> Option<String> {
        let is_known = |name: &&str| names.iter().any(|it| it.0 == *name) || self.is_declared(name);
        contract
            .condition()?
            .free_names()
            .iter()
            .all(is_known)
            .then_some(())?;
        self.assertions
            .statement(contract, &self.function.name, names)
    }

    fn write(&mut self, required: &[&Contract], relied: &[&Contract]) {
        let Span { start, end } = self.body.root.span;
        if !self.is_written_out(start) || !self.is_written_out(end - 1) {
            return;
        }
        let of_kind =
            |kind: &str| Vec::from_iter(relied.iter().copied().filter(|it| it.kind == kind));
        let names = Vec::from_iter(
            self.parameters()
                .map(|it| (it.0.to_owned(), it.0.to_owned())),
        );
        let required = required
            .iter()
            .filter_map(|it| self.statement(it, names.clone()));
        let mut on_entry: String = required.collect();
        let invariants = of_kind("invariant");
        let globals = self.unit.globals().iter().filter(|it| {
            self.mentions(&it.name)
                && self.is_declared(&it.name)
                && names.iter().all(|own| own.0 != *it.name)
        });
        let globals = Vec::from_iter(globals.map(|it| (&*it.name, &it.ty)));
        for (name, ty) in self.parameters().chain(globals) {
            on_entry += &self.invariants_of(name, ty, &invariants);
        }
        for contract in &invariants {
            if self.unit.global(&contract.owner).is_some() {
                on_entry.extend(self.statement(contract, Vec::new()));
            }
        }
        self.run_after(start, on_entry);
        self.after_copies(&self.body.root, &invariants);
        for contracts in of_kind("ensures").chunk_by(|first, second| first.owner == second.owner) {
            if let Some(definition) = self.watching_macro(contracts) {
                let name = &contracts[0].owner;
                let flag = format!("LH_WATCHES_{name}");
                self.insert_after(
                    start,
                    format!("\n#ifndef {name}\n#define {flag}\n{definition}\n#endif\n"),
                );
                self.insert_after(
                    end - 1,
                    format!("\n#ifdef {flag}\n#undef {flag}\n#undef {name}\n#endif\n"),
                );
            }
        }
    }

    fn invariants_of(&mut self, value: &str, ty: &Type, invariants: &[&Contract]) -> String {
        let mut text = String::new();
        for reached in within_reach(value, ty, &|field| self.mentions(field)) {
            for contract in invariants {
                let owner = self.unit.type_named(&contract.owner);
                if owner.is_some_and(|it| it.as_record() == reached.record.as_record())
                    && let Some(statement) = self.statement(contract, reached.fields.clone())
                {
                    text.extend(reached.absences.iter().map(|it| format!("if (!{it}) ")));
                    text += &statement;
                }
            }
        }
        text
    }

    /// The local in `struct s *p = (struct s *)q->data;` or `p = q->next;`.
    fn copied_to(&self, statement: &'a Statement) -> Option<&'a Local> {
        let (local, value) = match &statement.kind {
            StatementKind::Declare(local, Some(Initializer::Value(value))) => (local, value),
            StatementKind::Expression(Expr {
                kind: ExprKind::Assign { target, value },
                ..
            }) => match &target.kind {
                ExprKind::Local(local) => (local, &**value),
                _ => return None,
            },
            _ => return None,
        };
        let local = &self.body.locals[local.0 as usize];
        (local.ty.is_pointer() && !may_be_fresh(value, self.unit)).then_some(local)
    }

    fn after_copies(&mut self, root: &'a Statement, invariants: &[&Contract]) {
        let StatementKind::Block(statements) = &root.kind else {
            return;
        };
        let tokens = self.unit.tokens(self.function.item);
        for statement in statements {
            let last = statement.span.end.saturating_sub(1);
            let semicolon = [last, last + 1]
                .into_iter()
                .find(|it| self.is_written_out(*it) && tokens[*it as usize].text.as_str() == ";");
            if let Some((local, semicolon)) = self.copied_to(statement).zip(semicolon)
                && let Some(name) = &local.name
            {
                let statements = self.invariants_of(name, &local.ty, invariants);
                self.run_after(semicolon, statements);
            }
        }
    }

    /// A macro of the callee's own name, which tests its `ensures` after each call.
    fn watching_macro(&mut self, contracts: &[&Contract]) -> Option<String> {
        let callee = self.unit.function(&contracts.first()?.owner)?;
        // The contract is in the definition's names.
        let definitions = [self.unit]
            .into_iter()
            .chain(self.units)
            .filter_map(|it| it.function(&callee.name));
        let mut definitions = definitions.filter(|it| it.defined && it.linkage == callee.linkage);
        let signature = definitions
            .next()
            .unwrap_or(callee)
            .ty
            .as_function()
            .filter(|it| it.prototyped && !it.result.is_void())?;
        self.mentions(&callee.name).then_some(())?;
        let conditions = Vec::from_iter(contracts.iter().filter_map(|it| it.condition()));
        let used = Vec::from_iter(conditions.iter().flat_map(|it| it.free_names()));
        let mut names = vec![("result".to_owned(), "lh_result".to_owned())];
        let (mut formals, mut copies, mut actuals) = (Vec::new(), String::new(), String::new());
        for (index, parameter) in signature.parameters.iter().enumerate() {
            let (name, mut actual) = (parameter.name_in_contracts(index), format!("lh_{index}"));
            formals.push(actual.clone());
            if used.contains(&&*name) {
                copies += &format!("__auto_type lh_copy_{index} = ((void)0, {actual}); ");
                actual = format!("lh_copy_{index}");
                names.push((name.to_string(), actual.clone()));
            }
            actuals += &format!("{}{actual}", if index == 0 { "" } else { ", " });
        }
        if signature.variadic {
            formals.push("...".to_owned());
            actuals += ", ##__VA_ARGS__";
        }
        let tests: String = contracts
            .iter()
            .filter_map(|it| self.statement(it, names.clone()))
            .collect();
        let (name, formals) = (&callee.name, formals.join(", "));
        Some(format!(
            "#define {name}({formals}) ({{ {copies}__auto_type lh_result = {name}({actuals}); {tests}lh_result; }})"
        ))
    }
}
