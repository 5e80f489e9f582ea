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
    OffsetsNotSimulated,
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

/// What kind of thing a warning's subject is. More may be added.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = SubjectKind)]
pub enum About {
    // Streets and networks
    Approach,
    LaneGroup,
    Link,
    Movement,
    Road,
    Roundabout,
    Route,
    Signal,
    Trip,
    // Surveys and logs
    Group,
    /// Such as `12 to 13`.
    SignalPair,
    /// A phase, overlap or channel, such as `12 phase 2`.
    SignalPart,
    Site,
    // Files
    Column,
    Input,
    Line,
    Record,
    Section,
    Vehicle,
    VehicleType,
}

/// One thing that a warning concerns.
#[derive(Debug, Clone, PartialEq, Serialize, ToSchema)]
#[schema(as = WarningSubject)]
pub struct Subject {
    pub kind: About,
    /// As in `subjects`.
    pub id: String,
    /// For people to read: `Signal 12`, or on a street `Main St EB left at Main St & Oak St`.
    pub name: String,
}

impl Subject {
    fn new(kind: About, id: String) -> Self {
        let name = match kind {
            About::LaneGroup => format!("Lane group {id}"),
            About::SignalPair => format!("From signal {id}"),
            About::SignalPart => format!("Signal {id}"),
            About::VehicleType => format!("Type {id}"),
            _ => format!("{kind:?} {id}"),
        };
        Self { kind, id, name }
    }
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
    /// The same subjects, each with its kind and its name.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    pub about: Vec<Subject>,
    /// With subjects: the message without them, to put after their names.
    /// Its figures are those of the first.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub remark: Option<String>,
}

impl Warning {
    /// How many subjects a message names.
    pub const NAMED_SUBJECTS: usize = 6;

    /// One without subjects.
    pub fn new(code: WarningCode, message: String) -> Self {
        Self { code, message, subjects: Vec::new(), about: Vec::new(), remark: None }
    }
}

/// A warning that may still gain subjects.
#[derive(Debug, Clone)]
struct Entry {
    code: WarningCode,
    /// Names the input that it came from, if that is not the main one.
    prefix: String,
    remark: String,
    about: Vec<Subject>,
}

impl Entry {
    fn finish(self) -> Warning {
        const NAMED: usize = Warning::NAMED_SUBJECTS;
        let Self { code, prefix, remark, about } = self;
        let Some(first) = about.first() else { return Warning::new(code, prefix + &remark) };
        let subjects: Vec<String> = about.iter().map(|subject| subject.id.clone()).collect();
        let likewise = match subjects.len() {
            1 => String::new(),
            ..=NAMED => format!(" Likewise {}.", subjects[1..].join(", ")),
            all => format!(" Likewise {} and {} more.", subjects[1..NAMED].join(", "), all - NAMED),
        };
        let message = format!("{prefix}{}: {remark}{likewise}", first.name);
        Warning { code, message, subjects, about, remark: Some(prefix + &remark) }
    }
}

/// Collects warnings, so that one said of many links is said once.
#[derive(Debug, Clone, Default)]
pub struct Warnings {
    entries: Vec<Entry>,
    link: Option<String>,
}

impl Warnings {
    /// Names the link that the following calls of [`Self::add`] are about.
    pub fn concerning(&mut self, link: Option<&str>) {
        self.link = link.map(str::to_owned);
    }

    pub fn add(&mut self, code: WarningCode, message: impl Into<String>) {
        let remark = message.into();
        if let Some(link) = self.link.clone() {
            self.add_for(code, About::Link, link, remark);
        } else if !self.entries.iter().any(|known| known.code == code && known.remark == remark) {
            self.entries.push(Entry { code, prefix: String::new(), remark, about: Vec::new() });
        }
    }

    /// Of several with one code, the first message stands for all.
    pub fn add_for(
        &mut self,
        code: WarningCode,
        kind: About,
        id: impl Into<String>,
        message: impl Into<String>,
    ) {
        let subject = Subject::new(kind, id.into());
        match self.gathering(code).map(|place| &mut self.entries[place].about) {
            Some(about) if about.last() == Some(&subject) => {}
            Some(about) => about.push(subject),
            None => {
                let (prefix, remark) = (String::new(), message.into());
                self.entries.push(Entry { code, prefix, remark, about: vec![subject] });
            }
        }
    }

    /// The entry that takes the main input's subjects.
    fn gathering(&self, code: WarningCode) -> Option<usize> {
        let gathers = |entry: &Entry| entry.prefix.is_empty() && !entry.about.is_empty();
        self.entries.iter().position(|entry| entry.code == code && gathers(entry))
    }

    /// Their ids.
    pub(crate) fn subjects(&self, code: WarningCode) -> impl Iterator<Item = &str> {
        let about = self.gathering(code).into_iter().flat_map(|place| &self.entries[place].about);
        about.map(|subject| &*subject.id)
    }

    /// Takes in the warnings about another input, each with `prefix` before it.
    pub fn absorb(&mut self, other: Self, prefix: &str) {
        for entry in other.entries {
            let prefix = prefix.to_owned() + &entry.prefix;
            match entry.about.is_empty() {
                true => self.add(entry.code, prefix + &entry.remark),
                false => self.entries.push(Entry { prefix, ..entry }),
            }
        }
    }

    pub fn finish(self) -> Vec<Warning> {
        self.entries.into_iter().map(Entry::finish).collect()
    }
}
