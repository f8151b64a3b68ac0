//! The inferred `ensures` of a pointer that a function returns.

use loophead_c::Name;
use loophead_ir::Expr;
use serde::{Deserialize, Serialize};

use crate::{Assumption, AssumptionKind, Assumptions, Symbol};

/// What the code believes of a result. Callers assume it, and each return is checked against it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Promise {
    pub claim: Claim,
    /// The function, or the variable or field that points to it.
    pub owner: Symbol,
    /// In the language of contracts.
    pub text: Name,
}

/// What holds of a result that is not null.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Claim {
    Bytes(Product),
    String,
}

/// A constant times some of a function's parameters.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Product {
    pub factor: i128,
    /// Sorted.
    pub parameters: Vec<u32>,
}

impl Product {
    pub fn constant(factor: i128) -> Product {
        let parameters = Vec::new();
        Product { factor, parameters }
    }

    pub fn of(parameters: &[u32]) -> Product {
        Product {
            factor: 1,
            parameters: parameters.to_vec(),
        }
    }

    /// `None` if it would have more than two parameters, or an absurd factor.
    pub fn times(mut self, other: &Product) -> Option<Product> {
        self.factor = self.factor.checked_mul(other.factor)?;
        self.parameters.extend(&other.parameters);
        self.parameters.sort_unstable();
        (self.parameters.len() <= 2 && (1..1 << 24).contains(&self.factor)).then_some(self)
    }

    pub fn value(&self, mut parameter: impl FnMut(u32) -> Option<Expr>) -> Option<Expr> {
        let mut values = self.parameters.iter().map(|it| parameter(*it));
        let first = values.next()??;
        Some(values.try_fold(first, |all, one| Some(all * one?))? * self.factor)
    }
}

impl Promise {
    /// `names` are those of the parameters. `None` if the claim speaks of one that is not there.
    pub fn new(claim: Claim, owner: Symbol, names: &[Name]) -> Option<Promise> {
        let holds = match &claim {
            Claim::String => "string(result)".to_owned(),
            Claim::Bytes(Product { factor, parameters }) => {
                let names = parameters.iter().map(|it| names.get(*it as usize));
                let factors = (*factor != 1).then(|| Some(factor.to_string())).into_iter();
                let factors = factors.chain(names.map(|it| Some(it?.to_string())));
                let product = factors.collect::<Option<Vec<_>>>()?.join(" * ");
                format!("bytes(result) >= {product}")
            }
        };
        let text = format!("result == 0 || {holds}").into();
        Some(Promise { claim, owner, text })
    }

    /// What a caller takes for granted where the promise is not proved.
    pub fn taken_for_granted(&self) -> Assumptions {
        Assumptions::from_iter([&Assumption {
            function: self.owner.clone(),
            kind: AssumptionKind::Ensures(self.text.clone()),
            span: None,
        }])
    }
}
