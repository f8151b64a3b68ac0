//! One function or variable, as far as it depends on nothing else in the program.

use std::sync::Arc;

use loophead_c::{Attributes, Function, Global, Linkage, Name, RecordKey, Span, Type, Unit};
use loophead_mir::{Code, Gaps, InitialValue, Mir, Symbol, TeamUses, UnitId, Uses};

use super::signs::Signs;
use crate::cache::{Key, digest};
use crate::guard::guarded;

pub(crate) struct FunctionEntry {
    /// A digest of all that its report depends on. Typing inside a gap mostly leaves it unchanged.
    pub key: Key,
    /// A digest of all that linking depends on.
    pub link_key: Key,
    pub symbol: Symbol,
    pub attributes: Attributes,
    /// It is defined in the main file, and its name has no built-in meaning, as `assert` has.
    pub is_reported: bool,
    /// The MIR, or the reason why there is none.
    pub mir: Result<Arc<Mir>, String>,
    pub gaps: Gaps,
    pub signs: Signs,
    /// Stands in for the MIR's uses if there is no MIR: every name in the body counts as addressed.
    guessed_uses: Uses,
    pub statics: Vec<Arc<Variable>>,
    /// The `static` and `extern` variables that its body declares.
    pub declared: Vec<(Name, Span)>,
}

#[derive(Hash)]
pub(crate) struct Variable {
    pub key: Key,
    pub symbol: Symbol,
    pub initial: InitialValue,
    pub size: Option<u64>,
    /// Declared `const`, with a content that the linker will not replace.
    pub is_fixed: bool,
    /// Something other than the program's code may reach it.
    pub is_exposed: bool,
    /// It is placed in a section, as a table of interrupt handlers is.
    pub has_section: bool,
    pub is_scalar: bool,
    pub is_thread_local: bool,
    /// Its type, or that of its elements, if it is a structure.
    pub record: Option<RecordKey>,
}

/// Whether the attributes let code reach a name without mentioning it.
pub(crate) fn is_exposed(attributes: &Attributes) -> bool {
    let Attributes {
        weak,
        used,
        section,
        constructor,
        interrupt,
        ..
    } = *attributes;
    weak || used || section || constructor || interrupt || attributes.is_renamed()
}

/// What a name at file scope stands for.
pub(crate) fn symbol_of(unit: &Unit, id: UnitId, name: &str) -> Option<Symbol> {
    let function = unit.function(name).map(|it| (&it.name, it.linkage));
    let (name, linkage) =
        function.or_else(|| unit.global(name).map(|it| (&it.name, it.linkage)))?;
    Some(Symbol::new(name, linkage, id))
}

impl FunctionEntry {
    pub fn new(unit: &Unit, id: UnitId, function: &Function) -> FunctionEntry {
        let _phase = tracing::trace_span!("mir").entered();
        let mut declared = Vec::new();
        let read = guarded(|| {
            let body = unit.body(function.id)?;
            declared.extend(body.globals.iter().map(|it| (it.name.clone(), it.span)));
            if let Some(reason) = &body.refusal {
                return Some(Err(reason.text.clone()));
            }
            let statics = body.globals.iter().filter(|global| global.defined);
            let statics =
                statics.map(|global| Arc::new(Variable::new(unit, id, global, &body.globals)));
            Some(Ok((Mir::of(unit, id, function, &body)?, statics.collect())))
        });
        let mut guessed_uses = Uses::default();
        let (mir, gaps, statics) = match read
            .and_then(|read| read.ok_or("its body could not be read")?)
        {
            Ok(((mir, gaps), statics)) => (Ok(Arc::new(mir)), gaps, statics),
            Err(reason) => {
                // The body may declare a name for itself, as in `extern int limit;`.
                let symbol = |name: &Name| {
                    symbol_of(unit, id, name).unwrap_or_else(|| Symbol::external(name))
                };
                guessed_uses.addressed = unit.mentions(function.item).iter().map(symbol).collect();
                guessed_uses.has_gaps = true;
                if unit.has_openmp(function.item) {
                    guessed_uses.team = TeamUses {
                        has_region: true,
                        functions: guessed_uses.addressed.clone(),
                        calls_through_pointer: true,
                        is_orphaned: true,
                    };
                }
                (Err(reason), Gaps::default(), Vec::new())
            }
        };
        let symbol = Symbol::new(&function.name, function.linkage, id);
        let uses = mir.as_ref().map_or(&guessed_uses, |mir| &mir.uses);
        let is_reported =
            unit.in_main_file(function.item) && !mir.as_ref().is_ok_and(|it| it.is_overridden());
        let signs = Signs::of_function(unit, function, mir.as_deref().ok());
        let code = Code {
            unit,
            function,
            gaps: &gaps,
        };
        FunctionEntry {
            key: match gaps.reasons.is_empty() {
                true => digest(&(unit.fingerprint(function.id), id)),
                false => digest(&(
                    &mir,
                    code.text(code.whole()),
                    code.whole(),
                    code.name_span(),
                    is_reported,
                    id,
                )),
            },
            link_key: digest(&(&symbol, uses, &function.attributes, &signs, is_reported)),
            attributes: function.attributes.clone(),
            gaps,
            signs,
            symbol,
            is_reported,
            mir,
            guessed_uses,
            statics,
            declared,
        }
    }

    pub fn uses(&self) -> &Uses {
        self.mir
            .as_ref()
            .map_or(&self.guessed_uses, |mir| &mir.uses)
    }
}

impl Variable {
    /// `locals` are the other `static` variables of its function, if it is in one.
    pub fn new(unit: &Unit, id: UnitId, global: &Global, locals: &[Global]) -> Variable {
        let layers: Vec<&Type> =
            std::iter::successors(Some(&global.ty), |ty| Some(ty.as_array()?.0)).collect();
        let is_volatile = layers.iter().any(|ty| ty.qualifiers.is_volatile);
        let is_const = layers.iter().any(|ty| ty.qualifiers.is_const);
        let attributes = &global.attributes;
        // A tentative definition, such as `const int n;`, may give way to another file's.
        let is_final = global.initializer.is_some()
            || (global.linkage == Linkage::Internal && !attributes.section);
        let is_replaceable = attributes.weak || attributes.is_renamed();
        let initial = InitialValue::of(unit, id, global, locals);
        let mut variable = Variable {
            key: 0,
            symbol: Symbol::new(&global.name, global.linkage, id),
            size: initial.size.filter(|_| !is_replaceable),
            initial,
            is_fixed: is_const && is_final && !is_volatile && !is_replaceable,
            is_exposed: is_volatile || is_exposed(attributes),
            has_section: attributes.section,
            is_scalar: global.ty.is_integer(),
            is_thread_local: global.thread_local,
            record: layers.last().and_then(|ty| Some(ty.as_record()?.key)),
        };
        variable.key = digest(&variable);
        variable
    }
}
