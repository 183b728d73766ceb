//! The library inside the VST3 and CLAP bundles. All of its code is in `unbraid`, which exports the entry points.
//!
//! Its name differs from the program's because on Windows both would otherwise write `unbraid.pdb`.

use unbraid as _;
