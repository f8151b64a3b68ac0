//! What the parser learns from declarations, in the form in which scopes keep it.

use crate::limits::Reason;
use crate::marks::Findings;
use crate::{
    Annotations, Attributes, Global, Initializer, ItemId, Linkage, LocalId, Name, RecordDefinition,
    Span, Type,
};
use loophead_preprocess::Symbol;
use std::sync::Arc;

/// What an ordinary identifier is declared as.
#[derive(Clone, Debug, Hash)]
pub(crate) enum Binding {
    Typedef(Type),
    Enumerator(Option<i128>, Type),
    Local(LocalId),
    Global(Name, Type),
    Function(Name, Type),
}

#[derive(Clone, Debug, Hash)]
pub(crate) enum Tag {
    Record(Type),
    Enum(Type),
}

/// What one item adds to the file's scope.
pub(crate) struct ItemDeclarations {
    /// Typedef names and enumerators.
    pub names: Vec<(Symbol, Binding)>,
    pub tags: Vec<(Symbol, Tag)>,
    pub records: Vec<Arc<RecordDefinition>>,
    pub declared: Vec<Declaration>,
    pub findings: Findings,
    /// Why the rest of the item could not be read.
    pub error: Option<Reason>,
}

/// One declaration of a variable or function.
pub(crate) struct Declaration {
    pub name: Symbol,
    pub span: Span,
    pub ty: Type,
    pub linkage: Linkage,
    pub defines: bool,
    pub inline: bool,
    pub thread_local: bool,
    pub attributes: Attributes,
    /// Those of a variable. A function's are in its type.
    pub annotations: Annotations,
    pub initializer: Option<Initializer>,
}

impl Declaration {
    pub(crate) fn into_global(self, name: Name, item: ItemId) -> Global {
        let Declaration {
            span,
            ty,
            linkage,
            defines,
            thread_local,
            attributes,
            annotations,
            initializer,
            ..
        } = self;
        Global {
            name,
            ty,
            linkage,
            defined: defines,
            thread_local,
            initializer,
            attributes,
            annotations,
            item,
            span,
        }
    }
}
