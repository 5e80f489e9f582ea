//! The product as its users meet it: over HTTP and on the command line. One test binary links once.

mod access;
mod bandwidth;
mod cli;
mod client;
mod compatibility;
mod contract;
mod discharge;
mod docs;
mod evaluate;
mod following;
mod fuzz;
#[path = "../common/generate.rs"]
mod generate;
mod layers;
mod link;
mod log_faults;
mod log_formats;
mod network;
mod output;
mod own_parameters;
mod packed_tables;
mod papers;
#[path = "../common/parsers.rs"]
mod parsers;
mod pictures;
mod plan_rules;
mod position;
mod process;
mod profiles;
mod progression;
mod real_data;
mod real_data_plans;
mod refusals;
mod retime;
mod road;
mod routes;
mod search;
mod server;
mod stream;
mod stream_fit;
mod streets;
mod sumo;
mod sumo_costs;
mod sumo_demand;
mod sumo_signals;
mod survey;
mod table_doubts;
mod tables;
#[path = "../../src/model/testing.rs"]
mod testing;
mod tuned;
mod utdf;
mod utdf_doubts;
mod vehicles;
mod warnings;
mod waves;
