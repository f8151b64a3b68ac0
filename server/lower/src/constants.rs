#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Constants;
