//! Every test runs on each back end that is compiled, and each reads what the other wrote.

mod damage;
mod foreign;
mod misuse;
mod round_trip;
mod sample;
mod scratch;
