//! The calendar of events: for each coming half second, a bit for everything that is due in it.
//!
//! Whatever is woken works out its own exact time, and goes back to sleep if that is later. So a
//! stale bit does no harm, and nothing is ever taken out.

use crate::model::Bounded;

/// 2²³, from which an `f32` holds only whole numbers.
const WHOLE: f32 = 8_388_608.0;
const TICKS_PER_S: f32 = 2.0;
const TICKS: usize = 256;

#[derive(Default)]
pub struct Wheel {
    bits: Vec<u64>,
    words: usize,
    tick: usize,
    /// The end of the present tick.
    pub horizon_s: f32,
}

impl Wheel {
    pub fn reset(&mut self, members: usize) {
        self.words = members.div_ceil(64);
        self.bits.clear();
        self.bits.resize(self.words * TICKS, 0);
        (self.tick, self.horizon_s) = (0, 0.0);
    }

    /// Tick n holds the times from (n − 1)/2 to n/2 s.
    #[inline]
    pub fn wake(&mut self, member: u32, time_s: f32) {
        let last_s = self.horizon_s + (TICKS - 2) as f32 / TICKS_PER_S;
        // Adding 2²³ leaves the nearest whole number in the low bits, faster than a cast.
        let ticks = time_s.at_least(self.horizon_s).at_most(last_s) * TICKS_PER_S;
        let nearest = ticks + WHOLE;
        let tick = nearest.to_bits() as usize + usize::from(nearest - WHOLE <= ticks);
        self.bits[tick % TICKS * self.words + member as usize / 64] |= 1 << (member % 64);
    }

    /// Moves on a tick, and lists who is due in it, in order.
    #[inline]
    pub fn advance(&mut self, due: &mut Vec<u32>) {
        self.tick += 1;
        self.horizon_s = self.tick as f32 / TICKS_PER_S;
        due.clear();
        let words = &mut self.bits[self.tick % TICKS * self.words..][..self.words];
        for (word, bits) in words.iter_mut().enumerate() {
            let mut bits = std::mem::take(bits);
            while bits != 0 {
                due.push(word as u32 * 64 + bits.trailing_zeros());
                bits &= bits - 1;
            }
        }
    }
}
