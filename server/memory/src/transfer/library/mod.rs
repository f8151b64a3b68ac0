//! Models of the C library. To add a function, add a row to [`table`].

mod context;
mod formats;
mod memory;
mod numbers;
mod printing;
mod scanning;
mod strings;
mod table;

use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock};

use loophead_contracts::{Destination, Effects, Write};
use loophead_ir::Unknown;
use loophead_mir::{AliasClass, Argument, Mir, Scalar, Symbol};
use rustc_hash::FxHashMap;

use crate::transfer::{Held, Invocation, Transfer};
use context::Context;

/// What a function does with one of its arguments.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Takes {
    /// An integer.
    Number,
    /// Anything but a pointer. So are the arguments that a row leaves out.
    Plain,
    /// A `FILE *`.
    Stream,
    /// Anything, which it neither writes through nor keeps.
    Other,
    /// A pointer that the model's [`Behaviour`] checks and uses.
    Pointer,
    /// A string, which it reads to its end.
    String,
    /// A pointer to as many bytes as the argument at this position says, which it reads.
    Bytes(usize),
    /// A pointer to a number of up to this many bytes, which it stores if the pointer is not null.
    Out(i128),
    /// A pointer to one of the library's structures, which it fills.
    Object,
    /// Any further arguments, or none.
    Rest,
}

impl Takes {
    fn accepts(self, argument: &Argument) -> bool {
        let scalar = argument.value.as_ref().map(|value| value.1);
        let is_pointer = scalar.is_some_and(Scalar::is_pointer);
        match self {
            Takes::Number => scalar.is_some_and(Scalar::is_integer),
            Takes::Plain => !is_pointer,
            Takes::Stream | Takes::Other | Takes::Rest => true,
            Takes::String => is_pointer && argument.element_size.is_none_or(|size| size == 1),
            Takes::Pointer | Takes::Bytes(_) | Takes::Out(_) | Takes::Object => is_pointer,
        }
    }
}

#[derive(Clone, Copy)]
enum Gives {
    Anything,
    Within(i128, i128),
    /// Outside input. The bounds are cut to the result's type.
    Input(i128, i128),
    /// Zero for a NUL, and anything otherwise.
    Class,
    /// The same, but zero outside these characters, whatever the locale.
    ClassWithin(u8, u8),
    /// A string that the library owns, or null.
    String,
    /// It does not return.
    Never,
    /// The behaviour gives the result, and writes nothing.
    Reader(Behaviour),
    /// The behaviour gives the result, and may write through the pointer arguments.
    Writer(Behaviour),
    /// The behaviour gives the result, and other threads or the program's own functions may run.
    Anywhere(Behaviour),
}

type Behaviour = fn(&mut Context) -> Option<Held>;

pub(super) struct Model {
    /// Separated by spaces. Each may also be called with `__builtin_` before it.
    names: &'static str,
    takes: &'static [Takes],
    gives: Gives,
}

fn find(name: &str) -> Option<&'static Model> {
    static MODELS: LazyLock<FxHashMap<&str, &Model>> = LazyLock::new(|| {
        let rows = table::MODELS.iter();
        rows.flat_map(|row| row.names.split_whitespace().map(move |name| (name, row)))
            .collect()
    });
    let plain = || MODELS.get(name.strip_prefix("__builtin_")?);
    MODELS.get(name).or_else(plain).copied()
}

/// The model of a function, if the call's arguments are of the kinds that it expects. A program may
/// well have a `close` or an `unlink` of its own in another file.
pub(super) fn model(name: &str, arguments: &[Argument]) -> Option<&'static Model> {
    let model = find(name)?;
    let (needed, further) = match model.takes {
        [needed @ .., Takes::Rest] => (needed, Takes::Rest),
        needed => (needed, Takes::Plain),
    };
    let takes = needed.iter().copied().chain(std::iter::repeat(further));
    let mut pairs = takes.zip(arguments);
    (arguments.len() >= needed.len() && pairs.all(|(takes, argument)| takes.accepts(argument)))
        .then_some(model)
}

/// Whether a model makes all the checks of this call.
pub(super) fn is_modelled(name: &str, arguments: &[Argument]) -> bool {
    model(name, arguments).is_some()
}

/// The library's names that `mir` calls with other arguments than the library's functions take.
pub(super) fn namesakes(mir: &Mir) -> BTreeSet<Arc<str>> {
    let names = mir.instructions().filter_map(|instruction| {
        let (Symbol { name, .. }, call) = instruction.as_direct_call()?;
        (find(name).is_some() && !is_modelled(name, &call.arguments)).then(|| name.clone())
    });
    names.collect()
}

/// What a modelled function may change, whatever its arguments.
pub(super) fn effects(name: &str) -> Option<Effects> {
    let model = find(name).filter(|model| !matches!(model.gives, Gives::Anywhere(_)))?;
    let is_filled = |takes: &Takes| matches!(takes, Takes::Out(_) | Takes::Object);
    let writes = matches!(model.gives, Gives::Writer(_)) || model.takes.iter().any(is_filled);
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

pub(super) fn opens_memory_stream(name: &str) -> bool {
    matches!(
        name,
        "fmemopen" | "open_memstream" | "open_wmemstream" | "fopencookie" | "funopen"
    )
}

impl Model {
    pub fn takes_a_stream(&self) -> bool {
        self.takes.contains(&Takes::Stream)
    }

    pub fn returns(&self) -> bool {
        !matches!(self.gives, Gives::Never)
    }

    pub fn rejects_nul(&self) -> bool {
        matches!(self.gives, Gives::Class | Gives::ClassWithin(..))
    }

    /// Makes the call's checks and effects, and gives its result if something is known of it.
    pub fn apply(
        &self,
        transfer: &mut Transfer,
        name: &Arc<str>,
        call: &Invocation,
    ) -> Option<Held> {
        let mut context = Context::new(transfer, name, call);
        for (index, takes) in self.takes.iter().enumerate() {
            match *takes {
                Takes::String => drop(context.string(index)),
                Takes::Bytes(count) => context.reads(index, context.number(count)),
                Takes::Out(bytes) => context.overwrites(index, bytes.into()),
                Takes::Object => context.fills_object(index),
                Takes::Number | Takes::Plain | Takes::Stream => {}
                Takes::Other | Takes::Pointer | Takes::Rest => {}
            }
        }
        match self.gives {
            Gives::Anything | Gives::Class => None,
            Gives::ClassWithin(first, last) => numbers::zero_outside(&mut context, first, last),
            Gives::Within(least, greatest) => {
                context.result_between(least.into(), greatest.into(), Unknown::Call)
            }
            Gives::Input(least, greatest) => {
                context.result_between(least.into(), greatest.into(), Unknown::Input)
            }
            Gives::String => context.some_string(),
            // Functions registered with `atexit` may run.
            Gives::Never => context.runs_unseen_code(),
            Gives::Reader(behaviour) | Gives::Writer(behaviour) | Gives::Anywhere(behaviour) => {
                behaviour(&mut context)
            }
        }
    }
}
