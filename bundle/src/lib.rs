//! The library inside the VST3 and CLAP bundles. All of its code is in `unbraid`, which exports the entry points.
//!
//! It has a name of its own because on Windows a program and a library of one name both write `unbraid.pdb`.

use unbraid as _;
