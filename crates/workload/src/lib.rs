//! Networks and tensors from files.
