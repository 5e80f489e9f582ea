//! What is legal but doubtful.

use serde::Serialize;
use utoipa::ToSchema;

/// The kind of a warning. These names are stable, and more may be added. `docs/warnings.md` gives
/// each one's meaning and remedy.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum WarningCode {
    // Any route
    ColumnNotRead,
    FewSamples,
    ModelNotRanked,
    OptionNotUsed,
    OverCapacity,
    TimeLimit,
    UnitsAssumed,
    UnusedField,
    // Tables
    AssumedDecimalComma,
    GroupsFilledDown,
    GroupsPooled,
    OtherSheets,
    QuoteSpansRows,
    RowsSkipped,
    // Travel times and dispersion
    AssumedSignal,
    DeparturesNotUsed,
    DeviationNotUsed,
    FewMatches,
    FlowAboveCapacity,
    FlowsDiffer,
    FormulationBiased,
    GroupTooScattered,
    GroupTooSmall,
    IntervalMeans,
    LanesMixed,
    LongLink,
    MeanTravelTimeNotKept,
    MethodNotApplicable,
    Outliers,
    SamplesDropped,
    SpeedsNotRead,
    TravelTimeAmbiguous,
    TravelTimeNotUsed,
    TwoHumps,
    UnusedDispersionField,
    WaitsNotSeparated,
    WaitsSeparated,
    WeakPositionEffect,
    WholeMinutes,
    // Networks and offsets
    MethodNotUsed,
    NotConverged,
    NotSeriesParallel,
    NothingToCoordinate,
    OneWayBand,
    Spillback,
    // Streets and whole plans
    AssumedSpread,
    CycleOutOfBounds,
    DemandOutsidePeriod,
    Gridlock,
    ModelEstimate,
    NoClearGain,
    NoNeighbourOnCycle,
    NoPath,
    NoVolumes,
    NotServed,
    OffsetsRounded,
    PeakHour,
    PlanKept,
    ProgrammedSplits,
    RunsFree,
    ShorterCycle,
    UnbalancedVolumes,
    VehiclesUnfinished,
    WrittenAsFixedTime,
    // Safety
    AcrossSideGreen,
    ClearanceAssumed,
    ConflictingGreens,
    ControlKept,
    FractionalTimes,
    LongCycle,
    LongYellow,
    LowWalk,
    PlanMended,
    ShortAllRed,
    ShortPedestrianClearance,
    ShortSplit,
    ShortTurnYellow,
    ShortWalk,
    ShortYellow,
    WalkBesideTraffic,
    WalkDoesNotFit,
    WalkExposed,
    YellowTrap,
    // SUMO and UTDF files
    AssumedLink,
    CellsConflict,
    DemandNotCounted,
    EstimatedSaturationFlow,
    LockIgnored,
    NoLink,
    NoRoute,
    NoTiming,
    NoTimingPlan,
    NotModelled,
    OffsetConflict,
    OffsetOnly,
    ProgramsSwitched,
    RingsNotRun,
    TimingConflict,
    TriggeredDeparture,
    UnknownInput,
    UnknownMovement,
    UnknownPhase,
    UnknownVehicleType,
    UnreadCells,
    UnsortedDepartures,
    UnusedTiming,
    // Count sheets
    CorridorAssumed,
    CountNotMatched,
    CountsAssumed,
    OtherPeriods,
    TotalsDiffer,
    // Controller logs
    AllDetectorsAdvance,
    ChannelCoversLanes,
    ClockChange,
    ClockCorrected,
    ClocksDiffer,
    DetectorChatter,
    DetectorFault,
    DetectorSilent,
    DetectorsInSeries,
    DuplicateEvents,
    EventsOutOfTurn,
    GreensMissing,
    LinkNotFitted,
    LogGaps,
    LongGreen,
    MissingEvents,
    NoAdvanceCounter,
    NoAdvanceDetectors,
    NoArrivals,
    NoGreens,
    NoSteadyCycle,
    NotInPlan,
    OtherPlans,
    PeriodsDiffer,
    PlanInterrupted,
    QueueOverDetector,
    SecondsLost,
    SetbackMissing,
    SignalNotTied,
    SignalOutage,
    SourceUnknown,
    UnknownDetectorFunction,
    UnknownEvents,
    UpstreamDoubtful,
    VehiclesCountedTwice,
    // Traffic streams
    FlatTopAssumed,
    GippsFlatTopped,
    HourlyFlowAssumed,
    IntervalAssumed,
    ParameterUndetermined,
    ReadingsInconsistent,
    ReadingsSetAside,
    SpeedAtCapacityNotKept,
    StreamValueNotUsed,
    UnusualCapacity,
    // Car following
    AboveStreamCapacity,
    CellularAutomaton,
    ForcedBraking,
    FuelOfSaloons,
    LeaderInconsistent,
    NotReached,
    QueueAtEntrance,
    ReducedModel,
    SpeedAtCapacityDependsOnSimulator,
    SpeedAtCapacityLow,
    TruckLengthNotGiven,
    VariationNotReached,
}

/// Something that deserves a look. The answer is still valid.
#[derive(Debug, Clone, PartialEq, Serialize, ToSchema)]
pub struct Warning {
    pub code: WarningCode,
    /// What was noticed, and what to do about it.
    pub message: String,
    /// Every link, signal or other item that it concerns; the message names the first few.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    pub subjects: Vec<String>,
}

impl Warning {
    /// How many subjects a message names.
    pub const NAMED_SUBJECTS: usize = 6;
}

/// Collects warnings, so that one said of many links is said once.
#[derive(Debug, Clone, Default)]
pub struct Warnings {
    /// Each with the word for its subjects.
    warnings: Vec<(&'static str, Warning)>,
    subject: Option<String>,
}

impl Warnings {
    /// Names the link that the following calls of [`Self::add`] are about.
    pub fn concerning(&mut self, subject: Option<&str>) {
        self.subject = subject.map(str::to_owned);
    }

    /// Of several with one code and a subject each, the first message stands for all.
    pub fn add(&mut self, code: WarningCode, message: impl Into<String>) {
        self.record(code, "Link", self.subject.clone(), message.into());
    }

    /// `kind` is the word that the message puts before the subject, such as "Signal".
    pub fn add_for(
        &mut self,
        code: WarningCode,
        kind: &'static str,
        subject: impl Into<String>,
        message: impl Into<String>,
    ) {
        self.record(code, kind, Some(subject.into()), message.into());
    }

    fn record(
        &mut self,
        code: WarningCode,
        kind: &'static str,
        subject: Option<String>,
        message: String,
    ) {
        let same = |known: &&mut Warning| {
            known.code == code
                && if subject.is_some() {
                    !known.subjects.is_empty()
                } else {
                    known.message == message
                }
        };
        match self.warnings.iter_mut().map(|(_, known)| known).find(same) {
            Some(known) if known.subjects.last() == subject.as_ref() => {}
            Some(known) => known.subjects.extend(subject),
            None => self
                .warnings
                .push((kind, Warning { code, message, subjects: Vec::from_iter(subject) })),
        }
    }

    pub(crate) fn subjects(&self, code: WarningCode) -> &[String] {
        let mut warnings = self.warnings.iter().map(|(_, warning)| warning);
        let found = warnings.find(|warning| warning.code == code && !warning.subjects.is_empty());
        found.map_or(&[], |warning| &warning.subjects)
    }

    /// Takes in the warnings about another input, each with `prefix` before it.
    pub fn absorb(&mut self, other: Self, prefix: &str) {
        other
            .finish()
            .into_iter()
            .for_each(|warning| self.add(warning.code, prefix.to_owned() + &warning.message));
    }

    pub fn finish(mut self) -> Vec<Warning> {
        const NAMED: usize = Warning::NAMED_SUBJECTS - 1;
        for (kind, Warning { message, subjects, .. }) in &mut self.warnings {
            let Some((first, others)) = subjects.split_first() else { continue };
            *message = format!("{kind} {first}: {message}");
            if !others.is_empty() {
                *message += &format!(" Likewise {}", others[..others.len().min(NAMED)].join(", "));
                if others.len() > NAMED {
                    *message += &format!(" and {} more", others.len() - NAMED);
                }
                message.push('.');
            }
        }
        self.warnings.into_iter().map(|(_, warning)| warning).collect()
    }
}
