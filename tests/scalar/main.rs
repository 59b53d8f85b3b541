//! `DoubleDouble` and decimal text, against dashu-float and the standard library.

mod accuracy;
mod decimal;
mod oracle;
mod special_values;
