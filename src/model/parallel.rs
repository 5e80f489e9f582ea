//! Jobs on all threads. Rayon compiles much code for each closure that it is given, so jobs that
//! are long enough share one.

use std::sync::OnceLock;

use rayon::prelude::*;

/// The results of `job` for 0 up to `count`, in that order.
pub fn map<T: Send + Sync>(count: usize, job: &(dyn Fn(usize) -> T + Sync)) -> Vec<T> {
    let results: Vec<OnceLock<T>> = (0..count).map(|_| OnceLock::new()).collect();
    for_each(count, &|place| _ = results[place].set(job(place)));
    results.into_iter().filter_map(OnceLock::into_inner).collect()
}

/// The results of `job` for each of `items`, in their order.
pub fn each<'a, I: Sync, T: Send + Sync>(
    items: &'a [I],
    job: &(dyn Fn(&'a I) -> T + Sync),
) -> Vec<T> {
    map(items.len(), &|place| job(&items[place]))
}

fn for_each(count: usize, job: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().with_max_len(1).for_each(job);
}
