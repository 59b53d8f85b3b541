//! The crate's scalars, the functions that a user's scalar gets, and decimal text, against an
//! independent wide library.

mod accuracy;
mod conversions;
mod decimal;
mod elementary;
mod fixed_point;
mod float;
mod oracle;
mod rows;
mod special_values;
mod types;
