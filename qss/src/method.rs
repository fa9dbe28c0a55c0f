//! The integration methods and their names.

use std::{fmt, str::FromStr};

use crate::Error;

/// An integration method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Moves between `Liqss2`, `Rk45`, `Bdf` and `Exp` by counted work.
    #[default]
    Auto,
    /// Quantized states, first order.
    Qss1,
    /// Quantized states, second order.
    Qss2,
    /// Quantized states, third order.
    Qss3,
    /// Linearly implicit quantized states, first order.
    Liqss1,
    /// Linearly implicit quantized states, second order.
    Liqss2,
    /// Linearly implicit quantized states, third order.
    Liqss3,
    /// Dormand-Prince 5(4).
    Rk45,
    /// Backward differentiation of order 1 to 5, for stiff models.
    Bdf,
    /// Forward Euler with a fixed step.
    Euler,
    /// Classical Runge-Kutta with a fixed step.
    Rk4,
    /// Exponential Adams: exact for the linear part, for models that are dear to evaluate.
    /// Beyond 200 states, `Bdf` runs in its place.
    Exp,
}

impl Method {
    /// Every method.
    pub const ALL: &[Self] = &[
        Self::Auto,
        Self::Qss1,
        Self::Qss2,
        Self::Qss3,
        Self::Liqss1,
        Self::Liqss2,
        Self::Liqss3,
        Self::Rk45,
        Self::Bdf,
        Self::Exp,
        Self::Euler,
        Self::Rk4,
    ];

    /// The name in lower case, as [`FromStr`] reads it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Qss1 => "qss1",
            Self::Qss2 => "qss2",
            Self::Qss3 => "qss3",
            Self::Liqss1 => "liqss1",
            Self::Liqss2 => "liqss2",
            Self::Liqss3 => "liqss3",
            Self::Rk45 => "rk45",
            Self::Bdf => "bdf",
            Self::Exp => "exp",
            Self::Euler => "euler",
            Self::Rk4 => "rk4",
        }
    }

    /// Whether it is one of the QSS or LIQSS methods.
    pub fn is_quantized(self) -> bool {
        use Method::*;
        matches!(self, Qss1 | Qss2 | Qss3 | Liqss1 | Liqss2 | Liqss3)
    }

    /// Whether it takes a step size and no tolerance.
    pub fn has_fixed_step(self) -> bool {
        matches!(self, Self::Euler | Self::Rk4)
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = Self::ALL.iter().find(|method| method.name().eq_ignore_ascii_case(name));
        found.copied().ok_or_else(|| {
            let names: Vec<&str> = Self::ALL.iter().map(|method| method.name()).collect();
            Error::usage(format!("no solver `{name}`; choose from {}", names.join(", ")))
        })
    }
}
