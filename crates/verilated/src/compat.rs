//! Released names that the product no longer uses. Each keeps working through its successor.

#![allow(deprecated, reason = "the released names refer to each other")]

use std::sync::atomic::AtomicBool;

use pebblesim_spec::Architecture;

use crate::{BuildError, Builder, Flavour, Library, View};

impl Builder {
    /// The library for this architecture, with probes.
    #[deprecated(since = "0.1.1", note = "use `Builder::load`")]
    pub fn library(
        &self,
        architecture: &Architecture,
        flavour: Flavour,
        cancel: &AtomicBool,
    ) -> Result<Library, BuildError> {
        self.load(architecture, flavour, View::Probes, cancel)
    }

    /// [`Self::library`], with any view.
    #[deprecated(since = "0.1.1", note = "use `Builder::load`")]
    pub fn library_with(
        &self,
        architecture: &Architecture,
        flavour: Flavour,
        view: View,
        cancel: &AtomicBool,
    ) -> Result<Library, BuildError> {
        self.load(architecture, flavour, view, cancel)
    }
}
