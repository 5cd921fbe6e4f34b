//! Set-up mistakes are harmless or loud, and an operator can find anything.
