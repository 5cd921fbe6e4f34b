//! payhook as its users meet it: the built binary, real sockets and a real PostgreSQL.

mod harness;

mod answers;
mod api;
mod attention;
mod books;
mod calls;
mod configuration;
mod console;
mod databases;
mod dev;
mod durability;
mod faults;
mod feed;
mod forwarding;
mod guards;
mod hosting;
mod import;
mod insides;
mod limits;
mod manual;
mod observing;
mod providers;
mod reading;
mod receiving_example;
mod reconcile;
mod replay;
mod retention;
mod schema;
mod setup;
mod signatures;
mod state;
mod structure;
mod upgrade;
