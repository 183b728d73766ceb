//! Learning, grouping, labelling and masking.
