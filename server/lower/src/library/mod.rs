//! Models of the C library. To add a function, add a row to [`table`].

mod context;
mod formats;
mod memory;
mod numbers;
mod printing;
mod scanning;
mod strings;
mod table;

use std::collections::HashMap;
use std::sync::{Arc, LazyLock};

use loophead_ir::Unknown;

use crate::memory::{Held, Invocation, Lowering};
use crate::{AliasClass, Destination, Effects, Scalar, Write};
use context::Context;

/// What a function does with one of its arguments.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Takes {
    /// An integer.
    Number,
    /// Anything that it neither writes through nor keeps: a float, a `FILE *`.
    Other,
    /// A pointer that the function's own code deals with.
    Pointer,
    /// A string, which it reads to its end.
    String,
    /// A pointer to as many bytes as the argument at this position says, which it reads.
    Bytes(usize),
    /// A pointer to one object, which it fills if the pointer is not null.
    Out,
}

#[derive(Clone, Copy)]
enum Gives {
    Anything,
    Within(i128, i128),
    /// Outside input. The bounds are cut to the result's type.
    Input(i128, i128),
    /// Zero for a NUL, and anything otherwise.
    Class,
    /// A string that the library owns, or null.
    String,
    /// It does not return.
    Never,
    /// Code decides. It writes nothing.
    Reader(Behaviour),
    /// Code decides. It may write through its pointers.
    Writer(Behaviour),
    /// Code decides. Other threads or the program's own functions may run.
    Anywhere(Behaviour),
}

type Behaviour = fn(&mut Context) -> Option<Held>;

pub(crate) struct Model {
    /// Separated by spaces. Each may also be called with `__builtin_` before it.
    names: &'static str,
    takes: &'static [Takes],
    gives: Gives,
}

fn find(name: &str) -> Option<&'static Model> {
    static MODELS: LazyLock<HashMap<&str, &Model>> = LazyLock::new(|| {
        table::MODELS
            .iter()
            .flat_map(|model| {
                model
                    .names
                    .split_whitespace()
                    .map(move |name| (name, model))
            })
            .collect()
    });
    let plain = || MODELS.get(name.strip_prefix("__builtin_")?);
    MODELS.get(name).or_else(plain).copied()
}

/// The model of a function, if the call's arguments are of the kinds that it expects.
pub(crate) fn model(name: &str, invocation: &Invocation) -> Option<&'static Model> {
    let model = find(name)?;
    let fits = |(takes, argument): (&Takes, &crate::flow::Argument)| match (
        takes,
        argument.value.as_ref().map(|it| it.1),
    ) {
        (Takes::Other, _) => true,
        (Takes::Number, scalar) => scalar.is_some_and(Scalar::is_integer),
        (_, scalar) => scalar.is_some_and(Scalar::is_pointer),
    };
    (invocation.arguments.len() >= model.takes.len()
        && model.takes.iter().zip(invocation.arguments).all(fits))
    .then_some(model)
}

/// What a modelled function may change, whatever its arguments.
pub(crate) fn effects(name: &str) -> Option<Effects> {
    let model = find(name).filter(|model| !matches!(model.gives, Gives::Anywhere(_)))?;
    let writes = matches!(model.gives, Gives::Writer(_)) || model.takes.contains(&Takes::Out);
    let write = Write {
        to: Destination::Parameter(0),
        bytes: None,
        class: AliasClass::ANY,
    };
    Some(Effects {
        writes: writes.then_some(write).into_iter().collect(),
        ..Effects::default()
    })
}

pub(crate) fn opens_memory_stream(name: &str) -> bool {
    matches!(
        name,
        "fmemopen" | "open_memstream" | "open_wmemstream" | "fopencookie" | "funopen"
    )
}

impl Model {
    /// Whether the call has a pointer argument that the model says nothing of.
    pub fn may_take_a_stream(&self, call: &Invocation) -> bool {
        let takes = self.takes.iter().chain(std::iter::repeat(&Takes::Other));
        takes
            .zip(&call.values)
            .any(|it| matches!(it, (Takes::Other, Some(Held::Pointer(_)))))
    }

    pub fn returns(&self) -> bool {
        !matches!(self.gives, Gives::Never)
    }

    pub fn rejects_nul(&self) -> bool {
        matches!(self.gives, Gives::Class)
    }

    /// Makes the call's checks and effects, and gives its result if something is known of it.
    pub fn apply(
        &self,
        lowering: &mut Lowering,
        name: &Arc<str>,
        call: &Invocation,
    ) -> Option<Held> {
        let mut context = Context::new(lowering, name, call);
        for (index, takes) in self.takes.iter().enumerate() {
            match *takes {
                Takes::String => drop(context.string(index)),
                Takes::Bytes(count) => context.reads(index, context.number(count)),
                Takes::Out => context.fills_object(index),
                Takes::Number | Takes::Other | Takes::Pointer => {}
            }
        }
        match self.gives {
            Gives::Anything | Gives::Class => None,
            Gives::Within(least, greatest) => {
                context.result_between(least.into(), greatest.into(), Unknown::Call)
            }
            Gives::Input(least, greatest) => {
                context.result_between(least.into(), greatest.into(), Unknown::Input)
            }
            Gives::String => {
                let string = context.lowering.library_pointer(call)?;
                let length = context.any_size(Unknown::Call);
                context.lowering.set_string(&string, length);
                Some(Held::Pointer(string))
            }
            // Functions registered with `atexit` may run.
            Gives::Never => context.runs_unseen_code(),
            Gives::Reader(behaviour) | Gives::Writer(behaviour) | Gives::Anywhere(behaviour) => {
                behaviour(&mut context)
            }
        }
    }
}
