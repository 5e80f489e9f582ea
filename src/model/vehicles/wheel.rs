//! The calendar of events: for each coming half second, a bit for everything that is due in it.
//!
//! Whatever is woken works out its own exact time, and goes back to sleep if that is later. So a
//! stale bit does no harm, and nothing is ever taken out.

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

    pub fn words(&self) -> usize {
        self.words
    }

    /// Tick n holds the times from (n − 1)/2 to n/2 s.
    #[inline]
    pub fn wake(&mut self, member: u32, time_s: f32) {
        let tick =
            ((time_s * TICKS_PER_S) as usize + 1).clamp(self.tick + 1, self.tick + TICKS - 1);
        self.bits[tick % TICKS * self.words + member as usize / 64] |= 1 << (member % 64);
    }

    #[inline]
    pub fn advance(&mut self) {
        self.tick += 1;
        self.horizon_s = self.tick as f32 / TICKS_PER_S;
    }

    /// Who is due now, of 64 members.
    #[inline]
    pub fn take(&mut self, word: usize) -> u64 {
        std::mem::take(&mut self.bits[self.tick % TICKS * self.words + word])
    }
}
