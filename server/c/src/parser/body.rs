//! A function's body as a whole: its parameters, labels and static variables.

use super::{DefinitionOffsets, Parser};
use crate::limits::Reason;
use crate::marks::Findings;
use crate::outline::{LastParse, Outline, RecoveryHints};
use crate::{Body, Function, Global, Label, LabelId, Name, Span, Statement, StatementKind, Type};
use loophead_preprocess::Symbol;
use rustc_hash::FxHashMap;

pub(super) struct FunctionState {
    pub name: Name,
    pub result: Type,
    pub globals: Vec<Global>,
    pub labels: Vec<Label>,
    /// See [`Body::other_names`].
    pub other_names: Vec<Name>,
    /// The labels that have been defined so far, in order.
    pub placed_labels: Vec<LabelId>,
    pub jumps: JumpTargets,
    /// Why the whole body must be treated as broken code, if it must.
    pub refusal: Option<Reason>,
    label_ids: FxHashMap<Symbol, LabelId>,
    static_counts: FxHashMap<Symbol, usize>,
}

/// The enclosing statements that `break`, `continue` and `case` can refer to.
#[derive(Clone, Default)]
pub(super) struct JumpTargets {
    pub in_loop: bool,
    /// The type of the innermost switch's value.
    pub switch: Option<Type>,
}

impl FunctionState {
    pub fn static_name(&mut self, variable: Symbol) -> Name {
        let count = self
            .static_counts
            .entry(variable)
            .and_modify(|count| *count += 1)
            .or_insert(1);
        match count {
            1 => format!("{}::{variable}", self.name).into(),
            _ => format!("{}::{variable}#{count}", self.name).into(),
        }
    }

    pub fn new_label(&mut self, name: Symbol) -> LabelId {
        self.labels.push(Label {
            name: name.as_str().into(),
            defined: false,
            address_taken: false,
        });
        LabelId(self.labels.len() as u32 - 1)
    }

    fn new(name: Name, result: Type) -> Self {
        Self {
            name,
            result,
            globals: Vec::new(),
            labels: Vec::new(),
            other_names: Vec::new(),
            placed_labels: Vec::new(),
            jumps: JumpTargets::default(),
            refusal: None,
            label_ids: FxHashMap::default(),
            static_counts: FxHashMap::default(),
        }
    }
}

impl Parser<'_> {
    /// Reads a function's body. The parser's tokens must be those of the function's item.
    pub fn body(
        mut self,
        function: &Function,
        definition: DefinitionOffsets,
        last: &mut LastParse,
    ) -> (Body, Findings) {
        let result = function
            .ty
            .as_function()
            .map_or(&self.types.unknown, |it| &it.result);
        self.function = Some(FunctionState::new(function.name.clone(), result.clone()));
        let mut statements = Vec::new();
        let (parameters, refusal) = self.scoped(|parser| {
            let parameters =
                parser.definition_parameters(definition.parameters_at, definition.declarator_end);
            // A parameter that points to a function has the contract that any declaration gives it.
            let declared = function
                .ty
                .as_function()
                .into_iter()
                .flat_map(|it| &it.parameters);
            for (&local, declared) in parameters.iter().flatten().zip(declared) {
                let local = parser.local_mut(local);
                local.ty = local.ty.with_annotations_of(&declared.ty);
            }
            parser.declare_lengths(0, &mut statements);
            let refusal = match (&parameters, parser.outline(definition.body_at, last)) {
                (Err(error), _) => Some(error.reason.clone()),
                (_, Err(reason)) => Some(reason),
                (_, Ok(outline)) => {
                    statements.extend(parser.block_contents(&outline));
                    parser
                        .function
                        .as_mut()
                        .and_then(|function| function.refusal.take())
                }
            };
            parser.at = parser.tokens.len();
            if let Some(reason) = refusal.clone() {
                parser.roll_back(Default::default());
                statements = vec![parser.broken_statement(definition.body_at..parser.at, reason)];
            }
            (parameters.unwrap_or_default(), refusal)
        });
        let span = Span::of(definition.body_at..self.tokens.len());
        let (labels, globals, other_names) = self
            .function
            .map(|it| (it.labels, it.globals, it.other_names))
            .unwrap_or_default();
        let root = Statement {
            kind: StatementKind::Block(statements),
            span,
        };
        let body = Body {
            parameters,
            locals: std::mem::take(&mut self.scopes.locals),
            other_names,
            labels,
            globals,
            root,
            refusal,
            records: self.records,
        };
        (body, self.findings)
    }

    /// The outline of the block that opens at `open` and runs to the end of the current tokens.
    pub(super) fn outline(&self, open: usize, last: &mut LastParse) -> Result<Outline, Reason> {
        let is_declared = |name| self.lookup(name).is_some();
        let hints = RecoveryHints {
            is_declared: &is_declared,
            indentation: self.context.indentation,
        };
        Outline::of_block(self.tokens, open, &hints, last)
    }

    /// Returns the label of this name, and creates it on first use. Returns `None` outside a
    /// function.
    pub(super) fn label(&mut self, name: Symbol) -> Option<LabelId> {
        let function = self.function.as_mut()?;
        let known = self
            .scopes
            .labels
            .get(name)
            .map(|(label, _)| label)
            .or(function.label_ids.get(&name));
        Some(known.copied().unwrap_or_else(|| {
            let label = function.new_label(name);
            function.label_ids.insert(name, label);
            label
        }))
    }

    pub(super) fn mark_label(&mut self, label: LabelId, mark: impl FnOnce(&mut Label)) {
        if let Some(function) = &mut self.function {
            mark(&mut function.labels[label.0 as usize]);
        }
    }

    pub(super) fn jumps(&self) -> JumpTargets {
        self.function
            .as_ref()
            .map(|function| function.jumps.clone())
            .unwrap_or_default()
    }

    pub(super) fn with_jumps<T>(
        &mut self,
        jumps: JumpTargets,
        read: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = self
            .function
            .as_mut()
            .map(|function| std::mem::replace(&mut function.jumps, jumps));
        let result = read(self);
        if let (Some(function), Some(outer)) = (&mut self.function, outer) {
            function.jumps = outer;
        }
        result
    }
}
