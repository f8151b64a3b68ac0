//! The sanitizers that a program can test for, with a macro or with `__has_feature`.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sanitizer {
    Address,
    HwAddress,
    Thread,
    Memory,
    Leak,
    Undefined,
    DataFlow,
    SafeStack,
    ShadowCallStack,
}

/// Each with the name of its feature, and the names in `-fsanitize=` that turn it on.
const SANITIZERS: [(Sanitizer, &str, &str); 9] = [
    (
        Sanitizer::Address,
        "address_sanitizer",
        "address kernel-address",
    ),
    (
        Sanitizer::HwAddress,
        "hwaddress_sanitizer",
        "hwaddress kernel-hwaddress",
    ),
    (Sanitizer::Thread, "thread_sanitizer", "thread"),
    (
        Sanitizer::Memory,
        "memory_sanitizer",
        "memory kernel-memory",
    ),
    (Sanitizer::Leak, "leak_sanitizer", "leak"),
    (
        Sanitizer::Undefined,
        "undefined_behavior_sanitizer",
        "undefined alignment array-bounds bool bounds builtin enum float-cast-overflow function \
         integer integer-divide-by-zero nonnull-attribute null object-size pointer-overflow return \
         returns-nonnull-attribute shift shift-base shift-exponent signed-integer-overflow \
         unreachable vla-bound vptr",
    ),
    (Sanitizer::DataFlow, "dataflow_sanitizer", "dataflow"),
    (Sanitizer::SafeStack, "safe_stack", "safe-stack"),
    (
        Sanitizer::ShadowCallStack,
        "shadow_call_stack",
        "shadow-call-stack",
    ),
];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Sanitizers(u16);

impl Sanitizers {
    /// Obeys one name in `-fsanitize=`, or in `-fno-sanitize=`.
    pub fn set(&mut self, name: &str, is_on: bool) {
        for (sanitizer, _, names) in SANITIZERS {
            let (bit, mut names) = (1 << sanitizer as u16, names.split(' '));
            // Turning off one check of `undefined` leaves the others on.
            let is_whole = sanitizer != Sanitizer::Undefined || name == "undefined";
            match (names.any(|known| known == name) || name == "all", is_on) {
                (true, true) => self.0 |= bit,
                (true, false) if is_whole || name == "all" => self.0 &= !bit,
                _ => {}
            }
        }
    }

    pub fn contains(self, sanitizer: Sanitizer) -> bool {
        self.0 & (1 << sanitizer as u16) != 0
    }

    /// A name in `-fsanitize=` for each one that is on.
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        let chosen = SANITIZERS.iter().filter(move |it| self.contains(it.0));
        chosen.filter_map(|it| it.2.split(' ').next())
    }

    pub(crate) fn have_feature(self, name: &str) -> bool {
        SANITIZERS
            .iter()
            .any(|it| it.1 == name && self.contains(it.0))
    }
}
