//! The live schedule: an audio thread and a worker.
