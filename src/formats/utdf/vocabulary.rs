//! Every record of the format, as honoured, harmless, or able to change the answer.

use std::collections::BTreeSet;

use super::lanes::is_movement;
use super::sheet::Section::{self, Lanes, Links, Network, Phases, Timeplans};
use super::sheet::Sheet;
use crate::api::warning::{About, WarningCode, Warnings};

const HONOURED: [(Section, &str); 5] = [
    (
        Network,
        "UTDFVERSION,Metric,vehLength,criticalgap,followuptime,yellowTime,allRedTime,HV,PHF,growth,DefWidth,DefFlow",
    ),
    (Links, "Up ID,Lanes,Name,Distance,Speed,Time,Grade,Median"),
    (
        Lanes,
        "Dest Node,Lanes,Shared,Width,Storage,StLanes,Grade,Phase1,Phase2,Phase3,Phase4,PermPhase1,PermPhase2,PermPhase3,\
         PermPhase4,LostTime,Lost Time Adjust,IdealFlow,SatFlow,SatFlowPerm,Allow RTOR,SatFlowRTOR,Volume,Peds,PHF,Growth,\
         HeavyVehicles,BusStops,Midblock,Right Channeled,CBD,Lane Group Flow,Traffic in shared lane,SignControl,Parking,\
         ParkingManeuvers,Up Node,Speed,Distance,TravelTime",
    ),
    (
        Timeplans,
        "Control Type,Cycle Length,Lock Timings,Referenced To,Reference Phase,Offset,Master",
    ),
    (
        Phases,
        "BRP,MinGreen,MaxGreen,VehExt,Yellow,AllRed,Recall,Walk,DontWalk,PedCalls,MinSplit,Start,End,Yield,Yield170,\
         LocalStart,LocalYield,LocalYield170,ActGreen,InhibitMax",
    ),
];

/// Drawing, defaults for new nodes, detectors, and settings that only SimTraffic reads.
const HARMLESS: [(Section, &str); 5] = [
    (
        Network,
        "Walk,DontWalk,heavyvehlength,stopthresholdspeed,criticalmergegap,PedSpeed,LostTimeAdjust,ScenarioDate,ScenarioTime",
    ),
    (
        Links,
        "Offset,TWLTL,Crosswalk Width,Mandatory Distance,Mandatory Distance2,Positioning Distance,\
         Positioning Distance2,Curve Pt X,Curve Pt Y,Curve Pt Z,Link Is Hidden,Street Name Is Hidden",
    ),
    (
        Lanes,
        "Taper,Alignment,HeadwayFact,Turning Speed,Right Radius,Add Lanes,Exit Lanes,Bicycles,\
         FirstDetect,LastDetect,numDetects,SwitchPhase,Enter Blocked",
    ),
    (Timeplans, "Yield"),
    (Phases, "TimeBeforeReduce,MinGap,DualEntry"),
];

const UNKNOWN: &str = "It is not known, and was not read. Check its spelling.";

fn is_listed(lists: &[(Section, &str)], section: Section, record: &str) -> bool {
    let names = lists
        .iter()
        .filter(|(listed, _)| *listed == section)
        .flat_map(|(_, names)| names.split(','));
    names.into_iter().any(|name| name.eq_ignore_ascii_case(record))
}

/// Names whatever the file holds that is neither honoured nor harmless.
pub fn warn_of_unread(sheet: &Sheet, warnings: &mut Warnings) {
    for line in &sheet.stray_lines {
        warnings.add_for(WarningCode::UnreadCells, About::Line, line.to_string(), "It has a value under no heading, which was not read. Check that its cells have not slipped.");
    }
    for name in &sheet.unknown_sections {
        warnings.add_for(WarningCode::UnknownInput, About::Section, format!("[{name}]"), UNKNOWN);
    }
    let mut seen = BTreeSet::new();
    for section in [Network, Links, Lanes, Timeplans, Phases] {
        for row in sheet.nodes(section).flat_map(|node| sheet.rows(section, node)) {
            let record = row.record();
            let is_filled = || row.cells().any(|cell| cell.text() != "0");
            let lower = record.to_ascii_lowercase();
            if seen.contains(&(section as u8, lower.clone())) || !is_filled() {
                continue;
            }
            let is_numbered = lower.starts_with("detect") || lower.starts_with("node ");
            if section == Phases && lower == "timetoreduce" {
                warnings.add_for(
                    WarningCode::NotModelled,
                    About::Record,
                    &record,
                    "It can change the answer, and is not modelled.",
                );
            } else if !is_numbered
                && !is_listed(&HONOURED, section, &record)
                && !is_listed(&HARMLESS, section, &record)
            {
                let subject = format!("[{section:?}] {record}");
                warnings.add_for(WarningCode::UnknownInput, About::Record, subject, UNKNOWN);
            }
            seen.insert((section as u8, lower));
        }
    }
    for node in sheet.nodes(Lanes) {
        let volumes = sheet.row(Lanes, node, "Volume").into_iter().flat_map(|row| row.cells());
        for cell in volumes.filter(|cell| !is_movement(cell.column) && cell.text() != "0") {
            warnings.add_for(
                WarningCode::UnknownMovement,
                About::Column,
                format!("{node}-{}", cell.column),
                "It has a volume but names no movement, so it was not read.",
            );
        }
    }
}
