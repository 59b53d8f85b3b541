//! The analysis and the explicit baseline against the paper's tables and closed forms.

mod amplification;
mod composition;
mod published;
