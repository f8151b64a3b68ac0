//! Evaluates stated contracts where functions begin and end.
//!
//! A run ends at the first contract that fails. So an invariant that is broken on entry was broken
//! by the caller, and one that is broken on return by the function itself.

use loophead_c::{Annotation, Call, Expr, Function, Span, Type};
use loophead_contracts::stated::{self, ClauseKind, Expression};

use super::Writer;
use super::conditions::Evaluation;
use super::reach::within_reach;
use crate::claims::{Claims, Point};

/// Where a function keeps what it returns, for its `ensures`.
pub(super) const RESULT: &str = "lh_result";

type Selector = fn(&ClauseKind) -> Option<&Expression>;

const REQUIRES: Selector = |kind| match kind {
    ClauseKind::Requires(condition) => Some(condition),
    _ => None,
};
const ENSURES: Selector = |kind| match kind {
    ClauseKind::Ensures(condition) => Some(condition),
    _ => None,
};
const INVARIANT: Selector = |kind| match kind {
    ClauseKind::Invariant(condition) => Some(condition),
    _ => None,
};

/// The conditions for one function, as C.
#[derive(Default)]
struct Conditions {
    /// Declarations that must come before the body.
    on_entry: Vec<String>,
    /// How many clauses a run cannot evaluate.
    unwatched: u64,
}

impl Conditions {
    fn of(
        &mut self,
        annotation: &Annotation,
        selector: Selector,
        names: &[(String, String)],
    ) -> Vec<String> {
        let mut evaluation = Evaluation {
            names: names.to_vec(),
            on_entry: &mut self.on_entry,
        };
        let clauses = stated::parse(&annotation.text).unwrap_or_default();
        let selected = clauses.iter().filter_map(|clause| {
            let condition = evaluation.number(selector(&clause.kind)?);
            let condition = condition.filter(|_| clause.guard.is_none());
            self.unwatched += u64::from(condition.is_none());
            condition
        });
        selected.collect()
    }

    /// The invariants of the structures that `value` holds or leads to.
    fn of_object(&mut self, value: &str, ty: &Type) -> Vec<String> {
        let mut conditions = Vec::new();
        for reached in within_reach(value, ty, &|_| true) {
            let absent: String = reached
                .absences
                .iter()
                .map(|it| format!("{it} || "))
                .collect();
            let definition = reached.record.as_record().and_then(|it| it.definition());
            for annotation in definition.iter().flat_map(|it| it.annotations.iter()) {
                let own = self.of(annotation, INVARIANT, &reached.fields);
                conditions.extend(own.iter().map(|it| format!("({absent}{it})")));
            }
        }
        conditions
    }
}

fn checks(site: &str, conditions: &[String]) -> String {
    let each = conditions.iter();
    each.map(|it| format!("lh_contract({site}, !!{it}); "))
        .collect()
}

fn copy_of(parameter: usize) -> String {
    format!("lh_parameter_{parameter}")
}

impl Writer<'_> {
    /// A place whose contracts any unproved check within `surroundings` answers for.
    fn contract_site(&mut self, span: Span, surroundings: std::ops::Range<usize>) -> usize {
        let site = self.add_site(Point::Contract, span, Claims::default());
        self.sites[site].surroundings = surroundings;
        site
    }

    fn site_of_function(&mut self, span: Span) -> usize {
        let whole = self.bytes(self.file.unit.item_span(self.item));
        self.contract_site(span, whole)
    }

    /// Whether the body has this word.
    fn names(&self, name: &str) -> bool {
        let Span { start, end } = self.body.root.span;
        (start..end).any(|at| self.token(at) == name)
    }

    /// What comes before a function's body. It also arranges the checks on return.
    pub(super) fn contract_prologue(&mut self, function: &Function) -> String {
        let mut text =
            "__attribute__((cleanup(lh_called))) int lh_call = lh_calling(LH_NOBODY); ".to_owned();
        let Some(signature) = function
            .ty
            .as_function()
            .filter(|_| self.file.has_contracts)
        else {
            return text;
        };
        let mut conditions = Conditions::default();
        let (mut required, mut ensured, mut kept) = (Vec::new(), Vec::new(), Vec::new());
        let parameters = self
            .body
            .parameters
            .iter()
            .map(|it| &self.body.locals[it.0 as usize]);
        // The analysis may or may not check what the body never looks at, so no one answers for that.
        let (mut copies, mut unseen) = (Vec::new(), Vec::new());
        for (index, (name, ty)) in parameters
            .filter_map(|it| Some((it.name.as_ref()?, &it.ty)))
            .enumerate()
        {
            text += &format!("__auto_type {} = {name}; ", copy_of(index));
            let list = if self.names(name) {
                &mut kept
            } else {
                &mut unseen
            };
            list.extend(conditions.of_object(&copy_of(index), ty));
            copies.push(copy_of(index));
        }
        let is_visible =
            |it: &&loophead_c::Global| self.file.first_mention(&it.name) < Some(self.item);
        for global in self.file.unit.globals().iter().filter(is_visible) {
            let list = if self.names(&global.name) {
                &mut kept
            } else {
                &mut unseen
            };
            list.extend(conditions.of_object(&global.name, &global.ty));
            for annotation in global.annotations.iter() {
                kept.extend(conditions.of(annotation, INVARIANT, &[]));
            }
        }
        for annotation in function.annotations.iter() {
            let parameters = annotation.parameters.iter().zip(&copies);
            let parameters = parameters
                .filter_map(|(name, copy)| Some((name.as_deref()?.to_owned(), copy.clone())));
            let names =
                Vec::from_iter(parameters.chain([("result".to_owned(), RESULT.to_owned())]));
            required.extend(conditions.of(annotation, REQUIRES, &names));
            ensured.extend(conditions.of(annotation, ENSURES, &names));
        }
        ensured.extend(conditions.of_object(RESULT, &signature.result));
        self.claims.unwatched_clauses += conditions.unwatched;
        // The site before a call's own stands for its whole function.
        text += &checks("lh_call - (lh_call >= 0)", &kept);
        text += &checks("lh_call", &required);
        text += &checks("LH_NOBODY", &unseen);
        self.before_unseen_code = checks("LH_NOBODY", &[&kept[..], &unseen].concat());
        text += &conditions.on_entry.join(" ");
        self.keeps_result = !ensured.is_empty() && !signature.result.is_void();
        if self.keeps_result {
            text += &format!(
                "__typeof__({}({})) {RESULT} = {{0}}; ",
                function.name,
                copies.join(", ")
            );
        }
        ensured.extend(kept);
        if !ensured.is_empty() {
            self.begin_full_expression();
            let on_return = checks(&self.site_of_function(function.span).to_string(), &ensured);
            text += &format!(
                "void lh_return(int *unused) {{ {on_return} }} __attribute__((cleanup(lh_return))) int lh_guard; "
            );
        }
        text
    }

    /// Tells the callee which sites answer for its contracts, and checks what a function pointer's
    /// type promises of the result.
    pub(super) fn call_under_contract(
        &mut self,
        text: String,
        call: &Call,
        whole: &Expr,
    ) -> String {
        if !self.file.has_contracts {
            return text;
        }
        let callee = call.function().and_then(|it| self.file.unit.function(it));
        // Unseen code may rely on an invariant, though that of the generated programs never does.
        if callee.is_some_and(|it| !it.defined && it.annotations.is_empty())
            && call.arguments.is_empty()
        {
            return format!("({{ {} {text}; }})", self.before_unseen_code);
        }
        let of_function = self.site_of_function(whole.span);
        let surroundings = match callee {
            Some(_) => self.lines(whole.span),
            // The check may stand where the function's address is taken.
            None => self.sites[of_function].surroundings.clone(),
        };
        let site = self.contract_site(whole.span, surroundings);
        // A file cannot check what only another file states.
        let is_unstated = callee.is_some_and(|it| it.annotations.is_empty());
        self.sites[site].is_excused = is_unstated;
        let pointed_at = call.callee.ty.pointee().and_then(Type::as_function);
        let mut promised = Vec::new();
        for annotation in pointed_at
            .filter(|_| callee.is_none())
            .iter()
            .flat_map(|it| it.annotations.iter())
        {
            let words = annotation
                .text
                .split(|it: char| !it.is_alphanumeric() && it != '_');
            let mut words = words.map(Some);
            match words.any(|word| annotation.parameters.iter().any(|it| it.as_deref() == word)) {
                true => {
                    self.claims.unwatched_clauses += u64::from(annotation.text.contains("ensures"))
                }
                false => promised.extend(Conditions::default().of(
                    annotation,
                    ENSURES,
                    &[("result".to_owned(), "lh_got".to_owned())],
                )),
            }
        }
        let text = match promised.is_empty() {
            true => text,
            false => format!(
                "__auto_type lh_got = {text}; {} lh_got",
                checks(&site.to_string(), &promised)
            ),
        };
        format!(
            "({{ __attribute__((cleanup(lh_called))) int lh_outer = lh_calling({site}); {text}; }})"
        )
    }
}
