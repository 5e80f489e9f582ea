//! The calendar of events: for each coming half second, a bit for everything that is due in it.
//!
//! Whatever is woken works out its own exact time, and goes back to sleep if that is later. So a
//! stale bit does no harm, and no event is ever cancelled.

use crate::model::Bounded;

/// 2²³, from which an `f32` holds only whole numbers.
const WHOLE: f32 = 8_388_608.0;
const TICKS_PER_S: f32 = 2.0;
const TICKS: usize = 256;

#[derive(Default)]
pub struct Wheel {
    bits: Vec<u64>,
    /// In each tick, of 64 members each.
    pub words: usize,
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

    #[inline]
    pub fn advance(&mut self) {
        self.tick += 1;
        self.horizon_s = self.tick as f32 / TICKS_PER_S;
    }

    /// Who is due in the present tick. Nothing that is woken now joins them.
    #[inline]
    pub fn due(&self) -> impl Iterator<Item = u32> {
        let words = self.bits[self.tick % TICKS * self.words..][..self.words].iter();
        words.enumerate().flat_map(|(word, &bits)| members(word, bits))
    }

    /// Takes out those of one word, from the last down.
    #[inline(always)]
    pub fn take_due(&mut self, word: usize) -> impl Iterator<Item = u32> + use<> {
        members(word, std::mem::take(&mut self.bits[self.tick % TICKS * self.words + word]))
    }
}

#[inline(always)]
fn members(word: usize, mut bits: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let bit = bits.checked_ilog2()?;
        bits ^= 1 << bit;
        Some(word as u32 * 64 + bit)
    })
}
