//! An RFC 7210 key table.
