//! One function or variable, as far as it depends on nothing else in the program.

use std::sync::Arc;

use loophead_c::{Attributes, Function, Global, Linkage, RecordKey, Type, Unit};
use loophead_lower::{Flow, Gaps, InitialValue, Symbol, Uses};

use crate::code::Code;
use crate::program::cache::{Key, digest};
use crate::program::guarded;

pub(in crate::program) struct Outline {
    /// Covers all that its findings depend on. Typing inside a gap mostly leaves it as it is.
    pub key: Key,
    /// Covers all that the links between functions depend on.
    pub shape: Key,
    pub symbol: Symbol,
    /// It is reported: it stands in the opened file, and its name has no meaning of its own.
    pub is_own: bool,
    /// Or else why there is none.
    pub flow: Result<Flow, String>,
    pub gaps: Gaps,
    /// Without a flow, all that its tokens could do.
    guessed_uses: Uses,
    pub statics: Vec<Arc<Variable>>,
}

pub(in crate::program) struct Variable {
    pub key: Key,
    pub symbol: Symbol,
    pub initial: InitialValue,
    pub size: Option<u64>,
    /// Declared `const`, with a content that the linker will not replace.
    pub is_fixed: bool,
    /// Something other than the program's code may reach it.
    pub is_exposed: bool,
    pub is_scalar: bool,
    pub is_thread_local: bool,
    /// Its type, or that of its elements, if it is a structure.
    pub record: Option<RecordKey>,
}

/// Whether the attributes let code reach a name without mentioning it.
pub(super) fn is_exposed(attributes: &Attributes) -> bool {
    let Attributes {
        weak,
        used,
        section,
        constructor,
        interrupt,
        alias,
        assembler_name,
        ..
    } = attributes;
    *weak
        || *used
        || *section
        || *constructor
        || *interrupt
        || alias.is_some()
        || assembler_name.is_some()
}

/// What a name at file scope stands for.
pub(super) fn symbol_of(unit: &Unit, number: usize, name: &str) -> Option<Symbol> {
    let function = unit.function(name).map(|it| (&it.name, it.linkage));
    let (name, linkage) =
        function.or_else(|| unit.global(name).map(|it| (&it.name, it.linkage)))?;
    Some(Symbol::new(name, linkage, number as u32))
}

impl Outline {
    pub fn new(unit: &Unit, number: usize, function: &Function, fingerprint: Key) -> Outline {
        let _phase = tracing::trace_span!("mir").entered();
        let read = guarded(|| {
            let body = unit.body(function.id)?;
            if let Some(reason) = &body.refusal {
                return Some(Err(reason.text.clone()));
            }
            let flow = Flow::of(unit, number as u32, function, &body)?;
            let locals = &body.globals;
            let statics = locals.iter().filter(|global| global.defined);
            Some(Ok((
                flow,
                statics
                    .map(|global| Arc::new(Variable::of_local(unit, number, global, locals)))
                    .collect(),
            )))
        });
        let mut guessed_uses = Uses::default();
        let (flow, gaps, statics) =
            match read.and_then(|read| read.ok_or("its body could not be read")?) {
                Ok(((flow, gaps), statics)) => (Ok(flow), gaps, statics),
                Err(reason) => {
                    let names = unit.mentions(function.item).iter();
                    // The body may declare a name for itself.
                    let external = |name| Symbol::new(name, Linkage::External, number as u32);
                    guessed_uses.addressed = names
                        .map(|name| symbol_of(unit, number, name).unwrap_or_else(|| external(name)))
                        .collect();
                    guessed_uses.has_gaps = true;
                    (Err(reason), Gaps::default(), Vec::new())
                }
            };
        let symbol = Symbol::new(&function.name, function.linkage, number as u32);
        let uses = flow.as_ref().map_or(&guessed_uses, |flow| &flow.uses);
        let is_own =
            unit.in_main_file(function.item) && !flow.as_ref().is_ok_and(Flow::is_overridden);
        let key = match gaps.reasons.is_empty() {
            true => fingerprint,
            false => {
                let gaps = &gaps;
                let code = Code {
                    unit,
                    function,
                    gaps,
                };
                let (text, name) = (code.text(code.whole()), code.name_span());
                digest(&(&flow, text, code.whole(), name, is_own, number))
            }
        };
        Outline {
            key,
            gaps,
            shape: digest(&(&symbol, uses, &function.attributes, is_own, number)),
            symbol,
            is_own,
            flow,
            guessed_uses,
            statics,
        }
    }

    pub fn uses(&self) -> &Uses {
        self.flow
            .as_ref()
            .map_or(&self.guessed_uses, |flow| &flow.uses)
    }

    /// Those of its code, and those of its static variables' initialisers.
    pub fn all_uses(&self) -> impl Iterator<Item = &Uses> {
        let statics = self.statics.iter().map(|variable| &variable.initial.uses);
        [self.uses()].into_iter().chain(statics)
    }
}

impl Variable {
    pub fn new(
        unit: &Unit,
        number: usize,
        global: &Global,
        locals: &[Global],
        key: Key,
    ) -> Variable {
        let layers: Vec<&Type> =
            std::iter::successors(Some(&global.ty), |ty| Some(ty.as_array()?.0)).collect();
        let is_volatile = layers.iter().any(|ty| ty.qualifiers.is_volatile);
        let attributes = &global.attributes;
        // A tentative definition may give way to another file's.
        let is_final = global.initializer.is_some()
            || (global.linkage == Linkage::Internal && !attributes.section);
        let is_replaceable =
            attributes.weak || attributes.alias.is_some() || attributes.assembler_name.is_some();
        let initial = InitialValue::of(unit, number as u32, global, locals);
        Variable {
            key,
            symbol: Symbol::new(&global.name, global.linkage, number as u32),
            size: initial.size.filter(|_| !is_replaceable),
            initial,
            is_fixed: layers.iter().any(|ty| ty.qualifiers.is_const)
                && is_final
                && !is_volatile
                && !is_replaceable,
            is_exposed: is_volatile || is_exposed(attributes),
            is_scalar: global.ty.is_integer(),
            is_thread_local: global.thread_local,
            record: layers
                .last()
                .and_then(|ty| ty.as_record())
                .map(|record| record.key),
        }
    }

    /// Its key leaves out the rest of its function, which is edited more often.
    fn of_local(unit: &Unit, number: usize, global: &Global, locals: &[Global]) -> Variable {
        let variable = Variable::new(unit, number, global, locals, 0);
        let Variable {
            symbol,
            initial,
            size,
            is_fixed,
            is_exposed,
            is_scalar,
            is_thread_local,
            record,
            key: _,
        } = &variable;
        Variable {
            key: digest(&(
                symbol,
                initial,
                size,
                is_fixed,
                is_exposed,
                is_scalar,
                is_thread_local,
                record,
            )),
            ..variable
        }
    }
}
