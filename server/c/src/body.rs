//! A function's body, with all that it declares.

use crate::limits::Reason;
use crate::{ArrayParameter, Global, LocalId, Name, RecordDefinition, Span, Statement, Type};
use std::sync::Arc;

#[derive(Debug)]
pub struct Body {
    pub parameters: Vec<LocalId>,
    pub locals: Vec<Local>,
    /// The names that it declares for anything but its own variables. Each may hide one.
    pub other_names: Vec<Name>,
    pub labels: Vec<Label>,
    /// Static locals, named `function::variable`, and `extern` variables declared only here.
    pub globals: Vec<Global>,
    /// A block. It starts by computing the variable lengths in the parameters' types.
    pub root: Statement,
    /// Why none of the body could be read. `root` then holds one broken statement.
    pub refusal: Option<Reason>,
    /// Keeps the definitions of local structures alive.
    pub records: Vec<Arc<RecordDefinition>>,
}

#[derive(Debug)]
pub struct Local {
    /// `None` for an unnamed parameter, a compound literal or the hidden length of an array.
    pub name: Option<Name>,
    pub ty: Type,
    /// The name in its declaration.
    pub span: Span,
    /// The tokens in which the name is in scope.
    pub scope: Span,
    pub array_parameter: Option<ArrayParameter>,
    /// The function called with the variable's address when its block is left.
    pub cleanup: Option<Name>,
    /// `&` stands before its name in code that was not understood.
    pub addressed_by_broken_code: bool,
}

#[derive(Debug)]
pub struct Label {
    pub name: Name,
    /// False if no `Label` statement places it: it is missing, or inside a broken statement.
    pub defined: bool,
    /// `&&label` occurs, so a computed `goto` may lead here.
    pub address_taken: bool,
}
