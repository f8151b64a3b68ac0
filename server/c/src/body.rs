//! A function's body, with all that it declares.

use crate::limits::Reason;
use crate::{Global, LocalId, Name, RecordDefinition, Span, Statement, Type};
use std::sync::Arc;

#[derive(Debug)]
pub struct Body {
    pub parameters: Vec<LocalId>,
    pub locals: Vec<Local>,
    /// The typedef names, enumerators, functions and `extern` variables that the body declares.
    /// Each may hide a variable of the same name.
    pub other_names: Vec<Name>,
    pub labels: Vec<Label>,
    /// Static locals, named `function::variable`, and `extern` variables declared only here.
    pub globals: Vec<Global>,
    /// The outermost block. It starts by computing the array lengths in the parameters' types, such
    /// as `n` in `int a[][n]`.
    pub root: Statement,
    /// Why none of the body could be read. `root` then holds one broken statement.
    pub refusal: Option<Reason>,
    /// Keeps the definitions of local structures alive.
    pub records: Vec<Arc<RecordDefinition>>,
}

#[derive(Debug)]
pub struct Local {
    /// This is `None` for an unnamed parameter, a compound literal, or the hidden local that holds
    /// a variable-length array's length.
    pub name: Option<Name>,
    pub ty: Type,
    /// The name in its declaration.
    pub span: Span,
    /// The tokens in which the name is in scope.
    pub scope: Span,
    /// The function called with the variable's address when its block is left.
    pub cleanup: Option<Name>,
    /// `&` stands before its name in code that was not understood.
    pub addressed_by_broken_code: bool,
}

#[derive(Debug)]
pub struct Label {
    pub name: Name,
    /// This is false if the tree has no `Label` statement for it, because the label is missing or
    /// is inside a broken statement.
    pub defined: bool,
    /// `&&label` occurs, so a computed `goto` may lead here.
    pub address_taken: bool,
}
