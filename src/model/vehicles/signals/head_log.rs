//! The greens that one head showed within a window of time.

/// From the period's start. A green that had not ended with the run ends at infinity.
#[derive(Debug, Clone, Copy)]
pub struct ShownGreen {
    pub start_s: f32,
    pub end_s: f32,
    pub yellow_end_s: f32,
}

#[derive(Debug, Clone)]
pub struct HeadLog {
    window_s: [f32; 2],
    greens: Vec<ShownGreen>,
}

impl HeadLog {
    pub fn new(window_s: [f64; 2]) -> Self {
        Self { window_s: window_s.map(|time_s| time_s as f32), greens: Vec::new() }
    }

    pub fn open(&mut self, start_s: f32) {
        if start_s < self.window_s[1] {
            let never_s = f32::INFINITY;
            self.greens.push(ShownGreen { start_s, end_s: never_s, yellow_end_s: never_s });
        }
    }

    pub fn close(&mut self, end_s: f32, yellow_s: f32) {
        if let Some(mut green) = self.greens.pop_if(|green| green.end_s.is_infinite()) {
            (green.end_s, green.yellow_end_s) = (end_s, end_s + yellow_s);
            self.greens.extend((green.yellow_end_s > self.window_s[0]).then_some(green));
        }
    }

    /// Cut to the window.
    pub fn greens(&self) -> impl Iterator<Item = ShownGreen> {
        let within = |time_s: f32| time_s.clamp(self.window_s[0], self.window_s[1]);
        self.greens.iter().map(move |green| ShownGreen {
            start_s: within(green.start_s),
            end_s: within(green.end_s),
            yellow_end_s: within(green.yellow_end_s),
        })
    }
}
