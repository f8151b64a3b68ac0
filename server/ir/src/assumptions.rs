//! What a proof or a fact may take for granted without proving it.

bitflags::bitflags! {
    /// A set of assumptions.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct Assumptions: u8 {
        /// An earlier check, which is not proved, holds.
        const EARLIER_CHECK = 1;
        /// A signed operation that might overflow does not.
        const NO_OVERFLOW = 1 << 1;
        /// A pointer from outside the function points at one whole object.
        const VALID_POINTER = 1 << 2;
        /// The function has no callers other than those in the analysed code.
        const KNOWN_CALLERS = 1 << 3;
    }
}
