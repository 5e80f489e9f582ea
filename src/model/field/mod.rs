//! What is learnt from observations of one link: travel times, counted profiles and passages.

pub mod fit;
pub mod humps;
pub mod judge;
pub mod matching;
pub mod platoons;
pub mod samples;
pub mod timing;
pub mod waits;

/// The value at `share` of the way through sorted values, between neighbours.
pub fn quantile(sorted: &[f64], share: f64) -> f64 {
    let place = share * (sorted.len() - 1) as f64;
    let (below, above) = (sorted[place as usize], sorted[place.ceil() as usize]);
    below + place.fract() * (above - below)
}

pub fn sorted(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_unstable_by(f64::total_cmp);
    values
}

/// At most `most` of `values`, evenly spaced in their order.
pub fn thinned<T: Copy>(values: &[T], most: usize) -> impl Iterator<Item = T> {
    let count = values.len().min(most);
    (0..count).map(move |place| values[place * values.len() / count])
}
