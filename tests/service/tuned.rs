//! The tuned evaluator against the plain one, and the same answer on any hardware.

use platoon::unstable::yardsticks::{CANDIDATES, Tuned};
use platoon::unstable::{
    Criterion, Effort, Method, Options, Search, Unobserved, network_from_json,
};
use proptest::prelude::*;
use serde_json::json;

use crate::client::*;
use crate::generate::grid;

#[test]
fn threads_and_vector_width_do_not_change_the_answer() {
    let network =
        network_from_json(grid(5, 6, 50).awkward().document(8).to_string().as_bytes()).unwrap();
    let run = |seed: u64, threads: usize, adjust: fn(Search) -> Search| {
        let options = Options {
            method: Method::Auto,
            criterion: Criterion::PerformanceIndex,
            effort: Effort::Quick,
            seed,
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let outcome = pool.install(|| {
            adjust(Search::prepare(&network, options).unwrap()).run(&network, &[], &Unobserved)
        });
        (outcome.best.offsets_s, outcome.evaluations)
    };
    let expected = run(0, 1, |search| search);
    assert_eq!(run(0, 5, |search| search), expected);
    assert_eq!(run(0, 2, Search::with_narrowest_vectors), expected);
    assert_ne!(run(1, 2, |search| search), expected);
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn the_tuned_evaluator_agrees_with_the_plain_one(
        seed: u64,
        cycle_s in 2..100u32,
        dispersion in prop::sample::select(vec![
            json!({}),
            json!({"formulation": "second_by_second", "lag": "rounded"}),
            json!({"model": "none"}),
            json!({"model": "normal_speed"}), json!({"model": "platoon_position"}),
        ]),
        moves in prop::collection::vec(prop::collection::vec(prop_oneof![Just(0), 0..100u16], 6), CANDIDATES),
    ) {
        let options = [("/dispersion", dispersion), ("/step_s", json!(2)), ("/links/4/weight", json!(2.5)), ("/links/4/storage_veh", json!(3.3)), ("/links/5/storage_veh", json!(8))];
        let mut document = with(&grid(2, 3, 2 * cycle_s).awkward().document(seed), &options);
        if document["dispersion"]["model"] == "platoon_position" {
            let sources = document["links"].as_array_mut().unwrap().iter_mut().filter_map(|link| link.get_mut("sources")?.as_array_mut());
            for source in sources.flatten() {
                let mean_s = number(&source["travel_time"].take()["mean_s"]);
                source["passages"] = (0..cycle_s * 4).map(|half| json!({"departure_s": f64::from(half) / 2.0, "travel_time_s": mean_s + f64::from(half) / 9.0})).collect();
            }
        }
        let network = network_from_json(document.to_string().as_bytes()).unwrap();
        let candidates = std::array::from_fn(|lane| moves[lane].iter().map(|steps| steps % cycle_s as u16).collect::<Vec<_>>());
        let changes = Tuned::new(&network, Criterion::PerformanceIndex).unwrap().scorer()(&candidates);

        let posted = network.evaluate(&offsets(&document)).totals.performance_index;
        for (steps, change) in candidates.iter().zip(changes) {
            let plan: Vec<f64> = offsets(&document).iter().zip(steps).map(|(offset_s, &steps)| offset_s + 2.0 * f64::from(steps)).collect();
            assert_close(posted + f64::from(change), network.evaluate(&plan).totals.performance_index, 1e-5 * posted);
        }
    }
}
