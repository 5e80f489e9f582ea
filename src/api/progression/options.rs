//! The queries of the routes that take a controller's log.

use crate::api::table::{Units, table_options};

/// Declares a route's own options, and then those that say how to read the two files.
macro_rules! log_options {
    ($(#[$doc:meta])* $name:ident { $($own:tt)* }) => {
        table_options! {
            $(#[$doc])*
            $name {
                $($own)*
                /// For each lane, in veh/h.
                #[schema(minimum = 100, maximum = 3000, default = 1800)]
                pub saturation_flow_vph: Option<f64>,
                /// The lanes that each advance detector covers, where its row does not say.
                #[schema(minimum = 1, maximum = 8, default = 1)]
                pub lanes: Option<u32>,
                /// From an advance detector to the stop line, where its row gives none, in metres.
                #[schema(minimum = 0, maximum = 1000, default = 0)]
                pub setback_m: Option<f64>,
                /// The approach speed over the setback, where a detector's row gives none, in km/h.
                #[schema(minimum = 5, maximum = 200)]
                pub speed_kmh: Option<f64>,
                /// The units of setbacks and speeds whose headings name none.
                pub units: Option<Units>,
                /// The log's column of times, by its heading or its number from 1.
                pub time_column: Option<String>,
                /// Its column of dates, where the times have none.
                pub date_column: Option<String>,
                /// Its column of signals.
                pub signal_column: Option<String>,
                /// Its column of event codes.
                pub event_column: Option<String>,
                /// Its column of parameters.
                pub parameter_column: Option<String>,
                /// The detector table's column of signals.
                pub detector_signal_column: Option<String>,
                /// Its column of channels.
                pub channel_column: Option<String>,
                /// Its column of phases.
                pub phase_column: Option<String>,
                /// Its column that says which detectors are `Advance`.
                pub function_column: Option<String>,
                /// Its column of setbacks.
                pub setback_column: Option<String>,
                /// Its column of speeds.
                pub speed_column: Option<String>,
                /// Its column of the lanes that each detector covers.
                pub lanes_column: Option<String>,
                /// Its column that says which phases are overlaps, or gives the overlap.
                pub overlap_column: Option<String>,
            }
        }
    };
}

/// Likewise, with a choice of times and signals.
macro_rules! period_options {
    ($(#[$doc:meta])* $name:ident { $($own:tt)* }) => {
        log_options! {
            $(#[$doc])*
            $name {
                $($own)*
                /// Only these times of day, such as `07:00-09:30`; several with commas between.
                #[schema(max_length = 2000)]
                pub hours: Option<String>,
                /// Only these dates, such as `2024-05-14` or `2024-05-13/2024-05-17`; several with commas between.
                #[schema(max_length = 2000)]
                pub dates: Option<String>,
                /// Only these signals, with commas between.
                pub signals: Option<String>,
            }
        }

        impl $name {
            /// Those of its options that say how to read the files.
            pub fn of_files(&self) -> ProgressionOptions {
                ProgressionOptions {
                    saturation_flow_vph: self.saturation_flow_vph,
                    lanes: self.lanes,
                    setback_m: self.setback_m,
                    speed_kmh: self.speed_kmh,
                    units: self.units,
                    time_column: self.time_column.clone(),
                    date_column: self.date_column.clone(),
                    signal_column: self.signal_column.clone(),
                    event_column: self.event_column.clone(),
                    parameter_column: self.parameter_column.clone(),
                    detector_signal_column: self.detector_signal_column.clone(),
                    channel_column: self.channel_column.clone(),
                    phase_column: self.phase_column.clone(),
                    function_column: self.function_column.clone(),
                    setback_column: self.setback_column.clone(),
                    speed_column: self.speed_column.clone(),
                    lanes_column: self.lanes_column.clone(),
                    overlap_column: self.overlap_column.clone(),
                    sheet: self.sheet.clone(),
                    separator: self.separator,
                    decimal: self.decimal,
                    date_order: self.date_order,
                    ..Default::default()
                }
            }
        }
    };
}

log_options! {
    /// How to read an event log. The reader's options apply to both files.
    ProgressionOptions {
        /// The length of each bin, in seconds. It must divide a day.
        #[schema(minimum = 60, maximum = 86400, default = 900)]
        pub bin_s: Option<u32>,
        /// Only this signal.
        pub signal: Option<String>,
        /// Only this phase.
        #[schema(minimum = 1, maximum = 255)]
        pub phase: Option<u32>,
        /// The cycle of the profiles, in seconds. The default is each one that the log shows.
        #[schema(minimum = 20, maximum = 400)]
        pub cycle_s: Option<f64>,
        /// The profiles' step, in seconds, or the nearest that divides the cycle.
        #[schema(minimum = 0.5, maximum = 10, default = 1)]
        pub step_s: Option<f64>,
    }
}

period_options! {
    /// Which part of an event log to make a network of, and how to read it.
    LogNetworkOptions {
        /// The timing plan, by its number in the answer's `plans`. The default is the one that ran longest.
        #[schema(minimum = 1, maximum = 100000)]
        pub plan: Option<usize>,
    }
}

period_options! {
    /// Which two periods of event logs to compare, and how to read them.
    ComparisonOptions {
        /// When the change was made, on the log's clock, such as `2024-05-14T12:00`. It cuts one log in two.
        #[schema(max_length = 40)]
        pub change_at: Option<String>,
    }
}
