//! Seeded property tests of both methods, against an auditor and against brute force.

mod best_fit;
mod cases;
mod golden;
mod limits;
mod paper;
mod rationing;
