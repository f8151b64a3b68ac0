//! All that linking needs of one file. It is small, and is kept on disk.

use std::collections::BTreeMap;
use std::sync::Arc;

use loophead_c::{AnnotationId, Location, Name};
use loophead_contracts::stated::FunctionContract;
use loophead_mir::{Belief, Call, Constants, Flows, Holder, Mir, Scalar, StoredPointer, Symbol};
use serde::{Deserialize, Serialize};

use crate::cache::Key;

#[derive(Default, Serialize, Deserialize)]
pub struct Outline {
    /// The external names that it defines.
    pub(super) definitions: Vec<Definition>,
    /// The external functions that it uses and does not define, in the order of their names.
    pub(super) imports: Vec<Import>,
    /// The external variables that it uses or declares, in the order of their names.
    pub(super) variables: Vec<VariableUse>,
    /// What it does with the pointers in fields and external variables, as the bits of `PointerUses`.
    pub(super) pointers: Vec<(StoredPointer, u8)>,
    /// Those of its functions and initialisers that have any.
    pub(super) flows: Vec<Flows>,
    /// The structures and variables that it uses and other files can name, and whether it may change them.
    pub(super) holders: BTreeMap<Holder, bool>,
    /// What it believes of those, with the function or variable that shows it, and on how many lines.
    pub(super) beliefs: Vec<(Belief, Name, u32)>,
    pub(super) functions: Vec<Node>,
    /// The functions whose address it takes.
    pub(super) addressed: Vec<Target>,
    /// The external names that may be called with no import bound to them: by an alias or from
    /// unread code, or because other files take them for the library's.
    pub(super) run_unbound: Vec<Symbol>,
    /// The functions that it runs as threads, and as handlers.
    pub(super) threads: Vec<Target>,
    pub(super) handlers: Vec<Target>,
    /// It runs a function as a thread that it does not name.
    pub(super) starts_unnamed: bool,
    /// Each function that is given a callback by name, with that callback.
    pub(super) callbacks: Vec<(Target, Target)>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Definition {
    pub name: Name,
    pub is_weak: bool,
    /// No other file of a program can define the name, as it can after a tentative `int n;`.
    pub is_exclusive: bool,
    /// For a function, its place in [`Outline::functions`].
    pub node: Option<u32>,
    pub meaning: Meaning,
    pub contracts: Contracts,
}

/// The contracts that one file sees for a name.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Contracts {
    /// The function or variable has one of its own.
    pub has_own: bool,
    /// One bit for each parameter that is, or points at, a structure with an invariant.
    pub described: u64,
    /// The same for a complete structure with none.
    pub plain: u64,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Meaning {
    Function(Function),
    Variable(Variable),
    /// It is an alias or is not understood, or it is a variable that depends on a missing header.
    Unknown,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Function {
    pub shape: Shape,
    /// The imports that it or its callees may call. `None` if it depends on a missing header, and
    /// so lends no summary.
    pub needs: Option<Vec<u32>>,
    pub never_returns: bool,
    pub stated: Option<Arc<FunctionContract>>,
    /// Where that is written.
    pub annotations: Vec<(AnnotationId, Location)>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Variable {
    pub size: Option<u64>,
    /// Its content if that never changes, and a digest of it.
    pub constant: Option<(Key, Arc<Constants>)>,
    pub location: Location,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Import {
    pub name: Name,
    /// The ways in which it is called.
    pub calls: Vec<Shape>,
    pub contracts: Contracts,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct VariableUse {
    pub name: Name,
    /// As it is declared.
    pub size: Option<u64>,
    pub is_defined: bool,
    pub is_used: bool,
    pub has_invariant: bool,
}

/// One function in the call graph.
#[derive(Serialize, Deserialize)]
pub(super) struct Node {
    pub name: Name,
    pub callees: Vec<Target>,
    pub calls_through_pointer: bool,
    pub starts_thread: bool,
    pub installs_handler: bool,
    /// The places in [`Outline::variables`] of those that it writes, and that it makes a pointer to.
    pub writes: Vec<u32>,
    pub points_at: Vec<u32>,
}

/// A place in [`Outline::functions`] or in [`Outline::imports`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Target {
    Own(u32),
    Import(u32),
}

/// The values that pass into and out of a function. `None` stands for what is not a scalar.
#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct Shape {
    parameters: Vec<Option<Scalar>>,
    result: Option<Scalar>,
}

impl Shape {
    pub fn of_definition(mir: &Mir) -> Shape {
        let parameters = mir.parameters.iter().map(|it| Some(it.as_ref()?.scalar));
        Shape {
            parameters: parameters.collect(),
            result: mir.result,
        }
    }

    pub fn of_call(call: &Call) -> Shape {
        let arguments = call.arguments.iter().map(|it| Some(it.value.as_ref()?.1));
        Shape {
            parameters: arguments.collect(),
            result: call.result.map(|it| it.1),
        }
    }

    /// Whether a function of this shape gets the values that `call` passes, and gives what it takes.
    pub fn accepts(&self, call: &Shape) -> bool {
        let bits = |it: &Option<Scalar>| it.and_then(Scalar::bits);
        let mut pairs = self.parameters.iter().zip(&call.parameters);
        self.parameters.len() <= call.parameters.len()
            && pairs.all(|it| it.0 == it.1 || (bits(it.0).is_some() && bits(it.0) == bits(it.1)))
            && (call.result.is_none() || call.result == self.result)
    }
}

impl Outline {
    pub fn has_main(&self) -> bool {
        self.definitions.iter().any(|it| &*it.name == "main")
    }
}
